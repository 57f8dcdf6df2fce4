"""The limits on a request's head, and the reply to one that cannot be read."""

import re
from collections.abc import Iterable
from http import HTTPStatus
from typing import Final
from urllib.parse import quote_from_bytes

import httptools

from grantree.api.call import Call
from grantree.api.front_door import account, failure, json_headers
from grantree.api.service import Service
from grantree.model.errors import Invalid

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


def refusal(service: Service, cause: BaseException | None, headers: list[Header]) -> bytes:
    """The last reply on a connection, for what the parser or one of its callbacks raised."""
    if isinstance(cause, httptools.HttpParserError):
        cause = Invalid("invalid_request", f"the request is not HTTP/1.1: {cause!s:.200}")
    call = Call(service, {"method": None, "raw_path": b"", "headers": []})
    status, body = failure(call, cause)
    account(call, status)
    own = [*call.reply_headers, *json_headers(body), (b"connection", b"close")]
    line = f"HTTP/1.1 {status} {HTTPStatus(status).phrase}".encode()
    return written(line, [*headers, *own]) + body
