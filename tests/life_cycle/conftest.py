import pytest

from tests.cli.conftest import grantree  # noqa: F401 - a fixture
from tests.harness.orgs import Org, grant


@pytest.fixture
def full(org):
    """ana and the role ops are named by every kind of record."""
    org.load(
        roles=[
            "base",
            {"id": "ops", "roleIds": ["base"], "properties": {"n": 1}},
            {"id": "top", "roleIds": ["ops"]},
        ],
        users=[{"id": "ana", "properties": {"teams": ["eng"]}}, "ben"],
        assignments=[{"userId": "ana", "roleId": "ops", "admin": True}],
        actions=[{"name": "edit", "implies": ["read", "write"]}],
        resourceTypes=[{"id": "vm", "actions": ["read", "admin"], "defaults": {"org": ["read"]}}],
        resources=[
            {"id": "/a/own", "owner": {"userId": "ana"}, "tags": ["t"], "usage": {"gb": 5}},
            {"id": "/a/b/vm", "owner": {"roleId": "ops"}, "type": "vm", "properties": {"on": True}},
            {"id": "/ab", "tags": ["t", "u"]},
        ],
        permissions=[
            grant("user:ana", "edit", "/a/~"),
            grant("role:ops", "read", "/a/~/log"),
            grant("user:ben", "read", "/ab"),
        ],
        acls=[
            {
                "id": "acl",
                "owner": {"userId": "ana"},
                "grantees": [{"roleId": "ops"}, {"userId": "ben"}],
                "actions": ["write"],
                "tags": ["t"],
            }
        ],
        quotas=[
            {"path": "/a", "users": {"ana": {"gb": 9}, "ben": {}}, "roles": {"ops": {"gb": 1}}}
        ],
        policies=[{"roleId": "ops", "permissions": {"api": {"edit": {"ping": {}}}}}],
    )
    org.put("/quotas/a", {"users": {"ana": {"gb": 2}, "ben": {}}})  # below what is used
    org.acting("ana").post("/users/ben/permissions", grant("user:ben", "read", "/a/own"))
    org.secret = org.post(
        "/users/ana/keys", {"name": "k", "permissions": {"api": {"edit": {"read": {}}}}}
    )["secret"]
    return org


@pytest.fixture
def top(full):
    """An org above `full`, which grants to ana, to ops, and to all."""
    top = Org(full.http)
    top.load(resources=["/one", "/role", "/all"])
    full.put("", {"parentId": top.id})
    tenant = f"tenant:{full.id}"
    top.load(
        permissions=[
            grant(tenant, "read", "/one", tenantUserId="ana"),
            grant(tenant, "admin", "/one", tenantUserId="ana"),
            grant(tenant, "read", "/role", tenantRoleId="base"),
            grant(tenant, "read", "/all"),
        ]
    )
    return top
