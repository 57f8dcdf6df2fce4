"""Keeps Python's cycle collector from walking the indexes, which would hold up every check."""

import asyncio
import gc
import sys
import weakref
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Final

from grantree.model.pacing import SLICE
from grantree.replica.waiting import started

_FREEZE_EVERY_BYTES: Final = 8 << 20
_USUAL: Final = gc.get_threshold()[2]
_NEVER: Final = 1 << 30
_postponing = 0


def raise_gc_threshold() -> None:
    """Raises the collector's threshold, which the requests in flight are enough to cross."""
    gc.set_threshold(20_000)


def freeze_heap() -> None:
    """Collects what is garbage now, and hides all that is left from later collections.

    A hidden object is still freed with its last reference, and an index has no cycles. One that
    ends up in a cycle is never freed, so this is for the start and for large loads alone.
    """
    gc.collect()
    gc.freeze()


def free_in_slices(index: object) -> None:
    """Sees to it that the parts of a large index outlast it, and are then freed by and by."""
    loop = asyncio.get_running_loop()

    def hand_over(parts: list[object]) -> None:
        with suppress(RuntimeError):  # The process is ending.
            loop.call_soon_threadsafe(lambda: started(_take_apart(parts)))

    weakref.finalize(index, hand_over, list(vars(index).values())).atexit = False


async def _take_apart(garbage: list[object]) -> None:
    """Frees what only this list refers to, and then what only that referred to."""
    while garbage:
        for _ in range(min(5 * SLICE, len(garbage))):
            last = garbage.pop()
            if sys.getrefcount(last) == 2:  # this variable, and the argument
                garbage += gc.get_referents(last)
        await asyncio.sleep(0)


@contextmanager
def no_full_collections() -> Iterator[None]:
    """For work on millions of rows, all of which such a collection would visit."""
    global _postponing
    young, middle, _ = gc.get_threshold()
    _postponing += 1
    gc.set_threshold(young, middle, _NEVER)
    try:
        yield
    finally:
        _postponing -= 1
        gc.set_threshold(young, middle, _NEVER if _postponing else _USUAL)


class Freezer:
    """Freezes the heap now and then while an index grows, so that no one collection is long."""

    def __init__(self, size: int) -> None:
        self._frozen = size

    def grown_to(self, size: int) -> None:
        if size - self._frozen > _FREEZE_EVERY_BYTES:
            freeze_heap()
            self._frozen = size
