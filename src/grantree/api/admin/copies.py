"""An org's rows from Postgres, for a caller that decides in its own process."""

import asyncio
from collections.abc import AsyncIterator
from typing import Any, Final, cast

from litestar import Response, get
from msgspec.json import encode

from grantree.api.admin.dependencies import OneId
from grantree.api.context import Context
from grantree.api.parameters import Format, Mark, Revision
from grantree.api.urls import ORG
from grantree.engine.authorizer import no_such_org
from grantree.model.batch import Change, Rows
from grantree.model.leases import Copy, require_format, without_keys
from grantree.model.names import Id
from grantree.model.pacing import paced
from grantree.model.replies import Data
from grantree.model.rows import CONTENT, Org
from grantree.store import changelog
from grantree.store.reads import Snapshot, snapshot
from grantree.store.sql import SQL

COPY_TIMEOUT: Final = 1800
# Past so many changes and parts, the org is sent whole.
MAX_STEPS: Final = 1000


@get(ORG + "/copy", tags=["leases"], scope="read")
async def copy_org(
    context: Context, org_id: OneId, reads: Format, revision: Revision = 0, mark: Mark = ""
) -> Response[Data[Copy]]:
    """For the Python client's local checks: an org's changes after a revision, or all of it."""
    async with snapshot(context.service.database, COPY_TIMEOUT) as now:
        [head] = await now.connection.fetch(SQL["head"])
        require_format(reads, head["oldest_reader"])
        if not await now.tables(org_id).where(Org, "true"):
            raise no_such_org(org_id)
        changes = await _changes(now, org_id, revision, mark)
        steps = _whole(now, org_id) if changes is None else _rows_of(now, changes)
        pieces = [piece async for rows in steps for piece in (b",", encode(without_keys(rows)))]
    start, end = encode(Data(Copy(now.revision, str(now.mark), changes is None, []))).split(b"[]")
    body: Any = await asyncio.to_thread(b"".join, [start, b"[", *pieces[1:], b"]", end])
    return Response(body, media_type="application/json")


async def _changes(now: Snapshot, org_id: Id, revision: int, mark: str) -> list[Change] | None:
    """None if the log lacks that revision with that mark, or cannot tell all since."""
    known = await now.connection.fetchval(SQL["mark_of"], revision)
    if known is None or str(known) != mark:
        return None
    changes: list[Change] = []
    while more := await changelog.of_org(
        now.connection, org_id, (revision, now.revision + 1), MAX_STEPS, False
    ):
        changes, revision = changes + more, more[-1].revision
        is_known = all(each.complete or each.rows.parts for each in more)
        if not is_known or sum(each.rows.parts or 1 for each in changes) > MAX_STEPS:
            return None
    return changes


async def _rows_of(now: Snapshot, changes: list[Change]) -> AsyncIterator[Rows]:
    async for change in paced(changes, 10):
        if change.complete:
            yield change.rows
        for number in range(1, change.rows.parts + 1):
            rows = await changelog.part_of(now.connection, change, number)
            assert rows is not None, "parts outlast their change"
            yield rows


async def _whole(now: Snapshot, org_id: Id) -> AsyncIterator[Rows]:
    async for rows in now.rows_of(org_id, (Org, *CONTENT)):
        yield Rows(after=cast(Any, rows))
