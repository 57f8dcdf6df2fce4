"""Runs a request's long work on memory in slices, between which the worker serves others."""

import asyncio
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from time import monotonic, thread_time
from typing import Any, Final, TypeVar, cast

from grantree.engine.authorizer import OrgView
from grantree.model.errors import Invalid, Unavailable

T = TypeVar("T")

# In seconds. The first is longer, so that most requests need no second.
FIRST_SLICE: Final = 0.01
SLICE: Final = 0.002
# Of processor time. Only many costly conditions, or very large contexts, come near it.
MAX_SECONDS: Final = 3
# For which a job may keep its org's checks waiting.
MAX_HOLD: Final = 2


class Unfinished(Exception):
    """The request has had its slice of time. It is to be tried again once its job has finished."""


class Job:
    """All of one piece of work sees one revision.

    If its org changes on the way, it begins again. That time it holds the org's changes back until
    it ends, and so that org's checks too, or a stream of writes would keep it from ever ending.
    """

    def __init__(self) -> None:
        self.spent = 0.0  # processor time in the slices after the first
        self._ends = monotonic() + FIRST_SLICE
        self._must_hold = self._is_limited = False
        self._paused: tuple[OrgView, Any, Iterator[object]] | None = None
        self._finished: tuple[OrgView, Any] | None = None
        self.revision = 0  # that the first work to need slices saw

    def is_due(self) -> bool:
        return monotonic() > self._ends

    def run(self, view: OrgView, begin: Callable[[], tuple[T, Iterable[object]]]) -> T:
        """`begin` gives a result that is empty as yet, and the steps that fill it."""
        finished, self._finished = self._finished, None
        if finished and finished[0].index.org_id == view.index.org_id:
            return cast(T, finished[1])
        result, steps = begin()
        if not self._advance(steps := iter(steps)):
            self._paused = view, result, steps
            raise Unfinished
        return result

    def collect(self, view: OrgView, begin: Callable[[], Iterable[T]]) -> list[T]:
        def with_list() -> tuple[list[T], Iterable[object]]:
            found: list[T] = []
            return found, map(found.append, begin())

        return self.run(view, with_list)

    def decisions(self, view: OrgView, begin: Callable[[], Iterable[T]]) -> list[T]:
        """The same, within the limit on one request's checks."""
        self._is_limited = True
        return self.collect(view, begin)

    async def finish(self, queue: asyncio.Lock, revision: int) -> None:
        """To be called as soon as Unfinished is raised, with nothing awaited between."""
        paused, self._paused = self._paused, None
        if paused is None:
            await self.next_slice(queue)
            return
        view, result, steps = paused
        versions = [index.version for index in view.indexes]
        give_up_at = monotonic() + MAX_HOLD
        with ExitStack() as held:
            for index in view.indexes if self._must_hold else ():
                held.enter_context(index.held_still())
            while True:
                await self.next_slice(queue)
                if versions != [index.version for index in view.indexes]:
                    self._must_hold, self.spent = True, 0
                    return
                if self._must_hold and monotonic() > give_up_at:
                    raise Unavailable(
                        "not_fresh", "the org changes faster than this can be read; ask for less"
                    )
                began = thread_time()
                if self._advance(steps):
                    self._finished, self.revision = (view, result), self.revision or revision
                    return
                self.spent += thread_time() - began
                if self._is_limited and self.spent > MAX_SECONDS:
                    advice = "send fewer checks, or less context"
                    raise Invalid("too_costly", f"deciding took over {MAX_SECONDS} s; {advice}")

    async def next_slice(self, queue: asyncio.Lock) -> None:
        """One request at a time, or many long ones would make a long iteration of the loop."""
        async with queue:
            await asyncio.sleep(0)
        self._ends = monotonic() + SLICE

    def _advance(self, steps: Iterator[object]) -> bool:
        ends = self._ends
        for _ in steps:  # noqa: SIM110 - a generator would cost each check of a batch a call
            if monotonic() > ends:
                return False
        return True
