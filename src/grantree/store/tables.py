"""Reads and writes rows of any kind, set-wise. Table and column names come from the row classes."""

from collections.abc import AsyncIterator, Iterable
from functools import cache
from itertools import starmap
from typing import Any, TypeVar

import asyncpg
from msgspec.structs import astuple

from grantree.model.names import Id
from grantree.model.pacing import SLICE, off_loop, slices
from grantree.model.rows import Grant, Key, Row
from grantree.store.connections import Connection
from grantree.store.sql import SQL

R = TypeVar("R", bound=Row)


def columns(kind: type[Row]) -> str:
    return ", ".join(kind.__struct_fields__)


def key_columns(kind: type[Row]) -> tuple[str, ...]:
    return kind.__struct_fields__[: kind.key_size]


@cache
def has_key(kind: type[Row], first: int = 2) -> str:
    """The condition that a row's key is the parameters from number `first` on."""
    parts = (f"{column} = ${number}" for number, column in enumerate(key_columns(kind), first))
    return " AND ".join(parts) or "true"


def _select(kind: type[Row], condition: str, what: str = "") -> str:
    return f"SELECT {what or columns(kind)} FROM {kind.table()} WHERE org_id = $1 AND ({condition})"


@cache
def _select_each(kind: type[Row], what: str = "") -> str:
    """The rows whose keys are in the parameters, an array for each column.

    OFFSET 0 has each key looked up by itself. For a join, Postgres would read all the rows of an
    org that has grown since the last ANALYZE, and do so again for each slice of a batch.
    """
    names = key_columns(kind)
    arrays = ", ".join(f"${number + 2}::text[]" for number in range(len(names)))
    one = _select(kind, " AND ".join(f"{name} = wanted.{name}" for name in names), what)
    wanted = f"unnest({arrays}) AS wanted ({', '.join(names)})"
    return f"SELECT found.* FROM {wanted}, LATERAL ({one} OFFSET 0) AS found"


@cache
def _insert_one(kind: type[Row]) -> str:
    slots = ", ".join(f"${number + 2}" for number in range(len(kind.__struct_fields__)))
    return f"INSERT INTO {kind.table()} (org_id, {columns(kind)}) VALUES ($1, {slots})"


class Tables:
    """One org's rows, within a transaction.

    Only a statement on one row, by its key, runs on the plan that the connection keeps for it.
    """

    def __init__(self, connection: Connection, org_id: Id, plans_anew: bool = False) -> None:
        self.connection = connection
        self.org_id = org_id
        self._plans_anew = plans_anew

    async def query(self, statement: str, *args: Any) -> list[asyncpg.Record]:
        """Runs any statement of ours, on a plan that is made for these values."""
        await self._plan_anew()
        return await self.connection.fetch(statement, *args)

    async def where(self, kind: type[R], condition: str, *args: Any, limit: int = 0) -> list[R]:
        """The rows that meet a condition of ours, whose parameters start at $2."""
        statement = _select(kind, condition) + (f" LIMIT {limit}" if limit else "")
        found = await self.query(statement, self.org_id, *args)
        return await off_loop(len(found), lambda: [kind(*row) for row in found])

    async def get(self, kind: type[R], keys: Iterable[Key]) -> dict[Key, R]:
        found: dict[Key, R] = {}
        for part in slices(keys):
            for fields in await self._by_keys(
                part, _select(kind, has_key(kind)), _select_each(kind)
            ):
                row = kind(*fields)
                found[row.key] = row
        return found

    async def scan(self, kind: type[R]) -> AsyncIterator[list[R]]:
        """All the rows of a kind, a slice at a time."""
        # Grants come path by path, so that an index gets to share each path's string.
        order = dict.fromkeys(
            ["org_id", *(["resource"] if kind is Grant else []), *key_columns(kind)]
        )
        statement = f"{_select(kind, 'true')} ORDER BY {', '.join(order)}"
        scan = f"scan_{kind.table()}"  # A prepared FETCH must always give the same columns.
        await self.query(f"DECLARE {scan} NO SCROLL CURSOR FOR {statement}", self.org_id)
        while True:
            part = await self.connection.fetch(f"FETCH {SLICE} FROM {scan}")
            if part:
                yield list(starmap(kind, part))
            if len(part) < SLICE:
                break
        await self.connection.execute(f"CLOSE {scan}")

    async def delete(self, kind: type[Row], keys: Iterable[Key]) -> None:
        for part in slices(keys):
            await self._by_keys(
                part,
                f"DELETE FROM {kind.table()} WHERE org_id = $1 AND {has_key(kind)}",
                f"DELETE FROM {kind.table()} WHERE ctid = ANY(ARRAY({_select_each(kind, 'ctid')}))",
            )

    async def delete_all(self, kind: type[Row]) -> int:
        await self._plan_anew()
        statement = f"DELETE FROM {kind.table()} WHERE org_id = $1"
        return int((await self.connection.execute(statement, self.org_id)).split()[-1])

    async def insert(self, kind: type[Row], rows: Iterable[Row]) -> None:
        for part in slices(rows, 5 * SLICE):
            records = [(self.org_id, *astuple(row)) for row in part]
            if len(records) == 1:  # COPY takes three round trips.
                await self.connection.execute(_insert_one(kind), *records[0])
            else:
                await self.connection.copy_records_to_table(
                    kind.table(), columns=["org_id", *kind.__struct_fields__], records=records
                )

    async def _by_keys(self, keys: list[Key], for_one: str, for_many: str) -> list[asyncpg.Record]:
        if len(keys) == 1:
            return await self.connection.fetch(for_one, self.org_id, *keys[0])
        return await self.query(for_many, self.org_id, *zip(*keys, strict=True))

    async def _plan_anew(self) -> None:
        if not self._plans_anew:
            await self.connection.execute(SQL["plan_anew"])
            self._plans_anew = True
