"""What lists are made of. A search that may take long is a generator, so that it can be paused."""

from collections.abc import Iterable
from itertools import islice
from typing import Final, TypeVar

T = TypeVar("T")

# A result's place in its list.
SortKey = tuple[str, ...]

# Up to this many are gathered and sorted in one go. A search for more goes through them in order.
MAX_AT_ONCE: Final = 1000


# Results in the order of their keys, with None for a candidate that was refused. None in place of
# the pair is no result, but a point at which to pause.
Search = Iterable[tuple[SortKey, T | None] | None]


class TooMany(Exception):
    """There is more than can be gathered in one go."""


def at_most(items: Iterable[T], most: int | None) -> list[T]:
    if most is None:
        return list(items)
    if len(found := list(islice(items, most + 1))) > most:
        raise TooMany
    return found


def results(search: Search[T]) -> list[T]:
    """All of them, with no pause."""
    return [step[1] for step in search if step and step[1] is not None]
