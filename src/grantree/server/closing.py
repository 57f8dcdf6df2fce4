"""Closes a connection that has been silent for too long, and sooner when the worker stops."""

import asyncio
from collections.abc import Callable
from typing import Final

from grantree.model.times import clock
from grantree.server.write_buffer import BufferedTransport

IDLE_TIMEOUT: Final = 10  # seconds for a TLS handshake, for a head, or between requests
# A client that has just connected, or been answered, is about to ask.
STOPPING_TIMEOUT: Final = 1
TLS_ABORT_TIMEOUT: Final = 5  # A client that is idle does not answer TLS's goodbye.


class IdleTimer:
    def __init__(self, transport: BufferedTransport, is_busy: Callable[[], bool], tls: bool):
        self._transport, self._is_busy, self._tls = transport, is_busy, tls
        self._loop = asyncio.get_running_loop()
        self.answered_at = clock()
        self.is_stopping = False
        self._timer = self._loop.call_later(IDLE_TIMEOUT, self._close_if_idle)

    def hurry(self) -> None:
        self.is_stopping = True
        self._timer.cancel()
        self._close_if_idle()

    def cancel(self) -> None:
        self._timer.cancel()
        self._is_busy = bool  # It leads back to the connection.

    def _close_if_idle(self) -> None:
        timeout = STOPPING_TIMEOUT if self.is_stopping else IDLE_TIMEOUT
        left = timeout if self._is_busy() else self.answered_at + timeout - clock()
        if left > 0:
            self._timer = self._loop.call_later(left, self._close_if_idle)
            return
        self._transport.close()
        if self.is_stopping and self._tls:
            self._timer = self._loop.call_later(TLS_ABORT_TIMEOUT, self._transport.abort)
