"""Bounds the work that one request does at one revision, since nothing else runs meanwhile."""

from collections.abc import Iterable, Iterator
from time import monotonic, thread_time
from typing import Final, TypeVar

from grantree.model.errors import Invalid

T = TypeVar("T")

# Seconds of processor time. Only many costly conditions, or very large contexts, come near it.
_LONGEST: Final = 3


class Turn:
    def __init__(self) -> None:
        self.earliest_end = monotonic() + _LONGEST  # by a clock that is much cheaper to read
        self._end = thread_time() + _LONGEST

    def is_over(self) -> bool:
        return monotonic() > self.earliest_end and thread_time() > self._end


def in_one_turn(questions: Iterable[T]) -> Iterator[T]:
    turn = Turn()
    for question in questions:
        if monotonic() > turn.earliest_end and turn.is_over():  # The first spares a call.
            raise Invalid(
                "too_costly",
                f"deciding took more than {_LONGEST} s; send fewer questions, or less context",
            )
        yield question
