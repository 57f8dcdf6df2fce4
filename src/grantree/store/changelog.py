"""The change log: appended to by each commit, read by replicas and the feed, pruned by age."""

import secrets
from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta
from typing import Final, NamedTuple, cast

import asyncpg
import msgspec

from grantree.model.batch import Author, Change, Counts, Edit, Rows
from grantree.model.names import Id
from grantree.model.pacing import SLICE, off_loop, paced, slices
from grantree.model.rows import KINDS, AnyRow, Org, ReaderNeeded, ServiceKey
from grantree.store.connections import Connection
from grantree.store.database import Database
from grantree.store.sql import SQL

# Past either of these, applying a change at once would hold up checks, so it is logged in parts.
MAX_LOGGED_ROWS: Final = 5000
MAX_LOGGED_BYTES: Final = 2_000_000

# Every process keeps all orgs and service keys, and so takes those from the entry itself.
_VITAL: Final = (Org, ServiceKey)
_TABLES: Final = ("head", "changes", "histories", *(kind.table() for kind in KINDS))
WHOLE_HEAD: Final = SQL["head_of_snapshot"].format(
    count=len(_TABLES), tables=", ".join(f"to_regclass('{table}')" for table in _TABLES)
)

_decode_rows = msgspec.json.Decoder(Rows).decode


class History(NamedTuple):
    """An org's revisions: its last change, its last deletion, and the last that was pruned."""

    changed_in: int = 0
    deleted_in: int = 0
    pruned_to: int = 0


async def whole_head(database: Database, connection: Connection) -> tuple[int, int]:
    """The newest revision and its mark, unless the database is a standby or half restored.

    Until the transaction ends, no restore can drop the tables.
    """
    revision, mark = await if_whole(database, await connection.fetchrow(WHOLE_HEAD))
    return revision, mark


async def if_whole(database: Database, record: asyncpg.Record | None) -> asyncpg.Record:
    """The row of a statement that selects from `WHOLE_HEAD`."""
    if record is None:
        await database.pool.expire_connections()
        raise database.unavailable("it is a standby, or being restored, or lacks a primary key")
    return record


async def append(
    connection: Connection,
    org_id: Id,
    author: Author,
    counts: Counts,
    edits: list[Edit],
    whole: bool = True,
    oldest_reader: int = 1,
) -> int:
    """Takes the next revision for these edits. Nothing slow may follow before the commit.

    `whole` is false where they are not all that has changed.
    """
    barrier = [ReaderNeeded(oldest_reader)] if oldest_reader > 1 else []
    encoded = _encoded(edits, barrier) if whole and len(edits) <= MAX_LOGGED_ROWS else None
    vital = await off_loop(len(edits), lambda: [e for e in edits if type(e.row) in _VITAL])
    mark, complete = secrets.randbits(63), True
    if encoded is None or len(encoded) > MAX_LOGGED_BYTES:
        rows, complete = rows_of(vital), False
        rows.after += barrier
        for part in _in_parts(edits if whole else [], SLICE):
            rows.parts += 1
            await connection.execute(SQL["append_part"], mark, rows.parts, org_id, part.decode())
        encoded = msgspec.json.encode(rows)
    deletes_org = any(isinstance(edit.row, Org) and edit.after is None for edit in vital)
    entry = org_id, mark, author, counts, encoded.decode(), complete, deletes_org, oldest_reader
    revision: int = await connection.fetchval(SQL["append_change"], *entry)
    return revision


def rows_of(edits: Iterable[Edit]) -> Rows:
    rows = Rows()
    for edit in edits:
        for side, row in ((rows.before, edit.before), (rows.after, edit.after)):
            if row is not None:
                side.append(cast(AnyRow, row))
    return rows


def _encoded(edits: list[Edit], barrier: Iterable[ReaderNeeded] = ()) -> bytes:
    rows = rows_of(edits)
    rows.after += barrier
    return msgspec.json.encode(rows)


def _in_parts(edits: list[Edit], size: int) -> Iterator[bytes]:
    for some in slices(edits, size):
        if len(encoded := _encoded(some)) > MAX_LOGGED_BYTES and len(some) > 1:
            yield from _in_parts(some, (len(some) + 1) // 2)
        else:
            yield encoded


async def part_of(connection: Connection, change: Change, number: int) -> Rows | None:
    """None if it has been pruned, or a restore has taken it away."""
    encoded = await connection.fetchval(SQL["change_part"], change.mark, number)
    return None if encoded is None else _decode_rows(encoded)


def _change(record: asyncpg.Record) -> Change:
    revision, mark, org_id, at, author, counts, rows, complete = record
    author, counts = msgspec.convert(author, Author), msgspec.convert(counts, Counts)
    return Change(
        revision, mark, org_id, at, author, counts, _decode_rows(rows), complete, len(rows)
    )


async def since(database: Database, revision: int, mark: int) -> list[Change] | None:
    """The next changes after this one; None if the log no longer has it, or never had."""
    records = await database.fetch_promptly(SQL["changes_since"], revision)
    if not records or (records[0]["revision"], records[0]["mark"]) != (revision, mark):
        return None
    return [_change(record) for record in records[1:]]


async def of_org(
    connection: Connection,
    org_id: Id,
    between: tuple[int, int],
    limit: int,
    newest_first: bool,
    times: tuple[datetime | None, datetime | None] = (None, None),
    text: str | None = None,
) -> list[Change]:
    in_json = text and msgspec.json.encode(text)[1:-1].decode()
    statement = SQL["changes_of_org"].format(order="DESC" if newest_first else "ASC")
    records = await connection.fetch(statement, org_id, *between, limit, *times, in_json)
    return [_change(record) async for record in paced(records)]


async def history(connection: Connection, org_id: Id) -> History:
    return History(*await connection.fetchrow(SQL["history"], org_id) or ())


async def prune(database: Database, retention: timedelta) -> None:
    while True:
        async with database.transaction(SQL["begin_write"] + SQL["plan_anew"]) as connection:
            await whole_head(database, connection)
            if not (
                await connection.fetchval(SQL["prune_parts"], retention)
                or await connection.fetchval(SQL["prune_changes"], retention)
            ):
                return
