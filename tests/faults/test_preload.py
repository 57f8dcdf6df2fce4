"""Large orgs are in memory before a worker says that it is ready, or relieves another."""

import signal

import psutil
import pytest

from tests.faults.link import Link
from tests.faults.replies import gauge, peopled, verdict
from tests.harness.orgs import grant
from tests.harness.postgres import new_database, sql
from tests.harness.server import Server, eventually


@pytest.fixture(scope="module")
def filled(postgres):
    eventually(postgres.answers)
    with new_database(postgres.url) as url:
        with Server("--database-url", url) as server:
            for id, count in (("small", 0), ("large", 10_000), ("larger", 15_000)):
                many = [grant("user:ana", "write", f"/{n}/~") for n in range(count)]
                peopled(server.http, id).load(permissions=many)
        yield url


@pytest.mark.parametrize(
    ("flags", "orgs", "rows"),
    [
        ([], 2, 25_000),
        (["--memory-budget", 7], 1, 15_000),
        (["--memory-budget", 5], 1, 10_000),
        (["--preload", "none"], 0, 0),
        (["--preload", "small,missing,large"], 2, 10_000),
    ],
)
def test_which_orgs_are_there_when_it_is_ready(filled, flags, orgs, rows):
    with Server("--database-url", filled, *flags) as server:
        assert gauge(server, "index_orgs") == orgs
        assert gauge(server, "index_bytes") == pytest.approx(rows * 400, abs=20_000)
        assert ("'missing' does not exist" in server.output) == ("missing" in str(flags))


@pytest.mark.parametrize("table", ["properties", "quotas"], ids=["the sizes", "an org"])
def test_it_gets_ready_though_a_preload_fails(filled, table):
    sql(filled, f"ALTER TABLE {table} RENAME org_id TO renamed")
    try:
        with Server("--database-url", filled) as server:
            assert "could not be preloaded" in server.output
    finally:
        sql(filled, f"ALTER TABLE {table} RENAME renamed TO org_id")


def test_it_is_alive_and_not_ready_meanwhile(filled):
    with (
        Link(filled) as link,
        link.holding("DECLARE scan") as caught,
        Server("--database-url", link.url, ready=False) as server,
    ):
        assert caught.wait(60)
        assert server.http.get("/healthz").status_code == 200
        assert "preloaded" in server.http.get("/readyz").json()["error"]["message"]


@pytest.mark.parametrize("successor", ["gets ready", "dies", "is stopped"])
def test_after_sighup_the_old_worker_serves_until_the_new_one_is_ready(filled, successor):
    with Link(filled) as link, Server("--database-url", link.url) as server:
        workers = psutil.Process(server.process.pid).children
        [old] = workers()
        with link.holding("DECLARE scan") as caught:
            server.process.send_signal(signal.SIGHUP)
            assert caught.wait(60)
            [new] = set(workers()) - {old}
            for _ in range(10):
                with server.client() as anew:
                    assert anew.get("/readyz").status_code == 200
            if successor == "dies":
                new.kill()
            elif successor == "is stopped":
                server.process.terminate()
                assert (server.process.wait(15), new.is_running()) == (0, False)
                return
        eventually(lambda: workers() == [old if successor == "dies" else new])
        assert gauge(server, "index_orgs") == 2
        assert verdict(peopled(server.http, "large"))
        assert ("the old one is kept" in server.output) == (successor == "dies")
