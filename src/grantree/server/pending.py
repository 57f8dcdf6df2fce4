"""Connections that have bytes to work on, served together once all sockets have been read.

That keeps the processor's caches warm: a check takes much longer after a system call than after
another check.
"""

import asyncio
from collections import deque
from collections.abc import Callable
from time import monotonic
from typing import Final

from grantree.server.write_buffer import WriteBuffer

# Each round trip to the database waits for an iteration of the loop, and a write makes several.
MAX_SECONDS_AT_A_TIME: Final = 0.001


class PendingQueue:
    def __init__(self, buffer: WriteBuffer) -> None:
        self._buffer = buffer
        self._callbacks: deque[Callable[[], None]] = deque()
        self._is_scheduled = False

    def add(self, callback: Callable[[], None]) -> None:
        self._callbacks.append(callback)
        if not self._is_scheduled:
            self._is_scheduled = True
            asyncio.get_running_loop().call_soon(self._run)

    def _run(self) -> None:
        callbacks, end = self._callbacks, monotonic() + MAX_SECONDS_AT_A_TIME
        try:
            while callbacks:
                callbacks.popleft()()
                if monotonic() > end:
                    break
        finally:
            self._buffer.flush()
            self._is_scheduled = bool(callbacks)
            if callbacks:
                asyncio.get_running_loop().call_soon(self._run)
