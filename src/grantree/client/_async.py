"""Async HTTP, on aiohttp. Each event loop of each process has its own connections."""

import asyncio
from collections.abc import AsyncGenerator
from io import BytesIO
from typing import Any, Final
from weakref import WeakSet

import aiohttp
from aiohttp.connector import Connection
from urllib3.util import wait_for_read
from yarl import URL

from grantree.client._transport import (
    IDLE_TIMEOUT,
    POOL_SIZE,
    Endpoint,
    NoAnswer,
    Request,
    Response,
    this_process,
)

MAX_HEADER_BYTES: Final = 64 * 1024
_NEVER_SENT: Final = (
    aiohttp.ClientConnectorError,
    aiohttp.ConnectionTimeoutError,
    aiohttp.ClientHttpProxyError,
)


def _no_answer(error: Exception) -> NoAnswer:
    timed_out, never_sent = isinstance(error, TimeoutError), isinstance(error, _NEVER_SENT)
    # aiohttp's text may repeat the URL, with its safety key. So none is kept as a cause either.
    why = error.message if isinstance(error, aiohttp.ClientResponseError) else error
    return NoAnswer(why, timed_out=timed_out, maybe_sent=not never_sent)


async def _only_once(
    request: aiohttp.ClientRequest, send: aiohttp.ClientHandlerType
) -> aiohttp.ClientResponse:
    """aiohttp would send a PUT or a DELETE again after one of these errors."""
    try:
        return await send(request)
    except (aiohttp.ClientOSError, aiohttp.ServerDisconnectedError) as error:
        raise _no_answer(error) from None


def _is_quiet(connection: Connection) -> bool:
    """Whether nothing has come, be it read by the event loop or not yet."""
    protocol, transport = connection.protocol, connection.transport
    if protocol is None or transport is None or protocol.should_close:
        return False
    socket = transport.get_extra_info("socket")
    return socket is not None and not wait_for_read(socket, timeout=0)


class _Connector(aiohttp.TCPConnector):
    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self._used: WeakSet[object] = WeakSet()

    async def connect(self, *args: Any, **options: Any) -> Connection:
        """aiohttp would take what came while a connection was idle for the next call's reply."""
        while (connection := await super().connect(*args, **options)).protocol in self._used:
            if _is_quiet(connection):
                return connection
            connection.close()
        self._used.add(connection.protocol)
        return connection

    def __del__(self, _warnings: object = None) -> None:
        """aiohttp's own works on the event loop, which in a child process is the parent's."""


class _Pool:
    def __init__(self, endpoint: Endpoint) -> None:
        self.process = this_process()
        # aiohttp's own limit lets newcomers overtake those who wait.
        self.slots = asyncio.Semaphore(POOL_SIZE)
        self.session = aiohttp.ClientSession(
            connector=_Connector(
                limit=0,
                ssl=endpoint.tls or True,
                keepalive_timeout=IDLE_TIMEOUT,
                use_dns_cache=False,
            ),
            proxy=endpoint.proxy,
            cookie_jar=aiohttp.DummyCookieJar(),
            middlewares=[_only_once],
            max_line_size=MAX_HEADER_BYTES,
            max_field_size=MAX_HEADER_BYTES,
        )
        self.lifetime = _lifetime(self.session, self.process)

    def __del__(self) -> None:
        self.session.detach()  # A loop that was closed by hand leaves no way to close it.


async def _lifetime(
    session: aiohttp.ClientSession, process: tuple[int, int]
) -> AsyncGenerator[None, None]:
    """A loop closes its generators as it ends, which is the only notice that it gives."""
    connector = session.connector
    try:
        yield
    finally:
        session.detach()
        if connector and process == this_process():
            await connector.close()


class AiohttpTransport:
    def __init__(self, endpoint: Endpoint) -> None:
        self._endpoint = endpoint
        self._pools: dict[asyncio.AbstractEventLoop, _Pool] = {}

    async def send(self, request: Request) -> Response:
        pool = self._pools.get(loop := asyncio.get_running_loop())
        if pool is None or pool.process != this_process() or pool.session.closed:
            for ended in [each for each in list(self._pools) if each.is_closed()]:
                self._pools.pop(ended, None)
            pool = self._pools[loop] = _Pool(self._endpoint)
            await anext(pool.lifetime)
        try:
            async with asyncio.timeout(request.timeout if pool.slots.locked() else None):
                await pool.slots.acquire()
        except TimeoutError:
            raise NoAnswer("", timed_out=True, maybe_sent=False) from None
        try:
            if pool.session.closed:
                raise NoAnswer("the client was closed", timed_out=False, maybe_sent=False)
            return await self._exchange(pool.session, request)
        except (aiohttp.ClientError, aiohttp.http.HttpProcessingError, TimeoutError) as error:
            raise _no_answer(error) from None
        finally:
            pool.slots.release()

    async def _exchange(self, session: aiohttp.ClientSession, request: Request) -> Response:
        """aiohttp closes the connection if this is cancelled or times out."""
        # It has no limit on sending, which can stall only for a body that fills the buffers.
        is_large = request.body is not None and len(request.body) > 16 * 1024
        total = 3 * request.timeout if is_large else None
        headers, login = request.headers, self._endpoint.proxy_headers
        # `proxy_headers` go only with the request for a tunnel.
        if login and not self._endpoint.tls:
            headers = {**headers, **login}
        async with session.request(
            request.method,
            URL(self._endpoint.origin + request.target, encoded=True),
            headers=headers,
            proxy_headers=dict(login) if login else None,
            data=BytesIO(request.body) if is_large and request.body else request.body,
            timeout=aiohttp.ClientTimeout(total, request.connect_timeout, request.timeout),
            allow_redirects=False,
        ) as reply:
            return Response(reply.status, reply.headers, await reply.read())

    async def close(self) -> None:
        if pool := self._pools.pop(asyncio.get_running_loop(), None):
            await pool.lifetime.aclose()
