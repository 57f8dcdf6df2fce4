"""Many records at once: batch and export."""

import asyncio

from grantree.api.call import Call, no_such_org
from grantree.api.routing import MIB, ORG, route
from grantree.api.writing import commit, require_safety_key
from grantree.formats.document import read_batch
from grantree.formats.export import Export, difference
from grantree.model.documents import BatchBody, Document
from grantree.model.replies import BatchRecord, Data, Difference
from grantree.model.rows import CONTENT, Org
from grantree.store.changelog import rows_of
from grantree.store.reads import snapshot

_LONGEST_EXPORT = 1800


@route("POST", ORG + "/batch", query=["safetyKey", "difference"], body_limit=256 * MIB)
async def write_batch(call: Call, data: BatchBody) -> Data[BatchRecord]:
    """Remove and put many records, all or nothing."""
    if data.replace:
        require_safety_key(call)
    wants_difference, prefix = call.flag("difference"), call.service.settings.permission_tag_prefix
    # In a thread, so that checks get their turns while a large document is read.
    batch = await asyncio.to_thread(read_batch, call.org, data, call.parser, prefix)
    receipt = await commit(call, batch)
    record = BatchRecord(receipt.counts.created, receipt.counts.changed, receipt.counts.removed)
    if wants_difference:
        change = rows_of(edit for edit in receipt.edits if edit.before != edit.after)
        record.difference = Difference(*await asyncio.to_thread(difference, change, call.parser))
    return Data(record)


@route("GET", ORG + "/export", scope="read")
async def export_org(call: Call) -> Document:
    """The whole org, from one snapshot, as a document that a batch can put."""
    export = Export(call.org)
    async with snapshot(call.service.database, _LONGEST_EXPORT) as now:
        async for rows in now.rows_of(call.org, (Org, *CONTENT)):
            for row in rows:
                export.add(row)
    if export.document.org is None:
        raise no_such_org(call.org)
    call.at_revision(now.revision)
    return export.document
