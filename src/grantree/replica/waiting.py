"""Ways for many requests to wait for one piece of work."""

import asyncio
from collections.abc import AsyncGenerator, AsyncIterator, Callable, Coroutine
from typing import Any, TypeVar

from grantree.model.errors import Unavailable

T = TypeVar("T")


def started(work: Coroutine[Any, Any, T]) -> asyncio.Task[T]:
    """A task whose failure is for those who wait for it, if anyone does."""
    task = asyncio.create_task(work)
    task.add_done_callback(lambda done: done.cancelled() or done.exception())
    return task


async def outcome(task: asyncio.Task[None], timeout: float, meanwhile: str) -> None:
    """Waits for a shared task, which goes on whatever becomes of the one who waits."""
    await asyncio.wait([task], timeout=max(timeout, 0))
    if not task.done():
        raise Unavailable("not_fresh", f"{meanwhile}; try again")
    if isinstance(error := task.exception(), Unavailable):
        raise Unavailable(error.code, error.message)
    task.result()


async def read_ahead(source: AsyncIterator[T]) -> AsyncGenerator[T, None]:
    """Asks for each item before it gives the one before, so that the two sides work at once."""

    async def following() -> T | None:
        return await anext(source, None)

    coming = started(following())
    try:
        while (item := await coming) is not None:
            coming = started(following())
            await asyncio.sleep(0)  # for it to send its request
            yield item
    finally:
        coming.cancel()


class Waiters:
    """A short wait that tells nothing of how it ended. It takes no task, and all share a timer."""

    def __init__(self, timeout: float) -> None:
        self._timeout = timeout
        self._waiting: list[Callable[[], None]] = []

    def then(self, callback: Callable[[], None]) -> None:
        if not self._waiting:
            self._timer = asyncio.get_running_loop().call_later(self._timeout, self.end)
        self._waiting.append(callback)

    def end(self) -> None:
        waiting, self._waiting = self._waiting, []
        if waiting:
            self._timer.cancel()
        for callback in waiting:
            callback()
