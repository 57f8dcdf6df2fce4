"""Sends what a turn of the event loop has written, once that turn is over.

A reply's head and body then leave in one packet, and no system call comes between two checks.
"""

import asyncio
from typing import Final

_MOST_HELD: Final = 16 * 1024  # More is sent at once, so that a slow reader is noticed.


class Outbox:
    def __init__(self) -> None:
        self._due: list[Corked] = []

    def add(self, transport: "Corked") -> None:
        if not self._due:
            asyncio.get_running_loop().call_soon(self._send)
        self._due.append(transport)

    def _send(self) -> None:
        due, self._due = self._due, []
        for transport in due:
            transport.flush()


class Corked:
    """Stands for a transport, whose writes go through the outbox."""

    def __init__(self, transport: asyncio.Transport, outbox: Outbox) -> None:
        self._transport, self._outbox = transport, outbox
        self._held = b""
        # The rest of what is used. A `__getattr__` would slow down every attribute.
        self.is_closing, self.get_extra_info = transport.is_closing, transport.get_extra_info
        self.abort = transport.abort

    def write(self, data: bytes) -> None:
        if not self._held:
            self._outbox.add(self)
        self._held += data
        if len(self._held) > _MOST_HELD:
            self.flush()

    def flush(self) -> None:
        held, self._held = self._held, b""
        if not self.is_closing():
            self._transport.write(held)

    def close(self) -> None:
        self.flush()
        if not self.is_closing():
            self._transport.close()
