"""Databases as others run them: far away, shared, and with URLs made for libpq."""

import signal
import subprocess
import time

import asyncpg
import pytest

from grantree.store.sql import SQL
from grantree.store.urls import for_driver
from tests.faults.link import Link
from tests.faults.replies import GRANT, OTHER_WRITE, REVOKE, accepted, peopled, verdict
from tests.faults.test_migrations import WAITING
from tests.faults.test_pooler import pooled  # noqa: F401 - a fixture
from tests.harness.postgres import sql
from tests.harness.server import GRANTREE, Server, environment, eventually, run
from tests.process.test_startup import TABLES, the_line


def test_libpqs_options_are_honoured_or_ignored_with_a_warning(database):
    options = "&channel_binding=prefer&gssencmode=disable&connect_timeout=9&keepalives=1"
    with Server("--database-url", database + options + "&statement_timeout=9000") as server:
        assert verdict(peopled(server.http))
        assert server.output.count("is ignored") == server.output.count("keepalives is") == 1
    assert for_driver(database + options) == (for_driver(database).url, 9, ["keepalives"])


@pytest.mark.parametrize(
    ("options", "says"),
    [
        ("sslmode=require&channel_binding=require", "channel_binding cannot be honoured"),
        ("gssencmode=require", "gssencmode"),
        ("require_auth=scram-sha-256", "require_auth"),
        ("schema=app", "--database-schema"),
        ("connect_timeout=soon", "connect_timeout"),
        ("sslmode=verify-full", "root certificate"),
        ("sslmode=verify-full&sslrootcert=gone.pem", "sslrootcert, gone.pem, is not a file"),
        ("sslmode=require&sslrootcert=system", "verify-full"),
        ("sslmode=sometimes", "sslmode parameter must be one of"),
        ("sslmode", "not of the form"),
    ],
)
def test_one_that_would_be_a_loss_is_named(options, says, tmp_path):
    url = f"postgresql://me:hunter2@127.0.0.1:1/db?{options}"
    line = the_line(run("migrate", "--database-url", url, env={"HOME": str(tmp_path)}))
    assert (says in line, "hunter2" in line) == (True, False)


def test_the_systems_authorities_are_taken_and_the_server_must_then_speak_tls(link, tls_pair):
    url = link.url + "?sslrootcert=system&channel_binding=require"
    assert "sslmode=verify-full" in for_driver(url).url
    assert for_driver(url).ignored == ["channel_binding"]
    assert "rejected SSL upgrade" in the_line(run("migrate", "--database-url", url))


def test_pgsslmode_is_not_meant_for_the_embedded_postgres(tmp_path):
    assert run("migrate", "--data-dir", tmp_path, env={"PGSSLMODE": "verify-full"}).returncode == 0


@pytest.mark.parametrize(("connect_delay", "latency"), [(0, 0.13), (1.2, 0.065)])
def test_a_far_database_is_served(database, connect_delay, latency):
    with Link(database) as link, Server("--database-url", link.url) as server:
        org = peopled(server.http)
        assert verdict(org)
        link.connect_delay, link.latency = connect_delay, latency
        link.drop_connections()
        accepted(org, REVOKE)
        assert eventually(lambda: verdict(org) is False)


def test_so_is_one_behind_a_far_pooler(pooled):  # noqa: F811
    with Link(pooled) as link, Server("--database-url", link.url) as server:
        org = peopled(server.http)
        assert verdict(org)
        link.latency = 0.1
        link.drop_connections()
        time.sleep(0.02)  # For one window, memory is still fresh.
        assert eventually(lambda: verdict(org))


def test_an_attempt_that_goes_silent_holds_up_no_other(database):
    with (
        Link(database) as link,
        Server("--database-url", link.url + "?connect_timeout=600") as server,
    ):
        org = peopled(server.http)
        assert verdict(org)
        with link.holding("application_name") as caught:
            link.drop_connections()
            assert caught.wait(30)
            assert eventually(lambda: verdict(org))


def test_a_schema_of_its_own_shares_a_database(database, serve):
    for table in ("role_permissions", "users"):
        sql(database, f"CREATE TABLE {table} (id text)")
    assert "--database-schema" in the_line(run("migrate", "--database-url", database))
    ours, other = (serve("--database-schema", name, "--demo") for name in ("user", "other"))
    org = peopled(ours.http)
    for request, allowed in ((REVOKE, False), (REVOKE, False), (GRANT, True)):
        accepted(org, request)
        assert verdict(org) is allowed
    assert [each["id"] for each in other.http.get("/orgs").json()["data"]] == ["example.com"]
    assert [row[0] for row in sql(database, TABLES)] == ["role_permissions", "users"]
    assert "--database-schema" in the_line(run("migrate", "--database-schema", 'a"; DROP'))


def test_behind_a_pooler_the_schema_must_be_the_default(database, pooled):  # noqa: F811
    flags = "--database-url", pooled, "--database-schema", "auth"
    assert "ALTER ROLE" in the_line(run("migrate", *flags))
    assert sql(database, TABLES) == []
    [(name,)] = sql(database, "SELECT current_database()")
    sql(database, f"ALTER ROLE grantree IN DATABASE {name} SET search_path = auth")
    others = "SELECT pid FROM pg_stat_activity WHERE datname = $1 AND pid <> pg_backend_pid()"
    sql(database, f"SELECT pg_terminate_backend(pid, 5000) FROM ({others}) AS others", name)
    eventually(lambda: run("migrate", *flags).returncode == 0)
    with Server(*flags) as server:
        assert verdict(peopled(server.http))
    assert sql(database, "SELECT count(*) FROM auth.users")[0][0] == 1


def test_a_primary_key_may_have_any_name_and_one_that_is_missing_is_logged(database, serve):
    sql(database, "CREATE SEQUENCE users_pkey")
    server = serve()
    org = peopled(server.http)
    assert verdict(org)
    sql(database, "ALTER TABLE users DROP CONSTRAINT users_pkey1")
    org.refusal(503, *OTHER_WRITE)
    assert "lacks a primary key" in server.output


def test_a_fault_in_a_statement_is_no_outage(database, serve):
    server = serve()
    org = peopled(server.http)
    sql(database, "ALTER TABLE users RENAME identity_provider TO renamed")
    assert org.refusal(500, *OTHER_WRITE)["code"] == "internal_error"
    assert "UndefinedColumnError" in server.output
    assert "unavailable" not in server.output


@pytest.mark.parametrize("command", [["migrate"], ["serve", "--port=0"]], ids=lambda c: c[0])
async def test_sigterm_stops_a_migration_though_it_has_no_default_action(database, command):
    """That is how it is for process 1."""
    gate = await asyncpg.connect(database)
    async with gate.transaction():
        await gate.execute(SQL["lock_migrations"])
        with subprocess.Popen(  # noqa: ASYNC220
            [*GRANTREE, *command, "--database-url", database],
            env=environment(),
            preexec_fn=lambda: signal.signal(signal.SIGTERM, signal.SIG_IGN),
        ) as process:
            try:
                eventually(lambda: sql(database, WAITING)[0][0] == 1)
                process.terminate()
                assert process.wait(30) == 143
            finally:
                process.kill()
    await gate.close()
    assert sql(database, TABLES) == []
