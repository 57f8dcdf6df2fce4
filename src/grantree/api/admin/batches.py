"""Many records at once: batch, import and export."""

import asyncio
import re
from contextlib import nullcontext
from typing import Annotated, Any

from litestar import Controller, Response, get, post
from litestar.params import JSONBody
from msgspec import Raw
from msgspec.json import encode
from msgspec.structs import astuple

from grantree.api.admin.dependencies import OneId, Writer
from grantree.api.admin.writer import OrgWriter
from grantree.api.bodies import MIB
from grantree.api.context import Context, RequestContext
from grantree.api.parameters import SafetyKey, query
from grantree.api.urls import ORG
from grantree.engine.authorizer import no_such_org
from grantree.formats.document import read_batch
from grantree.formats.export import Export, difference, previous
from grantree.formats.files import steps_of
from grantree.formats.sheet_export import lost_by_replacing
from grantree.formats.uploads import ImportBody, read_upload
from grantree.model.documents import BatchBody, Document
from grantree.model.errors import GrantreeError, Invalid
from grantree.model.mistakes import MAX_WARNINGS
from grantree.model.names import Id
from grantree.model.pacing import SLICE, empty
from grantree.model.replies import BatchRecord, Data, Difference, ImportRecord
from grantree.model.rows import CONTENT, Org
from grantree.replica.gc_tuning import no_full_collections
from grantree.store.changelog import rows_of
from grantree.store.reads import snapshot

EXPORT_TIMEOUT = 1800
_RECORD = re.compile(r"put\.(\w+\[[0-9]+\]): (.*)", re.DOTALL)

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
        with no_full_collections() if context.body_bytes > MIB else nullcontext():
            return Data(await _write(context, writer, data, wants_rows))

    @post("/import", status_code=200)
    async def import_file(
        self,
        context: Context,
        data: JSONBody[ImportBody],
        writer: Writer,
        safety_key: SafetyKey = "",
        wants_rows: WantsRows = False,
    ) -> Data[ImportRecord]:
        """Put what a CSV, .xlsx, JSON or YAML file holds, as one batch."""
        if data.replace:
            writer.require_safety_key(safety_key)
        with no_full_collections():
            document, place, notes, is_sheet = await asyncio.to_thread(
                read_upload, data, writer.parser
            )
            is_guarded = is_sheet and data.replace and not data.accept_loss
            if is_guarded and (lost := await _lost(context, writer.org_id, document)):
                if not data.dry_run:
                    advice = "use JSON or YAML, or set acceptLoss"
                    raise Invalid("csv_would_lose", f"replace would delete {lost}; {advice}")
                notes.insert(0, f"This deletes {lost}. A deny that relies on it may end.")
            batch = BatchBody(None, document, data.replace, data.dry_run, data.if_revision)
            try:
                record = await _write(context, writer, batch, wants_rows)
            except GrantreeError as error:
                if not (found := _RECORD.match(error.message)):
                    raise
                line = await asyncio.to_thread(place, steps_of(found[1]))
                raise type(error)(error.code, found[2]).at(line) from None
        return Data(ImportRecord(*astuple(record), notes=notes[:MAX_WARNINGS]))

    @get("/export", scope="read")
    async def export_org(self, context: Context, org_id: OneId) -> Response[Document]:
        """The whole org, from one snapshot, as a document that a batch can put."""
        export, revision = await _export(context, org_id)
        if export.document.org is None:
            raise no_such_org(org_id)
        context.at_revision(revision)
        body: Any = await asyncio.to_thread(_encoded, export.document)
        await empty(export.holders)
        return Response(body, media_type="application/json")


async def _export(context: RequestContext, org_id: Id) -> tuple[Export, int]:
    export = Export(org_id)
    async with snapshot(context.service.database, EXPORT_TIMEOUT) as now:
        async for rows in now.rows_of(org_id, (Org, *CONTENT)):
            for row in rows:
                export.add(row)
    return export, now.revision


async def _lost(context: RequestContext, org_id: Id, sheet: Document) -> str | None:
    export, _ = await _export(context, org_id)
    lost = await asyncio.to_thread(lost_by_replacing, export.document, sheet)
    await empty(*_lists_of(export.document), export.holders)
    return lost


def _lists_of(document: Document) -> list[list[Any]]:
    return [each for each in astuple(document) if isinstance(each, list)]


async def _write(
    context: RequestContext, writer: OrgWriter, data: BatchBody, wants_rows: bool
) -> BatchRecord:
    prefix = context.service.settings.permission_tag_prefix
    try:
        batch = await asyncio.to_thread(read_batch, writer.org_id, data, writer.parser, prefix)
    finally:
        for document in filter(None, (data.remove, data.put)):
            await empty(*_lists_of(document))
    try:
        receipt = await writer.commit(batch)
    finally:
        await empty(batch.removes, *batch.puts.values())

    def encoded() -> list[Any]:
        rows, authors = rows_of(receipt.changes), not context.is_from_first_client
        sides = [*difference(rows, writer.parser, authors)]
        sides += filter(None, [previous(rows, writer.parser) if authors else None])
        return [Raw(_encoded(side)) for side in sides]

    record = BatchRecord(receipt.counts.created, receipt.counts.changed, receipt.counts.removed)
    record.difference = Difference(*await asyncio.to_thread(encoded)) if wants_rows else None
    await receipt.discard()
    return record


def _encoded(document: Document) -> bytes:
    """A slice at a time, so that other threads can run. It uses the document up."""
    pieces: list[bytes] = []
    for name, value in zip(document.__struct_encode_fields__, astuple(document), strict=True):
        if value:
            pieces += b",", encode(name), b":"
            pieces += _list_in_pieces(value) if isinstance(value, list) else [encode(value)]
    return b"".join([b"{", *pieces[1:], b"}"])


def _list_in_pieces(items: list[Any]) -> list[bytes]:
    backwards: list[bytes] = []
    while items:
        backwards += b",", encode(items[-SLICE:])[1:-1]
        del items[-SLICE:]
    return [b"[", *backwards[:0:-1], b"]"]
