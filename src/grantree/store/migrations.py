"""Brings a database to this program's schema: forward only, under a lock, all or nothing."""

import asyncio
import logging
from contextlib import suppress
from itertools import count
from typing import Final

import asyncpg

from grantree.model.errors import CannotStart
from grantree.store.connections import OUTAGES, Connection, cause, connect
from grantree.store.sql import FOLDER, SQL
from grantree.store.urls import for_driver, why_unusable

log = logging.getLogger("grantree.store")

MIGRATIONS: Final = sorted((FOLDER / "migrations").glob("*.sql"))
SCHEMA_VERSION: Final = len(MIGRATIONS)


async def migrate(url: str, schema: str = "") -> list[str]:
    """Applies the migrations that the database lacks, and gives their names."""
    try:
        connection = await connect(url, schema)
    except (ValueError, *OUTAGES) as error:
        why = why_unusable(url, error) or f"cannot reach the database: {cause(error)}"
        raise CannotStart(why) from None
    for name in for_driver(url).ignored:
        log.warning("the database URL's %s is ignored", name)
    try:
        async with connection.transaction(isolation="read_committed"):
            return await _migrate(connection, schema)
    except asyncpg.DuplicateTableError as error:
        raise CannotStart(
            f"the database holds another program's tables ({cause(error)}); "
            "name an empty one, or give --database-schema"
        ) from None
    except OUTAGES as error:
        raise CannotStart(f"cannot migrate the database: {cause(error)}") from None
    finally:
        connection.terminate()


async def _migrate(connection: Connection, schema: str) -> list[str]:
    await connection.execute(SQL["plan_anew"])
    await connection.execute(SQL["lock_migrations"])
    if schema:
        await _enter(connection, schema)
    [survey] = await connection.fetch(SQL["survey"])
    if survey["tankmans"] and not survey["ours"]:
        raise CannotStart(
            "the database holds Tankman's tables, and is left untouched; "
            "name an empty one or give --database-schema, and copy the data with "
            "`grantree import-tankman`"
        )
    if survey["encoding"] != "UTF8":
        raise CannotStart(f"the database's encoding is {survey['encoding']}; it must be UTF8")
    version = await connection.fetchval(SQL["schema_version"]) if survey["ours"] else 0
    if version > SCHEMA_VERSION:
        raise CannotStart(
            f"the database is newer than this program (schema {version}, and the program knows "
            f"{SCHEMA_VERSION}); upgrade grantree"
        )
    pending = MIGRATIONS[version:]
    if pending and survey["standby"]:
        raise CannotStart("the database is a read-only standby; name the primary")
    if not survey["ours"]:
        await connection.execute(SQL["create_migrations"])
    elif pending:
        await _pause_all(connection)
    for number, file in enumerate(pending, start=version + 1):
        await connection.execute(file.read_text(encoding="utf-8"))
        await connection.execute(SQL["record_migration"], number, file.stem)
    return [file.stem for file in pending]


async def _pause_all(connection: Connection) -> None:
    for attempt in count():
        with suppress(asyncpg.LockNotAvailableError):
            async with connection.transaction():
                await connection.execute(SQL["try_to_pause_all"])
                return
        if attempt == 10:
            log.warning("the migration is waiting for a long transaction, such as an import")
        await asyncio.sleep(0.4)


async def _enter(connection: Connection, schema: str) -> None:
    if statement := await connection.fetchval(SQL["schema_to_create"], schema):
        await connection.execute(statement)
    if not await connection.fetchval(SQL["uses_schema"], schema):
        raise CannotStart(
            f"behind a pooler, or without the right to use it, schema {schema} cannot be chosen; "
            f"run ALTER ROLE ... SET search_path = {schema}, and restart the pooler"
        )
