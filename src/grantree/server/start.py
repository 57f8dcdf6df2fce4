"""Starts the service: its address, its database, and its workers."""

import asyncio
import logging.config
import signal
import socket
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import Final

from grantree.api.demo import load_demo
from grantree.api.logs import log_config
from grantree.api.metrics import Metrics
from grantree.api.origins import is_loopback
from grantree.api.settings import Settings
from grantree.model.errors import CannotStart
from grantree.server.worker import Worker, tls_context
from grantree.server.workers import Workers
from grantree.store.embedded import embedded_postgres
from grantree.store.migrations import migrate

_BACKLOG: Final = 4096


@contextmanager
def database_of(settings: Settings) -> Iterator[str]:
    """The URL of the database that is named, or of the embedded one while it runs."""
    # As process 1 of a container, a signal that has no handler would be lost.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    if settings.database_url:
        yield settings.database_url
    else:
        with embedded_postgres(settings.data_dir.expanduser()) as url:
            yield url


def serve(settings: Settings, announce: Callable[[str], None]) -> None:
    """Serves until SIGINT or SIGTERM. `announce` gets the service's URL as it starts."""
    tls_context(settings)
    with _bound(settings) as first, database_of(settings) as url:
        logging.config.dictConfig(log_config(settings.log_level))
        asyncio.run(migrate(url, settings.database_schema))
        if settings.demo:
            asyncio.run(load_demo(url, settings.database_schema))
        settings, metrics = replace(settings, database_url=url), Metrics(settings.workers)

        def work(listener: socket.socket, take_over: Callable[[], None] | None) -> None:
            metrics.join()
            Worker(settings, metrics, listener, take_over).work()

        with _listening(first, settings) as listeners:
            host = f"[{settings.host}]" if ":" in settings.host else settings.host
            scheme, port = "https" if settings.tls_cert else "http", first.getsockname()[1]
            workers = Workers(listeners, work, check=lambda: tls_context(settings))
            workers.run(lambda: announce(f"{scheme}://{host}:{port}"))


def _bound(settings: Settings) -> socket.socket:
    """Comes first, so that a port that is taken costs no migration."""
    with _explained(settings):
        found = socket.getaddrinfo(settings.host, settings.port, type=socket.SOCK_STREAM)
        family, _, _, _, address = min(found, key=lambda each: each[0] != socket.AF_INET)
        if not (settings.admin_key or settings.insecure_no_auth or is_loopback(str(address[0]))):
            raise CannotStart(
                f"{settings.host} is not loopback, and anyone could connect; "
                "set GRANTREE_ADMIN_KEY, or give --insecure-no-auth"
            )
        first = socket.socket(family)
        first.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        first.bind(address)
        return first


@contextmanager
def _listening(first: socket.socket, settings: Settings) -> Iterator[list[socket.socket]]:
    """A socket for each worker. Linux deals connections out evenly among those on one port."""
    with ExitStack() as stack:
        with _explained(settings):
            # The first shares only once it listens, and so never with another service.
            first.listen(_BACKLOG)
            others = [stack.enter_context(_beside(first)) for _ in range(settings.workers - 1)]
        yield [first, *others]


def _beside(first: socket.socket) -> socket.socket:
    if sys.platform != "linux":
        return first.dup()
    other = socket.socket(first.family)
    for each in (first, other):
        each.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        each.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEPORT, 1)
    other.bind(first.getsockname())
    other.listen(_BACKLOG)
    return other


@contextmanager
def _explained(settings: Settings) -> Iterator[None]:
    try:
        yield
    except (OSError, UnicodeError) as error:
        why = getattr(error, "strerror", None) or error
        raise CannotStart(
            f"cannot listen on {settings.host}:{settings.port}: {why}; "
            "give another --host or --port"
        ) from None
