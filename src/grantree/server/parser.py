"""Turns a connection's bytes into requests, within the limits on a request's head."""

import re
from collections import deque
from collections.abc import Iterable
from typing import Final
from urllib.parse import quote_from_bytes

import httptools
from msgspec import Struct

from grantree.api.context import Header
from grantree.api.urls import GATEWAYS
from grantree.model.errors import Invalid

MAX_HEAD_BYTES: Final = 400 * 1024
MAX_HEADERS: Final = 100
MAX_URL_BYTES: Final = 65_534
_SLICE: Final = 8192  # parsed at a time, which bounds the requests that wait in a pipeline
_TARGET: Final = re.compile(rb"(?:\w+://[^/?#]*)?(/[^#]*)")
_SLASH, _HASH = b"/#"
_ASCII: Final = bytes(range(128))


class Request(Struct, gc=False):
    method: str
    raw_path: bytes
    raw_query: bytes
    headers: list[Header]
    version: str
    keep_alive: bool
    body: bytes = b""  # what has come, and has not been taken yet
    ended: bool | None = None  # True once it has come whole, False if it was cut off


class RequestParser:
    """The methods named `on_...` are httptools' callbacks."""

    def __init__(self) -> None:
        self.unparsed = b""  # The caller adds to it, until there is an `error`.
        self.requests: deque[Request] = deque()  # whose heads are whole; the caller takes them
        self.error: BaseException | None = None  # why nothing more can be read
        self.is_in_head = False
        self._hosts = 0
        self._url = b""
        self._headers: list[Header] = []
        self._head_bytes = 0
        self._in_body: Request | None = None
        self._start()

    def _start(self) -> None:
        self._parser = httptools.HttpRequestParser(self)
        self._parser.set_dangerous_leniencies(lenient_data_after_close=True)  # It is ignored.

    def close(self) -> None:
        """Breaks the cycle with httptools' parser, which a frozen heap would never free."""
        self.unparsed = b""
        del self._parser

    def advance(self) -> None:
        """Parses until the first request is whole, or there are no more bytes."""
        while self.unparsed and not (self.requests and self.requests[0].ended):
            self._parse_slice()

    def finish(self) -> None:
        """The client has sent all that it will."""
        while self.unparsed:
            self._parse_slice()
        self._stop(self.error or EOFError())

    def _parse_slice(self) -> None:
        if not (self._url or self.unparsed.isascii()):
            self.unparsed = _with_url_escaped(self.unparsed)
        data, self.unparsed = self.unparsed[:_SLICE], self.unparsed[_SLICE:]
        self._head_bytes += len(data)
        try:
            self._parser.feed_data(data)
        except httptools.HttpParserUpgrade as upgrade:
            self.unparsed = self._without_upgrade() + data[upgrade.args[0] :] + self.unparsed
        except httptools.HttpParserCallbackError as error:
            self._stop(error.__context__ or error)
        except httptools.HttpParserError as error:
            self._stop(Invalid("invalid_request", f"the request is not HTTP/1.1: {error!s:.200}"))
        else:
            if self._head_bytes > MAX_HEAD_BYTES:
                self._stop(_too_large(f"{MAX_HEAD_BYTES // 1024} KiB"))

    def _stop(self, error: BaseException) -> None:
        """Nothing more will be read. The requests so far still get their replies."""
        self.error, self.unparsed = error.with_traceback(None), b""
        if self._in_body:
            self._in_body.ended = False
        if self.requests:
            self.requests[-1].keep_alive = False

    def on_message_begin(self) -> None:
        self.is_in_head, self._hosts = True, 0

    def on_url(self, url: bytes) -> None:
        self._url += url

    def on_header(self, name: bytes, value: bytes) -> None:
        """Trailers come here too, into a list that is thrown away: none may pass for a header."""
        if len(self._headers) == MAX_HEADERS:
            raise _too_large(f"{MAX_HEADERS} headers")
        if (name := name.lower()) == b"host":
            self._hosts += 1
        self._headers.append((name, value.rstrip(b" \t")))

    def on_headers_complete(self) -> None:
        parser, url = self._parser, self._url
        method, version = parser.get_method().decode(), parser.get_http_version()
        if len(url) > MAX_URL_BYTES:
            raise _too_large(f"{MAX_URL_BYTES:,} bytes of URL")
        if url[0] != _SLASH or _HASH in url or method == "CONNECT":
            url = _path_and_query(method, url)
        if self._hosts != 1 and (self._hosts or version == "1.1"):
            raise Invalid("invalid_request", "the request must have one Host header")
        self.is_in_head = False
        if not parser.should_upgrade():
            path, _, query = url.partition(b"?")
            keep_alive = version == "1.1" and parser.should_keep_alive()
            self._in_body = request = Request(
                method, path, query, self._headers, version, keep_alive
            )
            self.requests.append(request)
            self._headers = []

    def on_body(self, body: bytes) -> None:
        assert self._in_body
        self._in_body.body += body
        self._head_bytes = 0

    def on_message_complete(self) -> None:
        if self._in_body:
            self._in_body.ended = True
            self._in_body, self._url, self._headers, self._head_bytes = None, b"", [], 0

    def _without_upgrade(self) -> bytes:
        """The head again, for a new parser, since the old one would have skipped the body.

        Java's client offers HTTP/2 in this way, whatever the request.
        """
        method, version = self._parser.get_method(), self._parser.get_http_version().encode()
        kept = (header for header in self._headers if header[0] != b"upgrade")
        head = _head_of(b"%b %b HTTP/%b" % (method, self._url, version), kept)
        self._url, self._headers = b"", []
        self._start()
        return head


def _with_url_escaped(data: bytes) -> bytes:
    """httptools takes only ASCII in a request's first line, and curl sends a query as typed."""
    line, newline, rest = data.partition(b"\n")
    return quote_from_bytes(line, safe=_ASCII).encode() + newline + rest


def _path_and_query(method: str, url: bytes) -> bytes:
    if method == "CONNECT" or not (found := _TARGET.match(url)):
        raise Invalid("invalid_url", "the URL must have a path that starts with '/'")
    # A gateway refuses a path with '#', and so must see it.
    return url[found.start(1) :] if found[1].startswith(GATEWAYS) else found[1]


def _head_of(first_line: bytes, headers: Iterable[Header]) -> bytes:
    return b"\r\n".join([first_line, *map(b": ".join, headers), b"\r\n"])


def _too_large(what: str) -> Invalid:
    return Invalid("head_too_large", f"the request's head is past the limit of {what}")
