"""A replica that is asked all the while sees all of a rename, move or deletion, or none of it."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from threading import Event

import pytest

from tests.harness.orgs import Org, grant
from tests.harness.server import eventually
from tests.sharing.asking import check, owned, verdicts

# A row that follows is logged as two, and more than 5,000 are logged in parts.
sizes = pytest.mark.parametrize(("size", "rounds"), [(3, 8), (2600, 1)], ids=["small", "in parts"])


@contextmanager
def watching(org, checks):
    """Asks in a loop meanwhile, from before to after, and gives the set that the answers go to."""
    seen, over = set(), Event()

    def loop():
        while not over.is_set():
            seen.add(tuple(verdicts(org, checks)))

    with ThreadPoolExecutor(1) as thread:
        looping = thread.submit(loop)
        try:
            eventually(lambda: seen or looping.done())
            yield lambda: seen.add(now := tuple(verdicts(org, checks))) or now, seen
        finally:
            over.set()
        looping.result()


def is_in_parts(org):
    return "parts" in org.get("/changes")[-1]


def folder(size):
    """ana owns each resource, and a deny keeps the last from her."""
    return {
        "users": ["ana"],
        "resources": [owned(f"/a/{n:04}", "user:ana") for n in range(size)],
        "permissions": [
            grant("user:ana", "read", "/a/shared/~"),
            grant("user:ana", "read", f"/a/{size - 1:04}", effect="deny"),
        ],
    }


def probes(size, *folders):
    names = "0000", f"{size - 2:04}", "shared", f"{size - 1:04}"
    return [check("ana", "read", f"{each}/{name}") for each in folders for name in names]


THERE, GONE = (True, True, True, False), (False,) * 4


@sizes
def test_a_move(org, other_server, size, rounds):
    org.load(**folder(size))
    with watching(org.via(other_server.http), probes(size, "/a", "/b")) as (now, seen):
        for _ in range(rounds):
            org.post("/move", {"from": "/a", "to": "/b"})
            assert now() == GONE + THERE
            org.post("/move", {"from": "/b", "to": "/a"})
            assert now() == THERE + GONE
    assert seen == {THERE + GONE, GONE + THERE}
    assert is_in_parts(org) == (size > 3)


@sizes
def test_a_recursive_delete(org, other_server, size, rounds):
    org.load(users=["ana"])
    with watching(org.via(other_server.http), probes(2 * size, "/a")) as (now, seen):
        for _ in range(rounds):
            org.load(**folder(2 * size))
            assert now() == THERE
            org.delete("/resources/a", recursive="true")
            assert now() == GONE
    assert seen == {THERE, GONE}
    assert is_in_parts(org) == (size > 3)


@pytest.mark.parametrize("kind", ["user", "role"])
@pytest.mark.parametrize(
    ("below", "above", "rounds"),
    [(1, 1, 8), (2600, 1, 1), (1, 2600, 1)],
    ids=["small", "in parts below", "in parts above"],
)
def test_a_rename_with_its_grants_in_the_org_above(org, other_server, kind, below, above, rounds):
    """With one org renamed and the other not, the deny would miss, and so would the allow."""
    child = Org(org.http).create(parentId=org.id)
    child.load(
        roles=["old"],
        users=[{"id": "old", "roleIds": ["old"]}],
        permissions=[grant(f"{kind}:old", "read", f"/{n}/~") for n in range(below)],
    )
    tenant, one = f"tenant:{child.id}", {f"tenant{kind.title()}Id": "old"}
    org.load(
        permissions=[
            *(grant(tenant, "read", f"/{n}/~", **one) for n in range(above)),
            grant(tenant, "read", "/secret/~"),
            grant(tenant, "read", "/secret/~", effect="deny", **one),
        ]
    )
    paths = "/0", f"/{above - 1}", "/secret"
    checks = [check(id, "read", p, userOrgId=child.id) for id in ("old", "new") for p in paths]
    as_old = (True, True, False, False, False, False)
    as_new = as_old[3:] + as_old[:3] if kind == "user" else as_old
    with watching(org.via(other_server.http), checks) as (now, seen):
        for _ in range(rounds):
            for old, new, wanted in ("old", "new", as_new), ("new", "old", as_old):
                child.post(f"/{kind}s/{old}/rename", {"id": new})
                assert now() == wanted
    assert seen == {as_old, as_new}
    assert (is_in_parts(child), is_in_parts(org)) == (below > 1, above > 1)
