"""The decision routes. The connection and the middleware both answer them through `dispatch`."""

import re
from collections.abc import Callable
from typing import Any, Final

import msgspec
from litestar.handlers import HTTPRouteHandler
from litestar.types import Method
from litestar.utils.signature import ParsedSignature

from grantree.api.bodies import decode
from grantree.api.context import RequestContext
from grantree.api.decisions import authzen, checks, filters, gateways, leases, lookups
from grantree.api.gateways.waits import KeysNeeded
from grantree.api.guards import admit, admit_by_org, authenticate, rule_of
from grantree.api.jobs import Unfinished
from grantree.api.metrics import DECISION
from grantree.api.replies import Reply, failure
from grantree.api.urls import (
    ACTION,
    GATEWAYS,
    ORG,
    PATH,
    USER,
    decode_path,
    with_action_and_path,
    with_path,
)
from grantree.engine.authorizer import NotFresh, NotLoaded

_encode = msgspec.json.Encoder().encode


class DecisionRoute:
    """A function, typed as a Litestar handler is. `paths` go from the shortest to the longest."""

    def __init__(
        self, method: Method, paths: list[str], function: Callable[..., Any], **options: Any
    ) -> None:
        self.method, self.function = method, function
        # Litestar is given this for the OpenAPI document and for 405s. It gets no such request.
        self.handler = HTTPRouteHandler(
            paths,
            http_method=method,
            status_code=200,
            sync_to_thread=False,
            include_in_schema=not options.get("proxied"),
            tags=[function.__module__.rpartition(".")[2]],
            opt={"scope": "check", "optional_path": True, **options},
        )(function)
        arguments = ParsedSignature.from_fn(function, {}).parameters
        self.rule = rule_of(self.handler, arguments.values())
        self.body_type = arguments["data"].annotation if "data" in arguments else None
        self.match = re.compile(_expression(paths), re.DOTALL).fullmatch


def _expression(paths: list[str]) -> str:
    """Matches any of the paths, each of which goes on from the one before."""
    text = "".join(f"(?:{b.removeprefix(a)}" for a, b in zip(["", *paths], paths, strict=False))
    text = text.replace(".", r"\.").replace(PATH, "(?P<path>/.*)")
    return re.sub(r"{(\w+):str}", r"(?P<\1>[^/]*+)", text) + ")?" * (len(paths) - 1) + ")"


_AUTHZEN = ORG + "/access/v1"
_EFFECTIVE = with_action_and_path(USER + "/effective-permissions")
_RESOURCES = with_path(USER + "/allowed-resources" + ACTION)
_ACTIONS = with_path(USER + "/allowed-actions")
# It takes any method, and is found by its raw prefix. Being for proxies, it is not in OpenAPI.
_GATEWAY = DecisionRoute("GET", ["/gateways/{name:str}"], gateways.gateway, proxied=True)

ROUTES: Final = (
    DecisionRoute("GET", with_path(USER + "/check" + ACTION), checks.check, acting=True),
    DecisionRoute("POST", [ORG + "/check"], checks.check_many, acting=True),
    DecisionRoute("POST", [ORG + "/filter"], filters.filter_rows, acting=True),
    DecisionRoute("GET", _EFFECTIVE, lookups.effective_permissions, acting=True),
    DecisionRoute("GET", _RESOURCES, lookups.allowed_resources, acting=True),
    DecisionRoute("GET", _ACTIONS, lookups.allowed_actions, acting=True),
    DecisionRoute("GET", with_path(ORG + "/grantees" + ACTION), lookups.grantees, acting=True),
    DecisionRoute("POST", [_AUTHZEN + "/evaluation"], authzen.evaluation),
    DecisionRoute("POST", [_AUTHZEN + "/evaluations"], authzen.evaluations),
    DecisionRoute("POST", [_AUTHZEN + "/search/subject"], authzen.search_subjects),
    DecisionRoute("POST", [_AUTHZEN + "/search/resource"], authzen.search_resources),
    DecisionRoute("POST", [_AUTHZEN + "/search/action"], authzen.search_actions),
    DecisionRoute("GET", [ORG + "/lease"], leases.lease, scope="read", kind=DECISION),
    DecisionRoute("GET", ["/.well-known/authzen-configuration" + ORG], authzen.discovery),
    _GATEWAY,
)
_BY_METHOD: Final[dict[str, list[DecisionRoute]]] = {
    method: [route for route in ROUTES if route.method == method and not route.rule.proxied]
    for method in {route.method for route in ROUTES}
}


class BodyNeeded(Exception):
    """The caller is admitted, and the body has yet to be read."""

    def __init__(self, body_type: Any) -> None:
        self.body_type = body_type


def dispatch(context: RequestContext) -> Reply | None:
    """The reply, an error's too; None if the request is for no decision route.

    It never waits. It raises NotFresh, NotLoaded, BodyNeeded, KeysNeeded or Unfinished instead,
    before anything has been counted or logged, and is then to be called again.
    """
    if context.raw_path.startswith(GATEWAYS):
        return _dispatch_gateway(context)
    if (routes := _BY_METHOD.get(context.method)) is None:
        return None
    try:
        path = decode_path(context.raw_path)
        for route in routes:
            if found := route.match(path):
                break
        else:
            return None
        context.params = found.groupdict()
        authenticate(context)
        arguments = admit(context, route.rule)
        if context.acting:
            admit_by_org(context, route.rule)
        if route.body_type is not None:
            if context.body is None:
                raise BodyNeeded(route.body_type)
            arguments["data"] = context.data or decode(context.body, route.body_type)
        body = _encode(route.function(context, **arguments))
    except (NotFresh, NotLoaded, BodyNeeded, Unfinished):
        raise
    except Exception as error:
        return failure(context, error)
    context.at_revision(context.revision)
    return 200, body


def _dispatch_gateway(context: RequestContext) -> Reply:
    try:
        gateways.admit_proxy(context, _GATEWAY.rule)
        return gateways.gateway(context)
    except (NotFresh, NotLoaded, KeysNeeded):
        raise
    except Exception as error:
        return failure(context, error)
