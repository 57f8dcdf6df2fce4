"""Blocking HTTP, on urllib3. Each process has its own connections."""

import ssl
import threading
import time
from collections import deque
from contextlib import suppress
from typing import Any
from urllib.parse import unquote

import urllib3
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
        self._pool: urllib3.ProxyManager | urllib3.HTTPConnectionPool
        if endpoint.proxy:
            proxy = urllib3.util.parse_url(endpoint.proxy)
            login = proxy.auth and unquote(proxy.auth if ":" in proxy.auth else proxy.auth + ":")
            headers = urllib3.make_headers(proxy_basic_auth=login)
            self._pool = urllib3.ProxyManager(endpoint.proxy, proxy_headers=headers, **options)
        else:
            self._pool = urllib3.connection_from_url(endpoint.origin, **options)

    def send(self, request: Request) -> Response:
        try:
            reply = self._pool.urlopen(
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
            raise _no_answer(error) from error
        return Response(reply.status, reply.headers, reply.data)

    def close(self) -> None:
        if isinstance(self._pool, urllib3.ProxyManager):
            self._pool.clear()
        else:
            self._pool.close()


def _no_answer(error: BaseException) -> NoAnswer:
    # A ProxyError says that it could not connect even where the proxy had the request and hung up.
    while isinstance(error, ProxyError | ProtocolError | SSLError) and (
        isinstance(inner := error.args[-1], BaseException)
    ):
        error = inner
    if isinstance(error, NewConnectionError):  # To urllib3 it is a kind of timeout.
        return NoAnswer(error.__cause__ or error, timed_out=False, maybe_sent=False)
    timed_out = isinstance(error, ConnectTimeoutError | ReadTimeoutError | TimeoutError)
    never_sent = isinstance(error, ConnectTimeoutError | ssl.SSLCertVerificationError)
    return NoAnswer(error, timed_out=timed_out, maybe_sent=not never_sent)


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
