"""Many records at once: batch and export."""

import asyncio
from typing import Annotated

from litestar import Controller, get, post
from litestar.params import JSONBody

from grantree.api.admin.dependencies import OneId, Writer
from grantree.api.bodies import MIB
from grantree.api.context import Context
from grantree.api.parameters import SafetyKey, query
from grantree.api.urls import ORG
from grantree.engine.authorizer import no_such_org
from grantree.formats.document import read_batch
from grantree.formats.export import Export, difference
from grantree.model.documents import BatchBody, Document
from grantree.model.replies import BatchRecord, Data, Difference
from grantree.model.rows import CONTENT, Org
from grantree.store.changelog import rows_of
from grantree.store.reads import snapshot

EXPORT_TIMEOUT = 1800

WantsRows = Annotated[bool, query("difference", "Also give the records that were removed and put.")]


class BatchController(Controller):
    path, tags = ORG, ("batches",)

    @post("/batch", status_code=200, request_max_body_size=256 * MIB)
    async def write_batch(
        self,
        context: Context,
        data: JSONBody[BatchBody],
        writer: Writer,
        safety_key: SafetyKey = "",
        wants_rows: WantsRows = False,
    ) -> Data[BatchRecord]:
        """Remove and put many records, all or nothing."""
        if data.replace:
            writer.require_safety_key(safety_key)
        prefix = context.service.settings.permission_tag_prefix
        # In a thread, so that checks go on while a large document is read.
        batch = await asyncio.to_thread(read_batch, writer.org_id, data, writer.parser, prefix)
        receipt = await writer.commit(batch)
        record = BatchRecord(receipt.counts.created, receipt.counts.changed, receipt.counts.removed)
        if wants_rows:
            rows = rows_of(edit for edit in receipt.edits if edit.before != edit.after)
            record.difference = Difference(
                *await asyncio.to_thread(difference, rows, writer.parser)
            )
        return Data(record)

    @get("/export", scope="read")
    async def export_org(self, context: Context, org_id: OneId) -> Document:
        """The whole org, from one snapshot, as a document that a batch can put."""
        export = Export(org_id)
        async with snapshot(context.service.database, EXPORT_TIMEOUT) as now:
            async for rows in now.rows_of(org_id, (Org, *CONTENT)):
                for row in rows:
                    export.add(row)
        if export.document.org is None:
            raise no_such_org(org_id)
        context.at_revision(now.revision)
        return export.document
