"""The change feed, which is also the audit trail."""

import asyncio
from typing import Final

from grantree.api.call import Call, no_such_org
from grantree.api.paging import Paging
from grantree.api.routing import ORG, route
from grantree.formats.export import difference
from grantree.model.batch import Change
from grantree.model.errors import Gone, Invalid, quoted
from grantree.model.replies import ChangeRecord, Data
from grantree.model.rows import Org, ServiceKey
from grantree.model.times import clock, stamp
from grantree.store import changelog
from grantree.store.reads import snapshot

_LONGEST_WAIT: Final = 60
_LOOK_EVERY: Final = 0.05


@route("GET", ORG + "/changes", scope="read", query=["after", "before", "wait", "limit", "order"])
async def list_changes(call: Call) -> Data[list[ChangeRecord]]:
    """The org's changes after a revision, oldest first. `wait` holds an empty reply back."""
    if "cursor" in call.query or "from" in call.query:
        raise Invalid("invalid_query", "the feed's only cursor is after=REVISION")
    service, paging, org_id = call.service, Paging(call), call.org
    deadline, is_due = clock() + _wait(call), True

    def watch(change: Change | None) -> None:
        nonlocal is_due
        is_due = is_due or change is None or change.org_id == org_id

    with service.replica.watching(watch):
        while True:
            if is_due:
                is_due = False
                changes, after, revision = await _read(call, paging.limit)
            # After the read, so that a key sees nothing from after its revocation returned.
            await service.replica.freshen(clock())
            await call.confirm_key()
            if changes or clock() >= deadline or service.is_draining():
                break
            if not is_due:
                await asyncio.sleep(_LOOK_EVERY)
    call.at_revision(revision)
    if call.query.get("order") != "desc":
        paging.link(after=changes[-1].revision if changes else after)
    elif changes:
        paging.link(before=changes[-1].revision)
    return Data([_record(call, change) for change in changes])


def _wait(call: Call) -> float:
    text = call.query.get("wait", "0")
    try:
        if (seconds := float(text)) >= 0:
            return min(seconds, _LONGEST_WAIT)
    except ValueError:
        pass
    raise Invalid("invalid_query", f"wait {quoted(text)} must be a number of seconds")


async def _read(call: Call, limit: int) -> tuple[list[Change], int, int]:
    """The changes, the revision that they come after, and the database's newest revision."""
    after, newest_first = call.number("after"), call.choice("order", "asc", "desc") == "desc"
    async with snapshot(call.service.database) as now:
        history = await changelog.history(now.connection, call.org)
        if not history.changed_in:
            raise no_such_org(call.org)
        if after is not None and after > now.revision:
            raise Invalid(
                "invalid_cursor",
                f"after={after} is past the newest revision, {now.revision}; start from an export",
            )
        # An earlier org of the same id is another org, of which this one's key learns nothing.
        start = max(after or 0, history.deleted_in if call.caller.org_id else 0)
        if after is not None and start < history.pruned_to:
            raise Gone(
                "changes_pruned",
                f"changes up to revision {history.pruned_to} are pruned; start from an export",
            )
        between = start, call.number("before", least=1) or now.revision + 1
        changes = await changelog.of_org(now.connection, call.org, between, limit, newest_first)
    return changes, max(start, history.pruned_to) if after is None else after, now.revision


def _record(call: Call, change: Change) -> ChangeRecord:
    author, rows = change.author, change.rows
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
    )
    if change.complete:
        record.remove, record.put = difference(rows, call.parser)
    return record
