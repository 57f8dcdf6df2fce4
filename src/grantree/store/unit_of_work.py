"""A batch on its way into the tables, with a note of what it does to each row."""

import asyncio
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import groupby
from typing import Any, TypeVar, cast

from grantree.model.batch import Batch, Edit, Put, Sweep
from grantree.model.pacing import SLICE, empty, off_loop, slices
from grantree.model.rows import KINDS, NO_ORG, Anchor, Key, Org, Row
from grantree.store.prefetch import Name, PrefetchedRows
from grantree.store.sql import SQL
from grantree.store.tables import Tables

R = TypeVar("R", bound=Row)
T = TypeVar("T")


class UnitOfWork:
    """Changes rows inside the transaction. The org's lock is held, so nothing else does."""

    def __init__(self, tables: Tables, found: PrefetchedRows) -> None:
        self.tables = tables
        self.is_new_org = not found.exists and tables.org_id != NO_ORG
        self.had_types = found.has_types
        self.was_strict = found.is_strict
        self._seen: dict[Name, Any] = found.rows  # as they were before the write
        self._edits: dict[type[Row], dict[Key, Edit]] = defaultdict(dict)
        self._is_long = False

    @property
    def size(self) -> int:
        return sum(map(len, self._edits.values()))

    async def discard(self) -> None:
        await empty(*self._edits.values())

    async def read(self, kind: type[Row], look: Callable[[], T]) -> T:
        """Runs a function that goes through the edits of one kind, of which there may be many."""
        return await off_loop(len(self._edits[kind]), look)

    @property
    def is_strict(self) -> bool:
        """As the write leaves the org."""
        return next((org.strict for org in self.standing(Org)), self.was_strict)

    def removes(self, row: Row) -> bool:
        edit = self._edits[type(row)].get(row.key)
        return edit is not None and edit.after is None

    def touches(self, kind: type[Row]) -> bool:
        return bool(self._edits.get(kind))

    def edits(self, kind: type[Row] | None = None) -> Iterator[Edit]:
        for each in [kind] if kind else list(self._edits):
            yield from self._edits[each].values()

    def changes(self, kind: type[R]) -> Iterator[tuple[R | None, R | None]]:
        """Each row of a kind that is not as it was: before, and after."""
        for edit in self._edits[kind].values():
            if edit.before != edit.after:
                yield cast("tuple[R | None, R | None]", (edit.before, edit.after))

    def written(self, kind: type[R]) -> Iterator[R]:
        """The rows of a kind that are new or changed."""
        edits = self._edits[kind].values()
        return (cast(R, e.after) for e in edits if e.after is not None and e.before != e.after)

    def standing(self, kind: type[R]) -> Iterator[R]:
        """Those, and the rows that the batch has put just as they were."""
        return (cast(R, e.after) for e in self._edits[kind].values() if e.after is not None)

    async def current(self, kind: type[R], keys: Iterable[Key]) -> dict[Key, R]:
        """Those of the rows that exist at this point of the write."""
        noted, found, unknown = self._edits[kind], {}, []
        for key in keys:
            if (edit := noted.get(key)) is None:
                unknown.append(key)
            elif edit.after is not None:
                found[key] = cast(R, edit.after)
        if self.is_new_org or not unknown:
            return found
        # A row that has been changed since is noted, and so is not among the unknown ones.
        if len(unknown) > 1:
            return found | await self.tables.get(kind, unknown)
        # A route's write first expects something of its row, and then changes it.
        [key] = unknown
        if (kind, key) not in self._seen:
            self._seen[kind, key] = (await self.tables.get(kind, unknown)).get(key)
        return found if (row := self._seen[kind, key]) is None else found | {key: row}

    async def apply(self, batch: Batch) -> None:
        await self.remove(batch.removes)
        for sweep in batch.sweeps:
            await self.remove(await self._swept(sweep, batch.puts.get(sweep.kind, {})))
        for kind, puts in batch.puts.items():
            await self.put(kind, puts)

    async def put(self, kind: type[Row], puts: Mapping[Key, Put], asked: bool = True) -> None:
        for keys in slices(puts, 5 * SLICE):
            stored = await self.current(kind, keys)
            edits = {}
            for key in keys:
                put, before = puts[key], stored.get(key)
                edits[key] = Edit(put.row, before, put.over(before), asked)
            await self._save(kind, edits)

    async def remove(self, rows: Iterable[Row]) -> None:
        """Removes the rows that have these keys, and all that depends on them."""
        for kind, same_kind in groupby(rows, type):
            gone: list[Anchor] = []
            for part in slices(same_kind):
                stored: dict[Key, Row] = await self.current(kind, [row.key for row in part])
                await self._save(kind, {r.key: Edit(r, stored.get(r.key), None) for r in part})
                gone += [row.anchor for row in stored.values() if row.anchor]
            # Many at a time, since Postgres may read all of the org's rows to find those.
            for anchors in slices(gone, 20 * SLICE):
                await self._remove_dependents(set(anchors))

    async def rewrite(self, rows: list[R], change: Callable[[Row], Row | None]) -> None:
        """Changes or removes stored rows of one kind, and nothing else. A new key must be free."""
        for part in slices(rows, 2 * SLICE):
            edits = {}
            for old in part:
                edits[old.key] = Edit(old, old, None, asked=False)
                if new := change(old):
                    edits.setdefault(new.key, Edit(new, None, None, asked=False)).after = new
            await self._save(type(part[0]), edits)
        await empty(rows)

    async def _remove_dependents(self, gone: set[Anchor]) -> None:
        for kind in KINDS:
            if condition := SQL.get(f"dependent_{kind.table()}"):
                for part in slices(await self.tables.where(kind, condition, list(gone))):
                    edits = {row.key: Edit(row, row, row.without(gone), False) for row in part}
                    await self._save(kind, edits)

    async def _swept(self, sweep: Sweep, kept: Mapping[Key, Put]) -> list[Row]:
        if sweep.resource:
            rows = await self.tables.where(sweep.kind, "resource = $2", sweep.resource)
            return [row for row in rows if row.key not in kept and sweep.only(row)]
        parts = self.tables.scan(sweep.kind)
        return [
            row async for part in parts for row in part if row.key not in kept and sweep.only(row)
        ]

    async def _save(self, kind: type[Row], edits: dict[Key, Edit]) -> None:
        changed = {key: edit for key, edit in edits.items() if edit.before != edit.after}
        await self.tables.delete(kind, [key for key, edit in changed.items() if edit.before])
        await self.tables.insert(kind, [edit.after for edit in changed.values() if edit.after])
        noted = self._edits[kind]
        for key in noted.keys() & edits.keys():
            edits[key].before = noted[key].before
            edits[key].asked |= noted[key].asked
        noted.update(edits)
        if len(edits) >= SLICE:
            if not self._is_long:  # Even one deletion can take many rows with it.
                self._is_long = True
                await self.tables.connection.execute(SQL["allow_long_write"])
            await asyncio.sleep(0)
