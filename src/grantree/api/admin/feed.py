"""The change feed, which is also the audit trail."""

import asyncio
from itertools import takewhile
from typing import Annotated, Final

from litestar import get
from litestar.di import Provide
from msgspec.structs import replace

from grantree.api.admin.dependencies import OneId
from grantree.api.admin.feed_filter import FeedFilter, feed_filter
from grantree.api.context import Context, Injected, RequestContext
from grantree.api.paging import Paging
from grantree.api.parameters import Limit, Order, query
from grantree.api.urls import ORG
from grantree.engine.authorizer import no_such_org
from grantree.formats.export import difference, previous
from grantree.model.batch import Change, Rows
from grantree.model.errors import Gone, Invalid
from grantree.model.names import Id
from grantree.model.pacing import SLICE, off_loop, paced
from grantree.model.replies import ChangeRecord, Data
from grantree.model.rows import Org, ServiceKey
from grantree.model.times import clock, stamp
from grantree.store import changelog
from grantree.store.reads import Snapshot, snapshot

MAX_WAIT: Final = 60
MAX_PAGE_ROWS: Final = 30_000
_LOOK_EVERY: Final = 0.05

After = Annotated[int | None, query("after", "Give the changes after this revision.", least=0)]
Before = Annotated[int | None, query("before", "Give the changes before this revision.", least=1)]
Wait = Annotated[float, query("wait", "Wait up to so many seconds for a change.", least=0)]
Part = Annotated[
    int | None, query("part", "Give large changes in parts, the first from this one on.", least=1)
]


@get(ORG + "/changes", tags=["feed"], scope="read", dependencies={"wanted": Provide(feed_filter)})
async def list_changes(
    context: Context,
    org_id: OneId,
    wanted: Injected[FeedFilter],
    after: After = None,
    before: Before = None,
    wait: Wait = 0,
    limit: Limit = None,
    order: Order = "asc",
    part: Part = None,
) -> Data[list[ChangeRecord]]:
    """The org's changes after a revision, oldest first. `wait` holds an empty reply back."""
    if "cursor" in context.query or "from" in context.query:
        raise Invalid("invalid_query", "the feed's only cursor is after=REVISION")
    if part and order == "desc":
        raise Invalid("invalid_query", "parts come oldest first; leave out order=desc")
    service, paging = context.service, Paging(context, limit)
    deadline, is_due = clock() + min(wait, MAX_WAIT), True

    def watch(change: Change | None) -> None:
        nonlocal is_due
        is_due = is_due or change is None or change.org_id == org_id

    with service.replica.watching(watch):
        while True:
            if is_due:
                is_due = False
                changes, start, revision = await _read(paging, org_id, after, before, order, wanted)
                changes, rows = await _up_to_a_part(context, changes, part)
            # After the read, so that a key sees nothing from after its revocation returned.
            await service.replica.freshen(clock())
            await context.confirm_key()
            if changes or clock() >= deadline or service.is_draining():
                break
            if not is_due:
                await asyncio.sleep(_LOOK_EVERY)
    context.at_revision(revision)
    if part and rows:
        [change] = changes
        record = _record(context, replace(change, rows=rows, complete=True))
        record.part, record.parts = part, change.rows.parts
        is_last = part == record.parts
        paging.link(after=change.revision - (not is_last), part=1 if is_last else part + 1)
        return Data([record])
    if order == "asc":
        paging.link(after=changes[-1].revision if changes else start)
    elif changes:
        paging.link(before=changes[-1].revision)
    rows_in_all = sum(len(each.rows.before) + len(each.rows.after) for each in changes)
    return Data(await off_loop(rows_in_all, lambda: [_record(context, c) for c in changes]))


async def _read(
    paging: Paging,
    org_id: Id,
    after: int | None,
    before: int | None,
    order: str,
    wanted: FeedFilter,
) -> tuple[list[Change], int, int]:
    """The changes, the revision that they come after, and the database's newest revision."""
    async with snapshot(paging.context.service.database) as now:
        history = await changelog.history(now.connection, org_id)
        if not history.changed_in:
            raise no_such_org(org_id)
        if after is not None and after > now.revision:
            raise Invalid(
                "invalid_cursor",
                f"after={after} is past the newest revision, {now.revision}; start from an export",
            )
        # An earlier org of the same id is another org, of which this one's key learns nothing.
        start = max(after or 0, history.deleted_in if paging.context.caller.org_id else 0)
        if after is not None and start < history.pruned_to:
            raise Gone(
                "changes_pruned",
                f"changes up to revision {history.pruned_to} are pruned; start from an export",
            )
        between = start, before or now.revision + 1
        changes = await _matching(now, org_id, between, paging.limit, order == "desc", wanted)
    return changes, max(start, history.pruned_to) if after is None else after, now.revision


async def _matching(
    now: Snapshot,
    org_id: Id,
    between: tuple[int, int],
    limit: int,
    newest_first: bool,
    wanted: FeedFilter,
) -> list[Change]:
    """It reads on until it has a page, or the log ends."""
    found: list[Change] = []
    step, size = max(limit, SLICE) if wanted.is_by_rows else limit, 0
    while len(found) < limit and size < MAX_PAGE_ROWS:
        narrowing = (wanted.since, wanted.until), wanted.text
        read = await changelog.of_org(
            now.connection, org_id, between, step, newest_first, *narrowing
        )
        if not (read and wanted.is_by_rows):
            return found or read
        async for change in paced(read, 10):
            if len(found) < limit and await wanted.keeps(now.connection, change):
                found.append(change)
                size += len(change.rows.before) + len(change.rows.after)
        last = read[-1].revision
        between = (between[0], last) if newest_first else (last, between[1])
    return found


async def _up_to_a_part(
    context: RequestContext, changes: list[Change], part: int | None
) -> tuple[list[Change], Rows | None]:
    """A page in parts has small changes alone, or one large change with the rows of one part."""
    if not (part and changes):
        return changes, None
    first = changes[0]
    if part > max(first.rows.parts, 1):
        raise Invalid("invalid_cursor", f"revision {first.revision} has no part {part}")
    if not first.rows.parts:
        return list(takewhile(lambda change: not change.rows.parts, changes)), None
    async with snapshot(context.service.database) as now:
        if (rows := await changelog.part_of(now.connection, first, part)) is None:
            raise Gone(
                "changes_pruned", f"revision {first.revision} is pruned; start from an export"
            )
    return [first], rows


def _record(context: RequestContext, change: Change) -> ChangeRecord:
    parser, author, rows = context.service.parser, change.author, change.rows
    record = ChangeRecord(
        revision=change.revision,
        time=stamp(change.at),
        org_id=change.org_id,
        counts=change.counts,
        key=author.key_name,
        key_id=author.key_id,
        acting_user=author.acting_user,
        acting_org=author.acting_org,
        request_id=author.request_id,
        keys_created=[row.id for row in rows.after if isinstance(row, ServiceKey)],
        keys_removed=[row.id for row in rows.before if isinstance(row, ServiceKey)],
        org_removed=Org in set(map(type, rows.before)) - set(map(type, rows.after)),
        reload=not change.complete,
        parts=rows.parts or None,
    )
    if change.complete:
        record.remove, record.put = difference(rows, parser, not context.is_from_first_client)
        record.previous = previous(rows, parser)
    return record
