"""Takes a route's write to the store, authorized for its key and its acting user."""

import hmac
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any, Literal, TypeVar, cast

from msgspec.structs import replace

from grantree.api.admin.denies_above import keep_for_acting_user
from grantree.api.admin.reader import Holder, records
from grantree.api.admin.review import Review, needs_index, reads_stored_names
from grantree.api.context import RequestContext
from grantree.engine import conditions, delegation
from grantree.engine.rights import require
from grantree.formats.document import check_org_id
from grantree.formats.entries import Entries
from grantree.model.batch import Author, Batch, Edit, Operation, Put, Share
from grantree.model.errors import Conflict, Forbidden, GrantreeError, Invalid, quoted
from grantree.model.mistakes import TO_FORCE, Mistake, header_lines
from grantree.model.names import Id
from grantree.model.pacing import off_loop, paced
from grantree.model.principals import Principal, is_tenant, tenant_of
from grantree.model.replies import BatchRecord
from grantree.model.rows import Grant, Org, Row
from grantree.replica.gc_tuning import no_full_collections
from grantree.store.commit import Receipt
from grantree.store.reads import snapshot
from grantree.store.rules import not_below
from grantree.store.unit_of_work import UnitOfWork

R = TypeVar("R", bound=Row)
E = TypeVar("E", bound=Any)

Parse = Callable[[Entries, E], Iterator[Put]]
State = Literal["absent", "present"]


class OrgWriter:
    """One request's writes. They go to the org in the URL, unless `org_id` is set to another."""

    def __init__(self, context: RequestContext, strict: bool, force: bool) -> None:
        self._strict, self._force = strict, force
        self._context, self._service = context, context.service
        self.parser = context.service.parser
        self.org_id = context.id("orgId") if "orgId" in context.params else Id("")

    def entries(self) -> Entries:
        """A new batch, with the means to fill it."""
        prefix = self._service.settings.permission_tag_prefix
        return Entries(Batch(self.org_id), self.parser, prefix)

    def named(self, entry: E, **names: str) -> E:
        """The entry with these fields from the URL. The body may repeat them, but not differ."""
        for attribute, name in names.items():
            sent = getattr(entry, attribute)
            parse = self.parser.path if name.startswith("/") else self.parser.id
            field = entry.__struct_encode_fields__[entry.__struct_fields__.index(attribute)]
            if sent is not None and parse(sent, field) != name:
                raise Invalid(
                    "id_mismatch",
                    f"{field} {quoted(sent)} differs from {quoted(name)} in the URL; leave it out",
                )
        return replace(entry, **names)

    async def put(
        self, kind: type[R], parse: Parse[E], entry: E, must_be: State | None = None, **names: str
    ) -> R:
        """Stores one entry under the URL's names, and gives its row as it now stands."""
        entries = self.entries()
        row = add(entries, parse, self.named(entry, **names))
        if must_be:
            entries.batch.expected.append((row, must_be))
        return cast(R, _edit_of(row, await self.commit(entries.batch)).after)

    async def remove(self, parse: Parse[E], entry: E) -> Row:
        return await self.remove_row(next(parse(self.entries(), entry)).row)

    async def remove_row(self, row: Row) -> Row:
        """Removes the row with this key, which must exist, and gives it as it stood."""
        batch = Batch(self.org_id)
        batch.removes.append(row)
        batch.expected.append((row, "present"))
        return cast(Row, _edit_of(row, await self.commit(batch)).before)

    async def carry_out(self, operation: Operation, dry_run: bool) -> BatchRecord:
        if rights := await self._context.acting_rights():  # before any work is done for them
            require(False, rights, "rename, move or delete many records")
        with no_full_collections():
            receipt = await self.commit(Batch(self.org_id, operation=operation, dry_run=dry_run))
            await receipt.discard()
        return BatchRecord(receipt.counts.created, receipt.counts.changed, receipt.counts.removed)

    async def record(self, row: Holder) -> Any:
        """A row that has been written, as a GET would give it."""
        async with snapshot(self._service.database) as source:
            return (await records(source, [(self.org_id, row)], hidden_shown=[]))[0]

    async def commit(self, batch: Batch) -> Receipt:
        context, replica = self._context, self._service.replica
        await off_loop(batch.size, lambda: check_conditions(batch))
        if self._service.settings.strict_new_orgs:
            _strict_unless_named(batch)
        # What is needed is loaded now, and not under the lock.
        if acting := await context.acting_rights():
            _as_shares(batch, acting.subject_principal)
        may_read_names = await off_loop(batch.size, lambda: reads_stored_names(batch))
        if not may_read_names and needs_index(batch):
            await context.when_ready(partial(context.index_of, batch.org_id))

        async def authorize(edits: Iterable[Edit]) -> None:
            await context.confirm_key()  # The wait for the lock can be long.
            if context.acting:
                await replica.catch_up()
                rights = await context.acting_rights()
                assert rights is not None
                delegation.judge(rights, batch, edits)
            elif context.caller.org_id and batch.puts.get(Org):
                edits = [edit async for edit in paced(edits)]
                _keep_org_settings(edits)
                if batch.restored:
                    await self._keep_to_tree(batch, edits)

        caller, (user_id, org_id) = context.caller, context.acting or (None, None)
        acting_org = None if org_id == batch.org_id else org_id
        author = Author(caller.key_id, caller.name, user_id, acting_org, context.request_id)
        receipt = await self._service.writer.commit(
            batch, author, authorize, partial(self._review, batch, may_read_names)
        )
        context.at_revision(receipt.revision)
        return receipt

    async def _review(self, batch: Batch, may_read_names: bool, work: UnitOfWork) -> None:
        context, is_strict = self._context, (self._strict or work.is_strict) and not self._force
        if context.acting:
            await keep_for_acting_user(context, work)
        elif needs_index(batch) and (is_strict or batch.operation):
            # For the writes that came first in the queue. A mere warning is not worth the trip.
            await context.service.replica.catch_up()
        found = (
            [] if batch.restored else await Review(context, batch, work).mistakes(may_read_names)
        )
        for number, (code, message, row) in enumerate(found):
            place = batch.place_of(row) if row else ""
            found[number] = Mistake(code, f"{place}: {message}" if place else message)
        self._context.reply_headers += header_lines(found)
        if found and is_strict:
            more = f" (and {len(found) - 1} more)" if found[1:] else ""
            raise Conflict(found[0].code, f"{found[0].message}{more}. {TO_FORCE}")

    async def _keep_to_tree(self, batch: Batch, edits: Iterable[Edit]) -> None:
        """An export may name tenants that are not there yet, unless an org's key sends it."""
        replica = self._service.replica
        await replica.catch_up()
        async for edit in paced(edits):
            if isinstance(grant := edit.after, Grant) and edit.before is None:
                who = grant.principal
                if is_tenant(who) and not replica.orgs.lineage(tenant_of(who), batch.org_id):
                    raise not_below(grant, batch)

    def require_safety_key(self, sent: str) -> None:
        wanted = self._service.settings.safety_key
        if wanted and not hmac.compare_digest(wanted.encode(), sent.encode()):
            raise Invalid("safety_key_required", "this needs the safety key, as ?safetyKey=")


def add(entries: Entries, parse: Parse[E], entry: E) -> Row:
    """Adds an entry to its batch, and gives the entry's own row."""
    check_org_id(entry, entries.batch.org_id, entries.parser)
    puts = list(parse(entries, entry))
    for put in puts:
        entries.batch.put(put)
    return puts[0].row


def _edit_of(row: Row, receipt: Receipt) -> Edit:
    return next(edit for edit in receipt.edits(type(row)) if edit.row.key == row.key)


def check_conditions(batch: Batch) -> None:
    grants = (cast(Grant, put.row) for put in batch.puts.get(Grant, {}).values())
    for source, grant in {g.condition: g for g in grants if g.condition is not None}.items():
        try:
            conditions.validate(source)
            if conditions.is_new(source):
                batch.oldest_reader = 3
        except GrantreeError as error:
            raise error.at(batch.place_of(grant)) from None


def _as_shares(batch: Batch, author: Principal) -> None:
    puts = batch.puts.get(Grant, {})
    for key, put in puts.items():
        puts[key] = Share(
            replace(put.row, granted_by=author), put.keep - {"granted_by"}, put.origin
        )


def _strict_unless_named(batch: Batch) -> None:
    """The stored value is kept, so this counts for a new org alone."""
    for put in batch.puts.get(Org, {}).values():
        if "strict" in put.keep:
            put.row = replace(put.row, strict=True)


def _keep_org_settings(edits: Iterable[Edit]) -> None:
    for edit in edits:
        if isinstance(edit.after, Org):
            if not isinstance(edit.before, Org) or edit.before.parent_id != edit.after.parent_id:
                raise Forbidden("outside_org", "only a key without an org may set parentId")
            if edit.before.strict and not edit.after.strict:
                raise Forbidden("outside_org", "only a key without an org may turn strict off")
            return
