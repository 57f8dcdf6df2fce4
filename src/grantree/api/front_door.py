"""The thin layer before Litestar's router, which all but the plainest checks pass.

It gives the request its id, guards the URL, makes sure that memory is fresh, and finds the key.
It then calls the handlers of both checks and of effective-permissions itself: the router alone
costs several times what they do.
"""

import logging
from typing import Any, Final, cast

import msgspec
from litestar.types import ASGIApp, Message, Receive, Scope, Send

from grantree.api import metrics
from grantree.api.bodies import announces_body, handled
from grantree.api.call import Call
from grantree.api.origins import refuse_foreign
from grantree.api.routes.decisions import check, check_many, effective_permissions
from grantree.api.routing import Route, admit
from grantree.api.service import Service
from grantree.api.urls import split_path
from grantree.model.errors import GrantreeError, Unavailable, WrongMethod
from grantree.model.replies import ErrorDetail, Failure
from grantree.model.times import clock

log = logging.getLogger("grantree.requests")

_JSON_HEADER: Final = (b"content-type", b"application/json")
_OPEN: Final = frozenset({"", "healthz", "readyz", "openapi.json", "docs", "console"})
_DIRECT: Final = {"check": check, "effective-permissions": effective_permissions}
_MOST_IN_FLIGHT: Final = 4096
_PIECE: Final = 64 * 1024
_ERROR_HEADERS: Final = {401: [(b"www-authenticate", b"Bearer")], 503: [(b"retry-after", b"1")]}

_encode = msgspec.json.Encoder().encode


class FrontDoor:
    def __init__(self, service: Service, router: ASGIApp) -> None:
        self._service = service
        self._router = router
        self._in_flight = 0

    async def __call__(self, scope: Any, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._router(scope, receive, send)
        service = self._service
        call = Call(service, scope)
        self._in_flight += 1
        try:
            call.segments = segments = split_path(scope["raw_path"])
            if not service.settings.admin_key:
                refuse_foreign(call.headers, service.settings)
            if segments[0] not in _OPEN:
                if self._in_flight > _MOST_IN_FLIGHT and segments != ["metrics"]:
                    raise Unavailable("overloaded", "too many requests are waiting; try again")
                call.secret = service.keys.secret_in(call.headers.get(b"authorization"))
                if not service.replica.is_fresh(call.arrived):
                    await _freshen(call)
                call.caller = service.keys.caller(call.secret)
            if (route := _direct_route(call)) is None:
                return await self._route(call, receive, send)
            admit(call, route)
            status, body = 200, _encode(await handled(call, route, receive))
        except Exception as error:
            status, body = failure(call, error)
        finally:
            self._in_flight -= 1
            service.body_bytes_held -= call.body_bytes
        headers = [*_own_headers(call), *json_headers(body)]
        await send({"type": "http.response.start", "status": status, "headers": headers})
        account(call, status)
        await _send_body(send, body)

    async def _route(self, call: Call, receive: Receive, send: Send) -> None:
        scope, segments = cast(Scope, call.scope), call.segments
        # The router does not backtrack: a resource under /v1 would be taken for AuthZEN's routes.
        if segments[2:4] == ["access", "v1"] and call.scope["method"] != "POST":
            segments = [*segments[:3], "path"]
        if call.scope["method"] == "OPTIONS":  # The router would answer it by itself.
            raise WrongMethod("method_not_allowed", "no route takes OPTIONS; see /docs")
        scope["path"] = "/" + "/".join(segments)
        scope["state"] = {"call": call}

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = [*message["headers"], *_own_headers(call)]
                account(call, message["status"])
            if message["type"] == "http.response.body":
                return await _send_body(send, message["body"], message.get("more_body", False))
            await send(message)

        await self._router(scope, receive, send_with_headers)


async def _send_body(send: Send, body: bytes, more: bool = False) -> None:
    """In pieces that wait for the client, lest a slow reader be taken for an idle one."""
    for start in range(0, len(body) or 1, _PIECE):
        end = start + _PIECE
        more_body = more or end < len(body)
        await send({"type": "http.response.body", "body": body[start:end], "more_body": more_body})


def json_headers(body: bytes) -> list[tuple[bytes, bytes]]:
    return [_JSON_HEADER, (b"content-length", b"%d" % len(body))]


def _own_headers(call: Call) -> list[tuple[bytes, bytes]]:
    """Where a body is left unread, the server may hang up. The client must be told beforehand."""
    if announces_body(call.headers) and not call.has_read_body:
        return [*call.reply_headers, (b"connection", b"close")]
    return call.reply_headers


async def _freshen(call: Call) -> None:
    """Metrics matter most in an outage, so there they are served with the keys last known."""
    try:
        await call.freshen()
    except Unavailable:
        if call.segments != ["metrics"]:
            raise


def _direct_route(call: Call) -> Route | None:
    """The route, if it is one that the front door calls itself."""
    match call.scope["method"], call.segments:
        case "POST", ["orgs", org_id, "check"] if org_id:
            call.params = {"orgId": org_id}
            return check_many
        case "GET", ["orgs", org_id, "users", user_id, name, action, *rest] if (
            rest and name in _DIRECT
        ):
            path = "/" + "/".join(rest)
            call.params = {"orgId": org_id, "userId": user_id, "action": action, "path": path}
            return _DIRECT[name]
    return None


def failure(call: Call, error: BaseException | None) -> tuple[int, bytes]:
    """The status and body for an error. One that is our own fault is logged, and not shown."""
    if not isinstance(error, GrantreeError):
        log.error(
            "a request failed", exc_info=error, extra={"fields": {"requestId": call.request_id}}
        )
        error = GrantreeError("internal_error", "the service has a fault; its log has this request")
    call.error_code = error.code
    call.reply_headers += _ERROR_HEADERS.get(error.status, [])
    return error.status, _encode(Failure(ErrorDetail(error.code, error.message)))


def account(call: Call, status: int) -> None:
    """Counts a request that has been answered, and logs it."""
    seconds = clock() - call.arrived
    call.service.metrics.answered(call.kind, status, seconds)
    # Decisions have a log of their own, and probes would drown the rest.
    if status < 400 and call.kind in (metrics.DECISION, metrics.OTHER):
        return
    fields = {
        "requestId": call.request_id,
        "method": call.scope["method"],
        # Without the query, which can hold the safety key.
        "path": call.scope["raw_path"][:2000].decode(errors="replace"),
        "status": status,
        "error": call.error_code,
        "key": call.caller.name,
        "keyId": call.caller.key_id,
        "ms": round(seconds * 1000, 2),
    }
    log.info("request", extra={"fields": fields})
