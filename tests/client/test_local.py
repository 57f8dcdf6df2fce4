"""Checks in the caller's own process are the service's, under the same promise."""

import asyncio
import os
import re
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from datetime import UTC, datetime, timedelta
from random import Random

import pytest
from litestar import get
from litestar.testing import create_test_client

from grantree.client import AsyncClient, Check, Client, GrantreeError, _copy, _local
from grantree.client.litestar import guard
from tests.client.impostor import SILENCE
from tests.engine.worlds import MAIN, Dice, new_world
from tests.harness.orgs import Org, grant, unwrapped
from tests.harness.postgres import sql
from tests.harness.server import eventually

READ = grant("user:ana", "read", "/~")


@pytest.fixture
def asked(monkeypatch):
    """The last part of each URL that a local org asks for."""
    found, exchange = [], _local.exchange

    def noting(operation, terms):
        found.append(operation.path.rpartition("/")[2])
        return exchange(operation, terms)

    monkeypatch.setattr(_local, "exchange", noting)
    return found


@pytest.fixture
def local(server, org):
    org.load(users=["ana"], permissions=[READ])
    key = unwrapped(org.http.post("/keys", json={"name": "k", "scope": "read", "orgId": org.id}))
    org.key_id = key["id"]
    with Client(server.url, key["secret"]) as client:
        yield client.org(org.id).local()


@pytest.mark.parametrize("seed", range(int(os.environ.get("GRANTREE_TEST_SEEDS", 2))))
def test_local_and_remote_answers_agree_on_random_orgs(serve, seed):
    server, dice, world, seen = serve(), Dice(Random(seed)), new_world(), set()
    for each in world.world.values():
        Org(server.http, each.id).post(
            "/batch", {"put": each.document | {"org": {"parentId": each.parent}}}
        )
    with Client(server.url) as client:
        remote, local = client.org(MAIN), client.org(MAIN).local()
        for _ in range(20):
            Org(server.http, MAIN).post("/batch", dice.write(world))
            asks = [dice.ask(world) for _ in range(60)]
            checks = [
                Check(
                    user_id=ask.user,
                    action=ask.action,
                    resource_id=ask.path,
                    context=ask.context,
                    persona=ask.persona,
                    role_ids=dice.pick(
                        [None, None, [each["id"] for each in world.document["roles"][:2]]]
                    ),
                )
                for ask in asks
            ]
            verdicts = local.check_many(iter(checks))
            assert verdicts == remote.check_many(checks)
            seen.update(each.allowed for each in verdicts.results)
            for ask in asks[:5]:
                about = {"persona": ask.persona, "user_org_id": ask.user_org}
                question, sent = (ask.user, ask.action, ask.path), about | {"context": ask.context}
                assert local.check(*question, **sent) == remote.check(*question, **sent)
                assert local.allowed_actions(ask.user, ask.path, **about) == remote.allowed_actions(
                    ask.user, ask.path, **about
                )
    assert seen == {True, False}


def test_it_loads_once_and_then_asks_only_for_leases(org, local, asked, monkeypatch):
    assert local.check("ana", "read", "/a")
    assert asked[0] == "copy"
    asked.clear()
    for _ in range(5):
        org.post("/batch", {"remove": {"permissions": [READ]}})
        assert not local.check("ana", "read", "/a")
        org.load(permissions=[READ])
        assert local.check("ana", "read", "/a")
    assert asked == ["lease"] * 10
    frozen = _local.clock()
    monkeypatch.setattr(_local, "clock", lambda: frozen)
    assert all(local.check("ana", "read", f"/{n}") for n in range(100))
    assert len(asked) <= 11


def test_it_follows_large_batches_suspensions_and_a_new_org_of_the_same_id(server, org):
    org.load(users=["ana"], permissions=[READ])
    with Client(server.url, server.key) as client:
        local = client.org(org.id).local()
        assert not local.check("ana", "write", "/5999")
        index = local._copy.loaded(org.id)
        org.load(permissions=[grant("user:ana", "write", f"/{n}/~") for n in range(6000)])
        assert local.check("ana", "write", "/5999")
        assert local._copy.loaded(org.id) is index
        org.put("/users/ana", {"active": False})
        assert (local.check("ana", "read", "/a").allowed, local.allowed_actions("ana", "/a")) == (
            False,
            [],
        )
        org.delete()
        with pytest.raises(GrantreeError, match="does not exist"):
            local.check("ana", "read", "/a")
        org.load(users=["ana"])
        assert not local.check("ana", "read", "/a")


def test_the_copy_has_no_digest_and_a_users_key_goes_to_the_service(server, org, local):
    org.load(actions=[{"name": "view", "implies": ["read"]}])
    start = org.get("/copy", format=3)
    assert local.check("ana", "read", "/a")
    key = org.post("/users/ana/keys", {"name": "k", "permissions": {"api": {"view": {}}}})
    org.http.post("/keys", json={"name": "k", "scope": "read", "orgId": org.id})
    since = {"revision": start["revision"], "mark": start["mark"]}
    for url, query in ("/copy", {}), ("/copy", since), ("/lease", since):
        assert not re.search("[0-9a-f]{64}", str(org.get(url, format=3, **query)))
    assert local.check_many([Check(key=key["secret"], action="read", resource_id="/a")])
    assert local._copy.loaded(org.id).user_keys == {}
    assert local.check("ana", "read", "/a", explain=True).reason == "allow_grant"


def test_with_no_lease_it_raises(server, org, local, monkeypatch):
    assert local.check("ana", "read", "/a")
    org.put("/properties/level", {"value": 2})
    with monkeypatch.context() as older:
        older.setattr(_local, "FORMAT", 2)
        with pytest.raises(GrantreeError, match="upgrade"):
            local.check("ana", "read", "/a")
    assert local.check("ana", "read", "/a")
    org.http.delete(f"/keys/{org.key_id}")
    with pytest.raises(GrantreeError, match="revoked"):
        local.check("ana", "read", "/a")
    narrow = unwrapped(org.http.post("/keys", json={"name": "k", "scope": "check"}))["secret"]
    with Client(server.url, narrow) as client, pytest.raises(GrantreeError, match="scope read"):
        client.org(org.id).local().check("ana", "read", "/a")


def test_an_unknown_mark_or_a_pruned_log_makes_it_load_again(serve, database):
    server = serve()
    org = Org(server.http)
    org.load(users=["ana"], permissions=[READ])
    with Client(server.url) as client:
        local = client.org(org.id).local()
        assert local.check("ana", "read", "/a")
        first = local._copy.loaded(org.id)
        for position in local._copy.position._replace(mark="1"), _copy.Position(10**9, "1"):
            local._copy.position, local._copy.fresh_until = position, 0
            assert local.check("ana", "read", "/a")
            assert first is not (first := local._copy.loaded(org.id))
        org.post("/batch", {"remove": {"permissions": [READ]}})
        sql(database, "DELETE FROM changes WHERE revision < (SELECT revision FROM head)")
        with Client(serve().url) as later:
            local._org = later.org(org.id)
            assert not local.check("ana", "read", "/a")
            assert local._copy.loaded(org.id) is not first


def test_expiry_goes_by_the_services_clock(serve):
    """That service's clock is an hour ahead."""
    ahead = (
        "import datetime as d, grantree.model.times as t; now = t.now;"
        "t.now = lambda: now() + d.timedelta(hours=1); from grantree.cli.main import main; main()"
    )
    server = serve(command=(sys.executable, "-c", ahead))
    ends = {hours: datetime.now(UTC) + timedelta(hours=hours) for hours in (0.5, 1.5)}
    grants = [
        grant("user:ana", f"for {hours}", "/~", expiresAt=at.isoformat())
        for hours, at in ends.items()
    ]
    Org(server.http, "o").load(users=["ana"], permissions=grants)
    with Client(server.url) as client:
        assert client.org("o").local().allowed_actions("ana", "/a") == ["for 1.5"]


def test_a_deny_does_not_expire_early_by_a_lease_that_was_slow_to_arrive(org, local, monkeypatch):
    ends = datetime.now(UTC) + timedelta(minutes=30)
    org.load(permissions=[READ | {"effect": "deny", "expiresAt": ends.isoformat()}])
    assert not local.check("ana", "read", "/a")
    org.load(users=["ben"])
    an_hour_ago = _local.clock() - 3600
    local._copy.fresh_until = 0
    monkeypatch.setattr(_local, "clock", lambda: an_hour_ago)  # The check began then.
    assert not local.check("ana", "read", "/a")


def test_threads_that_wait_for_a_renewal_share_its_failure(impostor, monkeypatch):
    impostor.replies = [SILENCE]
    with Client(impostor.url, timeout=0.2, retries=0) as client, ThreadPoolExecutor(8) as pool:
        local, waiting = client.org("o").local(), threading.Barrier(8)
        local._copy.position, view = _copy.Position(1, "1"), local._copy.view
        monkeypatch.setattr(local._copy, "lock", nullcontext())
        local._copy.view = lambda began: (waiting.wait(30), view(began))  # All have then begun.
        calls = [pool.submit(local.check, "ana", "read", "/a") for _ in range(8)]
        assert {call.exception().code for call in calls} == {"timeout"}
        assert len(eventually(lambda: impostor.requests)) == 1
        local._copy.view = view
        assert pool.submit(local.check, "ana", "read", "/a").exception().code == "timeout"
        eventually(lambda: len(impostor.requests) == 2)


async def test_a_renewal_that_is_cancelled_before_it_starts_is_made_again(server, org):
    org.load(users=["ana"], permissions=[READ])
    async with AsyncClient(server.url, server.key) as client:
        local, others = client.org(org.id).local(), asyncio.all_tasks()
        asking = asyncio.ensure_future(local.check("ana", "read", "/a"))
        await asyncio.sleep(0)
        assert local._renewals
        for task in asyncio.all_tasks() - others:
            task.cancel()
        await asyncio.wait([asking])
        assert await local.check("ana", "read", "/a")


def test_a_fork_in_the_middle_of_an_update_loads_again(org, local):
    assert local.check("ana", "read", "/a")
    org.post("/batch", {"remove": {"permissions": [READ]}})
    with local._copy.lock, local._copy.renewing:
        if (child := os.fork()) == 0:
            threading.Timer(60, os._exit, [2]).start()
            try:
                was_dropped = local._copy.position is None
                os._exit(0 if was_dropped and not local.check("ana", "read", "/a") else 1)
            finally:
                os._exit(3)
    assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == 0


@pytest.mark.parametrize(
    "bad", [("a/b", "read", "/a"), ("ana", "~", "/a"), ("ana", "read", "/~"), (None, "read", "/a")]
)
def test_bad_names_are_refused_as_the_service_would(local, bad):
    with pytest.raises(GrantreeError) as refused:
        local.check(*bad)
    assert refused.value.status == 400


def test_a_persona_that_is_no_text_is_refused(local):
    with pytest.raises(GrantreeError, match="persona"):
        local.check("ana", "read", "/a", persona=1)


async def test_async_checks_share_one_request_and_must_be_awaited(server, org, asked):
    org.load(users=["ana"], permissions=[READ])
    async with AsyncClient(server.url, server.key) as client:
        local = client.org(org.id).local()
        assert all(await asyncio.gather(*(local.check("ana", "read", f"/{n}") for n in range(500))))
        assert asked.count("copy") == 1
        org.post("/batch", {"remove": {"permissions": [READ]}})
        with pytest.raises(TypeError, match="await"):
            bool(pending := local.check("ana", "read", "/a"))
        assert not await pending
        assert (await local.check("ana", "read", "/a", explain=True)).reason == "no_grant"


def test_a_route_guard_takes_a_local_org(server, org):
    org.load(users=["ana"], permissions=[READ])
    local = AsyncClient(server.url, server.key).org(org.id).local()

    @get("/docs/{name:str}", guards=[guard(local, "read", "/docs/{name}", user=lambda _: "ana")])
    async def read() -> str:
        return "text"

    with create_test_client(read) as app:
        assert app.get("/docs/a").status_code == 200
        org.post("/batch", {"remove": {"permissions": [READ]}})
        assert app.get("/docs/a").status_code == 403
