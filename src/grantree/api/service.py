"""The parts of one worker process, and the work that they do by themselves."""

import asyncio
import logging
import secrets
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from itertools import count
from typing import TYPE_CHECKING

from grantree.api.keys import Keys
from grantree.api.limits import ConcurrencyLimiter
from grantree.api.metrics import Metrics
from grantree.api.settings import Settings
from grantree.engine.authorizer import Authorizer
from grantree.model.errors import Unavailable
from grantree.model.names import NameParser
from grantree.replica.gc_tuning import freeze_heap
from grantree.replica.preload import preload
from grantree.replica.replica import Replica
from grantree.store import changelog
from grantree.store.commit import Writer
from grantree.store.database import Database

if TYPE_CHECKING:
    from grantree.api.gateways.gateway import Gateway
    from grantree.api.gateways.issuers import Issuer

log = logging.getLogger("grantree")


class Service:
    def __init__(
        self, settings: Settings, metrics: Metrics, is_draining: Callable[[], bool]
    ) -> None:
        self.settings = settings
        self.metrics = metrics
        self.is_draining = is_draining
        self.parser = NameParser(settings.wildcard, settings.separator)
        self.database = Database(
            settings.database_url, settings.pool_size, settings.database_schema
        )
        self.replica = Replica(self.database, settings.memory_budget << 20)
        self.writer = Writer(self.database)
        self.keys = Keys(settings.admin_key or "", self.replica)
        self.authorizer = Authorizer(self.replica)
        self.gateways: dict[bytes, Gateway] = {}
        self._issuers: list[Issuer] = []
        if settings.gateways:
            from grantree.api.gateways.gateway import open_gateways  # Slow to import.

            self.gateways, self._issuers = open_gateways(settings.gateways)
        self.limiter = ConcurrencyLimiter()
        self.next_slice = asyncio.Lock()
        self.is_preloaded = False
        self.request_ids = map((secrets.token_hex(6).encode() + b"-%x").__mod__, count())

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        freeze_heap()
        await self.database.open()
        prune_every = min(max(self.settings.retention.total_seconds() / 2, 0.2), 60)
        chores = [
            asyncio.create_task(_repeat(self._keep_up, 0.5)),
            asyncio.create_task(_repeat(self._prune, prune_every)),
            asyncio.create_task(_repeat(self._preload, 0.5, lambda: self.is_preloaded)),
            *(asyncio.create_task(_repeat(each.refresh_if_due, 5)) for each in self._issuers),
        ]
        try:
            yield
        finally:
            for chore in chores:
                chore.cancel()
            self.database.close()

    def report(self) -> None:
        self.metrics.report(self.replica, self.database)

    async def _keep_up(self) -> None:
        """Even an idle process follows the log, so that it is never far behind."""
        try:
            await self.replica.catch_up()
        finally:
            self.report()

    async def _preload(self) -> None:
        settings = self.settings
        await preload(self.replica, self.database, settings.preload, settings.memory_budget << 20)
        self.is_preloaded = True

    async def _prune(self) -> None:
        await changelog.prune(self.database, self.settings.retention)


async def _repeat(
    chore: Callable[[], Awaitable[None]], every: float, is_done: Callable[[], bool] = lambda: False
) -> None:
    while not is_done():
        try:
            await chore()
        except Unavailable:
            pass  # The store has logged why.
        except Exception:
            log.exception("a background task failed, and will run again")
        await asyncio.sleep(every)
