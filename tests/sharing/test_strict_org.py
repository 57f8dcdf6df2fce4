"""What an acting user may do in a strict org, beside what they may in any other."""

import pytest

from tests.harness.orgs import Org, grant, ids

SOON, LATER = "2998-01-01T00:00:00Z", "2999-01-01T00:00:00Z"


def prepared(http, strict=True, **more):
    org = Org(http).create(strict=strict)
    org.load(
        roles=["team", "ops", "mine", "admins"],
        users=["ana", "ben", "cy", "eve", {"id": "root", "roleIds": ["admins"]}],
        assignments=[
            {"userId": "ana", "roleId": "team", "admin": True},
            {"userId": "ana", "roleId": "ops", "admin": True},
            {"userId": "ana", "roleId": "mine", "admin": True},
            *({"userId": "ben", "roleId": role} for role in ("ops", "mine")),
        ],
        actions=[
            {"name": "edit", "implies": ["read", "write"]},
            {"name": "view", "implies": ["read"]},
        ],
        resources=[
            *("/vms", "/docs/a"),
            {"id": "/q", "owner": {"userId": "ana"}},
            {"id": "/eve", "owner": {"userId": "eve"}},
            {"id": "/vms/a", "owner": {"userId": "ana"}},
            {"id": "/vms/ops", "owner": {"roleId": "ops"}, "usage": {"gb": 1}},
        ],
        permissions=[grant("role:admins", "~", "/~"), grant("role:mine", "create", "/vms")],
        acls=[
            {
                "id": "w",
                "owner": {"userId": "ana"},
                "grantees": [{"userId": "ben"}],
                "actions": ["write"],
                "tags": ["w"],
            }
        ],
        quotas=[{"path": "/q", "default": {"gb": 1}}],
    )
    org.post("/batch", {"put": more}, force="true")
    return org


def granting(who, action, path, **more):
    kind, _, id = who.partition(":")
    return "POST", f"/{kind}s/{id}/permissions", grant(who, action, path, **more)


BEN_ADMINS = [grant("user:ben", "admin", "/vms/a")]
DELEGATION = {
    "gives himself all": ("ben", BEN_ADMINS, granting("user:ben", "~", "/vms/a")),
    "gives what he lacks": ("ben", BEN_ADMINS, granting("user:cy", "delete", "/vms/a")),
    "denies the owner": ("ben", BEN_ADMINS, granting("user:ana", "~", "/vms/a", effect="deny")),
    "denies the admin": ("ana", [], granting("role:admins", "~", "/vms/a", effect="deny")),
    "denies a role": ("eve", [], granting("role:team", "read", "/eve", effect="deny")),
    "frees a quota": ("ben", [], ("PUT", "/resources/vms/ops", {"owner": {"roleId": "mine"}})),
    "gives herself admin": ("ana", [], granting("user:ana", "admin", "/q")),
    "gives to a role that may not create": (
        "ana",
        [],
        ("PUT", "/resources/q", {"owner": {"roleId": "team"}}),
    ),
    "deletes a quota": ("ben", [grant("user:ben", "admin", "/q")], ("DELETE", "/quotas/q", None)),
    "tags into an ACL": (
        "ben",
        [grant("user:ben", "tag", "/vms/a")],
        ("PUT", "/resources/vms/a", {"tags": ["w"]}),
    ),
}


@pytest.mark.parametrize(("user", "grants", "request_"), DELEGATION.values(), ids=DELEGATION)
def test_it_is_403_in_a_strict_org_alone(http, user, grants, request_):
    strict = prepared(http, permissions=grants)
    before = strict.get("/export")
    assert (
        strict.acting(user).refusal(403, *request_, force="true")["code"] == "acting_user_forbidden"
    )
    assert strict.get("/export") == before
    plain = prepared(http, strict=False, permissions=grants)
    assert plain.acting(user).send(*request_, strict="true").status_code == 200


def ben(action, path="/docs/~", **more):
    return grant("user:ben", action, path, **more)


FOLDER = [ben("admin"), ben("edit")]
EXACT = [ben("admin", "/docs/a"), ben("edit", "/docs/a")]
SECRET = "has(context.secret)"


@pytest.mark.parametrize(
    ("status", "grants", "request_"),
    [
        (200, EXACT, granting("user:cy", "edit", "/docs/a")),
        (200, EXACT, granting("user:cy", "read", "/docs/a")),
        (403, EXACT, granting("user:cy", "~", "/docs/a")),
        (403, EXACT, granting("user:cy", "read", "/docs/a/~")),
        (403, [*EXACT, ben("write", effect="deny")], granting("user:cy", "edit", "/docs/a")),
        (
            403,
            [*EXACT, ben("read", effect="deny", condition=SECRET)],
            granting("user:cy", "read", "/docs/a"),
        ),
        (
            403,
            [EXACT[0], ben("read", condition="!" + SECRET)],
            granting("user:cy", "read", "/docs/a"),
        ),
        (
            403,
            [EXACT[0], ben("read", expiresAt=SOON)],
            granting("user:cy", "read", "/docs/a", expiresAt=LATER),
        ),
        (
            200,
            [EXACT[0], ben("read", expiresAt=LATER)],
            granting("user:cy", "read", "/docs/a", expiresAt=SOON),
        ),
        (200, FOLDER, granting("role:team", "read", "/docs/~")),
        (200, FOLDER, granting("user:cy", "admin", "/docs/x/~/y")),
        (403, FOLDER, granting("user:cy", "read", "/~")),
        (403, FOLDER, granting("user:cy", "read", "/~/a")),
        (403, FOLDER, granting("user:cy", "delete", "/docs/~")),
        (
            403,
            [*FOLDER, ben("x", "/~/hr/~", effect="deny")],
            granting("user:cy", "read", "/docs/~"),
        ),
        (
            200,
            [*FOLDER, ben("x", "/~/hr/~", effect="deny")],
            granting("user:cy", "read", "/docs/it/~"),
        ),
        (
            403,
            [ben("admin", condition="true"), ben("read")],
            granting("user:cy", "read", "/docs/~"),
        ),
        (403, [ben("admin", expiresAt=LATER), ben("read")], granting("user:cy", "read", "/docs/~")),
        (
            200,
            [*FOLDER, grant("user:cy", "x", "/docs/b/~")],
            ("DELETE", "/users/cy/permissions/x/docs/b/~", None),
        ),
        (
            403,
            [*FOLDER, grant("user:cy", "x", "/docs/~", effect="deny")],
            ("DELETE", "/users/cy/permissions/x/docs/~?effect=deny", None),
        ),
        (200, FOLDER, ("PUT", "/quotas/docs", {"default": {"gb": 1}})),
        (403, EXACT, ("PUT", "/quotas/docs/a", {"default": {"gb": 1}})),
        (
            403,
            [ben("tag"), grant("user:ben", "x", "/~", condition="'x' in resource.tags")],
            ("PUT", "/resources/docs/a", {"tags": ["x"]}),
        ),
        (
            403,
            [
                ben("tag"),
                grant("user:root", "x", "/~", effect="deny", condition="'x' in resource.tags"),
            ],
            ("PUT", "/resources/docs/a", {"tags": ["x"]}),
        ),
        (
            200,
            [
                ben("tag"),
                grant("user:root", "x", "/~", effect="deny", condition="'x' in resource.tags"),
            ],
            ("PUT", "/resources/docs/a", {"tags": ["y"]}),
        ),
    ],
)
def test_they_give_only_what_they_hold(http, status, grants, request_):
    assert prepared(http, permissions=grants).acting("ben").send(*request_).status_code == status


def test_a_folder_with_a_typed_resource_that_is_not_theirs_is_not_shared(http):
    types = [
        {"id": "vm", "actions": ["read", "admin"]},
        {"id": "disk", "actions": ["read"], "adminAction": None},
    ]
    resources = [{"id": "/docs/v/vm", "type": "vm"}, {"id": "/docs/d/disk", "type": "disk"}]
    him = prepared(http, permissions=FOLDER, resourceTypes=types, resources=resources).acting("ben")
    him.post(*granting("user:cy", "read", "/docs/v/~")[1:])
    him.refusal(403, *granting("user:cy", "read", "/docs/~"))


def test_a_folders_manager_lists_the_grants_within_it(http):
    org = prepared(http, permissions=[*FOLDER, grant("role:team", "read", "/docs/a")])
    him = org.acting("ben")
    assert [each["roleId"] for each in him.get("/roles/~/permissions/~/docs/~")] == ["team"]
    assert len(him.get("/access/docs/~")) == len(him.get("/users/~/permissions/~/docs/~")) == 2
    assert him.get("/permissions/~/docs/~") == []
    for url in (
        "/roles/~/permissions",
        "/access/vms/~",
        "/users/root/permissions/~/vms/~",
        "/permissions",
    ):
        him.refusal(403, "GET", url)
    org.put("", {"strict": False})
    him.refusal(403, "GET", "/roles/~/permissions/~/docs/~")
    him.refusal(403, *granting("user:cy", "read", "/docs/~"))


def test_a_roles_admin_moves_its_resource_but_locks_nobody_out_with_its_deny(http):
    org = prepared(http, permissions=[grant("role:team", "~", "/eve", effect="deny")])
    ana = org.acting("ana")
    ana.put("/resources/vms/ops", {"owner": {"roleId": "mine"}})
    ana.post("/users/cy/roles", {"roleId": "team"})
    for user in "eve", "root":
        ana.refusal(403, "POST", f"/users/{user}/roles", {"roleId": "team"})


@pytest.mark.parametrize(
    "rule",
    [
        grant("user:root", "x", "/~", effect="deny", condition="'x' in resource.tags"),
        grant("user:cy", "x", "/~", condition="!('x' in resource.tags)"),
    ],
)
def test_the_tags_of_a_new_resource_take_no_right_away(http, rule):
    him = prepared(http, permissions=[ben("create"), rule]).acting("ben")
    new = {"id": "/docs/new", "owner": {"userId": "ben"}}
    him.refusal(403, "POST", "/resources", new | {"tags": ["x"]})
    him.post("/resources", new | {"tags": ["y"]})


@pytest.mark.parametrize(("status", "limit"), [(403, {"expiresAt": SOON}), (200, {})])
def test_a_new_resource_of_a_role_is_tagged_into_an_acl_only_by_a_lasting_member(
    http, status, limit
):
    acl = {"id": "all", "grantees": [{"userId": "eve"}], "actions": ["read"], "tags": ["x"]}
    org = prepared(http, acls=[acl], assignments=[{"userId": "cy", "roleId": "mine", **limit}])
    new = {"id": "/vms/new", "owner": {"roleId": "mine"}, "tags": ["x"]}
    assert org.acting("cy").send("POST", "/resources", new).status_code == status


def test_a_deletion_gives_no_right_that_they_lack(http):
    untagged = grant("user:cy", "read", "/~", condition="!('x' in resource.tags)")
    org = prepared(
        http, permissions=[ben("delete"), untagged], resources=[{"id": "/docs/a", "tags": ["x"]}]
    )
    org.acting("ben").refusal(403, "DELETE", "/resources/docs/a")
    org.load(permissions=[ben("read")])
    org.acting("ben").delete("/resources/docs/a")


def test_custom_roles(http):
    held = [ben("grantree.roles", "/~"), ben("view", "/~"), ben("edit", "/~", expiresAt=LATER)]
    org = prepared(http, permissions=held)
    him = org.acting("ben")
    for more in {"roleIds": ["admins"]}, {"properties": {"a": "b"}}:
        him.refusal(403, "POST", "/roles", {"id": "readers"} | more)
    him.refusal(409, "POST", "/roles", {"id": "admins"})
    him.post("/roles", {"id": "readers"})
    assert "readers" in ids(him.get("/roles"))
    view, edit = ({"permissions": {"api": {name: {}}}} for name in ("view", "edit"))
    him.put("/roles/readers/policy", view)
    him.post("/users/cy/roles", {"roleId": "readers"})
    assert org.allowed("cy", "read", "/anything")
    assert him.get("/roles/readers/policy")["permissions"] == view["permissions"]
    him.refusal(403, "PUT", "/roles/readers/policy", edit)
    him.refusal(
        403, "PUT", "/roles/readers/policy", {"permissions": {"api": {"view": {"delete": {}}}}}
    )
    him.refusal(403, "PUT", "/roles/ops/policy", view)
    org.acting("ana").refusal(403, "PUT", "/roles/team/policy", view)
    org.acting("cy").refusal(403, "GET", "/roles")
    him.delete("/roles/readers/policy")
    org.load(permissions=[ben("read", "/docs/a", effect="deny")])
    him.refusal(403, "PUT", "/roles/readers/policy", view)
    org.put("", {"strict": False})
    him.refusal(403, "POST", "/roles", {"id": "more"})
