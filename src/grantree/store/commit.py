"""The one write path."""

import asyncio
from collections.abc import Awaitable, Callable, Iterable
from typing import Final
from weakref import WeakValueDictionary

from msgspec import Struct

from grantree.model.batch import Author, Batch, Counts, Edit
from grantree.model.errors import Conflict, GrantreeError, NotFound, Unavailable, quoted
from grantree.model.mistakes import named
from grantree.model.names import Id
from grantree.model.pacing import SLICE, empty, off_loop
from grantree.model.principals import id_of, is_tenant, tenant_of, within_tenant
from grantree.model.rows import CONTENT, Grant, Membership, Org, Property, Row, ServiceKey, User
from grantree.model.times import clock
from grantree.store import changelog, other_orgs
from grantree.store.connections import Connection
from grantree.store.database import Database
from grantree.store.life_cycle import carry_out
from grantree.store.prefetch import prefetch
from grantree.store.resource_types import add_default_grants
from grantree.store.rules import check_rules, missing
from grantree.store.sql import SQL
from grantree.store.tables import Tables
from grantree.store.unit_of_work import UnitOfWork

# Raises unless the caller may make these edits. It runs under the org's lock.
WriteAuthorizer = Callable[[Iterable[Edit]], Awaitable[None]]
# Sees a write that has passed the rules, and may still refuse it.
Reviewer = Callable[[UnitOfWork], Awaitable[None]]

WRITE_TIMEOUT: Final = 1800


class Receipt(Struct):
    revision: int
    counts: Counts
    changes: list[Edit]
    _work: UnitOfWork

    def edits(self, kind: type[Row]) -> Iterable[Edit]:
        """Every row of a kind that the batch named or changed."""
        return self._work.edits(kind)

    async def discard(self) -> None:
        await self._work.discard()
        await empty(self.changes)


class Writer:
    def __init__(self, database: Database) -> None:
        self._database = database
        # Writes to one org queue here, and not on pooled connections that others need.
        self._locks: WeakValueDictionary[Id, asyncio.Lock] = WeakValueDictionary()

    async def commit(
        self,
        batch: Batch,
        author: Author,
        authorize: WriteAuthorizer,
        review: Reviewer | None = None,
    ) -> Receipt:
        """Writes all of the batch or none, and returns only when every process must see it.

        A refusal waits as well, and so does a write that changes nothing: either may be the
        retry of one that has only just committed.
        """
        lock = self._locks.setdefault(batch.org_id, asyncio.Lock())
        try:
            async with self._database.transaction(
                SQL["begin_write"], WRITE_TIMEOUT, lock, _is_heavy(batch)
            ) as connection:
                await _lock(connection, batch)
                # Only under the lock does what is found stay so.
                found = await prefetch(self._database, connection, batch)
                work = UnitOfWork(Tables(connection, batch.org_id), found)
                try:
                    receipt = await _write(work, batch, author, authorize, review)
                except GrantreeError as error:
                    await work.discard()
                    if isinstance(error, NotFound | Conflict):
                        await _abandon(connection, batch)
                    raise
        except Unavailable:
            raise
        except GrantreeError:
            await self._wait_out_window()
            raise
        await self._wait_out_window()
        return receipt

    async def _wait_out_window(self) -> None:
        """No process answers from a catch-up read that began longer ago than the window."""
        until = clock() + self._database.window
        while (left := until - clock()) > 0:  # noqa: ASYNC110 - timers may fire early
            await asyncio.sleep(max(left, 0.001))


async def _write(
    work: UnitOfWork,
    batch: Batch,
    author: Author,
    authorize: WriteAuthorizer,
    review: Reviewer | None,
) -> Receipt:
    connection, deletes_org = work.tables.connection, _deletes_org(batch)
    if work.is_new_org and not batch.puts.get(Org):
        raise missing(Org, batch.org_id)
    await _check_expectations(work, batch, authorize)

    await (carry_out(work, batch.operation) if batch.operation else work.apply(batch))
    await authorize(work.edits())
    if batch.has_new_rows:
        await add_default_grants(work, batch)
    await check_rules(work, batch)
    if review:
        await review(work)
    emptied = await _empty_org(work) if deletes_org else 0
    # All locks first: once a revision is taken, no other write in any org can commit.
    others = await other_orgs.follow(work, batch)

    changes = await off_loop(work.size, lambda: [e for e in work.edits() if e.before != e.after])
    counts = await off_loop(work.size, lambda: _count(changes))
    counts.removed += emptied
    if changes and not batch.dry_run:
        for other in others:
            await _log_in_other_org(other, author)
        reader = await off_loop(work.size, lambda: _oldest_reader(work, batch))
        revision = await changelog.append(
            connection, batch.org_id, author, counts, changes, not deletes_org, reader
        )
    else:
        revision = await connection.fetchval(SQL["head"])
        await _abandon(connection, batch)
    return Receipt(revision, counts, changes, work)


def _oldest_reader(work: UnitOfWork, batch: Batch) -> int:
    rows = (row for kind in (Org, User, Property) for row in work.written(kind))
    if any(within_tenant(key[0]) for key in batch.puts.get(Grant, ()) if is_tenant(key[0])):
        return 3
    return max(batch.oldest_reader, max((row.oldest_reader for row in rows), default=1))


async def _log_in_other_org(other: UnitOfWork, author: Author) -> None:
    """The key may be one org's own, of which the others are to learn nothing."""
    tables, nameless = other.tables, Author(request_id=author.request_id)
    if changes := [edit for edit in other.edits() if edit.before != edit.after]:
        await changelog.append(tables.connection, tables.org_id, nameless, _count(changes), changes)


async def _abandon(connection: Connection, batch: Batch) -> None:
    await connection.execute("ROLLBACK AND CHAIN" if batch.dry_run else SQL["abandon_write"])


def _is_heavy(batch: Batch) -> bool:
    replaces_org = any(sweep.resource is None for sweep in batch.sweeps)
    return batch.size > SLICE or replaces_org or batch.operation is not None


def _deletes_org(batch: Batch) -> bool:
    return any(isinstance(row, Org) for row in batch.removes)


async def _lock(connection: Connection, batch: Batch) -> None:
    """Always the tree's, then those on users and roles, then the org's, against deadlock."""
    if _is_heavy(batch) or batch.sweeps:
        await connection.execute(SQL["allow_long_write"])
    tenants, ends_identities = await off_loop(batch.size, lambda: _relies_on(batch))
    moves_org = any("parent_id" not in put.keep for put in batch.puts.get(Org, {}).values())
    if moves_org or _deletes_org(batch):
        await connection.execute(SQL["lock_tree"])
    elif tenants:
        await connection.execute(SQL["hold_tree"])
    locks = {tenant_of(who): "hold_identities" for who in tenants if within_tenant(who)}
    locks |= {batch.org_id: "lock_identities"} if ends_identities else {}
    for org_id in sorted(locks):
        await connection.execute(SQL[locks[org_id]], org_id)
    await connection.execute(SQL["lock_org"], batch.org_id)


def _relies_on(batch: Batch) -> tuple[set[str], bool]:
    """The tenants that it grants to, and whether orgs above may have to follow it."""
    tenants = {key[0] for key in batch.puts.get(Grant, ()) if is_tenant(key[0])}
    return tenants, other_orgs.ends_identities(batch)


async def _check_expectations(work: UnitOfWork, batch: Batch, authorize: WriteAuthorizer) -> None:
    if batch.if_revision is not None:
        history = await changelog.history(work.tables.connection, batch.org_id)
        if history.changed_in > batch.if_revision:
            raise Conflict(
                "revision_conflict",
                f"the org changed in revision {history.changed_in}, after ifRevision "
                f"{batch.if_revision}; read it again",
            )
    for row, state in batch.expected:
        exists = bool(await work.current(type(row), [row.key]))
        if exists == (state == "present"):
            continue
        # Only someone who could have made the write learns whether the record exists.
        await authorize([Edit(row, None, row if exists else None)])
        name = _name(row) or batch.org_id
        if exists:
            raise Conflict(f"{row.noun}_exists", f"{row.noun} {quoted(name)} exists already")
        error = _no_such_grant(row) if isinstance(row, Grant) else missing(type(row), name)
        if isinstance(row, Membership):
            error = NotFound(error.code, f"{named(row.member)} does not have {named(row.role)}")
        raise error


def _no_such_grant(grant: Grant) -> NotFound:
    who = named(grant.principal)
    what = f"{grant.effect} of {quoted(grant.action)} on {quoted(grant.resource)}"
    hint = "; a deny takes ?effect=deny, or --deny" if grant.effect == "allow" else ""
    return NotFound("permission_not_found", f"{who} has no {what}{hint}")


def _name(row: Row) -> str:
    parts = row.key
    if len(parts) == 1 and row.noun == "policy":
        return id_of(parts[0])
    return " ".join(parts)


async def _empty_org(work: UnitOfWork) -> int:
    """Deletes all that a deleted org had, and gives the count."""
    org_id = work.tables.org_id
    if await work.tables.query(SQL["a_child"], org_id):
        raise Conflict(
            "org_has_children", f"org {quoted(org_id)} has orgs below it; move or delete them first"
        )
    await work.remove(await work.tables.where(ServiceKey, "true"))
    return sum([await work.tables.delete_all(kind) for kind in CONTENT])


def _count(changes: list[Edit]) -> Counts:
    """Counts an org's records, which the new org itself is not one of."""
    counts = Counts()
    for edit in changes:
        if edit.before is None:
            counts.created += not isinstance(edit.row, Org)
        elif edit.after is None:
            counts.removed += 1
        else:
            counts.changed += 1
    return counts
