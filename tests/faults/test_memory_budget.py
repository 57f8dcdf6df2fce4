"""Orgs are evicted past the memory budget, and no answer changes for it."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.faults.link import Link
from tests.faults.replies import GRANT, REVOKE, gauge, peopled, verdict
from tests.harness.orgs import Org, grant
from tests.harness.server import Server


@pytest.fixture(scope="module")
def small_link(postgres):
    with Link(postgres.url) as running:
        yield running


@pytest.fixture(scope="module")
def small(small_link):
    with Server("--database-url", small_link.url, "--memory-budget", 1) as running:
        yield running
        assert "Traceback" not in running.output


def test_orgs_past_the_memory_budget_are_dropped_and_come_back_right(small):
    orgs = [peopled(small.http) for _ in range(4)]
    for org in orgs:
        org.load(permissions=[grant("user:ana", "write", f"/{n}/~") for n in range(1000)])
        assert verdict(org) is True
    assert gauge(small, "index_orgs") < len(orgs)
    assert 0 < gauge(small, "index_bytes") <= 1 << 20
    for request, allowed in (REVOKE, False), (GRANT, True):
        for org in orgs:
            org.post(*request[1:])
        with ThreadPoolExecutor(len(orgs)) as threads:
            assert list(threads.map(verdict, orgs)) == [allowed] * len(orgs)

    # One that is larger than the whole budget is still served.
    orgs[0].load(permissions=[grant("user:ana", "list", f"/{n}/~") for n in range(3000)])
    assert orgs[0].allowed("ana", "list", "/2999")
    assert gauge(small, "index_orgs") == 1


@pytest.mark.parametrize("dropped", ["past the budget", "for a large batch"])
def test_a_check_of_a_visitor_sees_both_orgs_at_one_revision(a, small, small_link, dropped):
    """Ana is deleted before her org gets the grant: at no revision is she allowed."""
    host = Org(a.http).create()
    home = Org(a.http).create(parentId=host.id)
    home.load(users=["ana"])
    many = [grant("user:ana", "write", f"/{n}/~") for n in range(5001)]
    a.load(permissions=many[:3000])
    with ThreadPoolExecutor(1) as thread:
        assert verdict(home.via(small.http)) is False
        with small_link.holding("DECLARE scan") as caught:
            host.load(users=["someone"])
            ask = host.via(small.http).allowed
            asking = thread.submit(ask, "ana", "read", "/doc", userOrgId=home.id)
            assert caught.wait(30)
            if dropped == "past the budget":
                assert verdict(a.via(small.http)) is True
            else:
                home.load(permissions=many)
            home.delete("/users/ana")
            host.load(permissions=[grant(f"tenant:{home.id}", "read", "/~")])
            assert small.is_ready()  # It has caught up, while the host is still loading.
        assert asking.result() is False
