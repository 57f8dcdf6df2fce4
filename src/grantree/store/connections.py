"""Opens connections, and tells a database's failure from a bug of our own."""

from datetime import UTC, datetime, timedelta
from functools import lru_cache
from typing import TYPE_CHECKING, Any, Final

import asyncpg
import msgspec

from grantree.store.sql import SQL
from grantree.store.urls import for_driver

if TYPE_CHECKING:
    Connection = asyncpg.Connection[asyncpg.Record]
else:
    Connection = asyncpg.Connection

_EPOCH: Final = datetime(2000, 1, 1, tzinfo=UTC)
_TICK: Final = timedelta(microseconds=1)

# A statement cache would fail behind a pooler in transaction mode.
OPTIONS: Final[dict[str, Any]] = {
    "statement_cache_size": 0,
    "server_settings": {"application_name": "grantree"},
}
_CACHING: Final = OPTIONS | {"statement_cache_size": 256, "max_cached_statement_lifetime": 0}

# All that a lost, stalled, read-only or half-restored database can raise.
OUTAGES: Final = (
    OSError,
    EOFError,
    asyncpg.PostgresError,
    asyncpg.InterfaceError,
    asyncpg.InternalClientError,
)


# Of SQLSTATE: bad data, a broken constraint, a bad statement, a limit of Postgres's own.
_OUR_FAULTS: Final = ("22", "23", "42", "54")
# No such table, or no right to it, as within a restore; and a pooler's clash of statements.
_NOT_OUR_FAULTS: Final = ("42P01", "42501", "42P05")


def is_our_fault(error: BaseException) -> bool:
    code = getattr(error, "sqlstate", None) or ""
    return code.startswith(_OUR_FAULTS) and code not in _NOT_OUR_FAULTS


async def connect(url: str, schema: str = "", **options: Any) -> Connection:
    """A connection that keeps its statements prepared, unless it leads through a pooler.

    A pooler would hand its settings on to others, so there the schema must be the role's default.
    """
    url, timeout, _ = for_driver(url)
    connection: Connection = await asyncpg.connect(url, timeout=timeout, **_CACHING | options)
    try:
        # A pooler must make up the process id that it announces.
        probe = SQL["keep_plans_if_direct"].format(pid=connection.get_server_pid())
        if await connection.execute(probe, timeout=timeout) != "SELECT 1":
            connection.terminate()
            connection = await asyncpg.connect(url, timeout=timeout, **OPTIONS | options)
        elif schema:
            await connection.execute(SQL["use_schema"], schema, timeout=timeout)
        await _set_codecs(connection)
    except BaseException:
        connection.terminate()
        raise
    return connection


async def _set_codecs(connection: Connection) -> None:
    await connection.set_type_codec(
        "json",
        schema="pg_catalog",
        format="binary",
        encoder=msgspec.json.encode,
        decoder=msgspec.json.decode,
    )
    # asyncpg's own codec turns the first and the last time into infinities, and those into
    # times without a zone.
    await connection.set_type_codec(
        "timestamptz", schema="pg_catalog", format="tuple", encoder=_ticks, decoder=_moment
    )


@lru_cache(maxsize=4096)
def _ticks(moment: datetime) -> tuple[int]:
    return ((moment - _EPOCH) // _TICK,)


@lru_cache(maxsize=4096)
def _moment(ticks: tuple[int]) -> datetime:
    return _EPOCH + ticks[0] * _TICK


def cause(error: BaseException) -> str:
    """One line on what went wrong."""
    if isinstance(error, TimeoutError):
        return "no answer in time"
    if isinstance(error, asyncpg.InternalClientError) and "another operation (2)" in str(error):
        # Nothing used the connection twice: that is asyncpg's state after an unasked error.
        return "Postgres ended the session, as it does when a process stalls within a write"
    return str(error).partition("\n")[0] or type(error).__name__
