"""All that names a user, a role or a path follows it, in one change."""

import json

import pytest

from grantree.client import Client
from tests.faults.replies import equals_database
from tests.harness.orgs import Org, grant, ids
from tests.warnings.cases import codes


def content(org, *renames):
    """The export, in no order, with these texts replaced."""
    text = json.dumps(org.get("/export"))
    for old, new in renames:
        text = text.replace(old, new)
    return {
        section: sorted(json.dumps(each, sort_keys=True) for each in entries)
        for section, entries in json.loads(text).items()
        if isinstance(entries, list)
    }


@pytest.mark.parametrize(
    ("url", "body", "old", "new"),
    [
        ("/users/ana/rename", {"id": "zoe"}, '"ana"', '"zoe"'),
        ("/roles/ops/rename", {"id": "sre"}, '"ops"', '"sre"'),
        ("/move", {"from": "/a", "to": "/x/y"}, '"/a/', '"/x/y/'),
    ],
)
def test_all_follows_in_one_entry(full, top, other_server, url, body, old, new):
    there = full.via(other_server.http)
    assert there.allowed("ana", "read", "/a/own")
    top.acting("ana", full.id).post("/permissions", grant(f"tenant:{top.id}", "read", "/one"))
    renames = [(old, new), *([('"/a"', '"/x/y"')] if url == "/move" else [])]
    before, wanted = content(full), [content(org, *renames) for org in (full, top)]
    last = full.get("/changes")[-1]["revision"]
    counts = full.post(url, body, dryRun="true")
    assert content(full) == before
    assert full.post(url, body) == counts
    assert [content(full), content(top)] == wanted
    [change] = full.get("/changes", after=last)
    assert change["counts"] == counts
    assert counts["created"] == counts["removed"] > 3
    assert equals_database(there)
    assert equals_database(top.via(other_server.http))


def test_a_recursive_delete_takes_what_a_move_would(server, full):
    with Client(server.url, server.key) as client:
        org = client.org(full.id)
        moved = org.move("/a", "/z", dry_run=True)
        assert org.resources.delete_subtree("/a", dry_run=True).removed == moved.removed
        assert org.resources.delete_subtree("/a").removed == moved.removed
        assert (org.roles.rename("ops", 7).created, org.users.rename("ben", "b").created) == (6, 2)
    assert '"/a' not in json.dumps(full.get("/export")).replace('"/ab"', "")
    full.load(resources=["/a/own"])
    assert not full.allowed("b", "read", "/a/own")
    assert full.allowed("b", "read", "/ab")


@pytest.mark.parametrize(
    ("status", "code", "method", "url", "body"),
    [
        (409, "user_exists", "POST", "/users/ana/rename", {"id": "ben"}),
        (409, "role_exists", "POST", "/roles/ops/rename", {"id": "ops"}),
        (404, "user_not_found", "POST", "/users/ops/rename", {"id": "x"}),
        (400, "invalid_id", "POST", "/users/ana/rename", {"id": "~"}),
        (400, "invalid_path", "POST", "/move", {"from": "/a", "to": "/a/b/c"}),
        (400, "invalid_path", "POST", "/move", {"from": "/a/b", "to": "/a"}),
        (400, "invalid_path", "POST", "/move", {"from": "/", "to": "/z"}),
        (400, "invalid_path", "POST", "/move", {"from": "/a/~", "to": "/z"}),
        (400, "invalid_path", "POST", "/move", {"from": "/a", "to": "/" + "z" * 1020}),
        (409, "path_in_use", "POST", "/move", {"from": "/ab", "to": "/a/b"}),
        (409, "path_in_use", "POST", "/move", {"from": "/ab", "to": "/granted"}),
        (409, "path_in_use", "POST", "/move", {"from": "/ab", "to": "/small"}),
        (409, "quota_exceeded", "POST", "/move", {"from": "/a", "to": "/small/a"}),
        (400, "invalid_path", "DELETE", "/resources?path=/&recursive=true", None),
        (400, "invalid_query", "DELETE", "/resources/ab?dryRun=true", None),
    ],
)
def test_refusals_write_nothing(full, status, code, method, url, body):
    full.load(
        permissions=[grant("user:ben", "read", "/granted/x/~")],
        quotas=[{"path": "/small", "default": {"gb": 4}}],
    )
    before = content(full)
    assert full.refusal(status, method, url, body)["code"] == code
    assert content(full) == before


@pytest.mark.parametrize("strict", [False, True])
def test_no_acting_user_may(full, strict):
    full.load(org={"strict": strict}, permissions=[grant("user:ana", "~", "/~")])
    for request in [
        ("POST", "/users/ana/rename", {"id": "x"}),
        ("POST", "/roles/ops/rename", {"id": "x"}),
        ("POST", "/move", {"from": "/a/own", "to": "/x"}),
        ("DELETE", "/resources/a/own?recursive=true"),
        ("DELETE", "/users/ana/shares"),
        ("PUT", "/users/ana", {"active": False}),
        ("PUT", "", {"strict": False}),
    ]:
        full.acting("ana").refusal(403, *request)


def deny(who, path, **more):
    return grant(who, "read", path, effect="deny", **more)


MOVE, USER = (
    ("POST", "/move", {"from": "/a/b", "to": "/c/b"}),
    ("POST", "/users/ana/rename", {"id": "zoe"}),
)
WARNINGS = [
    ("lifts_deny", MOVE, [deny("user:ben", "/a/~")]),
    ("lifts_deny", MOVE, [deny("user:ben", "/a/~/vm")]),
    (
        "lifts_deny",
        MOVE,
        [deny("user:ben", "/~/b/~"), deny("role:top", "/a/~"), deny("user:ana", "/c/~")],
    ),
    ("lifts_deny", MOVE, [deny("user:ben", "/~", condition="resource.id.startsWith('/a')")]),
    (None, MOVE, [deny("user:ben", "/~", condition="resource.id.endsWith('vm')")]),
    (None, MOVE, [deny("user:ben", "/a/b/~"), deny("user:ana", "/~"), deny("role:top", "/~/b/vm")]),
    (None, MOVE, [deny("user:ben", "/a/~"), deny("user:ben", "/c/~"), deny("user:ana", "/a/own")]),
    ("stale_condition", MOVE, [grant("user:ben", "x", "/~", condition="context.to == '/a/b/vm'")]),
    (None, MOVE, [grant("user:ben", "x", "/~", condition="context.to == '/a/bc'")]),
    ("foreign_wildcard", ("POST", "/move", {"from": "/ab", "to": "/*"}), []),
    ("lifts_deny", ("DELETE", "/resources/a/b?recursive=true", None), [deny("user:ben", "/a/b/~")]),
    (None, ("DELETE", "/resources/a/b?recursive=true", None), [deny("user:ben", "/a/~")]),
    ("lifts_deny", USER, [deny("user:ana", "/x/~")]),
    ("lifts_deny", ("POST", "/roles/ops/rename", {"id": "sre"}), [deny("role:base", "/x/~")]),
    (None, USER, [deny("user:ben", "/x/~")]),
    ("stale_condition", USER, [grant("role:top", "x", "/~", condition="subject.id != 'ana'")]),
    (None, USER, [grant("role:top", "x", "/~", condition="subject.id != 'banana'")]),
    ("case_clash", ("POST", "/users/ana/rename", {"id": "Ben"}), []),
    (None, ("POST", "/users/ana/rename", {"id": "Ana"}), []),
    ("several_names", ("POST", "/roles/ops/rename", {"id": "base top"}), []),
]


@pytest.mark.parametrize(("code", "request_", "grants"), WARNINGS)
def test_warnings(full, code, request_, grants):
    full.load(org={"strict": True}, permissions=grants)
    method, url, body = request_
    if code:
        assert full.refusal(409, *request_)["code"] == code
        full.put("", {"strict": False})
    reply = full.send(method, url, body)
    assert (reply.status_code, set(codes(reply))) == (200, {code} - {None})


def test_a_grant_to_one_of_a_tenant_goes_when_they_do(full, top):
    def allowed(user, path, **more):
        return top.allowed(user, "read", path, userOrgId=full.id, **more)

    assert [
        allowed(*each)
        for each in (("ana", "/one"), ("ana", "/role"), ("ben", "/one"), ("ben", "/role"))
    ] == [True, True, False, False]
    assert not allowed("ana", "/role", persona="self")
    assert [each["userId"] for each in top.get("/grantees/read/role")] == ["ana"]
    assert len(top.get("/permissions", tenantId=full.id)) == 4
    assert len(top.get("/permissions", tenantId=full.id, tenantUserId="ana")) == 2
    top.delete("/permissions/admin/one", tenantId=full.id, tenantUserId="ana")
    top.load(users=["ana"])
    assert not top.allowed("ana", "read", "/one")

    full.post(
        "/batch",
        {
            "remove": {"users": [{"id": "ana"}]},
            "put": {"users": [{"id": "ana", "roleIds": ["ops"]}]},
        },
    )
    assert (allowed("ana", "/one"), allowed("ana", "/role")) == (False, True)
    full.put("", {"parentId": None})
    assert not allowed("ana", "/role")
    full.post("/batch", {"put": {}, "replace": True})
    assert [each["resourceId"] for each in top.get("/permissions")] == ["/all"]


def test_or_when_their_org_does(full, top):
    full.delete()
    assert top.get("/permissions") == []


def test_it_names_one_who_exists_below(full, top):
    elsewhere = Org(full.http)
    elsewhere.load(users=["ana"])
    for status, tenant, more in [
        (404, full, {"tenantUserId": "nobody"}),
        (404, full, {"tenantRoleId": "ana"}),
        (404, elsewhere, {"tenantUserId": "ana"}),
        (400, top, {"tenantUserId": "ana"}),
        (400, full, {"tenantUserId": "ana", "tenantRoleId": "ops"}),
        (400, full, {"tenantUserId": "ana", "subTenants": True}),
    ]:
        top.refusal(status, "POST", "/permissions", grant(f"tenant:{tenant.id}", "x", "/~", **more))


def test_an_export_with_every_new_kind_of_data_imports_whole(full, top, serve, grantree, tmp_path):
    top.acting("ana", full.id).post("/permissions", grant(f"tenant:{top.id}", "read", "/one"))
    full.load(
        org={"strict": True},
        users=[{"id": "ben", "active": False}],
        permissions=[grant("user:ana", "x", "/~", condition="inCidr(context.ip, '10.0.0.0/8')")],
    )
    text = json.dumps([org.get("/export") for org in (top, full)])
    for field in "strict", "active", "grantedBy", "grantedByOrgId", "tenantUserId", "tenantRoleId":
        assert f'"{field}"' in text
    fresh = serve()
    for org, syntax in (top, "json"), (full, "yaml"):
        file = tmp_path / f"org.{syntax}"
        assert grantree(f"export {org.id} -o {file}").status == 0
        assert grantree(f"import {org.id} {file} --url {fresh.url}").status == 0
        assert org.via(fresh.http).get("/export") == org.get("/export")
    assert top.via(fresh.http).allowed("ana", "read", "/role", userOrgId=full.id)
    assert ids(full.via(fresh.http).get("/users")) == ["ana", "ben"]


@pytest.mark.parametrize(
    ("code", "request_", "above"),
    [
        ("lifts_deny", ("DELETE", "/roles/base"), {"tenantRoleId": "base"}),
        ("lifts_deny", ("DELETE", "/roles/ops"), {"tenantRoleId": "base"}),
        ("lifts_deny", USER, {"tenantUserId": "ana"}),
        ("stale_condition", USER, {"condition": "subject.id == 'ana'"}),
    ],
)
def test_a_deny_in_an_org_above_counts_too(full, top, code, request_, above):
    top.load(permissions=[deny(f"tenant:{full.id}", "/secret/~", **above)])
    error = full.refusal(409, *request_, strict="true")
    assert (error["code"], "secret" in error["message"]) == (code, False)


def test_a_roles_admin_does_not_lift_its_deny_in_an_org_above(full, top):
    top.load(permissions=[deny(f"tenant:{full.id}", "/all", tenantRoleId="base")])
    ana = full.acting("ana")
    ana.post("/users/ben/roles", {"roleId": "ops"})
    ana.refusal(403, "DELETE", "/users/ben/roles/ops")
    full.delete("/users/ben/roles/ops")
    full.put("", {"strict": True})
    ana.refusal(403, "POST", "/users/ben/roles", {"roleId": "ops"})


def test_deleting_an_owner_warns_of_a_deny_that_reads_it(full):
    full.load(permissions=[deny("user:ben", "/a/~", condition="has(resource.owner)")])
    for url in "/roles/ops", "/users/ana":
        assert full.refusal(409, "DELETE", url, strict="true")["code"] == "lifts_deny"


def test_the_first_client_cannot_widen_a_grant_that_it_cannot_read(full, top):
    body = [{"tenantId": full.id, "action": "read"}]
    reply = top.http.put(
        top.base + "/access/one", json=body, headers={"User-Agent": "grantree/0.1.0"}
    )
    assert reply.status_code == 409
    assert not top.allowed("ben", "read", "/one", userOrgId=full.id)


def test_a_new_user_of_an_old_id_does_not_see_the_old_ones_shares(full):
    full.delete("/users/ana")
    full.post("/users", {"id": "ana"})
    assert (len(full.get("/users/ana/shares")), full.acting("ana").get("/users/ana/shares")) == (
        1,
        [],
    )
