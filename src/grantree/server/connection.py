"""One HTTP connection. It answers its requests in order, one at a time, and knows no route.

A small request that has come whole is offered to the decision routes. That spares it the task, the
scope and the two messages of ASGI, which together cost more than a check does. Any other request,
any that would have to wait for long, and a reply so large that it must wait for its reader, go to
the ASGI app.
"""

import asyncio
from collections.abc import Callable
from http import HTTPStatus
from typing import Any, Final, cast

from uvicorn import Server

from grantree.api.context import ANSWERED, ARRIVED, RequestContext
from grantree.api.decisions.table import dispatch
from grantree.api.gateways.waits import KeysNeeded
from grantree.api.jobs import Unfinished
from grantree.api.replies import Reply, account, failure
from grantree.api.service import Service
from grantree.engine.authorizer import NotFresh, NotLoaded
from grantree.model.times import clock
from grantree.server.closing import IdleTimer
from grantree.server.exchange import Exchange, Flow, expects_continue
from grantree.server.parser import Request, RequestParser
from grantree.server.pending import PendingQueue
from grantree.server.write_buffer import BufferedTransport, WriteBuffer

MAX_OFFERED_BYTES: Final = 64 * 1024
# Many clients send a request's head and its body apart. After this long, the app takes over.
BODY_TIMEOUT: Final = 0.02

_STATUSES: Final = {each.value: f"{each.value} {each.phrase}".encode() for each in HTTPStatus}
_REPLY: Final = (
    b"HTTP/1.1 %b\r\ndate: %b\r\nx-request-id: %b\r\n%b"
    b"content-type: application/json\r\ncontent-length: %d\r\n\r\n%b"
)


class Connection(asyncio.Protocol):
    def __init__(
        self,
        service: Service,
        server: Server,
        queue: PendingQueue,
        buffer: WriteBuffer,
        idle_timeout: Callable[[], float],
    ) -> None:
        self._idle_timeout = idle_timeout
        self._service, self._server, self._queue, self._buffer = service, server, queue, buffer
        self._scheme = "https" if service.settings.tls_cert else "http"
        self._parser = RequestParser()
        self.lost = asyncio.Event()
        # When the last bytes came, or the last request ended, whose writes the next must see.
        self._arrived = clock()
        self._is_queued = False
        self._waits = 0  # of the first request, for catch-up reads
        self._body_timer: asyncio.TimerHandle | None = None
        self._exchange: Exchange | None = None  # the first request, while the app has it

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = BufferedTransport(cast(asyncio.Transport, transport), self._buffer)
        self._flow = Flow(cast(asyncio.Transport, transport))
        is_tls = self._scheme == "https"
        self._idle = IdleTimer(self._transport, self._is_busy, is_tls, self._idle_timeout)
        self._server.server_state.connections.add(self)  # type: ignore[arg-type]

    def data_received(self, data: bytes) -> None:
        self._arrived = clock()
        if self._parser.error is None:
            self._parser.unparsed += data
        if not self._is_queued:
            self._is_queued = True
            self._queue.add(self._serve)
        elif len(self._parser.unparsed) > MAX_OFFERED_BYTES:
            self._flow.pause_reading()

    def eof_received(self) -> bool:
        """Whole requests are still served. Only plain TCP can then stay open for their replies."""
        self._parser.finish()
        self._serve()
        if self._scheme == "https":
            self._transport.close()
        return not self._transport.is_closing()

    def connection_lost(self, exc: Exception | None) -> None:
        self._server.server_state.connections.discard(self)
        self._idle.cancel()
        self._parser.close()
        self._flow.resume_writing()
        if self._exchange:
            self._exchange.disconnect()
        self._exchange = None
        self.lost.set()

    def pause_writing(self) -> None:
        self._flow.pause_writing()

    def resume_writing(self) -> None:
        self._flow.resume_writing()

    def shutdown(self) -> None:
        """The worker is stopping, so the next reply is the last."""
        if self._parser.requests:
            self._parser.requests[-1].keep_alive = False
        if self._exchange:
            self._exchange.update()
        self._idle.hurry()

    def _is_busy(self) -> bool:
        return bool(self._parser.requests or self._parser.unparsed)

    def _serve(self) -> None:
        """Answers as many requests as it can now."""
        self._is_queued = False
        parser = self._parser
        requests = parser.requests
        parser.advance()
        while requests and self._exchange is None and self._answer(requests[0]):
            requests.popleft()
            if parser.unparsed:
                parser.advance()
        if requests or parser.error or self._flow.read_paused:
            self._follow_up()
        if parser.is_in_head and not requests:
            self._idle.await_head()

    def _follow_up(self) -> None:
        """Passes a body on, ends a connection that is done, and reads only what it has room for."""
        parser, flow = self._parser, self._flow
        if self._transport.is_closing():
            return None
        flow.is_behind = bool(parser.unparsed)
        if self._exchange:
            self._exchange.update()
        elif parser.error and not parser.requests:
            return self._refuse(parser.error)
        if parser.unparsed:
            flow.pause_reading()
        elif self._exchange is None:
            flow.resume_reading()

    def _answer(self, request: Request) -> bool:
        """False if the request has gone to the app instead, or is waiting to be offered again."""
        if self._transport.is_closing():
            return False
        if self._idle.is_stopping and len(self._parser.requests) == 1:
            request.keep_alive = False
        if len(request.body) > MAX_OFFERED_BYTES or self._flow.write_paused:
            return self._pass_on(request)
        if not request.ended:
            return self._await_body(request)
        if self._body_timer:
            self._body_timer.cancel()
            self._body_timer = None
        context = RequestContext(
            self._service,
            request.method,
            self._scheme,
            request.raw_path,
            request.raw_query,
            request.headers,
            self._arrived,
            request.body,
        )
        try:
            reply = dispatch(context)
        except NotFresh:
            # The read that is under way may have begun too early, but the next has not.
            if self._waits == 2 or not self._service.replica.call_after_read(self._wake):
                return self._pass_on(request)
            self._waits, self._is_queued = self._waits + 1, True
            return False
        except (NotLoaded, KeysNeeded, Unfinished):
            reply = None
        if reply is None:
            return self._pass_on(request)
        if len(reply[1]) > MAX_OFFERED_BYTES:
            return self._pass_on(request, {ANSWERED: (context, reply)})
        self._waits, self._idle.answered_at = 0, self._arrived
        self._write(context, reply, request.keep_alive)
        return True

    def _await_body(self, request: Request) -> bool:
        if request.ended is False or expects_continue(request):
            return self._pass_on(request)
        if self._body_timer is None:
            loop = asyncio.get_running_loop()
            self._body_timer = loop.call_later(BODY_TIMEOUT, self._pass_on, request)
        return False

    def _wake(self) -> None:
        self._queue.add(self._serve)

    def _pass_on(self, request: Request, known: dict[str, Any] | None = None) -> bool:
        if self._body_timer:
            self._body_timer.cancel()
        self._body_timer, self._waits = None, 0
        if not self._transport.is_closing():
            known = {"scheme": self._scheme, ARRIVED: self._arrived, **(known or {})}
            self._exchange = Exchange(
                request, known, self._server, self._transport, self._flow, self._on_done
            )
            self._exchange.update()
        return False

    def _on_done(self) -> None:
        self._exchange = None
        self._parser.requests.popleft()
        self._arrived = self._idle.answered_at = clock()
        self._serve()

    def _write(self, context: RequestContext, reply: Reply, keep_alive: bool) -> None:
        status, body = reply
        [(_, date)] = self._server.server_state.default_headers
        headers = context.reply_headers
        if not keep_alive:
            headers += b"connection: close\r\n"
        self._transport.write(
            _REPLY % (_STATUSES[status], date, context.raw_request_id, headers, len(body), body)
        )
        account(context, status)
        if not keep_alive:
            self._transport.close()

    def _refuse(self, error: BaseException) -> None:
        """The end of a connection on which nothing more can be read."""
        if isinstance(error, EOFError):
            return self._transport.close()
        context = RequestContext(self._service, "", self._scheme, b"", b"", [], clock())
        self._write(context, failure(context, error), keep_alive=False)
