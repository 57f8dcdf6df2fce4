"""Paths and patterns in byte order, searched by pattern without reading the rest."""

from bisect import bisect_left, bisect_right, insort
from collections.abc import Callable, Iterator, Sequence
from typing import Generic, TypeVar

from grantree.model.paths import WILDCARD, Pattern, Shape, shape

T = TypeVar("T")
P = TypeVar("P", bound=Pattern)


class Catalog(Generic[P]):
    """A sorted set. Adding in order, as a load does, moves nothing."""

    __slots__ = ("items",)

    def __init__(self) -> None:
        self.items: list[P] = []

    def __len__(self) -> int:
        return len(self.items)

    def __contains__(self, item: P) -> bool:
        at = bisect_left(self.items, item)
        return at < len(self.items) and self.items[at] == item

    def add(self, item: P) -> None:
        if self.items and item < self.items[-1]:
            insort(self.items, item)
        else:
            self.items.append(item)

    def remove(self, item: P) -> None:
        del self.items[self.items.index(item, bisect_left(self.items, item))]

    def matching(self, pattern: Pattern, after: str = "") -> Iterator[P]:
        """Those that have a path in common with the pattern, and come after `after`."""
        return scan(self.items, str, shape(pattern), bisect_right(self.items, after), len(self))


def scan(
    items: Sequence[T], key: Callable[[T], str], query: Shape, at: int, end: int
) -> Iterator[T]:
    """The items that overlap the query, from position `at` up to `end`.

    `key` gives an item's pattern, by which the items are sorted.
    """
    while at < end:
        if (target := _next_possible(key(items[at]), *query)) is None:
            yield items[at]
            at += 1
        else:
            at = bisect_left(items, target, at + 1, end, key=key)


def _next_possible(pattern: str, wanted: list[str], is_subtree: bool) -> str | None:
    """None if the pattern overlaps the query; otherwise a text that no later overlap comes before.

    "0" follows "/", so `stem + "0"` is the end of everything below `stem`.
    """
    parts, stem = pattern[1:].split("/"), ""
    for part, want in zip(parts, wanted, strict=False):
        if part != want and WILDCARD not in (part, want):
            starts = (f"{stem}/{want}", f"{stem}/{want}/", f"{stem}/{WILDCARD}", f"{stem}/~/")
            return min((start for start in starts if start > pattern), default=stem + "0")
        stem += "/" + part
    extra, is_open = len(parts) - len(wanted), parts[-1] == WILDCARD
    if extra < 0:
        return None if is_open else pattern
    if is_subtree or extra == 0 or (extra == 1 and is_open):
        return None
    return f"{stem}/{WILDCARD}" if pattern < f"{stem}/{WILDCARD}" else stem + "0"
