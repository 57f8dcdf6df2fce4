"""Holds what an iteration of the event loop writes, and sends it at the end.

A reply's head and body then leave in one packet, and no system call comes between two checks.
"""

import asyncio
from typing import Final

MAX_HELD_BYTES: Final = 16 * 1024  # More is sent at once, so that a slow reader is noticed.


class WriteBuffer(list["BufferedTransport"]):
    """The transports that hold something."""

    def flush(self) -> None:
        for transport in self:
            transport.flush()
        self.clear()


class BufferedTransport:
    def __init__(self, transport: asyncio.Transport, buffer: WriteBuffer) -> None:
        self._transport, self._buffer = transport, buffer
        self._held = b""
        self.is_closing, self.abort = transport.is_closing, transport.abort

    def write(self, data: bytes) -> None:
        if not self._buffer:
            asyncio.get_running_loop().call_soon(self._buffer.flush)
        self._buffer.append(self)
        self._held += data
        if len(self._held) > MAX_HELD_BYTES:
            self.flush()

    def flush(self) -> None:
        held, self._held = self._held, b""
        if held and not self.is_closing():
            self._transport.write(held)

    def close(self) -> None:
        self.flush()
        if not self.is_closing():
            self._transport.close()
