"""Closes a connection that has been silent for too long, and sooner when the worker stops."""

import asyncio
from collections.abc import Callable
from typing import Final

from grantree.model.times import clock
from grantree.server.write_buffer import BufferedTransport

HEAD_TIMEOUT: Final = 10  # seconds for a TLS handshake, and for a request's head
# A client that has just connected, or been answered, is about to ask.
STOPPING_TIMEOUT: Final[float] = 1
TLS_ABORT_TIMEOUT: Final = 5  # A client that is idle does not answer TLS's goodbye.


class IdleTimer:
    def __init__(
        self,
        transport: BufferedTransport,
        is_busy: Callable[[], bool],
        tls: bool,
        timeout: Callable[[], float],
    ) -> None:
        self._transport, self._is_busy, self._tls, self._timeout = transport, is_busy, tls, timeout
        self._loop = asyncio.get_running_loop()
        self.answered_at = self._head_began = clock()  # The first head is due from the start.
        self.is_stopping = False
        self._timer = self._loop.call_later(min(timeout(), HEAD_TIMEOUT), self._close_if_idle)

    def await_head(self) -> None:
        """A part of one has come."""
        if self._head_began < self.answered_at:
            self._head_began = clock()

    def hurry(self) -> None:
        self.is_stopping = True
        self._timer.cancel()
        self._close_if_idle()

    def cancel(self) -> None:
        self._timer.cancel()
        self._is_busy = bool  # It leads back to the connection.

    def _close_if_idle(self) -> None:
        if self.is_stopping:
            since, timeout = self.answered_at, STOPPING_TIMEOUT
        elif self._head_began >= self.answered_at:
            since, timeout = self._head_began, HEAD_TIMEOUT
        else:
            since, timeout = self.answered_at, self._timeout()
        left = timeout if self._is_busy() else since + timeout - clock()
        if left > 0:
            # Soon enough for a head that begins meanwhile, so that no request need move the timer.
            self._timer = self._loop.call_later(min(left, HEAD_TIMEOUT), self._close_if_idle)
            return
        self._transport.close()
        if self.is_stopping and self._tls:
            self._timer = self._loop.call_later(TLS_ABORT_TIMEOUT, self._transport.abort)
