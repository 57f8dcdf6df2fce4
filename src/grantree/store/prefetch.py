"""What a write reads once it has its lock, in one round trip: the org's writes wait meanwhile."""

from collections.abc import Iterator
from functools import lru_cache
from itertools import islice
from typing import Final

from msgspec import Struct

from grantree.model.batch import Batch
from grantree.model.rows import Key, Row, anchored
from grantree.store import changelog
from grantree.store.connections import Connection
from grantree.store.database import Database
from grantree.store.sql import SQL
from grantree.store.tables import columns, has_key

Name = tuple[type[Row], Key]

# A grant or an assignment, and the two rows that it needs.
MAX_PREFETCHED_ROWS: Final = 3


class PrefetchedRows(Struct):
    """An org as a write finds it. The defaults are safe: with them, nothing is skipped."""

    exists: bool = True
    has_types: bool = True
    is_strict: bool = False
    rows: dict[Name, Row | None] = {}  # some that the write will ask for; None where absent


async def prefetch(database: Database, connection: Connection, batch: Batch) -> PrefetchedRows:
    """Raises on a half-restored database: a revocation must not succeed for want of its row."""
    names = list(islice(_named_by(batch), MAX_PREFETCHED_ROWS)) if batch.size == 1 else []
    statement = _statement(tuple(kind for kind, _ in names))
    keys = (part for _, key in names for part in key)
    record = await connection.fetchrow(statement, batch.org_id, *keys)
    values = iter(await changelog.if_whole(database, record))
    found = PrefetchedRows(next(values), next(values), next(values))
    for kind, key in names:
        is_there, *fields = islice(values, 1 + len(kind.__struct_fields__))
        found.rows[kind, key] = kind(*fields) if is_there else None
    return found


def _named_by(batch: Batch) -> Iterator[Name]:
    for row in batch.removes:
        yield type(row), row.key
    for kind, puts in batch.puts.items():
        for key, put in puts.items():
            yield kind, key
            yield from map(anchored, put.row.needs())


@lru_cache(maxsize=256)
def _statement(kinds: tuple[type[Row], ...]) -> str:
    first, joins = 2, []
    for number, kind in enumerate(kinds):
        key = has_key(kind, first)
        first += kind.key_size
        row = f"SELECT true, {columns(kind)} FROM {kind.table()} WHERE org_id = $1 AND {key}"
        joins.append(f"LEFT JOIN ({row}) AS row_{number} ON true")
    return SQL["org_as_found"].format(head_of_snapshot=changelog.WHOLE_HEAD, rows="\n".join(joins))
