"""Replicas follow writes that overlap, roll back, or undo themselves."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

from tests.faults.replies import (
    CHECK,
    READ,
    REVOKE,
    accepted,
    checking,
    equals_database,
    in_memory,
    is_refusal,
    peopled,
    recovered,
    verdict,
)
from tests.harness.orgs import Org, grant, unwrapped
from tests.harness.postgres import sql
from tests.harness.server import eventually


def test_revocations_that_commit_out_of_order_are_both_seen(a, b, replica_b, link):
    # On a new connection the statement is held as it is prepared, before it takes the revision.
    link.drop_connections()
    recovered(replica_b)
    other = peopled(a.http)
    with ThreadPoolExecutor(1) as thread:
        with link.holding("UPDATE head") as caught:
            first = thread.submit(accepted, b, REVOKE)
            assert caught.wait(30)
            other.post(*REVOKE[1:])
            assert verdict(other.via(b.http)) is False
        first.result()
    assert [verdict(org) for org in (a, b, other, other.via(b.http))] == [False] * 4


def test_a_write_that_rolls_back_with_a_revision_leaves_no_gap(a, b, link, postgres):
    doomed = Org(b.http, peopled(a.http).id, {"X-Request-ID": "rolls-back"})
    with ThreadPoolExecutor(2) as threads:
        # The request's id is sent with the statement that takes the revision.
        with link.holding("rolls-back") as caught:
            lost = threads.submit(doomed.send, *REVOKE)
            assert caught.wait(30)
            overlapping = threads.submit(a.post, *REVOKE[1:])
            link.drop_connections()
        overlapping.result()
        assert is_refusal(lost.result())
    assert accepted(b, ("GET", "/users/ana/permissions")) == []
    assert verdict(doomed) is True
    [(count, span)] = sql(
        postgres.url, "SELECT count(*), max(revision) - min(revision) + 1 FROM changes"
    )
    assert count == span


def test_removing_and_putting_a_grant_in_one_batch_equals_a_fresh_load(a, b):
    again = [READ, READ | {"condition": "false"}, READ | {"expiresAt": "2999-01-01T00:00:00Z"}]
    for entry in again:
        a.post("/batch", {"remove": {"permissions": [READ]}, "put": {"permissions": [entry]}})
        assert verdict(b) is ("condition" not in entry)
        copy = Org(b.http)
        export = a.get("/export")
        copy.load(users=export["users"], permissions=export["permissions"])
        assert in_memory(b) == [each | {"orgId": b.id} for each in in_memory(copy)]


def test_no_check_is_wrong_while_a_large_batch_is_applied(a, b):
    secret = "GET", "/users/ana/check/read/secret"
    a.load(permissions=[grant("user:ana", "read", "/secret/~", effect="deny")])
    with checking(b) as allowed, checking(b, secret) as denied:
        a.load(permissions=[grant("user:ana", "write", f"/{n}/~") for n in range(6000)])
        assert b.allowed("ana", "write", "/5999")
    assert a.get("/changes", order="desc", limit=1)[0]["reload"]
    assert (set(allowed), set(denied)) == ({True}, {False})
    a.delete()


@contextmanager
def loading(org, replica, link):
    """Holds the replica's first load of an org; gives the org there, and the check that waits.

    The load goes on only once the replica has every write made meanwhile. Otherwise the check
    could rightly be answered as of any revision among them.
    """
    recovered(replica)
    cold = org.via(replica.http)
    with ThreadPoolExecutor(1) as thread, link.holding("DECLARE scan") as caught:
        check = thread.submit(cold.send, *CHECK)
        assert caught.wait(30)
        yield cold, check
        eventually(replica.is_ready)


def test_a_write_made_while_an_org_loads_is_in_its_index(a, replica_b, link):
    with loading(a, replica_b, link) as (cold, check):
        a.post(*REVOKE[1:])
    assert unwrapped(check.result()) == {"allowed": False}
    assert verdict(cold) is False
    assert equals_database(cold)


def test_an_org_deleted_and_made_again_while_it_loads_has_no_old_rights(a, replica_b, link):
    with loading(a, replica_b, link) as (cold, check):
        a.delete()
        a.load(users=["ana"])
    assert unwrapped(check.result()) == {"allowed": False}
    assert verdict(cold) is False


def test_an_org_deleted_while_it_loads_is_not_found(a, replica_b, link):
    with loading(a, replica_b, link) as (cold, check):
        a.delete()
    assert check.result().json()["error"]["code"] == "org_not_found"
    a.load(users=["ana"])
    assert verdict(cold) is False
