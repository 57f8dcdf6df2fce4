"""The ASGI app: the middleware, and behind it Litestar with the admin routes."""

from typing import Any

from litestar import Litestar, Request, Response
from litestar.exceptions import HTTPException
from litestar.types import ASGIApp

from grantree.api.admin.dependencies import DEPENDENCIES
from grantree.api.admin.pages import PageController
from grantree.api.admin.request import AdminRequest, guard
from grantree.api.admin.routes import ROUTES
from grantree.api.bodies import MAX_BYTES
from grantree.api.middleware import RequestMiddleware
from grantree.api.replies import failure
from grantree.api.service import Service
from grantree.model.errors import Invalid, NotFound, WrongMethod


def create_app(service: Service) -> ASGIApp:
    admin_app = Litestar(
        [*ROUTES, PageController],
        guards=[guard],
        dependencies=DEPENDENCIES,
        request_class=AdminRequest,
        request_max_body_size=MAX_BYTES,
        exception_handlers={Exception: _refusal, HTTPException: _refusal},
        lifespan=[service.running()],
        logging_config=None,
        openapi_config=None,  # See admin/openapi.py.
    )
    return RequestMiddleware(service, admin_app)


def _refusal(request: Request[Any, Any, Any], error: Exception) -> Response[bytes]:
    headers = None
    if isinstance(error, HTTPException) and error.status_code < 500:
        if methods := (error.headers or {}).get("allow"):  # The middleware refuses OPTIONS.
            allowed = set(methods.split(", ")) - {"OPTIONS"}
            headers = {
                "allow": ", ".join(sorted(allowed | {"HEAD"} if "GET" in allowed else allowed))
            }
        error = {
            404: NotFound("route_not_found", "there is no such route; see /docs"),
            405: WrongMethod("method_not_allowed", "this route takes other methods; see /docs"),
        }.get(error.status_code) or Invalid("invalid_request", error.detail)
    status, body = failure(request.scope["state"]["context"], error)
    return Response(body, status_code=status, media_type="application/json", headers=headers)
