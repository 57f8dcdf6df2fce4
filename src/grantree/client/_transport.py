"""What the two HTTP libraries are given, and what they give back."""

import os
import ssl
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Final, NamedTuple, Protocol

POOL_SIZE: Final = 100
IDLE_TIMEOUT: Final = 5  # seconds; less than the service's, so that no request races its hang-up


@dataclass(frozen=True)
class Endpoint:
    origin: str  # scheme, host and port
    tls: ssl.SSLContext | None  # None for plain HTTP
    proxy: str | None = None  # without its login, which libraries repeat in their errors
    proxy_headers: Mapping[str, str] = field(default_factory=dict, repr=False)


class Request(NamedTuple):
    method: str
    target: str  # path and query, already quoted
    headers: Mapping[str, str]
    body: bytes | None
    timeout: float  # for a free connection, and then for each piece of data
    connect_timeout: float


class Response(NamedTuple):
    status: int
    headers: Mapping[str, str]  # in any case
    content: bytes


class NoAnswer(Exception):
    def __init__(self, why: object, *, timed_out: bool, maybe_sent: bool) -> None:
        super().__init__("timed out" if timed_out else str(why) or "the connection broke")
        self.timed_out, self.maybe_sent = timed_out, maybe_sent


class BlockingTransport(Protocol):
    def send(self, request: Request) -> Response: ...
    def close(self) -> None: ...


class AsyncTransport(Protocol):
    async def send(self, request: Request) -> Response: ...
    async def close(self) -> None: ...


_forks = 0


def _count_fork() -> None:
    global _forks
    _forks += 1


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_count_fork)


def this_process() -> tuple[int, int]:
    """Two processes on one connection would read each other's replies, and so each other's rights.

    A process id can be used again, and a fork from C may run no hook, so both are asked.
    """
    return os.getpid(), _forks
