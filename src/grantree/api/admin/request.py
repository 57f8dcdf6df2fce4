"""Joins Litestar to the guards and to the limits on bodies."""

from collections.abc import Iterator
from functools import cache, partial
from typing import Any
from urllib.parse import urlencode

from litestar import Request
from litestar.connection import ASGIConnection
from litestar.handlers import BaseRouteHandler, HTTPRouteHandler
from litestar.typing import FieldDefinition
from litestar.utils.signature import ParsedSignature

from grantree.api.bodies import MAX_BYTES, read_json
from grantree.api.context import RequestContext
from grantree.api.guards import Rule, admit, admit_by_org, rule_of
from grantree.api.metrics import OTHER
from grantree.api.urls import bind, decode_path
from grantree.store.database import unavailable


class AdminRequest(Request[Any, Any, Any]):
    """Gives a handler its `data`, read within our limits and decoded strictly."""

    @property
    def context(self) -> RequestContext:
        context: RequestContext = self.scope["state"]["context"]
        return context

    async def body(self) -> bytes:
        """Litestar asks only whether there is one. A large one must not be kept beside `data`."""
        return b"..."

    async def json(self) -> Any:
        wanted = self.route_handler.parsed_fn_signature.parameters["data"].annotation
        limit = self.route_handler.resolve_request_max_body_size() or MAX_BYTES
        data = await read_json(self.context, self.scope, self.receive, wanted, limit)
        await self.context.confirm_key()  # A body can take minutes to arrive.
        return data


async def guard(connection: ASGIConnection[Any, Any, Any, Any], handler: BaseRouteHandler) -> None:
    """Stands before every route. No body is read until it has passed."""
    scope = connection.scope
    context: RequestContext = scope["state"]["context"]
    context.params = bind(scope["path_template"], decode_path(context.raw_path))
    rule = rule_for(scope["route_handler"])  # `handler` is a copy, made for each request.
    if rule.scope is None:
        return
    arguments = admit(context, rule)
    if context.is_stale and rule.kind != OTHER:
        raise unavailable()
    if context.acting:
        await context.when_ready(partial(admit_by_org, context, rule))
    query = {n: arguments[f.argument] for n, f in rule.query.items() if f.argument in arguments}
    scope["query_string"] = urlencode(query).encode()
    context.service.limiter.acquire(rule.kind)
    context.has_slot = True


@cache
def rule_for(handler: HTTPRouteHandler) -> Rule:
    def arguments(signature: ParsedSignature) -> Iterator[FieldDefinition]:
        for name, field in signature.parameters.items():
            provider = handler.resolve_dependencies().get(name)
            yield from arguments(provider.parsed_fn_signature) if provider else [field]

    return rule_of(handler, arguments(handler.parsed_fn_signature))
