"""A batch too large for one entry of the log is logged in parts, and applied in place."""

import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest

from grantree.client import Client
from tests.faults.replies import CHECK, checking, equals_database, peopled, verdict
from tests.faults.workload import Workload
from tests.harness.orgs import Org, grant, unwrapped
from tests.harness.postgres import sql
from tests.harness.server import Server, eventually

MANY = [grant("user:ana", "write", f"/{n}/~") for n in range(6000)]
PARTS = "SELECT count(*) FROM change_parts"


def test_the_org_is_not_loaded_again(a, b, link):
    members = [{"id": f"u{n}", "roleIds": ["staff"]} for n in range(6000)]
    with link.holding("DECLARE scan") as loaded:
        a.load(roles=["staff"], users=members, permissions=[grant("role:staff", "read", "/~")])
        assert b.allowed("u5999", "read", "/doc")
        a.delete("/roles/staff")
        assert not b.allowed("u5999", "read", "/doc")
        a.load(permissions=[each | {"condition": f"'{'x' * 900}' != ''"} for each in MANY[:3000]])
        assert b.allowed("ana", "write", "/2999")
        assert not loaded.is_set()
    assert [each.get("parts") for each in a.get("/changes")] == [None, 13, 7, 3]
    assert equals_database(b)


def test_unless_the_batch_is_most_of_a_large_org(a, b, link):
    with ThreadPoolExecutor(1) as thread:
        with link.holding("DECLARE scan") as loaded:
            a.load(users=[f"u{n}" for n in range(50_001)])
            waiting = thread.submit(verdict, b)
            assert loaded.wait(60)
        assert waiting.result()
    a.delete()


def test_no_check_sees_a_part_of_it(a, b):
    """Each batch moves a deny from one role to the other, with thousands of rows between."""
    first, second = (grant(f"role:{role}", "read", "/~", effect="deny") for role in "xy")
    a.load(roles=["x", "y"], users=[{"id": "ana", "roleIds": ["x", "y"]}], permissions=[first])
    with checking(b) as there, checking(a) as here:
        for _ in range(2):
            for old, new in (([first], [*MANY, second]), ([second, *MANY], [first])):
                a.post("/batch", {"remove": {"permissions": old}, "put": {"permissions": new}})
                assert b.allowed("ana", "write", "/5999") is (second in new)
    assert set(there) == set(here) == {False}


def test_only_its_org_waits_and_later_writes_follow_it(a, b, link):
    other = peopled(a.http).via(b.http)
    assert verdict(other)
    with ThreadPoolExecutor(1) as thread:
        with link.holding("FROM change_parts WHERE mark = $1") as caught:
            a.load(permissions=MANY)
            assert caught.wait(30)
            a.post("/batch", {"remove": {"permissions": MANY[:1]}})
            a.post("/batch", {"remove": {"permissions": MANY[1:5500]}})
            waiting = thread.submit(b.allowed, "ana", "write", "/0")
            assert verdict(other)
            assert not waiting.done()
        assert waiting.result() is False
    assert equals_database(b)


def test_a_replica_that_finds_a_part_gone_loads_the_org(a, b, link, postgres):
    def lose_one():
        sql(postgres.url, "DELETE FROM change_parts WHERE org_id = $1 AND number = 4", a.id)

    with link.stalled():
        a.load(permissions=MANY)
        lose_one()
    eventually(lambda: verdict(b))
    assert equals_database(b)
    after = a.get("/changes")[0]["revision"]
    assert a.refusal(410, "GET", "/changes", after=after, part=4)["code"] == "changes_pruned"


def test_the_feed_gives_all_of_it_to_those_who_ask_for_parts(server, http):
    org = peopled(http)
    org.load(permissions=MANY)
    org.load(users=["ben"])
    org.post("/batch", {"remove": {"permissions": MANY}})
    plain = org.get("/changes")
    assert [(each.get("reload"), "put" in each) for each in plain] == [(None, 1), (True, 0)] * 2

    entries, url = [], org.base + "/changes?part=1"
    while page := unwrapped(reply := http.get(url)):
        entries, url = entries + page, reply.links["next"]["url"]
    assert [each.get("part") for each in entries] == [None, *range(1, 7)] * 2
    assert not any("reload" in each for each in entries)
    for side, some in (("put", entries[1:7]), ("remove", entries[8:])):
        paths = [row["resourceId"] for each in some for row in each[side]["permissions"]]
        assert sorted(paths) == sorted(each["resourceId"] for each in MANY)

    after = plain[0]["revision"]
    with Client(server.url, server.key) as client:
        [last] = client.org(org.id).changes(after=after, part=6)
        assert (last.part, last.parts, len(last.put.permissions)) == (6, 6, 1000)
    assert org.refusal(400, "GET", "/changes", after=after, part=7)["code"] == "invalid_cursor"
    assert org.refusal(400, "GET", "/changes", part=2)["code"] == "invalid_cursor"
    assert org.refusal(400, "GET", "/changes", part=1, order="desc")["code"] == "invalid_query"


def test_its_parts_are_pruned_with_it_and_a_dry_run_leaves_none(serve, database):
    org = peopled(serve("--retention", "0.3s").http)
    org.post("/batch", {"put": {"permissions": MANY}, "dryRun": True})
    assert sql(database, PARTS)[0][0] == 0
    org.load(permissions=MANY)
    eventually(lambda: len(org.get("/changes")) == 1)
    assert sql(database, PARTS)[0][0] == 6  # The newest change is always kept.
    org.load(users=["ben"])
    eventually(lambda: sql(database, PARTS)[0][0] == 0)


@pytest.mark.parametrize("writer", ["release", "checkout"])
def test_the_release_goes_on_through_an_upgrade(database, release_env, writer):
    with Server("--database-url", database, env=release_env) as released:
        old = peopled(released.http)
        with checking(old, CHECK) as verdicts, Server("--database-url", database) as upgraded:
            new = Org(upgraded.http, old.id)
            assert verdict(new)
            one, other = (old, new) if writer == "release" else (new, old)
            one.load(permissions=MANY)
            assert other.allowed("ana", "write", "/5999")
            one.post("/batch", {"remove": {"permissions": MANY}})
            assert not other.allowed("ana", "write", "/5999")
            assert other.get("/changes")[-1]["reload"]
            assert equals_database(other)
        assert set(verdicts) == {True}
        assert "Traceback" not in released.output


def test_a_rolling_upgrade_under_load_gives_no_error_and_no_wrong_answer(database, release_env):
    """As a Deployment does it: a new replica is ready, gets the traffic, and an old one stops."""
    with ExitStack() as stack:
        old = [Server("--database-url", database, env=release_env) for _ in range(3)]
        replicas = list(map(stack.enter_context, old))
        workload = Workload(replicas, seed=1)
        history, large = workload.history, peopled(replicas[0].http)

        def go_on_for_a_while():
            enough = len(history.revocations) + 40
            eventually(lambda: len(history.revocations) > enough, timeout=120)

        def roll():
            for place, released in enumerate(old):
                go_on_for_a_while()
                replicas[place] = stack.enter_context(Server("--database-url", database))
                side = "remove" if place == 1 else "put"
                large.via(replicas[place].http).post("/batch", {side: {"permissions": MANY}})
                for each in replicas:
                    assert large.via(each.http).allowed("ana", "write", "/5999") is (side == "put")
                time.sleep(0.5)  # The chart's preStop hook, for requests that are on their way.
                released.stop()
            go_on_for_a_while()
            workload.over.set()

        workload.run(10**6, roll)
        assert (history.refusals, history.wrong_answers(), history.old_revisions()) == ({}, [], [])
        assert workload.lost_writes() == []
        assert not any("Traceback" in each.output for each in old + replicas)
