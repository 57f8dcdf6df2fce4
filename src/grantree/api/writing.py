"""Takes a route's write to the store, judged for its key and its acting user."""

import hmac
from collections.abc import Callable, Iterable, Iterator
from typing import Any, Literal, TypeVar, cast

from msgspec.structs import replace

from grantree.api.call import Call
from grantree.api.subjects import acting_rights
from grantree.engine import conditions, delegation
from grantree.formats.document import check_org_id
from grantree.formats.entries import Entries
from grantree.model.batch import Author, Batch, Edit, Put
from grantree.model.errors import Forbidden, GrantreeError, Invalid, quoted
from grantree.model.principals import id_of, is_tenant
from grantree.model.rows import Grant, Org, Row
from grantree.store.commit import Receipt
from grantree.store.rules import not_below

R = TypeVar("R", bound=Row)
E = TypeVar("E", bound=Any)

Parse = Callable[[Entries, E], Iterator[Put]]
State = Literal["absent", "present"]


def entries_for(call: Call, batch: Batch | None = None) -> Entries:
    prefix = call.service.settings.permission_tag_prefix
    return Entries(batch or Batch(call.org), call.parser, prefix)


def from_url(call: Call, entry: E, **names: str) -> E:
    """The entry with these members taken from the URL. The body may repeat them, but not differ."""
    for field, name in names.items():
        sent = getattr(entry, field)
        parse = call.parser.path if name.startswith("/") else call.parser.id
        member = entry.__struct_encode_fields__[entry.__struct_fields__.index(field)]
        if sent is not None and parse(sent, member) != name:
            raise Invalid(
                "id_mismatch",
                f"{member} {quoted(sent)} differs from {quoted(name)} in the URL; leave it out",
            )
    return replace(entry, **names)


def add(entries: Entries, parse: Parse[E], entry: E) -> Row:
    """Adds an entry to its batch, and gives the entry's own row."""
    check_org_id(entry, entries.batch.org_id, entries.parser)
    puts = list(parse(entries, entry))
    for put in puts:
        entries.batch.put(put)
    return puts[0].row


async def put_one(
    call: Call,
    kind: type[R],
    parse: Parse[E],
    entry: E,
    must_be: State | None = None,
    batch: Batch | None = None,
) -> R:
    """Stores one entry, and gives its row as it now stands."""
    entries = entries_for(call, batch)
    row = add(entries, parse, entry)
    if must_be:
        entries.batch.expected.append((row, must_be))
    return cast(R, _edit_of(row, await commit(call, entries.batch)).after)


async def remove_one(call: Call, row: R, batch: Batch | None = None) -> R:
    """Removes the row with this key, which must exist, and gives it as it stood."""
    batch = batch or Batch(call.org)
    batch.removes.append(row)
    batch.expected.append((row, "present"))
    return cast(R, _edit_of(row, await commit(call, batch)).before)


async def remove_entry(call: Call, parse: Parse[E], entry: E) -> Row:
    return await remove_one(call, next(parse(entries_for(call), entry)).row)


def _edit_of(row: Row, receipt: Receipt) -> Edit:
    return next(e for e in receipt.edits if type(e.row) is type(row) and e.row.key == row.key)


def check_conditions(batch: Batch) -> None:
    grants = (cast(Grant, put.row) for put in batch.puts.get(Grant, {}).values())
    for source, grant in {g.condition: g for g in grants if g.condition is not None}.items():
        try:
            conditions.validate(source)
        except GrantreeError as error:
            raise error.at(batch.place_of(grant)) from None


async def commit(call: Call, batch: Batch) -> Receipt:
    check_conditions(batch)
    await acting_rights(call)  # Loads their orgs now, so that it need not be done under the lock.

    async def judge(edits: Iterable[Edit]) -> None:
        await call.confirm_key()  # The wait for the lock can be long.
        if call.acting:
            await call.service.replica.catch_up()
            rights = await acting_rights(call)
            assert rights is not None
            delegation.judge(rights, batch, edits)
        elif call.caller.org_id and batch.puts.get(Org):
            edits = list(edits)
            _keep_parent(edits)
            if batch.restored:
                await _keep_to_tree(call, batch, edits)

    user_id, org_id = call.acting or (None, None)
    acting_org = None if org_id == batch.org_id else org_id
    author = Author(call.caller.key_id, call.caller.name, user_id, acting_org, call.request_id)
    receipt = await call.service.writer.commit(batch, author, judge)
    call.at_revision(receipt.revision)
    return receipt


def _keep_parent(edits: Iterable[Edit]) -> None:
    for edit in edits:
        if isinstance(edit.after, Org):
            if not isinstance(edit.before, Org) or edit.before.parent_id != edit.after.parent_id:
                raise Forbidden("outside_org", "only a key without an org may set parentId")
            return


async def _keep_to_tree(call: Call, batch: Batch, edits: Iterable[Edit]) -> None:
    """An export may name tenants that are not there yet, but not one that an org's key sends."""
    replica = call.service.replica
    await replica.catch_up()
    for edit in edits:
        if isinstance(grant := edit.after, Grant) and edit.before is None:
            who = grant.principal
            if is_tenant(who) and not replica.orgs.lineage(id_of(who), batch.org_id):
                raise not_below(grant, batch)


def require_safety_key(call: Call) -> None:
    wanted, sent = call.service.settings.safety_key, call.query.get("safetyKey", "")
    if wanted and not hmac.compare_digest(wanted.encode(), sent.encode()):
        raise Invalid("safety_key_required", "this needs the safety key, as ?safetyKey=")
