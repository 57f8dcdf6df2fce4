"""Names in byte order, and paths searched by pattern without reading the rest."""

from bisect import bisect_left, bisect_right, insort
from collections.abc import Callable, Generator, Iterator, Sequence
from operator import itemgetter
from typing import Final, Generic, TypeVar

from grantree.model.paths import WILDCARD, Pattern, Shape, shape

T = TypeVar("T")
S = TypeVar("S", bound=str)

# Each item that a search looks at, and whether it has a path in common with the query.
Looks = Iterator[tuple[T, bool]]

MAX_BLOCK: Final = 2048
_first: Final = itemgetter(0)


class Catalog(Generic[S]):
    """A sorted set. It is kept in blocks, so that adding to a large one moves little."""

    __slots__ = ("_blocks",)

    def __init__(self) -> None:
        self._blocks: list[list[S]] = []

    def __len__(self) -> int:
        return sum(map(len, self._blocks))

    def __bool__(self) -> bool:
        return bool(self._blocks)

    def __iter__(self) -> Iterator[S]:
        return self.since("")

    def __contains__(self, item: S) -> bool:
        block = self._blocks[self._block_of(item)] if self._blocks else ()
        return (at := bisect_left(block, item)) < len(block) and block[at] == item

    def add(self, item: S) -> None:
        blocks = self._blocks
        if blocks and item < blocks[-1][-1]:
            insort(block := blocks[number := self._block_of(item)], item)
            if len(block) > MAX_BLOCK:
                blocks[number : number + 1] = block[: MAX_BLOCK // 2], block[MAX_BLOCK // 2 :]
        elif blocks and len(blocks[-1]) < MAX_BLOCK:  # A load adds in order.
            blocks[-1].append(item)
        else:
            blocks.append([item])

    def remove(self, item: S) -> None:
        block = self._blocks[number := self._block_of(item)]
        del block[block.index(item, bisect_left(block, item))]
        if not block:
            del self._blocks[number]

    def since(self, start: str) -> Iterator[S]:
        for block in self._blocks[self._block_of(start) :]:
            yield from map(block.__getitem__, range(bisect_left(block, start), len(block)))

    def search(self, pattern: Pattern, start: str = "") -> Looks[S]:
        query, number = shape(pattern), self._block_of(start)
        while number < len(self._blocks):
            block = self._blocks[number]
            start = yield from scan(block, str, query, bisect_left(block, start), len(block))
            number = max(number + 1, self._block_of(start))

    def matching(self, pattern: Pattern) -> Iterator[S]:
        return (item for item, overlaps in self.search(pattern) if overlaps)

    def _block_of(self, text: str) -> int:
        return max(bisect_right(self._blocks, text, key=_first) - 1, 0)


def scan(
    items: Sequence[T], key: Callable[[T], str], query: Shape, at: int, end: int
) -> Generator[tuple[T, bool], None, str]:
    """Looks at the items from position `at` up to `end`, leaping over those that cannot overlap.

    `key` gives an item's pattern, by which they are sorted. Returns where its last leap led.
    """
    start = ""
    while at < end:
        target = _next_possible(key(items[at]), *query)
        yield items[at], target is None
        if target is None:
            at += 1
        else:
            at = bisect_left(items, start := target, at + 1, end, key=key)
    return start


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
