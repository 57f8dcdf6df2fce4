"""One worker: uvicorn around the app, on connections that it takes while it has room for them."""

import asyncio
import logging
import resource
import socket
import ssl
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Final

import uvicorn
import uvloop

from grantree.api.app import create_app
from grantree.api.metrics import Metrics
from grantree.api.service import Service
from grantree.api.settings import Settings
from grantree.model.errors import CannotStart
from grantree.server.closing import HEAD_TIMEOUT
from grantree.server.connection import Connection
from grantree.server.pending import PendingQueue
from grantree.server.write_buffer import WriteBuffer

log = logging.getLogger("grantree")

MAX_CONNECTIONS: Final = 8192  # idle ones too; the middleware bounds requests
TLS_SHUTDOWN_TIMEOUT: Final = 60  # of TLS, in which the client must also take the end of its reply


class Worker(uvicorn.Server):
    """uvicorn's own listener has no bound on connections, and gives a handshake a minute."""

    def __init__(
        self,
        settings: Settings,
        metrics: Metrics,
        listener: socket.socket,
        take_over: Callable[[], None] | None,
    ) -> None:
        """With `take_over`, another worker serves until this one is ready and calls it."""
        self._take_over = take_over
        self._service = Service(settings, metrics, lambda: self.should_exit)
        self._buffer = WriteBuffer()
        self._queue = PendingQueue(self._buffer)
        self._listener = listener
        self._is_full = False
        self._tls = tls_context(settings)
        self._room = asyncio.Semaphore(_allow_connections(spare=settings.pool_size + 64))
        super().__init__(
            uvicorn.Config(
                create_app(self._service),
                interface="asgi3",
                lifespan="on",
                http="httptools",
                ws="none",
                workers=1,
                log_config=None,
                log_level="warning",
                access_log=False,
                proxy_headers=False,
                server_header=False,
            )
        )

    def work(self) -> None:
        """Serves until SIGINT or SIGTERM, and then until the requests in flight are answered."""
        sys.setswitchinterval(0.001)  # How long a thread's work holds up the loop, at each turn.
        uvloop.run(self.serve(sockets=[]))

    def handle_exit(self, sig: int, frame: object) -> None:
        """uvicorn's own takes a second signal for haste, and Ctrl-C brings two."""
        self.should_exit = True

    async def main_loop(self) -> None:
        with self._listener:
            async with asyncio.TaskGroup() as group:
                accepting = group.create_task(self._accept())
                await super().main_loop()
                accepting.cancel()

    async def _accept(self) -> None:
        if self._take_over:
            while not self._service.is_preloaded:  # noqa: ASYNC110 - it happens once
                await asyncio.sleep(0.02)
            self._take_over()
        self._listener.setblocking(False)
        while True:
            self._is_full = self._room.locked()
            await self._room.acquire()
            self._is_full = False
            try:
                client = await self._next_client()
            except OSError as error:
                log.warning("a connection could not be taken: %s", error)
                self._room.release()
                await asyncio.sleep(0.1)
            else:
                # A stop waits for these, and so for a handshake that is under way.
                self.server_state.tasks.add(task := asyncio.create_task(self._attend(client)))
                task.add_done_callback(self.server_state.tasks.discard)

    async def _next_client(self) -> socket.socket:
        """The loop's own way takes an iteration for each, which is long in a busy worker."""
        try:
            return self._listener.accept()[0]
        except BlockingIOError:
            return (await asyncio.get_running_loop().sock_accept(self._listener))[0]

    def _idle_timeout(self) -> float:
        """Idle connections must not keep new ones out for long, least of all the probes."""
        timeout = self._service.settings.idle_timeout.total_seconds()
        return min(timeout, HEAD_TIMEOUT) if self._is_full else timeout

    async def _attend(self, client: socket.socket) -> None:
        connection = Connection(self._service, self, self._queue, self._buffer, self._idle_timeout)
        try:
            with suppress(OSError):  # The handshake failed.
                await asyncio.get_running_loop().connect_accepted_socket(
                    lambda: connection,
                    client,
                    ssl=self._tls,
                    ssl_handshake_timeout=HEAD_TIMEOUT if self._tls else None,
                    ssl_shutdown_timeout=TLS_SHUTDOWN_TIMEOUT if self._tls else None,
                )
                if self.should_exit and not connection.lost.is_set():
                    connection.shutdown()  # It came too late to be told with the others.
                await connection.lost.wait()
        finally:
            self._room.release()


def tls_context(settings: Settings) -> ssl.SSLContext | None:
    if (settings.tls_cert is None) != (settings.tls_key is None):
        raise CannotStart("--tls-cert and --tls-key go together")
    if settings.tls_cert is None:
        return None
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.minimum_version = ssl.TLSVersion.TLSv1_2
    context.set_alpn_protocols(["http/1.1"])
    try:
        context.load_cert_chain(settings.tls_cert, settings.tls_key, password="")
    except OSError as error:
        raise CannotStart(f"--tls-cert and --tls-key are not a PEM pair: {error}") from None
    return context


def _allow_connections(spare: int) -> int:
    """Raises the limit on open files, often 1,024, and gives how many connections fit in it.

    Past the limit a worker could not connect to the database either.
    """
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = MAX_CONNECTIONS + spare
    if 0 <= soft < wanted:  # No limit is -1 on Linux.
        with suppress(ValueError, OSError):
            resource.setrlimit(
                resource.RLIMIT_NOFILE, (hard if 0 <= hard < wanted else wanted, hard)
            )
        soft, _ = resource.getrlimit(resource.RLIMIT_NOFILE)
        return max(soft - spare, 1)
    return MAX_CONNECTIONS
