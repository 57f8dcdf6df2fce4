"""Where checks wait, unparsed, so that they are answered together and from fresh memory.

A turn of the event loop first reads every socket that has bytes. Answering only then keeps the
processor's caches warm: a check takes much longer after a system call than after another check.
"""

import asyncio
from collections import deque
from collections.abc import Callable
from typing import Final

from grantree.replica.replica import Replica

GoOn = Callable[[], None]

# Each round trip to the database waits for a turn to end, and a write makes several.
_MOST_A_TURN: Final = 16


class Lobby:
    def __init__(self, replica: Replica) -> None:
        self._replica = replica
        self._new: list[GoOn] = []
        self._last_arrived = 0.0
        self._ready: deque[GoOn] = deque()

    def enter(self, go_on: GoOn, arrived: float) -> None:
        """Calls `go_on` soon. It is for the caller to see whether memory is then fresh enough."""
        if not self._new:
            asyncio.get_running_loop().call_soon(self._await_freshness)
        self._new.append(go_on)
        self._last_arrived = arrived

    def _await_freshness(self) -> None:
        group, self._new = self._new, []

        def admit() -> None:
            is_first = not self._ready
            self._ready += group
            if is_first:
                self._let_some_go_on()

        if self._replica.is_fresh(self._last_arrived) or not self._replica.call_after_read(admit):
            admit()

    def _let_some_go_on(self) -> None:
        try:
            for _ in range(min(len(self._ready), _MOST_A_TURN)):
                self._ready.popleft()()
        finally:
            if self._ready:
                asyncio.get_running_loop().call_soon(self._let_some_go_on)
