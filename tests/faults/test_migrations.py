"""Migrations run once, never change, and keep all that an earlier schema wrote."""

import asyncio
import hashlib
import json
import re

import asyncpg
import pytest

from grantree.model.errors import CannotStart
from grantree.store.migrations import MIGRATIONS, migrate
from grantree.store.sql import SQL
from tests.compat.differences import without_added_fields
from tests.faults.record_schema import ADMIN_KEY, FOLDER
from tests.faults.replies import equals_database, peopled, verdict
from tests.harness.orgs import Org, unwrapped
from tests.harness.postgres import sql
from tests.harness.server import Server, eventually

# A database that has run a migration never runs it again, so an edit would reach only new ones.
RELEASED = {
    "0001_initial": "db54b11469844fc2bbfae567d088904a7f7dcea625f26f54cee2af21eae449da",
    "0002_change_parts": "1290d2fd9d289c7e97bdf3c37bcc21700b2bd165c2ca27dab06b1040f8fbb32b",
    "0003_strict_and_life_cycle": "a47d132989cfe053943163dd0b758090dcd0f47c4ec377b4fea7d9b61a1e6241",  # noqa: E501
}

NAMES = [file.stem for file in MIGRATIONS]
APPLIED = "SELECT name FROM grantree_migrations ORDER BY version"
WAITING = """
    SELECT count(*) FROM pg_stat_activity
    WHERE datname = current_database() AND wait_event = 'advisory'
"""


def test_no_released_migration_has_changed():
    sums = {file.stem: hashlib.sha256(file.read_bytes()).hexdigest() for file in MIGRATIONS}
    assert sums == RELEASED
    assert [int(name[:4]) for name in NAMES] == list(range(1, len(NAMES) + 1))


async def test_three_cold_starts_at_once_run_each_migration_once(database):
    gate = await asyncpg.connect(database)
    servers = []
    try:
        # Holding their lock until all three wait for it makes the race certain.
        async with gate.transaction():
            await gate.execute(SQL["lock_migrations"])
            servers += [Server("--database-url", database) for _ in range(3)]
            eventually(lambda: sql(database, WAITING)[0][0] == 3, timeout=90)
        for server in servers:
            with server:
                Org(server.http).create()
    finally:
        for server in servers:
            server.stop()
        await gate.close()
    assert [name for (name,) in sql(database, APPLIED)] == NAMES
    assert sql(database, "SELECT revision FROM head")[0][0] == 3


async def test_a_migration_that_fails_leaves_nothing_and_can_run_again(database):
    sql(database, "CREATE TABLE service_keys ()")
    with pytest.raises(CannotStart, match="service_keys"):
        await migrate(database)
    sql(database, "DROP TABLE service_keys")
    assert sorted(await asyncio.gather(migrate(database), migrate(database))) == [[], NAMES]


@pytest.mark.parametrize("schema", RELEASED)
async def test_a_database_of_a_released_schema_opens_whole(database, serve, schema):
    dump = (FOLDER / f"{schema}.sql").read_text(encoding="utf-8")
    expected = json.loads((FOLDER / f"{schema}.json").read_text(encoding="utf-8"))
    tables = set(re.findall(r"CREATE TABLE (\S+)", dump))
    assert set(re.findall(r"INSERT INTO (\S+)", dump)) == tables
    connection = await asyncpg.connect(database)
    await connection.execute(dump)
    await connection.close()

    server = serve("--retention", "36500d", key=ADMIN_KEY)
    assert [name for (name,) in sql(database, APPLIED)] == NAMES
    for url, reply in expected["replies"].items():
        found = unwrapped(server.http.get(url))
        assert (found if schema == NAMES[-1] else without_added_fields(found)) == reply
    with server.client(expected["serviceKey"]) as keyed:
        for each in expected["decisions"]:
            asked = [question.split() for question in each["allowed"]]
            checks = [each["subject"] | {"action": a, "resourceId": path} for a, path in asked]
            results = Org(keyed, "acme").post("/check", {"checks": checks})["results"]
            assert [result["allowed"] for result in results] == list(each["allowed"].values())

    # The log goes on from where it was, and the old rules still bind.
    acme, last = Org(server.http, "acme"), expected["replies"]["/orgs/acme/changes"][-1]["revision"]
    acme.delete("/users/ana/roles/editors")
    assert not acme.allowed("ana", "read", "/docs/payroll")
    assert [change["revision"] for change in acme.get("/changes", after=last)] == [last + 1]
    vm = {"id": "/vms/b", "owner": {"userId": "ana"}, "usage": {"ram": 513}}
    assert acme.refusal(409, "POST", "/resources", vm)["code"] == "quota_exceeded"
    assert equals_database(acme)


async def test_a_migration_waits_out_a_long_transaction_and_stops_no_check(database, release_env):
    with Server("--database-url", database, env=release_env) as released:
        org, long = peopled(released.http), await asyncpg.connect(database)
        async with long.transaction():
            await long.execute("SELECT FROM head, grants")
            migrating = asyncio.create_task(migrate(database))
            for _ in range(20):  # for longer than a replica waits for its catch-up read
                await asyncio.sleep(0.1)
                assert await asyncio.to_thread(verdict, org)
            assert not migrating.done()
        assert await migrating == NAMES[1:]
        await long.close()
