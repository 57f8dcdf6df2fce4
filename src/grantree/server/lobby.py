"""Where checks wait, unparsed, so that they are answered together and from fresh memory.

A turn of the event loop first reads every socket that has bytes. Answering only then keeps the
processor's caches warm: a check takes much longer just after a system call than after another.
"""

import asyncio
from collections.abc import Callable

from grantree.replica.replica import Replica


class Lobby:
    def __init__(self, replica: Replica) -> None:
        self._replica = replica
        self._waiting: list[Callable[[], None]] = []
        self._last_arrived = 0.0

    def enter(self, go_on: Callable[[], None], arrived: float) -> None:
        """Calls `go_on` soon. It is for the caller to see whether memory is then fresh enough."""
        if not self._waiting:
            asyncio.get_running_loop().call_soon(self._close)
        self._waiting.append(go_on)
        self._last_arrived = arrived

    def _close(self) -> None:
        waiting, self._waiting = self._waiting, []

        def let_in() -> None:
            for go_on in waiting:
                go_on()

        if self._replica.is_fresh(self._last_arrived) or not self._replica.call_after_read(let_in):
            let_in()
