"""Checks that are answered in the caller's process, under a lease from the service."""

import asyncio
from collections.abc import Callable, Generator, Iterable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, Concatenate, Final, Generic, ParamSpec, TypeVar, overload

import msgspec

from grantree.client._copy import OrgCopy, ReadCopy, ReadLease
from grantree.client._drivers import Async, Blocking, D, Pending
from grantree.client._exchange import Operation, Steps, exchange
from grantree.client._filters import Filter, filter_from
from grantree.client._ids import AnyId, check_with_text_ids, id_text, texts_of
from grantree.client._names import path_text
from grantree.engine import lookups
from grantree.engine.authorizer import NotFresh, OrgView
from grantree.engine.requests import check_request
from grantree.model.documents import MAX_CHECKS, Check
from grantree.model.errors import Gone, GrantreeError, Invalid, Unavailable
from grantree.model.leases import FORMAT
from grantree.model.names import Id, NameParser
from grantree.model.paths import ROOT
from grantree.model.replies import Verdict, Verdicts
from grantree.model.times import clock

if TYPE_CHECKING:
    from grantree.client._org import OrgHandle

T = TypeVar("T")
P = ParamSpec("P")

MAX_ATTEMPTS: Final = 10
COPY_TIMEOUT: Final = 60  # A million grants take a few seconds, and checks wait meanwhile.


class Remote(partial[Any]):
    """The call to make for a question that only the service can answer."""


Answer = Callable[[OrgView], T] | Remote


class question(Generic[P, T]):  # noqa: N801 - a decorator, like `property`
    """Makes a method that says how to answer into one that does, or asks the service."""

    def __init__(self, describe: Callable[Concatenate[Any, P], Answer[T]]) -> None:
        self._describe, self.__doc__ = describe, describe.__doc__

    @overload
    def __get__(self, local: "Local[Blocking]", owner: type) -> Callable[P, T]: ...
    @overload
    def __get__(self, local: "Local[Async]", owner: type) -> Callable[P, Pending[T]]: ...
    def __get__(self, local: "Local[Any] | None", owner: type) -> Any:
        return self._describe if local is None else partial(local._perform, self._describe)


class Local(Generic[D]):
    def __init__(self, org: "OrgHandle[D]", org_id: Id) -> None:
        self._org: Any = org
        self._parser: NameParser = org._names.parser
        self._copy = OrgCopy(org_id)

    @question
    def check(
        self,
        user_id: AnyId,
        action: str,
        path: str,
        *,
        context: dict[str, Any] | None = None,
        persona: str | None = None,
        user_org_id: AnyId | None = None,
        role_ids: Sequence[AnyId] | None = None,
        explain: bool = False,
    ) -> Answer[Verdict]:
        """May this user do this to that path? A denial is falsy."""
        if explain or user_org_id is not None:
            about = {"persona": persona, "user_org_id": user_org_id, "role_ids": role_ids}
            return Remote(
                self._org.check, user_id, action, path, context=context, explain=explain, **about
            )
        check = _check(user_id, action, path, context, persona, role_ids)
        return lambda view: Verdict(view.check(check_request(view, self._parser, check)))

    @question
    def check_many(self, checks: Iterable[Check], *, explain: bool = False) -> Answer[Verdicts]:
        """1 to 10,000 checks at one revision. Falsy unless all are allowed; see its `results`."""
        sent = _as_sent(list(map(check_with_text_ids, checks)), list[Check])
        if explain or any(each.key is not None or each.user_org_id is not None for each in sent):
            return Remote(self._org.check_many, sent, explain=explain)
        if not 1 <= len(sent) <= MAX_CHECKS:
            raise Invalid("invalid_body", f"checks must have 1 to {MAX_CHECKS:,} items")

        def answer(view: OrgView) -> Verdicts:
            results: list[Verdict] = []
            try:
                for each in sent:
                    results.append(Verdict(view.check(check_request(view, self._parser, each))))
            except GrantreeError as error:
                raise error.at(f"checks[{len(results)}]") from None
            return Verdicts(all(results), results)

        return answer

    @question
    def allowed_actions(
        self,
        user_id: AnyId,
        path: str,
        *,
        persona: str | None = None,
        user_org_id: AnyId | None = None,
    ) -> Answer[list[str]]:
        """The actions, among those that the org knows, that a check would allow on the path."""
        if user_org_id is not None:
            return Remote(
                self._org.allowed_actions, user_id, path, persona=persona, user_org_id=user_org_id
            )
        check: Check = _check(user_id, "any", path, None, persona, None)
        return lambda view: [
            *lookups.allowed_actions(view.index, check_request(view, self._parser, check))
        ]

    @question
    def filter(
        self,
        user_id: AnyId,
        action: str,
        within: str,
        *,
        context: dict[str, Any] | None = None,
        persona: str | None = None,
        user_org_id: AnyId | None = None,
        role_ids: Sequence[AnyId] | None = None,
    ) -> Answer[Filter]:
        """The paths within a pattern, registered or not, on which a check would allow this."""
        if user_org_id is not None:
            about = {"persona": persona, "user_org_id": user_org_id, "role_ids": role_ids}
            return Remote(self._org.filter, user_id, action, within, context=context, **about)
        check, parser = _check(user_id, action, within, context, persona, role_ids), self._parser
        pattern = parser.pattern(within)

        def answer(view: OrgView) -> Filter:
            found, steps = view.filter(check_request(view, parser, check, path=ROOT), pattern)
            for _ in steps:
                pass
            return filter_from(found.spelled(parser))

        return answer

    def _perform(self, describe: Callable[..., Answer[T]], *args: Any, **options: Any) -> Any:
        raise NotImplementedError

    def _from_memory(self, answer: Callable[[OrgView], T], began: float) -> T:
        copy = self._copy
        with copy.lock:
            return answer(copy.view(began))

    def _renewal(self) -> Generator[Any, Any, Callable[[], None]]:
        """Asks for a lease, or failing that a copy. Gives a function that takes the reply in."""
        position, base, terms = self._copy.position, self._org._base, self._org._terms
        query = {"format": FORMAT, **(position._asdict() if position else {})}
        if position:
            sent = clock()  # A retry is sent later, and so this errs on the safe side.
            try:
                lease: ReadLease = yield from exchange(
                    Operation("GET", base + "/lease", ReadLease, query), terms
                )
                return partial(self._copy.take, lease, position, sent)
            except Gone:
                pass
        asking: Operation[Any] = Operation(
            "GET", base + "/copy", ReadCopy, query, least_timeout=COPY_TIMEOUT
        )
        steps: Steps[ReadCopy] = exchange(asking, terms)
        return _Loading(self._copy.take, (yield from steps), position, 0)


class _Loading(partial[None]):
    """One that may take long."""


class LocalOrg(Local[Blocking]):
    """An org's checks in this process, as `Org.local` gives it."""

    _failure: tuple[float, GrantreeError] | None = None  # the last renewal's, and when it came

    def _perform(self, describe: Callable[..., Answer[T]], *args: Any, **options: Any) -> Any:
        began, copy = clock(), self._copy
        if isinstance(answer := describe(self, *args, **options), Remote):
            return answer()
        for _ in range(MAX_ATTEMPTS):
            try:
                return self._from_memory(answer, began)
            except NotFresh:
                pass
            with copy.renewing:
                if began > copy.fresh_until:
                    self._renew(began)
        raise _no_lease()

    def _renew(self, began: float) -> None:
        """Threads that waited for a renewal share its failure, or each would time out in turn."""
        if self._failure and self._failure[0] > began:
            error = self._failure[1]
            raise type(error)(error.code, error.message)
        try:
            self._org._driver.run(self._renewal)()
        except GrantreeError as error:
            self._failure = clock(), type(error)(error.code, error.message)
            raise


class AsyncLocalOrg(Local[Async]):
    """The same for asyncio, as `AsyncOrg.local` gives it."""

    def __init__(self, org: "OrgHandle[Async]", org_id: Id) -> None:
        super().__init__(org, org_id)
        self._renewals: dict[asyncio.AbstractEventLoop, asyncio.Task[None]] = {}

    def _perform(self, describe: Callable[..., Answer[T]], *args: Any, **options: Any) -> Any:
        return Pending(self._performed(describe, args, options))

    async def _performed(
        self, describe: Callable[..., Answer[T]], args: tuple[Any, ...], options: dict[str, Any]
    ) -> Any:
        began = clock()
        if isinstance(answer := describe(self, *args, **options), Remote):
            return await answer()
        for _ in range(MAX_ATTEMPTS):
            try:
                return self._from_memory(answer, began)
            except NotFresh:
                pass
            # All who wait share one request, which goes on if they are cancelled.
            loop = asyncio.get_running_loop()
            if (task := self._renewals.get(loop)) is None or task.done():
                self._renewals[loop] = task = loop.create_task(self._renew())
                task.add_done_callback(self._forget)
            await asyncio.shield(task)
        raise _no_lease()

    async def _renew(self) -> None:
        take = await self._org._driver.run(self._renewal)
        if isinstance(take, _Loading):
            await asyncio.to_thread(take)
        else:
            take()

    def _forget(self, task: asyncio.Task[None]) -> None:
        if self._renewals.get(task.get_loop()) is task:
            del self._renewals[task.get_loop()]
        if not task.cancelled():
            task.exception()  # All who waited may have been cancelled, and asyncio would log it.


def _check(
    user_id: AnyId,
    action: str,
    path: str,
    context: dict[str, Any] | None,
    persona: str | None,
    role_ids: Sequence[AnyId] | None,
) -> Check:
    return Check(
        user_id=id_text(user_id, "userId"),
        action=id_text(action, "action"),
        resource_id=path_text(path),
        context=None if context is None else _as_sent(context, dict[str, Any]),
        persona=None if persona is None else str(persona),
        role_ids=texts_of(role_ids, "roleIds"),
    )


def _as_sent(value: object, wanted: type[T]) -> T:
    """Through JSON, so that a condition sees just what it would in the service."""
    try:
        return msgspec.json.decode(msgspec.json.encode(value), type=wanted)
    except (TypeError, ValueError, RecursionError, msgspec.MsgspecError) as error:
        raise Invalid("invalid_body", f"the request cannot be encoded: {error}") from None


def _no_lease() -> Unavailable:
    return Unavailable("no_lease", "the org changes faster than it can be copied; try again")
