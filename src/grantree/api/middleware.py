"""The ASGI layer before Litestar, for every request that the connection has not answered.

It does the waiting that the decision routes cannot, and authenticates for the admin routes.
"""

from functools import partial
from typing import Any, Final

from litestar.types import ASGIApp, Message, Receive, Send

from grantree.api.bodies import announces_body, read_json
from grantree.api.context import ANSWERED, ARRIVED, RequestContext
from grantree.api.decisions.table import BodyNeeded, dispatch
from grantree.api.guards import authenticate
from grantree.api.origins import refuse_foreign
from grantree.api.replies import Reply, account, failure
from grantree.api.service import Service
from grantree.api.urls import GATEWAYS, decode_path
from grantree.model.errors import Unavailable
from grantree.model.times import clock

CHUNK_BYTES: Final = 64 * 1024
_OPEN: Final = frozenset({"", "healthz", "readyz", "openapi.json", "docs", "console"})


class RequestMiddleware:
    def __init__(self, service: Service, admin_app: ASGIApp) -> None:
        self._service = service
        self._admin_app = admin_app

    async def __call__(self, scope: Any, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._admin_app(scope, receive, send)
        if ANSWERED in scope:
            context, answered = scope[ANSWERED]
            return await _reply(partial(_send, context, send), answered)
        # The server, whose scope still says HEAD, drops the body. A gateway judges the real method.
        if scope["method"] == "HEAD" and not scope["raw_path"].startswith(GATEWAYS):
            scope = scope | {"method": "GET"}
        context = RequestContext(
            self._service,
            scope["method"],
            scope["scheme"],
            scope["raw_path"],
            scope["query_string"],
            scope["headers"],
            scope.get(ARRIVED) or clock(),
        )
        limiter, send = self._service.limiter, partial(_send, context, send)
        limiter.in_flight += 1
        try:
            if (reply := await _until_routed(context, scope, receive)) is None:
                return await self._admin_app(scope, receive, send)
        except Exception as error:
            reply = failure(context, error)
        finally:
            limiter.in_flight -= 1
            limiter.body_bytes -= context.body_bytes
            if context.has_slot:
                limiter.release(context.kind)
        await _reply(send, reply)


async def _reply(send: Send, reply: Reply) -> None:
    status, body = reply
    headers = [(b"content-type", b"application/json"), (b"content-length", b"%d" % len(body))]
    await send({"type": "http.response.start", "status": status, "headers": headers})
    await send({"type": "http.response.body", "body": body, "more_body": False})


async def _until_routed(context: RequestContext, scope: Any, receive: Receive) -> Reply | None:
    """A decision route's reply, or None once the scope is ready for Litestar."""
    if context.raw_path.startswith(GATEWAYS):
        context.service.limiter.refuse_if_full()
        return await _decide(context, scope, receive)
    service, path = context.service, decode_path(context.raw_path)
    segments = path[1:].split("/")
    if not service.settings.admin_key:
        refuse_foreign(context.headers, service.settings)
    if segments == ["metrics"]:
        try:
            await context.when_ready(partial(authenticate, context))
        except Unavailable:  # Metrics matter most in an outage, so the keys last known will do.
            authenticate(context, fresh=False)
    elif segments[0] not in _OPEN:
        service.limiter.refuse_if_full()
        if reply := await _decide(context, scope, receive):
            return reply
        await context.when_ready(partial(authenticate, context))
    if context.method == "OPTIONS":  # Litestar would answer it by itself.
        scope["method"] = "TRACE"  # No route takes that, so the reply is 405 with Allow.
    # The router does not backtrack: a resource under /v1 would be taken for AuthZEN's routes.
    if segments[2:4] == ["access", "v1"] and context.method != "POST":
        path = "/".join(["", *segments[:3], "path"])
    scope["path"], scope["state"] = path or "/", {"context": context}
    return None


async def _decide(context: RequestContext, scope: Any, receive: Receive) -> Reply | None:
    try:
        return await context.when_ready(partial(dispatch, context))
    except BodyNeeded as needed:
        context.data = await read_json(context, scope, receive, needed.body_type)
    return await context.when_ready(partial(dispatch, context))


async def _send(context: RequestContext, send: Send, message: Message) -> None:
    if message["type"] == "http.response.start":
        headers = [*message["headers"], (b"x-request-id", context.raw_request_id)]
        headers += (line.partition(b": ")[::2] for line in context.reply_headers.splitlines())
        # Where a body is left unread, the server may hang up. The client must be told beforehand.
        if context.body is None and announces_body(context.headers):
            headers.append((b"connection", b"close"))
        account(context, message["status"])
        await send({**message, "headers": headers})
    elif message["type"] == "http.response.body":
        # In pieces that wait for the client, lest a slow reader be taken for an idle one.
        body, more = message["body"], message.get("more_body", False)
        for end in range(CHUNK_BYTES, (len(body) or 1) + CHUNK_BYTES, CHUNK_BYTES):
            chunk, more_body = body[end - CHUNK_BYTES : end], more or end < len(body)
            await send({"type": "http.response.body", "body": chunk, "more_body": more_body})
