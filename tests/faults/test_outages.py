"""A lost, stalled or restarted database gives a right answer or a prompt 503, and then passes."""

import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from grantree.client import Client, GrantreeError
from tests.faults.clusters import private_cluster
from tests.faults.link import Link
from tests.faults.replies import (
    CHECK,
    GRANT,
    LIST,
    OTHER_WRITE,
    REVOKE,
    accepted,
    all_refused_in_time,
    checking,
    equals_database,
    peopled,
    recovered,
    refused_in_time,
    verdict,
)
from tests.harness.orgs import ids
from tests.harness.postgres import sql
from tests.harness.server import Server, eventually


@pytest.mark.parametrize("fault", [Link.stalled, Link.cut])
def test_a_replica_without_its_database_refuses_and_then_recovers(a, b, link, replica_b, fault):
    with fault(link):
        a.post(*REVOKE[1:])
        assert all_refused_in_time(b)
        assert not replica_b.is_ready()
        assert b.http.get("/healthz").status_code == 200
    assert accepted(b, CHECK) == {"allowed": False}
    accepted(b, GRANT)
    assert verdict(a) is True


@pytest.mark.parametrize(
    ("request_", "statement"),
    [(LIST, "FROM users"), (OTHER_WRITE, "UPDATE head"), (CHECK, "DECLARE scan")],
    ids=["read", "write", "load"],
)
def test_a_stall_in_the_middle_of_a_request_ends_it(a, replica_b, link, request_, statement):
    recovered(replica_b)
    cold = a.via(replica_b.http)
    with ThreadPoolExecutor(1) as thread, link.holding(statement) as caught:
        reply = thread.submit(refused_in_time, cold, request_)
        assert caught.wait(30)
        with link.stalled():
            assert reply.result()
    accepted(cold, request_)


@pytest.mark.parametrize("request_", [LIST, OTHER_WRITE], ids=["read", "write"])
def test_one_pooled_connection_gone_silent_holds_nothing_up(b, link, request_):
    """As when a firewall forgets an idle connection, while the busy catch-up one lives on."""
    with link.holding("BEGIN ISOLATION") as caught:
        assert refused_in_time(b, request_)
        assert caught.is_set()
        accepted(b, request_)


def test_a_write_whose_acknowledgement_is_lost_can_be_sent_again(a, b, link):
    with ThreadPoolExecutor(1) as thread:
        with link.holding("COMMIT\0") as caught:
            reply = thread.submit(b.send, *REVOKE)
            assert caught.wait(30)
            eventually(lambda: verdict(a) is False)
            link.drop_connections()
        assert reply.result().status_code == 503
    assert accepted(b, REVOKE)["removed"] == 0
    assert verdict(b) is False


def test_replicas_ride_out_kill_9_of_postgres(a, b, postgres):
    a.post(*REVOKE[1:])
    with checking(b) as verdicts:
        with postgres.crashed():
            assert all_refused_in_time(a, [CHECK, LIST])
            eventually(lambda: None in verdicts)
        accepted(b, OTHER_WRITE)
    assert set(verdicts) == {False, None}
    assert ids(accepted(a, LIST)) == ["ana", "late"]
    assert equals_database(a)


def test_no_acknowledged_write_is_lost_where_commits_are_asynchronous_by_default():
    with private_cluster() as lax:
        sql(lax.url, "ALTER SYSTEM SET synchronous_commit = off")
        sql(lax.url, "ALTER SYSTEM SET wal_writer_delay = '10s'")
        sql(lax.url, "SELECT pg_reload_conf()")
        with Server("--database-url", lax.url) as server:
            org = peopled(server.http)
            sql(lax.url, "CHECKPOINT")
            org.post(*REVOKE[1:])
            lax.crash()
            accepted(org, LIST)
            assert accepted(org, CHECK) == {"allowed": False}


def test_a_replica_that_the_log_was_pruned_past_loads_again(a, b, link, replica_b, postgres):
    starts = replica_b.output.count("starting over")
    with link.cut():
        a.post(*REVOKE[1:])
        a.post(*OTHER_WRITE[1:])
        with Server("--database-url", postgres.url, "--retention", "0.1s"):
            eventually(lambda: sql(postgres.url, "SELECT count(*) FROM changes")[0][0] == 1)
    assert accepted(b, CHECK) == {"allowed": False}
    assert equals_database(b)
    assert replica_b.output.count("starting over") == starts + 1


def test_a_process_too_old_for_the_schema_stops_answering(a, b, postgres):
    sql(postgres.url, "UPDATE head SET oldest_reader = oldest_reader + 1000")
    try:
        assert all_refused_in_time(b)
    finally:
        sql(postgres.url, "UPDATE head SET oldest_reader = oldest_reader - 1000")
    assert accepted(b, CHECK) == {"allowed": True}


@pytest.mark.parametrize("fault", [Link.stalled, Link.cut])
def test_serve_stale_keeps_decisions_going_for_so_long_and_marks_them(a, postgres, fault):
    limit, unloaded = 5, peopled(a.http)
    with (
        Link(postgres.url) as link,
        Server("--database-url", link.url, "--serve-stale", limit) as server,
    ):
        org = a.via(server.http)
        assert "grantree-stale" not in org.send(*CHECK).headers
        with fault(link):
            began = time.monotonic()
            a.post(*REVOKE[1:])
            with ThreadPoolExecutor(2) as threads:
                others = threads.submit(all_refused_in_time, org, [LIST, OTHER_WRITE])
                cold = threads.submit(refused_in_time, unloaded.via(server.http), CHECK)
                reply = org.send(*CHECK)
                assert server.is_ready()
            assert reply.json() == {"data": {"allowed": True}}
            assert 1 <= int(reply.headers["grantree-stale"]) <= limit
            assert others.result()
            assert cold.result()

            time.sleep(max(began + limit - time.monotonic(), 0))
            assert verdict(org) is None
        reply = eventually(lambda: (reply := org.send(*CHECK)).status_code == 200 and reply)
        assert reply.json() == {"data": {"allowed": False}}
        assert "grantree-stale" not in reply.headers


def test_a_stale_service_grants_no_lease(postgres):
    with (
        Link(postgres.url) as own_link,
        Server("--database-url", own_link.url, "--serve-stale", 600) as server,
        Client(server.url, retries=0) as client,
    ):
        org = client.org(peopled(server.http).id)
        local = org.local()
        assert local.check("ana", "read", "/doc") == org.check("ana", "read", "/doc")
        with own_link.cut():
            eventually(lambda: org.check("ana", "read", "/doc").stale)
            with pytest.raises(GrantreeError, match="unavailable"):
                local.check("ana", "read", "/doc")
