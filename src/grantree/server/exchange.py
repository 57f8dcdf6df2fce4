"""Hands one request to the ASGI app. All that we use of uvicorn's undocumented API is here."""

import asyncio
import logging
from collections.abc import Callable
from typing import Any, cast

from uvicorn import Server
from uvicorn.protocols.http.flow_control import HIGH_WATER_LIMIT, FlowControl
from uvicorn.protocols.http.httptools_impl import RequestResponseCycle

from grantree.api.context import BODY_ENDED
from grantree.server.parser import Request

log = logging.getLogger("uvicorn.error")


class Flow(FlowControl):
    """uvicorn reads on whenever the app listens, however many requests are waiting."""

    is_behind = False

    def resume_reading(self) -> None:
        if not self.is_behind:
            super().resume_reading()


class Exchange:
    def __init__(
        self,
        request: Request,
        known: dict[str, Any],  # what the connection adds to the scope
        server: Server,
        transport: Any,
        flow: Flow,
        on_done: Callable[[], None],
    ) -> None:
        self._request, self._flow = request, flow
        scope: Any = {
            "type": "http",
            "asgi": {"version": "3.0", "spec_version": "2.3"},
            "http_version": request.version,
            "method": request.method,
            "root_path": "",
            "raw_path": request.raw_path,  # The middleware makes `path` of it.
            "query_string": request.raw_query,
            "headers": request.headers,
            **known,
        }
        state = server.server_state
        self._cycle = RequestResponseCycle(
            scope=scope,
            transport=transport,
            flow=flow,
            logger=log,
            access_logger=log,
            access_log=False,
            default_headers=state.default_headers,
            message_event=asyncio.Event(),
            expect_100_continue=expects_continue(request),
            keep_alive=request.keep_alive,
            on_response=on_done,
        )
        state.tasks.add(task := asyncio.create_task(self._cycle.run_asgi(server.config.loaded_app)))
        task.add_done_callback(state.tasks.discard)

    def update(self) -> None:
        """Passes on what has come of the request since the last call."""
        request, cycle = self._request, self._cycle
        cycle.keep_alive &= request.keep_alive
        if cycle.more_body and (request.body or request.ended is not None):
            cycle.body += request.body
            request.body, cycle.more_body = b"", request.ended is None
            if request.ended is not None:
                cast(Any, cycle.scope)[BODY_ENDED] = request.ended
            elif len(cycle.body) > HIGH_WATER_LIMIT:
                self._flow.pause_reading()
            cycle.message_event.set()

    def disconnect(self) -> None:
        self._cycle.disconnected = True
        self._cycle.message_event.set()


def expects_continue(request: Request) -> bool:
    return any(k == b"expect" and v.lower() == b"100-continue" for k, v in request.headers)
