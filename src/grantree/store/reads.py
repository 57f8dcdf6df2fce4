"""Reads from one snapshot: pages of records, and whole orgs."""

from collections.abc import AsyncIterator, Iterable, Sequence
from contextlib import asynccontextmanager
from datetime import datetime
from itertools import compress, takewhile
from typing import Any, Final, Generic, Self, TypeVar

from grantree.model.names import MAX_SEGMENTS, Id, Selector
from grantree.model.pacing import paced
from grantree.model.paths import WILDCARD, Pattern, exact, shape
from grantree.model.rows import Anchor, Row
from grantree.store.changelog import whole_head
from grantree.store.connections import Connection
from grantree.store.database import Database
from grantree.store.sql import SQL
from grantree.store.tables import Tables, columns, key_columns

R = TypeVar("R", bound=Row)

# A row's place in a list, by which the next page finds where to go on.
SortKey = tuple[str | datetime, ...]

_BEGIN: Final = SQL["begin_snapshot"] + SQL["plan_anew"]


class Listing(Generic[R]):
    """A query for rows of one kind. Conditions are ours; only their parameters are the user's."""

    def __init__(self, kind: type[R], orgs: Selector) -> None:
        self.kind = kind
        self._conditions = ["true"]
        self._args: list[Any] = []
        self._order: tuple[str, ...] = ("org_id", *key_columns(kind))
        self._descending = False
        self.among("org_id", orgs)

    def where(self, condition: str, *args: Any) -> Self:
        numbers = range(len(self._args) + 1, len(self._args) + len(args) + 1)
        self._conditions.append(condition.format(*(f"${number}" for number in numbers)))
        self._args += args
        return self

    def only(self, name: str, *args: Any) -> Self:
        """Narrows by a condition of sql/queries/filters.sql."""
        return self.where(SQL[name], *args)

    def among(self, column: str, values: Sequence[str] | None) -> Self:
        if values is None:
            return self
        # With one value, an index gives the rows already in order.
        if len(values) == 1:
            return self.where(f"{column} = {{}}", values[0])
        return self.where(f"{column} = ANY({{}})", values)

    def of_kind(self, column: str, kind: str, ids: Selector) -> Self:
        """Narrows to these users or roles, in a column of principals."""
        if ids is None:
            return self.where(f"{column} >= {{}} AND {column} < {{}}", f"{kind}:", f"{kind};")
        return self.among(column, [f"{kind}:{id}" for id in ids])

    def matching(self, pattern: Pattern) -> Self:
        if exact(pattern):
            return self.among("id", [pattern])
        parts, is_subtree = shape(pattern)
        stem = "".join(f"/{part}" for part in takewhile(WILDCARD.__ne__, parts))
        self.only("is_at_or_below", stem, stem, stem)
        if WILDCARD in parts:
            self.only("has_depth", len(parts), MAX_SEGMENTS if is_subtree else len(parts))
            for number, part in enumerate(parts, start=2):
                if part != WILDCARD:
                    self.only("has_segment", number, part)
        return self

    def containing(self, text: str) -> Self:
        column = "id" if self.kind.key_size else "org_id"
        return self.where(SQL["contains"].replace("{column}", column), text)

    def ordered(self, by_time: bool, descending: bool) -> Self:
        self._order = ("created_at", *self._order) if by_time else self._order
        self._descending = descending
        return self

    @property
    def sort_key_type(self) -> Any:
        return tuple[tuple(datetime if name == "created_at" else str for name in self._order)]  # type: ignore[misc]

    def sort_key(self, org_id: Id, row: R) -> SortKey:
        return tuple(org_id if name == "org_id" else getattr(row, name) for name in self._order)

    async def count(self, connection: Connection) -> int:
        statement = f"SELECT count(*) FROM {self.kind.table()} AS listed WHERE "
        return int(
            await connection.fetchval(statement + " AND ".join(self._conditions), *self._args)
        )

    async def fetch(
        self,
        connection: Connection,
        after: SortKey | None = None,
        skip: int = 0,
        limit: int | None = None,
    ) -> list[tuple[Id, R]]:
        if after:
            slots = ", ".join("{}" for _ in after)
            self.where(f"({', '.join(self._order)}) {'><'[self._descending]} ({slots})", *after)
        direction = " DESC" if self._descending else ""
        statement = (
            f"SELECT org_id, {columns(self.kind)} FROM {self.kind.table()} AS listed "
            f"WHERE {' AND '.join(self._conditions)} "
            f"ORDER BY {', '.join(name + direction for name in self._order)} "
            f"OFFSET ${len(self._args) + 1} LIMIT ${len(self._args) + 2}"
        )
        found = await connection.fetch(statement, *self._args, skip, limit)
        return [(org_id, self.kind(*fields)) async for org_id, *fields in paced(found)]


class Snapshot:
    """The database as it was at one revision."""

    def __init__(self, connection: Connection, revision: int, mark: int) -> None:
        self.connection = connection
        self.revision = revision
        self.mark = mark

    def tables(self, org_id: Id) -> Tables:
        return Tables(self.connection, org_id, plans_anew=True)

    async def org_parents(self) -> list[tuple[Id, Id | None]]:
        return [
            (org_id, parent) for org_id, parent in await self.connection.fetch(SQL["org_parents"])
        ]

    async def org_sizes(self, among: Sequence[Id] | None, timeout: float) -> dict[Id, int]:
        found = await self.connection.fetch(SQL["org_sizes"], among, timeout=timeout)
        return {each["org_id"]: each["sum"] for each in found}

    async def rows_of(self, org_id: Id, kinds: Sequence[type[Row]]) -> AsyncIterator[list[Row]]:
        """An org's rows of these kinds, a slice at a time."""
        probes = (f"EXISTS (SELECT FROM {kind.table()} WHERE org_id = $1)" for kind in kinds)
        [used] = await self.connection.fetch(f"SELECT {', '.join(probes)}", org_id)
        for kind in compress(kinds, used):
            async for rows in self.tables(org_id).scan(kind):
                yield rows

    async def belonging_to(
        self, kind: type[R], holders: Iterable[tuple[Id, Anchor]]
    ) -> dict[tuple[Id, Anchor], list[R]]:
        """The rows whose key starts with each of these anchors, in each one's org."""
        found: dict[tuple[Id, Anchor], list[R]] = {holder: [] for holder in holders}
        if found:
            condition = SQL["held_by"].replace("{column}", key_columns(kind)[0])
            listing = Listing(kind, None).where(condition, *zip(*found, strict=True))
            async for org_id, row in paced(await listing.fetch(self.connection)):
                found[org_id, row.key[0]].append(row)
        return found


@asynccontextmanager
async def snapshot(database: Database, timeout: float = 30) -> AsyncIterator[Snapshot]:
    async with database.transaction(_BEGIN, timeout) as connection:
        yield Snapshot(connection, *await whole_head(database, connection))
