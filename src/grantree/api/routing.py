"""Declares routes, and holds each request to what its route allows."""

from collections.abc import Awaitable, Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Final

from litestar.types import Method
from msgspec import Struct

from grantree.api import metrics
from grantree.api.call import Call
from grantree.api.keys import SCOPES
from grantree.model.errors import Forbidden, Invalid, Unavailable, quoted
from grantree.model.names import Id
from grantree.model.rows import Scope

ORG: Final = "/orgs/{orgId}"
PAGED: Final = ("from", "limit", "cursor")
JSON: Final = "application/json"
MIB: Final = 1 << 20

_STRICT: Final = (metrics.DECISION, metrics.WRITE)  # about their query parameters
# Of one worker. Together they are half of what the front door lets in.
_MOST_AT_ONCE: Final = {metrics.READ: 1024, metrics.WRITE: 1024}

ACTING_USER: Final = b"grantree-acting-user"
ACTING_ORG: Final = b"grantree-acting-org"


Handler = Callable[..., Awaitable[Any]]


class Route(Struct, frozen=True):
    """A handler, with who may use it and how.

    The handler takes the `Call`, and if it has a parameter `data`, the body as that type.
    """

    handler: Handler
    method: Method
    paths: tuple[str, ...]
    scope: Scope | None  # None for the probes and the static pages
    kind: int
    query: frozenset[str]
    acting: bool  # whether the handler judges an acting user; otherwise they are refused
    org_keys: bool  # whether an org's key may use it, though the URL names no org
    body_limit: int
    media_type: str

    @property
    def body_type(self) -> Any:
        return self.handler.__annotations__.get("data")

    @property
    def reply_type(self) -> Any:
        return self.handler.__annotations__["return"]


def route(
    method: Method,
    *paths: str,
    scope: Scope | None = "admin",
    query: Sequence[str] = (),
    acting: bool = False,
    org_keys: bool = False,
    body_limit: int = 8 * MIB,
    media_type: str = JSON,
) -> Callable[[Handler], Route]:
    """A route that says nothing of its terms takes the widest key, and no acting user."""
    if scope is None or paths == ("/metrics",):
        kind = metrics.OTHER
    elif scope == "check":
        kind = metrics.DECISION
    else:
        kind = metrics.READ if method == "GET" else metrics.WRITE
    terms = scope, kind, frozenset(query), acting, org_keys, body_limit, media_type
    return lambda handler: Route(handler, method, paths, *terms)


class Places:
    """Bounds reads and writes apart, so that long polls or queued writes crowd out no check."""

    def __init__(self) -> None:
        self._taken = [0] * len(metrics.KINDS)

    @contextmanager
    def taken(self, terms: Route) -> Iterator[None]:
        if self._taken[terms.kind] == _MOST_AT_ONCE.get(terms.kind):
            kind = metrics.KINDS[terms.kind]
            raise Unavailable("overloaded", f"too many {kind}s are waiting; try again")
        self._taken[terms.kind] += 1
        try:
            yield
        finally:
            self._taken[terms.kind] -= 1


def admit(call: Call, terms: Route) -> None:
    """Raises unless the caller may use the route."""
    call.kind = terms.kind
    if terms.scope is None:
        return
    caller = call.caller
    if SCOPES[caller.scope] < SCOPES[terms.scope]:
        raise Forbidden(
            "scope_too_narrow", f"this takes a key of scope {terms.scope}, not {caller.scope}"
        )
    if caller.org_id:
        _keep_to_org(call, caller.org_id, terms)
    if call.is_stale and terms.kind in (metrics.READ, metrics.WRITE):
        raise Unavailable("database_unavailable", "the database is unavailable; try again")
    call.read_query()
    # A misspelt `effect` or `persona` must not be passed over. A list of records can afford it.
    if call.query and terms.kind in _STRICT and (unknown := call.query.keys() - terms.query):
        known = ", ".join(sorted(terms.query)) or "none"
        raise Invalid(
            "invalid_query",
            f"{quoted(min(unknown))} is not a parameter of this route; it has {known}",
        )
    if ACTING_USER in call.headers or ACTING_ORG in call.headers:
        _admit_acting_user(call, terms)


def _keep_to_org(call: Call, org_id: Id, terms: Route) -> None:
    named = call.params.get("orgId")
    if named == org_id or (named is None and terms.org_keys):
        return
    if named is None or call.selector("orgId") not in (None, [org_id]):
        raise Forbidden("outside_org", f"this key is for org {quoted(org_id)} alone")


def _admit_acting_user(call: Call, terms: Route) -> None:
    def named(header: bytes, field: str) -> Id | None:
        values = [value for name, value in call.scope["headers"] if name == header]
        if len(values) > 1:
            raise Invalid("invalid_header", f"{field} is given twice; give it once")
        # Bytes that are not UTF-8 become surrogates, which no id may have.
        return call.parser.id(values[0].decode(errors="surrogateescape"), field) if values else None

    user_id = named(ACTING_USER, "Grantree-Acting-User")
    if user_id is None:
        raise Invalid("invalid_header", "Grantree-Acting-Org needs Grantree-Acting-User")
    if not terms.acting or len(call.selector("orgId") or ()) != 1:
        raise Forbidden("acting_user_forbidden", "an acting user may not use this route")
    call.acting = user_id, named(ACTING_ORG, "Grantree-Acting-Org") or call.org
