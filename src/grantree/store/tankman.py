"""Reads a Tankman database as it is, from one snapshot, and writes nothing to it."""

from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any, Final

import asyncpg

from grantree.model import documents as d
from grantree.model.errors import CannotStart, Invalid, Unavailable
from grantree.model.times import stamp
from grantree.store.connections import OPTIONS, OUTAGES, Connection, cause
from grantree.store.sql import SQL
from grantree.store.urls import for_driver

# Each statement gives one section of a document, in columns named as its entry's fields.
_SECTIONS: Final[dict[str, Any]] = {
    "roles": d.RoleEntry,
    "users": d.UserEntry,
    "resources": d.ResourceEntry,
    "assignments": d.AssignmentEntry,
    "permissions": d.GrantEntry,
    "properties": d.PropertyEntry,
}


async def read_tankman(url: str, only: Sequence[str] = ()) -> dict[str, d.Document]:
    """Each org, or `only` these, by its id. No name in them has been judged yet."""
    try:
        connection = await asyncpg.connect(for_driver(url).url, timeout=10, **OPTIONS)
    except CannotStart as error:
        raise Invalid("invalid_source", str(error)) from None
    except ValueError:
        # The library's message can quote the URL, password and all.
        raise Invalid(
            "invalid_source",
            "the source is not of the form postgresql://user:password@host:port/database",
        ) from None
    except OUTAGES as error:
        raise Unavailable("no_source", f"cannot reach the source: {cause(error)}") from None
    try:
        async with connection.transaction(isolation="repeatable_read", readonly=True):
            return await _read(connection, list(only) or None)
    except (asyncpg.UndefinedTableError, asyncpg.UndefinedColumnError) as error:
        raise Invalid(
            "invalid_source", f"the source does not have Tankman's tables: {cause(error)}"
        ) from None
    except OUTAGES as error:
        raise Unavailable("no_source", f"cannot read the source: {cause(error)}") from None
    finally:
        connection.terminate()


async def _read(connection: Connection, only: list[str] | None) -> dict[str, d.Document]:
    orgs = {
        record["id"]: d.Document(org=d.OrgEntry(**_fields(record)))
        for record in await connection.fetch(SQL["tankman_orgs"], only)
    }
    for section, entry in _SECTIONS.items():
        async for record in connection.cursor(SQL[f"tankman_{section}"], only, prefetch=10_000):
            # An org that is not in `orgs` stays without its own record, for the caller to refuse.
            if (org := orgs.get(record["org_id"])) is None:
                org = orgs[record["org_id"]] = d.Document()
            getattr(org, section).append(entry(**_fields(record)))
    return dict(sorted(orgs.items()))


def _fields(record: asyncpg.Record) -> dict[str, Any]:
    return {
        name: _time(value) if name == "created_at" else value
        for name, value in record.items()
        if value is not None and name != "org_id"
    }


def _time(moment: datetime) -> str:
    """Tankman keeps UTC. A time comes without a zone if its column has none, or it is infinite."""
    return stamp(moment if moment.tzinfo else moment.replace(tzinfo=UTC))
