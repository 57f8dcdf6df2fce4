"""Filters, totals, a user's shares, and the audit trail's questions."""

from datetime import UTC, datetime

import pytest

from grantree.client import Client
from tests.harness.orgs import Org, grant, ids
from tests.warnings.cases import FUTURE, PAST


@pytest.mark.parametrize(
    ("query", "wanted", "for_ben"),
    [
        ({"tag": "t"}, ["/a/own", "/ab"], []),
        ({"type": "vm"}, ["/a/b/vm"], ["/a/b/vm"]),
        ({"ownerUserId": "ana"}, ["/a/own"], ["/a/own"]),
        ({"ownerRoleId": "ops"}, ["/a/b/vm"], ["/a/b/vm"]),
        ({"ownerRoleId": "ops", "tag": "t"}, [], []),
    ],
)
def test_resources_are_filtered_and_a_hidden_tag_finds_nothing(full, query, wanted, for_ben):
    assert ids(full.get("/resources", **query)) == wanted
    assert ids(full.acting("ben").get("/resources", **query)) == for_ben
    assert ids(full.acting("ana").get("/resources", **query)) == [p for p in wanted if p != "/ab"]


def test_tags_are_counted(server, full):
    with Client(server.url, server.key) as client:
        org = client.org(full.id)
        assert [(each.tag, each.count) for each in org.tags()] == [("t", 2), ("u", 1)]
        assert [each.id for each in org.resources.list(tag="u")] == ["/ab"]
    assert full.all("/tags", limit=1) == full.get("/tags")


def test_grants_are_filtered_by_expiry(full):
    times = {"old": PAST, "new": FUTURE}
    holders = "user:ben", "role:top", f"tenant:{full.id}"
    full.load(
        permissions=[
            grant(who, a, "/ab", expiresAt=at) for who in holders for a, at in times.items()
        ]
    )
    for url in "/users/ben/permissions", "/roles/top/permissions", "/permissions", "/access/ab":
        assert {each["action"] for each in full.get(url, expired="true")} == {"old"}
        assert {each["action"] for each in full.get(url, expired="false")} - {"read"} == {"new"}


@pytest.mark.parametrize(
    "url",
    [
        *("/users", "/roles", "/resources", "/resources?viewer=ana", "/resources?tag=t", "/tags"),
        *("/users/~/permissions", "/users/ana/effective-permissions", "/users/~/properties"),
        *("/users/ana/shares", "/roles/ops/users", "/acls", "/quotas", "/permission-tags/ab"),
    ],
)
def test_each_page_has_the_total_of_the_whole_list(full, url):
    whole = full.send("GET", url)
    assert "Grantree-Total" not in whole.headers
    items = whole.json() if "effective" in url else whole.json()["data"]
    target, seen = f"{full.base}{url}{'&' if '?' in url else '?'}count=true&limit=1", []
    while target:
        reply = full.http.get(target)
        assert int(reply.headers["Grantree-Total"]) == len(items) > 0
        seen += reply.json() if "effective" in url else reply.json()["data"]
        target = reply.links.get("next", {}).get("url")
    assert seen == items


def test_a_total_spans_orgs(full):
    other = Org(full.http)
    other.load(users=["ana"], permissions=[grant("user:ana", "x", "/~")])
    reply = Org(full.http, f"{full.id},{other.id}").send(
        "GET", "/users/~/permissions", limit=1, count="true"
    )
    assert (reply.headers["Grantree-Total"], len(reply.json()["data"])) == ("4", 1)


def test_a_users_shares_are_those_that_they_made(server, full):
    admins = grant("role:top", "read", "/a/own")
    full.load(permissions=[admins])
    ana = full.acting("ana")
    assert "grantedBy" not in ana.post("/roles/top/permissions", admins)
    forged = grant("role:top", "read", "/a/b/vm", grantedBy="ben")
    assert ana.post("/roles/top/permissions", forged)["grantedBy"] == "ana"
    ana.put("/access/a/own", ana.get("/access/a/own"))
    full.load(permissions=[grant("user:ben", "read", "/a/own")])
    assert [each["resourceId"] for each in ana.get("/users/ana/shares")] == ["/a/own", "/a/b/vm"]
    full.acting("ben").refusal(403, "GET", "/users/ana/shares")
    with Client(server.url, server.key) as client:
        users = client.org(full.id).users
        assert users.delete_shares("ana", dry_run=True).removed == 2
        assert users.delete_shares("ana", "/a/b/~").removed == 1
        assert [each.resource_id for each in users.shares("ana")] == ["/a/own"]
        assert users.delete_shares("ana").removed == 1
    assert [each.get("roleId") for each in full.get("/access/a/own")] == ["top"]


def test_the_first_client_is_sent_no_field_that_it_would_refuse(full):
    for agent, has_it in ("grantree/0.1.0", False), ("curl/8", True):
        reply = full.http.get(full.base + "/changes", headers={"User-Agent": agent})
        assert ("grantedBy" in reply.text) is has_it


def test_the_feed_is_filtered(server, org):
    many = [grant("role:ops", "read", f"/big/{n}/~") for n in range(5001)]
    writes = [
        {
            "users": ["ana", 'a"\\é'],
            "roles": ["ops"],
            "resources": [{"id": "/d", "owner": {"userId": "ana"}}],
        },
        {"permissions": [grant("user:ana", "read", "/docs/~")]},
        {"permissions": [*many, grant('user:a"\\é', "read", "/x/~")]},
        *({"users": [f"banana{n}"]} for n in range(3)),
        {"assignments": [{"userId": "ana", "roleId": "ops"}]},
    ]
    for write in writes:
        org.load(**write)
    org.acting("ana").put("/resources/d", {"data": "new"})
    every = org.get("/changes")[1:]

    def found(**query):
        numbers = [every.index(each) for each in org.get("/changes", **query) if each in every]
        one_by_one, after = [], every[0]["revision"] - 1
        while page := org.get("/changes", **query, limit=1, after=after):
            one_by_one, after = [*one_by_one, every.index(page[0])], page[0]["revision"]
        assert one_by_one == numbers
        assert org.get("/changes", **query, order="desc", limit=1) == [every[numbers[-1]]]
        return numbers

    assert found(userId="ana") == [0, 1, 6, 7]
    assert found(userId='a"\\é') == [0, 2]
    assert found(roleId="ops") == [0, 2, 6]
    assert found(userId="ana", roleId="ops") == [6]
    assert found(resourceId="/docs/a") == [1]
    assert found(resourceId="/big/5000/~") == [2]
    assert found(since=every[3]["time"], until=every[5]["time"]) == [3, 4]
    org.refusal(400, "GET", "/changes", since="yesterday")
    with Client(server.url, server.key) as client:
        [change] = client.org(org.id).changes(
            within="/d", order="desc", limit=1, until=datetime.now(UTC)
        )
        assert (change.previous.resources[0].data, change.put.resources[0].data) == ("", "new")
    assert "previous" not in every[0]


def test_an_acting_user_sees_their_own_roles_and_limits(full):
    ana, ben = full.acting("ana"), full.acting("ben")
    assert [each["roleId"] for each in ana.get("/users/ana/roles")] == ["ops"]
    ben.refusal(403, "GET", "/users/ana/roles")
    [hers], [his] = ana.get("/quotas/a"), ben.get("/quotas/a")
    assert (hers["users"], hers["roles"]) == ({"ana": {"gb": 2}}, {"ops": {"gb": 1}})
    assert hers["used"]["users"] == {"ana": {"gb": 5}}
    assert (his["users"], his["roles"], his["used"]) == (
        {"ben": {}},
        {},
        {"users": {}, "roles": {}},
    )
    full.acting("nobody").refusal(403, "GET", "/quotas/a")
    full.post("/users/ben/roles", {"roleId": "ops"})
    members = full.get("/roles/ops/users")
    assert [each.get("admin") for each in members] == [True, None]
    assert [each.get("admin") for each in ana.get("/roles/ops/users")] == [True, None]
    full.put("/users/ana", members[0])
    full.refusal(400, "POST", "/users", {"id": "cy", "admin": True})
