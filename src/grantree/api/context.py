"""One request: what came, what the guards have made of it, and the headers of its reply."""

from collections.abc import Callable, Mapping
from math import ceil
from types import MappingProxyType
from typing import Any, Final, TypeVar

from litestar.di import NamedDependency
from litestar.params import SkipValidation
from msgspec import Struct

from grantree.api.gateways.waits import KeysNeeded
from grantree.api.jobs import Job, Unfinished
from grantree.api.keys import UNAUTHENTICATED, Caller
from grantree.api.metrics import OTHER, WRITE
from grantree.api.service import Service
from grantree.engine.authorizer import NotFresh, NotLoaded, OrgView
from grantree.engine.index import OrgIndex
from grantree.engine.rights import Rights
from grantree.model.errors import Unavailable
from grantree.model.names import Id, Selector
from grantree.model.paths import EVERYTHING, ROOT, Path, Pattern
from grantree.model.times import clock

T = TypeVar("T")
Header = tuple[bytes, bytes]

# An argument that Litestar fills in, by its name, from the dependencies.
Injected = NamedDependency[SkipValidation[T]]

# What the server may add to an ASGI scope.
ARRIVED: Final = "grantree.arrived"  # by the clock
ANSWERED: Final = "grantree.answered"  # the context and the reply, if it has only to be sent
BODY_ENDED: Final = "grantree.body_ended"  # True if it came whole, False if it was cut off

_NOTHING: Final[Mapping[Any, Any]] = MappingProxyType({})


class NotCaughtUp(NotFresh):
    """The request needs a catch-up read that began after it arrived."""


class RequestContext(Struct, gc=False):
    service: Service
    method: str
    scheme: str
    raw_path: bytes
    raw_query: bytes
    raw_headers: list[Header]
    arrived: float
    body: bytes | None = None  # None until it has been read

    headers: Mapping[bytes, bytes] = _NOTHING
    raw_request_id: bytes = b""
    reply_headers: bytes = b""  # whole lines, as they are sent
    as_of: float = 0  # An answer reflects every write that had returned by then.
    params: Mapping[str, Any] = _NOTHING  # of the URL: decoded text, or None if it is left out
    query: Mapping[str, str] = _NOTHING
    caller: Caller = UNAUTHENTICATED
    acting: tuple[Id, Id] | None = None  # the acting user, and their org
    kind: int = OTHER
    error_code: str | None = None
    data: Any = None  # a decision's decoded body; or a gateway, and the path below its name
    progress: Any = None  # what a list over many orgs keeps while it waits for the next one
    _job: Job | None = None
    body_bytes: int = 0  # that it has of the worker's limit
    has_slot: bool = False  # of the worker's reads or writes

    def __post_init__(self) -> None:
        self.headers = headers = dict(self.raw_headers)
        # The parser lets no control character into a header.
        self.raw_request_id = headers.get(b"x-request-id") or next(self.service.request_ids)
        self.as_of = self.arrived

    @property
    def request_id(self) -> str:
        """For logs and the audit trail."""
        return self.raw_request_id[:200].decode(errors="replace")

    @property
    def is_from_first_client(self) -> bool:
        """Version 0.1 of the Python client refuses a document that has an unknown field."""
        return self.headers.get(b"user-agent") == b"grantree/0.1.0"

    @property
    def is_stale(self) -> bool:
        return self.as_of < self.arrived

    def at_revision(self, revision: int) -> None:
        self.reply_headers += b"grantree-revision: %d\r\n" % revision

    # The names in the URL. One that is left out selects all, as the wildcard does.

    def id(self, name: str) -> Id:
        return self.service.parser.id(self.params[name], name)

    def selector(self, name: str) -> Selector:
        text = self.params.get(name)
        return None if text is None else self.service.parser.selector(text, name)

    def orgs(self) -> Selector:
        """To an org's key, its own org is all there is."""
        return [self.caller.org_id] if self.caller.org_id else self.selector("orgId")

    def path(self) -> Path:
        text = self.params.get("path")
        return ROOT if text is None else self.service.parser.path(text, "path")

    def pattern(self, default: Pattern = EVERYTHING) -> Pattern:
        text = self.params.get("path")
        return default if text is None else self.service.parser.pattern(text, "path")

    # Memory, and the waits for it.

    def view(self) -> OrgView:
        """The org in the URL, which must exist."""
        service = self.service
        return service.authorizer.org(service.parser.id(self.params["orgId"], "orgId"), self.as_of)

    def index_of(self, org_id: Id) -> OrgIndex | None:
        authorizer = self.service.authorizer
        exists = org_id in authorizer.org_ids(self.as_of)
        return authorizer.org(org_id, self.as_of).index if exists else None

    @property
    def revision(self) -> int:
        """That an answer from memory is of."""
        return (self._job and self._job.revision) or self.service.replica.revision

    @property
    def job(self) -> Job:
        self._job = self._job or Job()
        return self._job

    async def acting_rights(self) -> Rights | None:
        acting = self.acting
        return await self.when_ready(lambda: self.view().rights(*acting)) if acting else None

    async def when_ready(self, attempt: Callable[[], T]) -> T:
        """Calls a function that reads memory, again after each wait that it asks for."""
        _held = None  # So that the memory budget cannot drop them before the next attempt.
        while True:
            try:
                return attempt()
            except Unfinished:
                await self.job.finish(self.service.next_slice, self.service.replica.revision)
            except NotCaughtUp:
                await self.service.replica.catch_up()
            except NotFresh:
                await self.freshen()
            except NotLoaded as missing:
                _held = await self.service.replica.indexes_of(missing.org_ids)
            except KeysNeeded as needed:
                await needed.fetched()

    async def next_slice(self) -> None:
        await self.job.next_slice(self.service.next_slice)

    async def freshen(self) -> None:
        """Waits until memory is fresh, or goes on stale where that is allowed."""
        replica, serve_stale = self.service.replica, self.service.settings.serve_stale
        age = self.arrived - replica.confirmed_at
        may_be_stale = 0 < age <= serve_stale and not self.is_stale
        # Once an outage is known, decisions do not wait for each new attempt to fail.
        if not (may_be_stale and replica.failing):
            try:
                return await replica.freshen(self.arrived)
            except Unavailable:
                if not may_be_stale:
                    raise
        self.as_of = self.arrived - serve_stale
        self.reply_headers += b"grantree-stale: %d\r\n" % max(ceil(age), 1)

    async def confirm_key(self) -> None:
        """Raises if the caller's key has been revoked, or has expired, since the request came."""
        if self.caller.key_id:
            if self.kind == WRITE:
                await self.service.replica.freshen(clock())
            self.service.keys.confirm(self.caller)


Context = Injected[RequestContext]
