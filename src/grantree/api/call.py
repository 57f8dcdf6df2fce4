"""One request, as a handler sees it: who asks, and for what names."""

from collections.abc import Mapping
from math import ceil
from typing import Any, Final

from grantree.api.keys import ANYONE
from grantree.api.metrics import OTHER, WRITE
from grantree.api.service import Service
from grantree.api.urls import split_query
from grantree.engine.index import OrgIndex
from grantree.model import principals
from grantree.model.errors import Invalid, NotFound, Unavailable, quoted
from grantree.model.names import Id, Selector
from grantree.model.paths import EVERYTHING, ROOT, Path, Pattern
from grantree.model.principals import ROLE, USER, Principal
from grantree.model.times import clock

# What the server may add to a request's scope.
ARRIVED: Final = "grantree.arrived"  # by the clock
BODY_ENDED: Final = "grantree.body_ended"  # True if it came whole, False if its chunks were broken

_LARGEST_NUMBER: Final = 2**62
_NO_QUERY: Final[Mapping[str, str]] = {}


class Call:
    # Each of these is set by the front door or the route's guard, where it differs.
    segments: list[str]
    params: dict[str, str]
    query: Mapping[str, str] = _NO_QUERY
    secret: str | None = None
    caller = ANYONE
    acting: tuple[Id, Id] | None = None  # the acting user, and their org
    is_stale = False
    kind = OTHER
    body_bytes = 0
    has_read_body = False
    error_code: str | None = None

    def __init__(self, service: Service, scope: Mapping[str, Any]) -> None:
        self.arrived: float = scope.get(ARRIVED) or clock()
        self.service = service
        self.parser = service.parser
        self.scope = scope
        self.headers: dict[bytes, bytes] = dict(scope["headers"])
        self._request_id = self.headers.get(b"x-request-id") or next(service.request_ids)
        self.reply_headers = [(b"x-request-id", self._request_id)]

    @property
    def request_id(self) -> str:
        """For logs and the audit trail."""
        return self._request_id[:200].decode(errors="replace")

    async def freshen(self) -> None:
        """Waits until memory is fresh, or goes on stale where that is allowed."""
        replica = self.service.replica
        age = self.arrived - replica.confirmed_at
        may_be_stale = 0 < age <= self.service.settings.serve_stale
        # Once an outage is known, decisions do not wait for each new attempt to fail.
        if not (may_be_stale and replica.failing):
            try:
                return await replica.freshen(self.arrived)
            except Unavailable:
                if not may_be_stale:
                    raise
        self.is_stale = True
        self.reply_headers.append((b"grantree-stale", b"%d" % max(ceil(age), 1)))

    async def confirm_key(self) -> None:
        """Raises if the caller's key has been revoked, or has expired, since the request came."""
        if self.caller.key_id:
            if self.kind == WRITE:
                await self.service.replica.freshen(clock())
            self.service.keys.confirm(self.caller)

    def read_query(self) -> None:
        if raw := self.scope["query_string"]:
            self.query = split_query(raw)

    def id(self, name: str) -> Id:
        return self.parser.id(self.params[name], name)

    def selector(self, name: str) -> Selector:
        """A part of the URL that is left out selects all, as the wildcard does."""
        text = self.params.get(name)
        return None if text is None else self.parser.selector(text, name)

    @property
    def org(self) -> Id:
        return self.parser.id(self.params["orgId"], "orgId")

    @property
    def orgs(self) -> Selector:
        """To an org's key, its own org is all there is."""
        return [self.caller.org_id] if self.caller.org_id else self.selector("orgId")

    @property
    def principal_kind(self) -> str:
        return USER if "userId" in self.params else ROLE

    @property
    def principal(self) -> Principal:
        """The user in the URL, or else the role."""
        return principals.principal(self.principal_kind, self.id(f"{self.principal_kind}Id"))

    @property
    def path(self) -> Path:
        text = self.params.get("path")
        return ROOT if text is None else self.parser.path(text, "path")

    def pattern(self, default: Pattern = EVERYTHING) -> Pattern:
        text = self.params.get("path")
        return default if text is None else self.parser.pattern(text, "path")

    def query_id(self, name: str) -> Id | None:
        text = self.query.get(name)
        return None if text is None else self.parser.id(text, name)

    def choice(self, name: str, *choices: str) -> str | None:
        if (text := self.query.get(name)) not in (None, *choices):
            raise Invalid("invalid_query", f"{name} {quoted(text)} must be {' or '.join(choices)}")
        return text

    def flag(self, name: str) -> bool:
        return self.choice(name, "true", "false") == "true"

    def number(self, name: str, least: int = 0) -> int | None:
        if (text := self.query.get(name)) is None:
            return None
        if not (text.isascii() and text.isdigit() and len(text) < 100 and int(text) >= least):
            raise Invalid(
                "invalid_query", f"{name} {quoted(text)} must be a whole number, {least} or more"
            )
        return min(int(text), _LARGEST_NUMBER)

    async def index(self) -> OrgIndex:
        """The org in the URL, which must exist."""
        org_id, replica = self.org, self.service.replica
        if index := replica.indexes.get(org_id) or await replica.index(org_id):
            return index
        raise no_such_org(org_id)

    def at_revision(self, revision: int | None = None) -> None:
        """Says in the reply which revision it is of: by default, that of the indexes."""
        if revision is None:
            revision = self.service.replica.revision
        self.reply_headers.append((b"grantree-revision", b"%d" % revision))


def no_such_org(org_id: Id) -> NotFound:
    return NotFound("org_not_found", f"org {quoted(org_id)} does not exist")
