"""The whole service within this process, on a database that is deleted afterwards.

It listens on no port. As it is the real service, its verdicts and refusals cannot drift.
"""

import tempfile
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path
from typing import Any

import httpx

from grantree.api.app import create_app
from grantree.api.metrics import Metrics
from grantree.api.service import Service
from grantree.api.settings import Settings
from grantree.client import AsyncClient
from grantree.client._drivers import Async
from grantree.client._transport import Endpoint, Request, Response
from grantree.store.embedded import embedded_postgres
from grantree.store.migrations import migrate


class InProcess:
    """The client's transport, straight to an ASGI app."""

    def __init__(self, app: Any, endpoint: Endpoint) -> None:
        self._http = httpx.AsyncClient(transport=httpx.ASGITransport(app), base_url=endpoint.origin)

    async def send(self, request: Request) -> Response:
        headers = {name.encode(): value.encode() for name, value in request.headers.items()}
        reply = await self._http.request(
            request.method, request.target, content=request.body, headers=headers
        )
        return Response(reply.status_code, reply.headers, reply.content)

    async def close(self) -> None:
        await self._http.aclose()


class Throwaway(AsyncClient):
    def __init__(self, app: Any) -> None:
        self._app = app
        super().__init__(timeout=60)

    async def empty(self) -> None:
        orgs = await self.orgs.list()
        for org in orgs:
            await self.orgs.update(org.id, parent_id=None)
        for org in orgs:
            await self.orgs.delete(org.id)

    def _connect(self, endpoint: Endpoint) -> Async:
        return Async(InProcess(self._app, endpoint))


@asynccontextmanager
async def throwaway_service() -> AsyncIterator[Throwaway]:
    with (
        tempfile.TemporaryDirectory(prefix="grantree-test-") as folder,
        embedded_postgres(Path(folder)) as url,
    ):
        await migrate(url)
        metrics = Metrics(1)
        metrics.join()
        service = Service(Settings(database_url=url, pool_size=2), metrics, lambda: False)
        async with service.running(), Throwaway(create_app(service)) as client:
            yield client
