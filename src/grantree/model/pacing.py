"""Work that grows with the data must not hold the event loop, on which every check waits."""

import asyncio
from collections.abc import AsyncIterator, Callable, Iterable, Iterator
from itertools import islice
from typing import Any, Final, TypeVar

T = TypeVar("T")

# Rows handled between two iterations of the event loop: a few milliseconds' work.
SLICE: Final = 1000


def slices(items: Iterable[T], size: int = SLICE) -> Iterator[list[T]]:
    remaining = iter(items)
    while part := list(islice(remaining, size)):
        yield part


async def paced(items: Iterable[T], size: int = SLICE) -> AsyncIterator[T]:
    for part in slices(items, size):
        for item in part:
            yield item
        if len(part) == size:
            await asyncio.sleep(0)


async def off_loop(rows: int, work: Callable[[], T]) -> T:
    """In a thread, if there are many rows. It must not read an index, which changes meanwhile.

    That helps only with Python code: one long call into C keeps the interpreter to itself.
    """
    return await asyncio.to_thread(work) if rows > SLICE else work()


async def empty(*containers: list[Any] | dict[Any, Any]) -> None:
    """Takes nearly all out of these. Freeing a million rows at once is one long call."""
    for each in containers:
        while len(each) > 5 * SLICE:
            if isinstance(each, list):
                del each[-2 * SLICE :]
            else:
                for _ in range(2 * SLICE):
                    each.popitem()
            await asyncio.sleep(0)
