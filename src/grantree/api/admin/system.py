"""Probes and metrics."""

from litestar import Controller, get
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, generate_latest

from grantree.api.context import Context
from grantree.api.metrics import OTHER
from grantree.model.errors import Unavailable
from grantree.model.replies import Data

_PROMETHEUS = CONTENT_TYPE_PLAIN_0_0_4.rpartition(";")[0]


class SystemController(Controller):
    tags = ("system",)

    @get("/healthz", scope=None)
    async def healthz(self) -> Data[bool]:
        """The process is alive. It asks nothing of the database: a restart would not mend that."""
        return Data(True)

    @get("/readyz", scope=None)
    async def readyz(self, context: Context) -> Data[bool]:
        """The process can answer checks now."""
        await context.freshen()
        if not context.service.is_preloaded:
            raise Unavailable("not_fresh", "orgs are being preloaded; try again")
        return Data(True)

    @get("/metrics", media_type=_PROMETHEUS, scope="read", kind=OTHER)
    async def metrics(self, context: Context) -> str:
        """Prometheus metrics of all workers. They span orgs, so an org's key may not read them."""
        context.service.report()
        return generate_latest(context.service.metrics).decode()
