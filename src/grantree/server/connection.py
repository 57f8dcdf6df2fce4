"""One HTTP connection: uvicorn's protocol, with the express way before it and limits around it.

The parser's callbacks gather a request's head. If the express way answers it, uvicorn never hears
of it. That spares a task, a scope and two messages, which together cost more than a check does.
"""

import asyncio
from collections import deque
from typing import Any, Final, cast

import httptools
from uvicorn.protocols.http.flow_control import FlowControl
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol, RequestResponseCycle

from grantree.api.call import ARRIVED, BODY_ENDED
from grantree.api.express import Express
from grantree.api.service import Service
from grantree.model.times import clock
from grantree.server import heads
from grantree.server.lobby import Lobby
from grantree.server.outbox import Corked, Outbox

PATIENCE: Final = 10  # seconds for a TLS handshake, for a head, or between requests

# Once the worker is stopping. A client that has just connected, or been answered, is about to ask.
_LAST_PATIENCE: Final = 1
_LAST_GOODBYE: Final = 5  # A client that is idle does not answer TLS's.
_SLICE: Final = 8192  # parsed at a time, which bounds the requests that wait in a pipeline


class _Flow(FlowControl):
    """uvicorn reads on after each reply, however many requests are waiting."""

    is_behind = False

    def resume_reading(self) -> None:
        if not self.is_behind:
            super().resume_reading()


class Connection(HttpToolsProtocol):
    flow: _Flow

    def __init__(self, service: Service, lobby: Lobby, outbox: Outbox, **uvicorns: Any) -> None:
        super().__init__(**uvicorns)
        self._service, self._express = service, Express(service)
        self._lobby, self._outbox = lobby, outbox
        self.lost = asyncio.Event()
        self._arrived = self._answered = clock()  # when the last bytes came, and the last reply
        self._unparsed = b""  # while it is in the lobby, or behind in a pipeline
        self._owed: deque[RequestResponseCycle] = deque()  # the replies that uvicorn has to send
        self._is_stopping = False
        # Where the parser is.
        self._url = b""
        self._headers: list[heads.Header] = []
        self._head_bytes = 0
        self._in_request = self._in_body = self._is_broken = False

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(cast(asyncio.Transport, Corked(transport, self._outbox)))
        self.flow = _Flow(transport)
        self._answered = clock()  # A handshake may have taken long.
        self._timer = self.loop.call_later(PATIENCE, self._close_if_silent)

    def data_received(self, data: bytes) -> None:
        self._arrived = clock()
        if not (data.isascii() or self._in_request or self._unparsed):
            data = heads.with_url_escaped(data)
        if data.startswith((b"GET /orgs/", b"POST /orgs/")) and not self._unparsed:
            self._unparsed = data
            self._lobby.enter(self._parse, self._arrived)
        else:
            self._unparsed += data
            self._parse()

    def eof_received(self) -> bool:  # type: ignore[override]
        """Whole requests are still served. Only plain TCP can then stay open for their replies."""
        self._parse()
        if not self._owed or self.scheme == "https":
            self.transport.close()
            return False
        if not self._unparsed:  # Otherwise reading is paused, and meets the end again later.
            self._give_up(None)
        return True

    def connection_lost(self, exc: Exception | None) -> None:
        self._unparsed = b""
        self._timer.cancel()
        self.lost.set()
        for cycle in self._owed:  # uvicorn tells only the last.
            cycle.disconnected = True
            cycle.message_event.set()
        super().connection_lost(exc)

    def _parse(self) -> None:
        while self._unparsed and len(self._owed) < 2:
            data, self._unparsed = self._unparsed[:_SLICE], self._unparsed[_SLICE:]
            if not (self._is_broken or self.transport.is_closing()):
                self._feed(data)
        self.flow.is_behind = bool(self._unparsed)
        if self._unparsed:
            self.flow.pause_reading()

    def _feed(self, data: bytes) -> None:
        self._head_bytes += len(data)
        try:
            self.parser.feed_data(data)
        except httptools.HttpParserUpgrade as upgrade:
            self._unparsed = self._without_upgrade() + data[upgrade.args[0] :] + self._unparsed
        except httptools.HttpParserCallbackError as error:
            self._give_up(error.__context__)
        except httptools.HttpParserError as error:
            self._give_up(error)
        else:
            if self._head_bytes > heads.MOST_BYTES:
                self._give_up(heads.too_large(f"{heads.MOST_BYTES // 1024} KiB"))

    def on_message_begin(self) -> None:
        self._url, self._headers, self._in_request = b"", [], True

    def on_url(self, url: bytes) -> None:
        self._url += url

    def on_header(self, name: bytes, value: bytes) -> None:
        """Trailers come here too, and go no further: none may pass for a header."""
        if len(self._headers) == heads.MOST_HEADERS:
            raise heads.too_large(f"{heads.MOST_HEADERS} headers")
        self._headers.append((name.lower(), value.rstrip(b" \t")))

    def on_headers_complete(self) -> None:
        parser = self.parser
        if (
            not (self._owed or self._is_stopping or self.flow.write_paused)
            and parser.get_method() == b"GET"
            and parser.get_http_version() == "1.1"
            and parser.should_keep_alive()
        ):
            [(_, date)] = self.server_state.default_headers
            if reply := self._express.reply(self._url, dict(self._headers), self._arrived, date):
                self._answered = self._arrived
                return self.transport.write(reply)
        heads.check_target(parser.get_method(), self._url)
        if not parser.should_upgrade():
            self._pass_on()

    def on_body(self, body: bytes) -> None:
        self._head_bytes = 0
        super().on_body(body)

    def on_message_complete(self) -> None:
        if self._in_body:
            self._note(BODY_ENDED, True)
            super().on_message_complete()
        self._head_bytes, self._in_request, self._in_body = 0, False, False

    def _pass_on(self) -> None:
        super().on_message_begin()
        super().on_url(self._url)
        for name, value in self._headers:
            super().on_header(name, value)
        if not self._owed:  # Otherwise it must see what the requests before it write.
            self._note(ARRIVED, self._arrived)
        super().on_headers_complete()
        self.cycle.keep_alive &= not self._is_stopping
        self._owed.append(self.cycle)
        self._in_body = True

    def _note(self, key: str, value: object) -> None:
        cast(dict[str, object], self.scope)[key] = value

    def on_response_complete(self) -> None:
        self._owed.popleft()
        # A request that is still unparsed must see what this one wrote.
        self._arrived = self._answered = clock()
        # With nothing to start, uvicorn would set a timer that knows nothing of the express way.
        if self._owed:
            super().on_response_complete()
        if self.flow.is_behind:
            self._parse()
        if not self.transport.is_closing():
            self.flow.resume_reading()

    def shutdown(self) -> None:
        """The worker is stopping, so the next reply is the last."""
        self._is_stopping = True
        if self._owed:
            self._owed[-1].keep_alive = False
        self._timer.cancel()
        self._close_if_silent()

    def _close_if_silent(self) -> None:
        timeout = _LAST_PATIENCE if self._is_stopping else PATIENCE
        left = timeout if self._owed or self._unparsed else self._answered + timeout - clock()
        if left > 0:
            self._timer = self.loop.call_later(left, self._close_if_silent)
            return
        self.transport.close()
        if self._is_stopping and self.scheme == "https":
            self._timer = self.loop.call_later(_LAST_GOODBYE, self.transport.abort)

    def _without_upgrade(self) -> bytes:
        """The head again, for a new parser, since the old one would have skipped the body.

        Java's client offers HTTP/2 in this way, whatever the request.
        """
        method, version = self.parser.get_method(), self.parser.get_http_version().encode()
        self.parser = httptools.HttpRequestParser(self)
        kept = (header for header in self._headers if header[0] != b"upgrade")
        return heads.written(b"%b %b HTTP/%b" % (method, self._url, version), kept)

    def _give_up(self, cause: BaseException | None) -> None:
        """Nothing more can be read. The requests so far still get their replies."""
        self._is_broken = True
        if self._owed:
            self._owed[-1].keep_alive = False
            if self._in_body:
                self._note(BODY_ENDED, False)
                super().on_message_complete()
        elif not self.transport.is_closing():
            self.transport.write(
                heads.refusal(self._service, cause, self.server_state.default_headers)
            )
            self.transport.close()
