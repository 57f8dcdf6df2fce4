"""The limits on a request's head, and the reply to one that cannot be read."""

import logging
import re
from collections.abc import Iterable
from http import HTTPStatus
from typing import Final
from urllib.parse import quote_from_bytes

import httptools
import msgspec

from grantree.model.errors import GrantreeError, Invalid, own_fault
from grantree.model.replies import Failure, Fault

log = logging.getLogger("grantree.requests")

Header = tuple[bytes, bytes]

MOST_BYTES: Final = 400 * 1024
MOST_HEADERS: Final = 100
_MOST_URL_BYTES: Final = 65_534
_HAS_PATH: Final = re.compile(rb"(?:\w+://[^/?#]*)?/")
_ASCII: Final = bytes(range(128))


def too_large(what: str) -> Invalid:
    return Invalid("head_too_large", f"the request's head is past the limit of {what}")


def check_target(method: bytes, url: bytes) -> None:
    if len(url) > _MOST_URL_BYTES:
        raise too_large(f"{_MOST_URL_BYTES:,} bytes of URL")
    if method == b"CONNECT" or not _HAS_PATH.match(url):
        raise Invalid("invalid_url", "the URL must have a path that starts with '/'")


def with_url_escaped(data: bytes) -> bytes:
    """The parser takes only ASCII in a request's first line, and curl sends a query as typed."""
    line, newline, rest = data.partition(b"\n")
    return quote_from_bytes(line, safe=_ASCII).encode() + newline + rest


def written(first_line: bytes, headers: Iterable[Header]) -> bytes:
    return b"\r\n".join([first_line, *map(b": ".join, headers), b"\r\n"])


def refusal(cause: BaseException | None, headers: list[Header]) -> bytes:
    """The last reply on a connection, for what the parser or one of its callbacks raised."""
    if isinstance(cause, GrantreeError):
        error = cause
    elif isinstance(cause, httptools.HttpParserError):
        error = Invalid("invalid_request", f"the request is not HTTP/1.1: {cause!s:.200}")
    else:
        log.error("a request failed", exc_info=cause)
        error = own_fault()
    body = msgspec.json.encode(Failure(Fault(error.code, error.message)))
    own = {b"content-type": b"application/json", b"content-length": b"%d" % len(body)}
    status = f"HTTP/1.1 {error.status} {HTTPStatus(error.status).phrase}".encode()
    return written(status, [*headers, *own.items(), (b"connection", b"close")]) + body
