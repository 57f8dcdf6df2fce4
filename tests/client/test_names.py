"""No name reaches another route, or stands for more than itself."""

import re
import uuid

import pytest

from grantree.client import Check, Client, GrantreeError, Who, escaped_id

BAD_IDS = ["..", ".", "~", "a,b", "a/b", "", "../ana", " a", "a\r\nX: y", "\ud800", "a" * 257]
BAD_PATHS = ["/a/../b", "..", "/a/./b", "", "/a/~", "~", "/a/~/b", "/a\n"]

TAKING_AN_ID = """
client.org(x); client.orgs.get(x); client.orgs.update(x); client.orgs.delete(x)
client.keys.delete(x); org.acting_as(x); org.acting_as("u", x)
org.check(x, "a", "/p"); org.check("u", x, "/p"); org.check(x, "a", "/p", context={})
org.allowed_resources(x, "a"); org.allowed_resources("u", x); org.allowed_actions(x, "/p")
org.who_can(x, "/p"); org.effective_permissions(x); org.effective_permissions("u", action=x)
org.grant(x, "/p", user_id="u"); org.grant("a", "/p", user_id=x); org.grant("a", "/p", role_id=x)
org.revoke(x, "/p", user_id="u"); org.revoke("a", "/p", tenant_id=x); org.grants(tenant_id=x)
org.users.get(x); org.users.get("u", hidden=[x]); org.users.update(x); org.users.delete(x)
org.users.assign(x, "r"); org.users.unassign("u", x); org.users.assignments(x)
org.roles.members(x); org.roles.included(x); org.roles.include(x, "r"); org.roles.exclude("r", x)
org.actions.set(x, []); org.acls.delete(x); org.resource_types.get(x); org.policies.delete(x)
org.user_keys.list(x); org.user_keys.delete("u", x)
"""
TAKING_A_PATH = """
org.check("u", "a", x); org.allowed_actions("u", x); org.who_can("a", x)
org.grant("a", x, user_id="u"); org.revoke("a", x, user_id="u")
org.resources.get(x); org.resources.update(x); org.resources.delete(x); org.quotas.delete(x)
org.access.get(x); org.access.set(x, []); org.access.set_tags(x, [])
"""
TAKING_A_PATTERN = """
org.resources.list(x); org.allowed_resources("u", "a", x); org.grants(user_id="u", within=x)
org.effective_permissions("u", within=x); org.revoke("a", x, user_id="u", wildcards=True)
"""


@pytest.mark.parametrize(
    ("calls", "names"),
    [
        (TAKING_AN_ID, BAD_IDS),
        (TAKING_A_PATH, BAD_PATHS),
        (TAKING_A_PATTERN, ["", "/", "//", "/a/../~"]),
    ],
    ids=["ids", "paths", "patterns"],
)
def test_a_name_that_could_go_astray_is_never_sent(impostor, calls, names):
    with Client(impostor.url) as client:
        for call in calls.strip().replace("\n", "; ").split("; "):
            for name in names:
                with pytest.raises(GrantreeError) as caught:
                    eval(call, {"client": client, "org": client.org("o"), "x": name})
                assert caught.value.code in ("invalid_id", "invalid_path"), (call, name)
    assert impostor.requests == []


@pytest.mark.parametrize("value", [None, True, False, 1.0, b"ana", ["ana"], ...], ids=repr)
def test_an_id_of_another_type_is_never_sent(impostor, value):
    """`None` above all: acting as nobody is not acting as the admin."""
    none_is_default = re.compile(r'acting_as\("u", x\)|who_can|action=x')
    calls = (TAKING_AN_ID + TAKING_A_PATH).strip().replace("\n\n", "\n").replace("\n", "; ")
    with Client(impostor.url) as client:
        for call in calls.split("; "):
            if not (value is None and none_is_default.search(call)):
                with pytest.raises(GrantreeError) as caught:
                    eval(call, {"client": client, "org": client.org("o"), "x": value})
                assert caught.value.code in ("invalid_id", "invalid_path"), call
    assert impostor.requests == []


@pytest.mark.parametrize("value", [True, 1.0, b"ana"], ids=repr)
def test_nor_is_one_in_a_body(impostor, value):
    with Client(impostor.url) as client:
        org = client.org("o")
        for call in (
            lambda: org.users.create(value),
            lambda: org.users.create("u", role_ids=[value]),
            lambda: org.users.assign("u", value),
            lambda: org.resources.create("/a", owner=Who(user_id=value)),
            lambda: org.check_many([Check(user_id=value, action="a", resource_id="/a")]),
            lambda: org.check("u", "a", "/a", user_org_id=value),
            lambda: org.batch(put={"assignments": [{"userId": "u", "roleId": value}]}),
        ):
            with pytest.raises(GrantreeError, match="must be text, an int or a UUID"):
                call()
    assert impostor.requests == []


@pytest.mark.parametrize("make", [int, lambda n: uuid.UUID(int=n)], ids=["int", "UUID"])
def test_an_int_or_a_uuid_is_taken_as_its_text(client, make):
    top, below, user, role, other, action = (make(uuid.uuid4().int >> 70) for _ in range(6))
    client.orgs.create(top)
    assert client.orgs.create(below, parent_id=top).parent_id == str(top)
    org = client.org(top)
    org.roles.create(role)
    org.batch(put={"roles": [{"id": other, "properties": {"id": "7"}}]})
    org.roles.include(role, other)
    assert org.users.create(user, role_ids=[role]).role_ids == [str(role)]
    org.users.assign(user, other)
    org.resources.create("/a", owner=Who(role_id=other), tags=[action])
    org.acls.create(user, grantees=[Who(user_id=user)], meta={"id": 7})
    org.grant(action, "/a", user_id=user)
    org.grant(action, "/a", tenant_id=below)

    assert org.users.get(user).id == str(user)
    assert org.acls.get(user).meta == {"id": 7}
    assert org.check(user, action, "/a", user_org_id=top)
    assert org.check(user, action, "/a", context={"id": 7})
    assert org.acting_as(user).check_many([Check(user_id=user, action=action, resource_id="/a")])
    assert not org.check(user, action, "/a", user_org_id=below)
    org.revoke(action, "/a", user_id=user)
    assert org.grants(user_id=user) == []


def test_an_escaped_id_stands_for_its_name_alone(demo):
    names = ["arn:aws:iam::1:role/ops", "arn:aws:iam::1:role%2Fops", "CN=Ana,OU=Eng", "/eng/ops"]
    assert escaped_id("a%/b,c") == "a%25%2Fb%2Cc"
    for name in names:
        demo.users.create(escaped_id(name))
    demo.grant("read", "/docs", user_id=escaped_id(names[0]))
    assert [bool(demo.check(escaped_id(name), "read", "/docs")) for name in names] == [1, 0, 0, 0]


@pytest.mark.parametrize(
    "name",
    ["%2e%2e", "%7E", "a%2Fb", "100%", "a?b=c#d", "a+b c", "...", "a\\b", "a~", "José", "😀"],
)
def test_an_odd_name_stands_for_itself(demo, name):
    path = f"/{name}/{name}"
    demo.users.create(name)
    demo.resources.create(path)
    demo.grant(name, path, user_id=name)
    assert demo.users.get(name).id == name
    assert demo.acting_as(name).check(name, name, path)
    assert demo.allowed_resources(name, name, f"/{name}/~") == [path]
    demo.revoke(name, path, user_id=name)
    assert not demo.check(name, name, path)
