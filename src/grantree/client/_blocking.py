"""Blocking HTTP, on urllib3. Each process has its own connections."""

import threading
import time
from collections import deque
from contextlib import suppress
from http.client import HTTPException, HTTPResponse
from typing import Any

import urllib3
from urllib3.connection import HTTPConnection, HTTPSConnection
from urllib3.exceptions import (
    ConnectTimeoutError,
    HTTPError,
    NewConnectionError,
    ProtocolError,
    ProxyError,
    ReadTimeoutError,
    SSLError,
)

from grantree.client._transport import (
    IDLE_TIMEOUT,
    POOL_SIZE,
    Endpoint,
    NoAnswer,
    Request,
    Response,
    this_process,
)

_NO_RETRIES = urllib3.Retry(False, redirect=False)


class Slots:
    """A semaphore that is handed on in order. With the standard one, newcomers can overtake."""

    def __init__(self, count: int) -> None:
        self._free = count
        self._lock = threading.Lock()
        self._waiting: deque[threading.Event] = deque()

    def acquire(self, timeout: float) -> None:
        with self._lock:
            if self._free:
                self._free -= 1
                return
            self._waiting.append(granted := threading.Event())
        try:
            if not granted.wait(timeout):
                raise NoAnswer("", timed_out=True, maybe_sent=False)
        except BaseException:
            with self._lock:
                if granted.is_set():
                    self._hand_on()
                else:
                    self._waiting.remove(granted)
            raise

    def release(self) -> None:
        with self._lock:
            self._hand_on()

    def _hand_on(self) -> None:
        if self._waiting:
            self._waiting.popleft().set()
        else:
            self._free += 1


class _FinalResponse(HTTPResponse):
    def begin(self) -> None:
        """http.client takes a 102 or a 103 for the reply, and leaves that to the next call."""
        super().begin()
        while self.status < 200:
            self.headers = None  # type: ignore[assignment]
            super().begin()


class _Plain(HTTPConnection):
    response_class = _FinalResponse

    def connect(self) -> None:
        try:
            super().connect()
        except (HTTPError, HTTPException, OSError) as error:
            raise _no_answer(error, maybe_sent=False) from error


class _Secure(_Plain, HTTPSConnection):
    pass


class _Connection:
    """urllib3's pool of one. A larger one would not say how long a connection has been idle."""

    def __init__(self, endpoint: Endpoint) -> None:
        options: dict[str, Any] = {"maxsize": 1}
        if endpoint.tls:
            options["ssl_context"] = endpoint.tls
            if not endpoint.tls.check_hostname:
                options["assert_hostname"] = False
        self.used_at = 0.0
        self._prefix = endpoint.origin if endpoint.proxy else ""
        self._sender: urllib3.ProxyManager | urllib3.HTTPConnectionPool
        if endpoint.proxy:
            options["proxy_headers"] = endpoint.proxy_headers
            self._sender = urllib3.ProxyManager(endpoint.proxy, **options)
            self._pool = self._sender.connection_from_url(endpoint.origin)
        else:
            self._sender = self._pool = urllib3.connection_from_url(endpoint.origin, **options)
        self._pool.ConnectionCls = _Secure if self._pool.scheme == "https" else _Plain

    def send(self, request: Request) -> Response:
        try:
            reply = self._sender.urlopen(
                request.method,
                self._prefix + request.target,
                body=request.body,
                # As text they would be sent in Latin-1.
                headers={name: value.encode() for name, value in request.headers.items()},  # type: ignore[misc]
                timeout=urllib3.Timeout(connect=request.connect_timeout, read=request.timeout),
                retries=_NO_RETRIES,
                redirect=False,
            )
        except HTTPError as error:
            raise _no_answer(error, maybe_sent=True) from error
        return Response(reply.status, reply.headers, reply.data)

    def close(self) -> None:
        self._pool.close()


def _no_answer(error: BaseException, *, maybe_sent: bool) -> NoAnswer:
    while isinstance(error, ProxyError | ProtocolError | SSLError) and (
        isinstance(inner := error.args[-1], BaseException)
    ):
        error = inner
    if isinstance(error, NewConnectionError):  # To urllib3 it is a kind of timeout.
        error = error.__cause__ or OSError(str(error))
    timed_out = isinstance(error, ConnectTimeoutError | ReadTimeoutError | TimeoutError)
    return NoAnswer(error, timed_out=timed_out, maybe_sent=maybe_sent)


class _Pool:
    def __init__(self) -> None:
        self.process = this_process()
        self.slots = Slots(POOL_SIZE)
        self.idle: deque[_Connection] = deque()  # the one used last comes last


class Urllib3Transport:
    def __init__(self, endpoint: Endpoint) -> None:
        self._endpoint, self._pool = endpoint, _Pool()

    def send(self, request: Request) -> Response:
        if (pool := self._pool).process != this_process():
            pool = self._pool = _Pool()  # The parent's locks may be held for ever, too.
        pool.slots.acquire(request.timeout)
        try:
            connection = self._take(pool.idle)
            try:
                response = connection.send(request)
            except BaseException:
                connection.close()  # Its reply may yet come, and must not pass for another's.
                raise
            connection.used_at = time.monotonic()
            pool.idle.append(connection)
            return response
        finally:
            pool.slots.release()

    def _take(self, idle: deque[_Connection]) -> _Connection:
        with suppress(IndexError):
            while (connection := idle.pop()).used_at < time.monotonic() - IDLE_TIMEOUT:
                connection.close()
            return connection
        return _Connection(self._endpoint)

    def close(self) -> None:
        pool, self._pool = self._pool, _Pool()
        with suppress(IndexError):
            while True:
                pool.idle.pop().close()
