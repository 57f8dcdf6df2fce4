"""What lists are made of. A search that may take long is a generator, so that it can be paused."""

from collections.abc import Iterable
from itertools import islice
from typing import Final, TypeVar

from msgspec import Struct

T = TypeVar("T")

# A result's place in its list.
SortKey = tuple[str, ...]

# Up to this many are gathered and sorted in one go. A search for more goes through them in order.
MAX_AT_ONCE: Final = 1000


class Working(Struct, frozen=True, gc=False):
    """No result, but a point at which to pause. All results up to `after` have been given."""

    after: SortKey = ()


# Results in the order of their keys. None stands for a candidate that was refused.
Search = Iterable[tuple[SortKey, T | None] | Working]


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
    return [step[1] for step in search if not isinstance(step, Working) and step[1] is not None]
