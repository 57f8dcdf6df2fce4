"""Bounds the work that one request does at one revision, since nothing else runs meanwhile."""

from collections.abc import Iterable, Iterator
from time import monotonic, thread_time
from typing import Final, TypeVar

from grantree.model.errors import Invalid

T = TypeVar("T")

# Of processor time. Only many costly conditions, or very large contexts, come near it.
MAX_SECONDS: Final = 3
_READ_EVERY: Final = 0.01


class CpuBudget:
    """Reading the processor time takes a system call, which short requests are spared."""

    def __init__(self) -> None:
        self.read_at = monotonic() + _READ_EVERY
        self._end = 0.0

    def is_spent(self) -> bool:
        if monotonic() < self.read_at:
            return False
        self.read_at = monotonic() + _READ_EVERY
        self._end = self._end or thread_time() + MAX_SECONDS
        return thread_time() > self._end


def within_budget(checks: Iterable[T]) -> Iterator[T]:
    budget = CpuBudget()
    for check in checks:
        if monotonic() > budget.read_at and budget.is_spent():  # The first spares a call.
            raise Invalid(
                "too_costly",
                f"deciding took more than {MAX_SECONDS} s; send fewer checks, or less context",
            )
        yield check
