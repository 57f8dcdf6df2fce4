"""Runs a request's long work on memory in slices, between which the worker serves others."""

from collections.abc import Callable, Iterable, Iterator
from time import monotonic, thread_time
from typing import Any, Final, TypeVar

from grantree.engine.authorizer import OrgView
from grantree.model.errors import Invalid

T = TypeVar("T")

# In seconds. The first is longer, so that most requests need no second.
FIRST_SLICE: Final = 0.01
SLICE: Final = 0.002
# Of processor time. Only many costly conditions, or very large contexts, come near it.
MAX_SECONDS: Final = 3


class Unfinished(Exception):
    """The request has had its slice of time. It is to be tried again, and goes on from there."""


class Job:
    """Keeps a generator from one attempt at a request to the next, while its org does not change.

    After a change it is begun again, from its caller's position. Where that has not moved, the
    slices grow, so that no stream of writes can keep the work from its end.
    """

    def __init__(self) -> None:
        self.spent = 0.0  # processor time in the slices after the first
        self._slice = SLICE
        self._ends = monotonic() + FIRST_SLICE
        self._began: float | None = None
        self._paused: tuple[Iterator[Any], OrgView, list[object]] | None = None
        self._position: object = None
        self._taken: list[Any] = []

    def is_due(self) -> bool:
        return monotonic() > self._ends

    def pause(self) -> None:
        self.spent += 0 if self._began is None else thread_time() - self._began

    def resume(self) -> None:
        self._ends, self._began = monotonic() + self._slice, thread_time()

    def steps(
        self, view: OrgView, begin: Callable[[], Iterable[T]], position: object = None
    ) -> Iterable[T]:
        """What is left of the steps that `begin` gives. It raises Unfinished between two."""
        if paused := self._paused:
            self._paused = None
            steps, own_view, versions = paused
            if own_view.index is view.index and own_view.versions() == versions:
                return self._timed(own_view, steps)
            if position == self._position:
                self._slice *= 2
                self.spent = 0
        self._position = position
        found = begin()
        return found if isinstance(found, list) else self._timed(view, iter(found))

    def at_one_revision(self, view: OrgView, begin: Callable[[], Iterable[T]]) -> list[T]:
        """All the steps. After a change to the org, those taken so far count for nothing."""

        def afresh() -> Iterable[T]:
            self._taken = []
            return begin()

        steps = self.steps(view, afresh)
        self._taken.extend(steps)
        return self._taken

    def decisions(self, view: OrgView, begin: Callable[[], Iterable[T]]) -> list[T]:
        """The same, within the limit on one request's checks."""
        if self.spent > MAX_SECONDS:
            raise Invalid(
                "too_costly",
                f"deciding took more than {MAX_SECONDS} s; send fewer checks, or less context",
            )
        return self.at_one_revision(view, begin)

    def _timed(self, view: OrgView, steps: Iterator[T]) -> Iterator[T]:
        for step in steps:
            yield step
            if monotonic() > self._ends:
                self._paused = steps, view, view.versions()
                raise Unfinished
