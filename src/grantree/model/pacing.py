"""Work that grows with the data must not hold the event loop, on which every check waits."""

import asyncio
import gc
import sys
from collections.abc import AsyncIterator, Callable, Iterable, Iterator
from itertools import islice
from typing import Any, Final, TypeVar

T = TypeVar("T")

# Rows handled between two iterations of the event loop: a few milliseconds' work.
SLICE: Final = 1000

_freeing: set[asyncio.Task[None]] = set()


def slices(items: Iterable[T], size: int = SLICE) -> Iterator[list[T]]:
    remaining = iter(items)
    while part := list(islice(remaining, size)):
        yield part


async def paced(items: Iterable[T]) -> AsyncIterator[T]:
    for part in slices(items):
        for item in part:
            yield item
        if len(part) == SLICE:
            await asyncio.sleep(0)


async def off_loop(rows: int, work: Callable[[], T]) -> T:
    """In a thread, if there are many rows. It must not read an index, which changes meanwhile.

    That helps only with Python code: one long call into C keeps the interpreter to itself.
    """
    return await asyncio.to_thread(work) if rows > SLICE else work()


def empty_later(*containers: list[Any] | dict[Any, Any]) -> None:
    """Empties the large ones of these by and by. Freeing a million rows is one long call."""
    if large := [each for each in containers if len(each) > 10 * SLICE]:
        _in_background(_emptying(large))


def free_later(garbage: list[object]) -> None:
    """Frees what only this list refers to by and by, and with it what only those refer to."""
    _in_background(_taking_apart(garbage))


def _emptying(containers: list[list[Any] | dict[Any, Any]]) -> Iterator[None]:
    for each in containers:
        while each:
            if isinstance(each, list):
                del each[-2 * SLICE :]
            else:
                for _ in range(min(2 * SLICE, len(each))):
                    each.popitem()
            yield


def _taking_apart(garbage: list[object]) -> Iterator[None]:
    while garbage:
        for _ in range(min(5 * SLICE, len(garbage))):
            last = garbage.pop()
            if sys.getrefcount(last) == 2:  # this variable, and the argument
                garbage += gc.get_referents(last)
        yield


def _in_background(steps: Iterator[None]) -> None:
    async def run() -> None:
        for _ in steps:
            await asyncio.sleep(0)

    _freeing.add(task := asyncio.create_task(run()))
    task.add_done_callback(_freeing.discard)
