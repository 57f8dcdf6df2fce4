"""CloudCenter's ACLs: typed resources, default grants and tenants."""

from pathlib import Path

import pytest
import yaml

from tests.harness.orgs import grant
from tests.sharing.asking import forbidden, refused

FILE = Path(__file__).parents[2] / "docs/examples/cloudcenter.yaml"
EXAMPLE = {"resourceTypes": yaml.safe_load(FILE.read_text())["document"]["resourceTypes"]}
TYPES = [each["id"] for each in EXAMPLE["resourceTypes"]]
BASIC = {"read", "write", "create", "delete", "administration"}
# The manual's table of defaults: what the creator gets besides the basic five.
EXTRA = {
    "POLICY": {"execute"},
    "ACTION_POLICY": set(),
    "PUBLISHED_APP": set(),
    "DEPLOYMENT_ENVIRONMENT": {"execute", "move_in", "move_out", "approve", "authorize", "manage"},
    "APPLICATION": {"execute"},
    "REPOSITORY": set(),
    "CLOUD_ACCOUNT": set(),
    "SYSTEM_TAG": set(),
    "SECURITY_PROFILE": set(),
    "SERVICE": set(),
    "CUSTOM_ACTION": set(),
    "PROJECT": {"notify"},
    "IMAGE": set(),
    "NODE_STATUS_DEFINITION": {"execute"},
}
READ_BY_THE_ORG = {"PUBLISHED_APP", "SYSTEM_TAG", "SECURITY_PROFILE", "SERVICE"}


@pytest.fixture(autouse=True)
def center(org):
    org.post("/batch", {"put": EXAMPLE})
    resources = [{"id": f"/{type}", "type": type, "createdBy": "maker"} for type in TYPES]
    org.load(users=["maker", "ana", "ben"], roles=["team"], resources=resources)


def readers(org, tree, path):
    orgs = {"org": org, **vars(tree)}
    return {
        name for name, each in orgs.items() if org.allowed("ana", "read", path, userOrgId=each.id)
    }


def test_the_example_has_the_manuals_types_and_defaults(org):
    assert set(TYPES) == {*EXTRA, "MANAGE_EXPORT", "MANAGE_IMPORT"}
    for type in TYPES:
        wanted = (
            {("maker", False, each) for each in BASIC | EXTRA[type]} if type in EXTRA else set()
        )
        wanted |= {(org.id, False, "read")} if type in READ_BY_THE_ORG else set()
        wanted |= {(org.id, True, "read")} if type == "SERVICE" else set()
        assert {
            (each.get("userId") or each["tenantId"], each.get("subTenants", False), each["action"])
            for each in org.get(f"/access/{type}")
        } == wanted


def test_move_in_is_for_deployment_environments_alone(org):
    body = grant("user:ana", "move_in", "/APPLICATION")
    message = refused(org, 400, "POST", "/users/ana/permissions", body)
    assert all(action in message for action in ("move_in", "execute", *BASIC))
    org.post("/users/ana/permissions", grant("user:ana", "move_in", "/DEPLOYMENT_ENVIRONMENT"))
    assert org.allowed("ana", "move_in", "/DEPLOYMENT_ENVIRONMENT")


def test_readwrite_is_refused_on_every_type(org):
    for type in TYPES:
        body = [{"userId": "ana", "action": "readwrite"}]
        assert "readwrite" in org.refusal(400, "PUT", f"/access/{type}", body)["message"]


def test_a_new_service_is_readable_down_the_tree_and_not_up_or_across(org, tree):
    assert readers(org, tree, "/SERVICE") == {"org", "child", "grandchild"}
    assert readers(org, tree, "/SYSTEM_TAG") == {"org"}
    assert not org.allowed("ana", "write", "/SERVICE", userOrgId=tree.child.id)


def test_a_grant_to_one_tenant_stops_short_of_its_sub_tenants(org, tree):
    to_child = grant(f"tenant:{tree.child.id}", "read", "/IMAGE")
    org.post("/permissions", to_child)
    assert readers(org, tree, "/IMAGE") == {"child"}
    org.post("/permissions", to_child | {"subTenants": True})
    assert readers(org, tree, "/IMAGE") == {"child", "grandchild"}


def test_later_group_members_gain_and_removed_ones_lose(org):
    org.acting("maker").post("/roles/team/permissions", grant("role:team", "write", "/PROJECT"))
    assert not org.allowed("ben", "write", "/PROJECT")
    org.post("/users/ben/roles", {"roleId": "team"})
    assert org.allowed("ben", "write", "/PROJECT")
    org.delete("/users/ben/roles/team")
    assert not org.allowed("ben", "write", "/PROJECT")


def test_only_holders_of_administration_see_or_change_an_acl(org, tree):
    access = [{"userId": "ben", "action": each} for each in BASIC - {"administration"}]
    access.append({"tenantId": tree.child.id, "action": "administration"})
    org.acting("maker").put("/access/IMAGE", access)
    for outsider in (org.acting("ben"), org.acting("maker"), org.acting("ana", tree.grandchild.id)):
        forbidden(outsider, "GET", "/access/IMAGE")
        forbidden(outsider, "PUT", "/access/IMAGE", [])
    holder = org.acting("ana", tree.child.id)
    assert len(holder.get("/access/IMAGE")) == 5
    holder.put("/access/IMAGE", access[-1:])
    assert not org.allowed("ben", "read", "/IMAGE")


def test_moving_an_org_changes_decisions_at_once(org, tree, other_server):
    elsewhere = org.via(other_server.http)
    org.post("/permissions", grant(f"tenant:{tree.grandchild.id}", "read", "/IMAGE"))
    assert readers(elsewhere, tree, "/IMAGE") == {"grandchild"}
    tree.child.put("", {"parentId": tree.sibling.id})
    assert readers(elsewhere, tree, "/SERVICE") == {"org"}
    assert readers(elsewhere, tree, "/IMAGE") == set()
    tree.sibling.put("", {"parentId": org.id})
    assert readers(elsewhere, tree, "/SERVICE") == {"org", "sibling", "child", "grandchild"}
