"""Loads the orgs for which a first check would wait long, before any is asked."""

import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Final, Literal

from grantree.engine.index import BYTES_A_ROW
from grantree.model.errors import Unavailable
from grantree.model.names import Id
from grantree.replica.replica import LOAD_TIMEOUT, Replica
from grantree.store.database import Database
from grantree.store.reads import snapshot

log = logging.getLogger("grantree.replica")

LARGE_ROWS: Final = 10_000

Preload = Literal["large"] | tuple[Id, ...]


async def preload(replica: Replica, database: Database, which: Preload, budget: int) -> None:
    """In order, the largest first if none is named, passing over those that would not fit."""
    if not which:
        return
    await replica.catch_up()
    sizes: dict[Id, int] = {}
    async with _or_go_on(replica, "the large orgs"), snapshot(database, LOAD_TIMEOUT) as now:
        sizes = await now.org_sizes(None if which == "large" else which, LOAD_TIMEOUT)
    large = (org_id for org_id, rows in sizes.items() if rows >= LARGE_ROWS)
    for org_id in list(large) if which == "large" else which:
        if org_id not in replica.orgs.parents:
            log.warning("org %r does not exist, and is not preloaded", org_id)
        elif (size := sizes.get(org_id, 0) * BYTES_A_ROW) > budget:
            log.warning("org %r does not fit the memory budget, and is not preloaded", org_id)
        else:
            budget -= size
            async with _or_go_on(replica, f"org {org_id!r}"):
                await replica.index(org_id, LOAD_TIMEOUT)


@asynccontextmanager
async def _or_go_on(replica: Replica, what: str) -> AsyncIterator[None]:
    """Only an outage may keep a worker from being ready. It can serve with nothing preloaded."""
    try:
        yield
    except Exception as error:
        await replica.catch_up()
        is_bug = not isinstance(error, Unavailable)
        log.warning("%s could not be preloaded", what, exc_info=is_bug)
