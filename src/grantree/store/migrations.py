"""Brings a database to this program's schema: forward only, under a lock, all or nothing."""

from typing import Final

import asyncpg

from grantree.model.errors import CannotStart
from grantree.store.connections import OUTAGES, Connection, cause, connect
from grantree.store.sql import FOLDER, SQL

MIGRATIONS: Final = sorted((FOLDER / "migrations").glob("*.sql"))
SCHEMA_VERSION: Final = len(MIGRATIONS)


async def migrate(url: str) -> list[str]:
    """Applies the migrations that the database lacks, and gives their names."""
    try:
        connection = await connect(url, timeout=5)
    except ValueError:
        # The library's message can quote the URL, password and all.
        raise CannotStart(
            "the database URL is not of the form postgresql://user:password@host:port/database"
        ) from None
    except OUTAGES as error:
        raise CannotStart(f"cannot reach the database: {cause(error)}") from None
    try:
        async with connection.transaction(isolation="read_committed"):
            return await _migrate(connection)
    except asyncpg.DuplicateTableError as error:
        raise CannotStart(
            f"the database holds another program's tables ({cause(error)}); name an empty one"
        ) from None
    except OUTAGES as error:
        raise CannotStart(f"cannot migrate the database: {cause(error)}") from None
    finally:
        connection.terminate()


async def _migrate(connection: Connection) -> list[str]:
    await connection.execute(SQL["plan_anew"])
    await connection.execute(SQL["lock_migrations"])
    [survey] = await connection.fetch(SQL["survey"])
    if survey["tankmans"] and not survey["ours"]:
        raise CannotStart(
            "the database holds Tankman's tables, and is left untouched; "
            "name an empty one, and copy the data with `grantree import-tankman`"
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
    for number, file in enumerate(pending, start=version + 1):
        await connection.execute(file.read_text(encoding="utf-8"))
        await connection.execute(SQL["record_migration"], number, file.stem)
    return [file.stem for file in pending]
