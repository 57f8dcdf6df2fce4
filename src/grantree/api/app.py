"""Puts the routes behind the front door."""

from typing import Any, Final

from litestar import Litestar, Request, Response
from litestar.exceptions import HTTPException
from litestar.handlers import HTTPRouteHandler
from litestar.types import ASGIApp

from grantree.api.bodies import handled
from grantree.api.call import Call
from grantree.api.front_door import FrontDoor, failure
from grantree.api.routes import (
    access,
    acls,
    actions,
    authzen,
    batches,
    decisions,
    feed,
    grants,
    lookups,
    orgs,
    pages,
    properties,
    quotas,
    resource_types,
    resources,
    roles,
    service_keys,
    system,
    user_keys,
    users,
)
from grantree.api.routing import Places, Route, admit
from grantree.api.service import Service
from grantree.api.urls import bind
from grantree.model.errors import Invalid, NotFound, Unauthenticated, WrongMethod

_FAMILIES: Final = (
    decisions, lookups, orgs, roles, users, properties, resources, grants, actions, batches, feed,
    access, acls, resource_types, quotas, user_keys, service_keys, authzen, system,
)  # fmt: skip

ROUTES: Final = [
    each for family in _FAMILIES for each in vars(family).values() if isinstance(each, Route)
]


def create_app(service: Service) -> ASGIApp:
    places = Places()
    router = Litestar(
        [_endpoint(each, places) for each in (*ROUTES, *pages.describing(ROUTES))],
        exception_handlers={Exception: _refusal, HTTPException: _refusal},
        lifespan=[service.running()],
        logging_config=None,
        openapi_config=None,
    )
    return FrontDoor(service, router)


def _endpoint(route: Route, places: Places) -> HTTPRouteHandler:
    """Litestar's handler for a route."""

    async def endpoint(request: Request[Any, Any, Any]) -> Response[Any]:
        call: Call = request.scope["state"]["call"]
        call.params = bind(request.scope["path_template"], call.segments)
        if route.scope and call.secret is None and call.service.settings.admin_key:
            # The front door took the URL for an open one, and the router did not.
            raise Unauthenticated("key_required", "send a key, as `Authorization: Bearer KEY`")
        admit(call, route)
        with places.taken(route):
            reply = await handled(call, route, request.receive)
        if isinstance(reply, Response):
            return reply
        return Response(reply, status_code=200, media_type=route.media_type)

    typed = [
        path.replace("}", ":str}").replace("{path:str}", "{path:path}") for path in route.paths
    ]
    return HTTPRouteHandler(typed, http_method=route.method, status_code=200)(endpoint)


def _refusal(request: Request[Any, Any, Any], error: Exception) -> Response[bytes]:
    headers = None
    if isinstance(error, HTTPException) and error.status_code < 500:
        if methods := (error.headers or {}).get("allow"):  # The front door refuses OPTIONS.
            headers = {"allow": ", ".join(m for m in methods.split(", ") if m != "OPTIONS")}
        error = {
            404: NotFound("route_not_found", "there is no such route; see /docs"),
            405: WrongMethod("method_not_allowed", "this route takes other methods; see /docs"),
        }.get(error.status_code) or Invalid("invalid_request", error.detail)
    status, body = failure(request.scope["state"]["call"], error)
    return Response(body, status_code=status, media_type="application/json", headers=headers)
