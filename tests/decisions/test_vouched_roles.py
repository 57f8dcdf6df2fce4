"""Roles that count for one question, as an identity provider's groups do."""

import pytest

from grantree.client import Check, Client
from tests.harness.orgs import Org, grant


@pytest.fixture(autouse=True)
def office(org):
    tenant = f"tenant:{org.id}"
    org.load(
        roles=["readers", {"id": "editors", "roleIds": ["readers"]}, "temps", "own"],
        users=[{"id": "ana", "roleIds": ["own"]}, {"id": "away", "active": False}],
        resources=[{"id": "/owned", "owner": {"roleId": "editors"}}],
        actions=[{"name": "view", "implies": ["read"]}],
        permissions=[
            grant("role:readers", "read", "/docs/~"),
            grant("role:own", "read", "/own/~"),
            grant("role:temps", "read", "/~/secret/~", effect="deny"),
            grant("user:ana", "read", "/docs/ana/~", effect="deny"),
            grant(tenant, "read", "/all/~"),
            grant(tenant, "read", "/docs/closed/~", effect="deny"),
        ],
    )


@pytest.mark.parametrize(
    ("user", "roles", "path", "persona", "allowed"),
    [
        ("new", ["editors"], "/docs/a", None, True),
        ("new", ["editors"], "/owned", None, True),
        ("new", ["unknown", "readers"], "/docs/a", "role:readers", True),
        ("new", ["readers"], "/docs/a", "self", False),
        ("new", ["readers"], "/all/a", None, False),
        ("new", ["readers"], "/all/a", "self", False),
        ("new", [], "/all/a", None, False),
        ("new", ["readers"], "/docs/closed", None, False),
        ("new", ["editors", "temps"], "/docs/secret", None, False),
        ("ana", ["readers"], "/docs/a", None, True),
        ("ana", ["readers"], "/all/a", None, True),
        ("ana", [], "/own/a", None, True),
        ("ana", ["readers"], "/docs/ana", None, False),
        ("ana", ["temps"], "/own/secret", None, False),
        ("away", ["readers"], "/docs/a", None, False),
    ],
)
def test_each_way_to_ask_agrees(server, org, user, roles, path, persona, allowed):
    query = {"roleIds": ",".join(roles)} | ({"persona": persona} if persona else {})
    assert org.allowed(user, "read", path, **query) is allowed
    assert org.allowed(user, "read", path, **query, explain="true") is allowed
    with Client(server.url, server.key) as client:
        for each in client.org(org.id), client.org(org.id).local():
            assert (
                each.check(user, "read", path, role_ids=roles, persona=persona).allowed is allowed
            )
            check = Check(
                user_id=user, action="read", resource_id=path, role_ids=roles, persona=persona
            )
            assert each.check_many([check]).allowed is allowed


def test_they_count_for_that_question_alone_and_follow_the_org(org):
    found = org.get("/users/ana/check/read/docs/a", roleIds="editors", explain="true")
    assert found["grants"][0]["via"] == ["editors", "readers"]
    assert not org.allowed("ana", "read", "/docs/a")
    org.delete("/roles/editors/roles/readers")
    assert not org.allowed("ana", "read", "/docs/a", roleIds="editors")
    assert org.allowed("new", "read", "/docs/a", roleIds="readers")
    org.load(users=[{"id": "new", "active": False}])
    assert not org.allowed("new", "read", "/docs/a", roleIds="readers")


def test_only_the_caller_vouches_and_only_in_this_org(org):
    check = grant("user:ana", "read", "/docs/a", roleIds=["readers"])
    key = org.post("/users/ana/keys", {"name": "k", "permissions": {"api": {"view": {}}}})["secret"]
    below = Org(org.http).create(parentId=org.id)
    org.acting("ana").refusal(403, "GET", "/users/ana/check/read/docs/a", roleIds="readers")
    org.acting("ana").refusal(403, "POST", "/check", {"checks": [check]})
    elsewhere = {"checks": [check | {"userOrgId": below.id}]}
    org.acting("ana").refusal(403, "POST", "/check", elsewhere)
    org.refusal(403, "POST", "/check", {"checks": [check | {"userId": None, "key": key}]})
    org.refusal(400, "POST", "/check", {"checks": [check | {"userOrgId": below.id}]})
    org.refusal(400, "GET", "/users/ana/check/read/docs/a", roleIds="readers", userOrgId=below.id)
    org.refusal(400, "GET", "/users/ana/check/read/docs/a", roleIds="~")
    assert org.allowed("ana", "read", "/docs/a", roleIds="readers", userOrgId=org.id)
