"""What an acting user may do, sentence by sentence."""

import pytest

from tests.harness.orgs import grant, ids
from tests.sharing.asking import TAG, acl, check, forbidden, in_days, owned, refused, verdicts

DOC = "/docs/d"
KEY = {"name": "ci", "permissions": {"api": {}}}


@pytest.fixture(autouse=True)
def office(org):
    org.load(
        users=["ana", "ben", "cy"],
        roles=["team", "other"],
        assignments=[{"userId": "ana", "roleId": "team", "admin": True}],
        resourceTypes=[{"id": "doc", "actions": ["read"], "defaults": {"creator": ["read"]}}],
        resources=["/docs", owned(DOC, "user:ana", tags=["red"], properties={"state": "draft"})],
        permissions=[grant("user:ana", "create", "/docs")],
    )


@pytest.fixture
def ana(org):
    return org.acting("ana")


@pytest.fixture
def ben(org):
    return org.acting("ben")


def give(org, *grants):
    org.load(permissions=list(grants))


def ways_to_share(org):
    tag = f"{TAG}:read:U:cy"
    return [
        ("POST", "/users/cy/permissions", grant("user:cy", "read", DOC)),
        ("POST", "/roles/other/permissions", grant("role:other", "read", DOC)),
        ("POST", "/permissions", grant(f"tenant:{org.id}", "read", DOC)),
        ("PUT", f"/resources{DOC}", {"tags": ["red", f"{TAG}:write:U:cy"]}),
        ("PUT", f"/permission-tags{DOC}", [tag]),
        ("PUT", f"/access{DOC}", [{"userId": "cy", "action": "print"}]),
    ]


WAYS_TO_SEE = [f"/access{DOC}", f"/permission-tags{DOC}", f"/grantees/~{DOC}"]


def test_the_owner_and_a_holder_of_admin_share_and_nobody_else(org, ana, ben):
    give(org, *(grant("user:ben", action, DOC) for action in ("read", "update", "tag", "delete")))
    for write in [*ways_to_share(org), ("DELETE", f"/users/ben/permissions/read{DOC}")]:
        forbidden(ben, *write)
    for url in WAYS_TO_SEE:
        ben.refusal(403, "GET", url)
    give(org, grant("user:ben", "admin", "/docs/~"))
    for sharer in (ana, ben):
        assert {sharer.send(*write).status_code for write in ways_to_share(org)} == {200}
        assert {sharer.send("GET", url).status_code for url in WAYS_TO_SEE} == {200}
    assert org.get(f"/users/cy/allowed-actions{DOC}") == ["print"]


def test_a_deny_takes_sharing_even_from_the_owner_by_every_way(org, ana):
    ana.post("/acls", acl("cy", ["read"], ["blue"], id="mine"))
    give(org, grant("user:ana", "admin", "/docs/~", effect="deny"))
    for write in ways_to_share(org):
        forbidden(ana, *write)
    forbidden(ana, "POST", "/acls", acl("cy", ["read"], ["red"]))
    forbidden(ana, "PUT", "/acls/mine", {"tags": ["red"]})
    forbidden(ana, "PUT", f"/resources{DOC}", {"tags": ["blue"]})
    forbidden(ana, "PUT", f"/resources{DOC}", {"owner": {"roleId": "team"}})
    for tag in ("blue", f"{TAG}:read:U:cy"):
        forbidden(ana, "POST", "/resources", {"id": "/docs/new", "tags": [tag]})
    ana.post("/resources", {"id": "/docs/new", "tags": ["green"]})


@pytest.mark.parametrize("condition", ["'blue' in resource.tags", "has(resource.owner)"])
def test_a_deny_of_sharing_sees_a_new_resource_as_it_will_be(org, ana, condition):
    ana.post("/acls", acl("cy", ["read"], ["blue"]))
    give(org, grant("user:ana", "admin", "/docs/~", effect="deny", condition=condition))
    forbidden(ana, "POST", "/resources", {"id": "/docs/new", "tags": ["blue"]})
    ana.delete(f"/acls/{ana.get('/acls')[0]['id']}")
    forbidden(ana, "POST", "/resources", {"id": "/docs/new", "tags": ["blue", f"{TAG}:read:U:cy"]})
    ana.post("/resources", {"id": "/docs/new", "tags": ["blue"]})


@pytest.mark.parametrize("condition", [None, "has(resource.owner)"])
def test_a_deny_of_tagging_holds_for_a_new_resource_too(org, ana, condition):
    give(org, grant("user:ana", "tag", "/docs/~", effect="deny", condition=condition))
    forbidden(ana, "POST", "/resources", {"id": "/docs/new", "tags": ["public"]})
    ana.post("/resources", {"id": "/docs/new"})


def test_they_grant_on_exact_resources_and_never_on_patterns(org, ana):
    give(org, grant("user:ana", "~", "/~"), grant("user:cy", "read", "/docs/~"))
    for pattern in (f"{DOC}/~", "/~/d", "/~"):
        body = grant("user:ben", "read", pattern)
        assert "pattern" in forbidden(ana, "POST", "/users/ben/permissions", body)
    forbidden(ana, "DELETE", "/users/cy/permissions/read/docs/~")


@pytest.mark.parametrize("how", ["grant", "assignment", "ownership", "condition"])
def test_they_never_grant_for_longer_than_their_own_right_lasts(org, ben, how):
    end = in_days(2)
    if how == "grant":
        give(org, grant("user:ben", "admin", DOC, expiresAt=end))
    elif how == "condition":
        give(org, grant("user:ben", "admin", DOC, condition=f"now < timestamp('{end}')"))
    else:
        org.post("/users/ben/roles", {"roleId": "other", "expiresAt": end})
        if how == "assignment":
            give(org, grant("role:other", "admin", DOC))
        else:
            org.put(f"/resources{DOC}", {"owner": {"roleId": "other"}})
    for write in ways_to_share(org):
        assert "longer" in forbidden(ben, *write)
    longer = grant("user:ben", "admin", DOC, expiresAt=in_days(3))
    forbidden(ben, "POST", "/users/ben/permissions", longer)
    ben.post("/users/cy/permissions", grant("user:cy", "read", DOC, expiresAt=end))
    assert org.allowed("cy", "read", DOC)


@pytest.mark.parametrize(
    ("effect", "condition", "status"),
    [
        ("allow", "now.getHours() < 24", 403),
        ("allow", "now < timestamp('{soon}') || now > timestamp('{later}')", 403),
        ("allow", "now > timestamp('2020-01-01T00:00:00Z') && now < timestamp('{last}')", 200),
        ("deny", "now.getHours() > 24", 403),
        ("deny", "now > timestamp('{soon}') && now < timestamp('{later}')", 403),
        ("deny", "now > timestamp('{last}')", 200),
    ],
)
def test_a_right_that_may_lapse_meanwhile_is_not_passed_on(org, ben, effect, condition, status):
    condition = condition.format(soon=in_days(1), later=in_days(2), last=in_days(4))
    give(org, grant("user:ben", "admin", DOC, effect=effect, condition=condition))
    if effect == "deny":
        give(org, grant("user:ben", "admin", DOC))
    assert org.allowed("ben", "admin", DOC)
    shared = grant("user:cy", "read", DOC, expiresAt=in_days(3))
    assert ben.send("POST", "/users/cy/permissions", shared).status_code == status


@pytest.mark.parametrize("gap", ["between two allows", "a deny that expires", "a role's deny"])
def test_a_right_with_a_gap_in_it_is_passed_on_only_until_the_gap(org, ben, gap):
    own, from_day_1 = grant("user:ben", "admin", DOC), f"now > timestamp('{in_days(1)}')"
    deny = own | {"effect": "deny", "condition": from_day_1}
    if gap == "between two allows":
        later = grant("user:ben", "~", DOC, condition=f"now > timestamp('{in_days(2)}')")
        give(org, own | {"expiresAt": in_days(1)}, later)
    elif gap == "a deny that expires":
        give(org, own, deny | {"expiresAt": in_days(2)})
    else:
        org.post("/users/ben/roles", {"roleId": "other", "expiresAt": in_days(2)})
        give(org, own, deny | {"userId": None, "roleId": "other"})
    url, shared = "/users/cy/permissions", grant("user:cy", "read", DOC)
    assert "longer" in forbidden(ben, "POST", url, shared | {"expiresAt": in_days(3)})
    ben.post(url, shared | {"expiresAt": in_days(0.5)})


def test_an_acl_does_not_outlast_its_owners_right_to_share(org, ana):
    later = f"now > timestamp('{in_days(1)}')"
    give(org, grant("user:ana", "admin", DOC, effect="deny", condition=later))
    assert "longer" in forbidden(ana, "POST", "/acls", acl("cy", ["read"], ["red"]))


def test_only_the_owner_changes_the_owner_and_only_to_a_role_of_theirs(org, ana, ben):
    org.post("/users/ben/roles", {"roleId": "other"})
    give(org, grant("user:ben", "~", DOC))
    forbidden(ben, "PUT", f"/resources{DOC}", {"owner": {"roleId": "other"}})
    for owner in ({"userId": "ben"}, {"roleId": "other"}, None):
        forbidden(ana, "PUT", f"/resources{DOC}", {"owner": owner})
    ana.put(f"/resources{DOC}", {"owner": {"roleId": "team"}})
    assert org.get(f"/resources{DOC}")[0]["owner"] == {"roleId": "team"}
    forbidden(ana, "PUT", f"/resources{DOC}", {"owner": {"userId": "ana"}})
    org.post("/users/ben/roles", {"roleId": "team", "expiresAt": in_days(1)})
    forbidden(ben, "PUT", f"/resources{DOC}", {"owner": {"roleId": "other"}})


def test_not_even_the_owner_changes_type_usage_or_properties(ana):
    for body in (
        {"type": "doc"},
        {"usage": {"ram": 0}},
        {"properties": {"state": "final"}},
        {"properties": {"state": None}},
        {"properties": {"new": "x"}},
    ):
        forbidden(ana, "PUT", f"/resources{DOC}", body)
    forbidden(ana, "POST", "/resources", {"id": "/docs/new", "properties": {"state": "final"}})


def test_they_create_where_they_hold_the_action_on_the_parent(org, ana, ben):
    assert ana.post("/resources", {"id": "/docs/new", "type": "doc"})["owner"] == {"userId": "ana"}
    assert [(g["userId"], g["action"]) for g in org.get("/access/docs/new")] == [("ana", "read")]
    forbidden(ben, "POST", "/resources", {"id": "/docs/bens"})
    forbidden(ben, "POST", "/resources", {"id": DOC})
    refused(ana, 409, "POST", "/resources", {"id": DOC})
    for body in (
        {"id": "/top"},
        {"id": "/docs/deep/er"},
        {"id": "/docs/x", "owner": None},
        {"id": "/docs/x", "createdBy": "ben"},
        owned("/docs/x", "user:ben"),
        owned("/docs/x", "role:team"),
    ):
        forbidden(ana, "POST", "/resources", body)


def test_under_a_quota_a_creation_states_its_usage_and_counts(org, ana):
    org.put("/quotas", {"default": {"ram": 4}})
    assert "usage" in refused(ana, 400, "POST", "/resources", {"id": "/docs/x"})
    refused(ana, 409, "POST", "/resources", {"id": "/docs/x", "usage": {"ram": 5}})
    ana.post("/resources", {"id": "/docs/x", "usage": {"ram": 4}})
    org.put("/quotas", {"roles": {"team": {"ram": 3}}})
    refused(ana, 409, "PUT", "/resources/docs/x", {"owner": {"roleId": "team"}})


@pytest.mark.parametrize("held", ["update", "tag", "delete"])
def test_each_operation_takes_its_own_action(org, ben, held):
    assert ben.get("/resources") == []
    give(org, grant("user:ben", held, DOC))
    assert ids(ben.get("/resources")) == [DOC]
    statuses = {
        "update": ben.send("PUT", f"/resources{DOC}", {"data": "new"}).status_code,
        "tag": ben.send("PUT", f"/resources{DOC}", {"tags": ["blue"]}).status_code,
        "delete": ben.send("DELETE", f"/resources{DOC}").status_code,
    }
    assert statuses == dict.fromkeys(statuses, 403) | {held: 200}


def test_a_record_goes_back_as_they_got_it_and_keeps_its_hidden_tags(org, ana, ben):
    give(org, grant("user:ben", "update", DOC))
    for user in (ana, ben):
        [record] = user.get(f"/resources{DOC}")
        assert user.put(f"/resources{DOC}", record | {"data": "new"})["data"] == "new"
        assert org.get(f"/resources{DOC}")[0]["tags"] == ["red"]


def test_they_manage_their_own_keys_alone(org, ana, ben):
    key = ana.post("/users/ana/keys", KEY)
    assert ids(ana.get("/users/ana/keys")) == [key["id"]]
    forbidden(ben, "POST", "/users/ana/keys", KEY)
    forbidden(ben, "DELETE", f"/users/ana/keys/{key['id']}")
    refused(ben, 404, "DELETE", f"/users/ben/keys/{key['id']}")
    for users in ("ana", "ben,ana", "~"):
        ben.refusal(403, "GET", f"/users/{users}/keys")
    ana.delete(f"/users/ana/keys/{key['id']}")
    assert org.get("/users/ana/keys") == []


def test_they_manage_their_own_acls_whose_owner_stays_themselves(org, ana, ben):
    org.post("/acls", {"id": "everyones"})
    assert ana.post("/acls", {"id": "anas"})["owner"] == {"userId": "ana"}
    assert (ids(ana.get("/acls")), ben.get("/acls"), ben.get("/acls/anas")) == (["anas"], [], [])
    for owner in (None, {"userId": "ben"}, {"roleId": "team"}):
        forbidden(ana, "POST", "/acls", {"owner": owner})
        forbidden(ana, "PUT", "/acls/anas", {"owner": owner})
    for id in ("anas", "everyones"):
        forbidden(ben, "PUT", f"/acls/{id}", {"owner": {"userId": "ben"}})
        forbidden(ben, "DELETE", f"/acls/{id}")
    ana.delete("/acls/anas")


def test_a_roles_admin_assigns_for_no_longer_than_they_administer(org, ben):
    end = in_days(1)
    org.post("/users/ben/roles", {"roleId": "other", "admin": True, "expiresAt": end})
    forbidden(ben, "POST", "/users/ben/roles", {"roleId": "other", "admin": True})
    forbidden(ben, "POST", "/users/cy/roles", {"roleId": "other", "expiresAt": in_days(2)})
    ben.post("/users/cy/roles", {"roleId": "other", "expiresAt": end})
    org.post("/users/ben/roles", {"roleId": "other", "admin": True, "expiresAt": in_days(-1)})
    forbidden(ben, "DELETE", "/users/cy/roles/other")


def test_they_set_quotas_where_they_may_share_and_do_not_own(org, ana, ben):
    forbidden(ben, "PUT", f"/quotas{DOC}", {"default": {"ram": 1}})
    give(org, grant("user:ben", "admin", DOC), grant("user:ana", "admin", DOC))
    ben.put(f"/quotas{DOC}", {"default": {"ram": 1}})
    forbidden(ana, "PUT", f"/quotas{DOC}", {"default": {"ram": 2}})
    forbidden(ana, "DELETE", f"/quotas{DOC}")
    assert ben.get("/quotas") == []
    ben.delete(f"/quotas{DOC}")


def test_they_read_their_own_permissions_and_nobody_elses(org, ana, ben, tree):
    rests = ["permissions", "effective-permissions", "allowed-resources/read"]
    for rest in [*rests, f"check/read{DOC}", f"allowed-actions{DOC}"]:
        assert ana.get(f"/users/ana/{rest}") == org.get(f"/users/ana/{rest}") != []
        ben.refusal(403, "GET", f"/users/ana/{rest}")
    for url in ("/users/~/permissions", "/users/ana,ben/effective-permissions"):
        ana.refusal(403, "GET", url)
    ana.refusal(403, "GET", "/roles/team/permissions")
    ana.refusal(403, "GET", "/resources", viewer="ben")
    ana.refusal(403, "GET", f"/users/ana/check/read{DOC}", userOrgId=tree.child.id)
    assert verdicts(ana, [check("ana", "read", DOC)]) == [True]
    by_key = {"key": ana.post("/users/ana/keys", KEY)["secret"], "action": "a", "resourceId": "/"}
    for other in (check("ana", "read", DOC), by_key):
        ben.refusal(403, "POST", "/check", {"checks": [check("ben", "read", DOC), other]})


def test_a_namesake_from_another_org_has_none_of_the_local_users_rights(org, tree):
    give(org, grant(f"tenant:{org.id}", "create", "/docs", subTenants=True))
    for home in (tree.child.id, tree.parent.id, "no-such-org"):
        namesake = org.acting("ana", home)
        assert namesake.get("/resources/docs/d") == []
        assert not namesake.allowed("ana", "read", DOC)
        for request in (
            ("PUT", f"/access{DOC}", []),
            ("POST", "/resources", {"id": "/docs/x"}),
            ("POST", "/acls", {}),
            ("GET", "/acls"),
            ("POST", "/users/ana/keys", KEY),
            ("GET", "/users/ana/keys"),
            ("GET", "/users/ana/permissions"),
            ("POST", "/users/cy/roles", {"roleId": "team"}),
        ):
            forbidden(namesake, *request)


def test_no_write_removes_shortens_or_narrows_a_deny(org, ana):
    deny = grant("user:ben", "read", DOC, effect="deny", expiresAt=in_days(2))
    ana.post("/users/ben/permissions", deny)
    forbidden(ana, "DELETE", f"/users/ben/permissions/read{DOC}", effect="deny")
    forbidden(ana, "PUT", f"/access{DOC}", [])
    forbidden(ana, "DELETE", f"/resources{DOC}")
    for change in ({"expiresAt": in_days(1)}, {"condition": "false"}):
        assert "deny" in forbidden(ana, "POST", "/users/ben/permissions", deny | change)
    ana.put(f"/access{DOC}", [deny, grant("user:ben", "read", DOC)])
    ana.post("/users/ben/permissions", deny | {"expiresAt": None})
    assert not org.allowed("ben", "read", DOC)


def test_nobody_is_taken_out_of_a_role_that_is_under_a_deny(org, ana):
    ana.post("/users/ben/roles", {"roleId": "team"})
    org.post("/roles/team/roles", {"roleId": "other"})
    give(org, grant("role:other", "read", "/secrets/~", effect="deny"))
    for user in ("ana", "ben"):
        forbidden(ana, "DELETE", f"/users/{user}/roles/team")
        forbidden(ana, "POST", f"/users/{user}/roles", {"roleId": "team", "expiresAt": in_days(1)})


@pytest.mark.parametrize(
    ("condition", "write"),
    [
        ("'red' in resource.tags", ("PUT", {"tags": []})),
        ("'red' in resource['tags'] && context.remote", ("PUT", {"tags": []})),
        ("has(resource.owner.userId)", ("PUT", {"owner": {"roleId": "team"}})),
        ("'state' in resource.properties", ("DELETE", None)),
        ("resource.owner.userId == 'ana' && 'red' in resource.tags", ("PUT", {"tags": []})),
        ("has(resource.owner) && resource.owner.userId != subject.id", ("DELETE", None)),
        # False as things are stored, and true for a request that sends properties.
        ("'red' in resource.tags && resource.properties.state == 'sent'", ("PUT", {"tags": []})),
        ("'red' in resource.tags && has(resource.properties.sent)", ("PUT", {"tags": []})),
        ("'red' in resource.tags && 'sent' in resource.properties", ("PUT", {"tags": []})),
        ("'red' in resource.tags && resource.properties == {}", ("PUT", {"tags": []})),
        ("has(resource.properties.state) && has(resource.properties.sent)", ("DELETE", None)),
    ],
)
def test_no_change_to_a_resource_takes_it_from_under_a_denys_condition(org, ana, condition, write):
    deny = grant(f"tenant:{org.id}", "print", "/docs/~", effect="deny", subTenants=True)
    give(org, deny | {"condition": condition})
    assert "deny" in forbidden(ana, write[0], f"/resources{DOC}", write[1])
    ana.put(f"/resources{DOC}", {"data": "harmless"})


@pytest.mark.parametrize(
    ("condition", "write"),
    [
        ("'blue' in resource.tags && resource.properties.state == 'sent'", ("PUT", {"tags": []})),
        ("resource.properties.state == 'locked'", ("DELETE", None)),
    ],
)
def test_a_change_that_lifts_a_deny_for_no_request_passes(org, ana, condition, write):
    give(org, grant("user:ben", "print", "/docs/~", effect="deny", condition=condition))
    assert ana.send(write[0], f"/resources{DOC}", write[1]).status_code == 200


def test_no_creation_takes_a_path_from_under_a_deny_of_the_ownerless(org, ana):
    give(org, grant("user:ben", "read", "/docs/~", effect="deny", condition="!has(resource.owner)"))
    assert "deny" in forbidden(ana, "POST", "/resources", {"id": "/docs/new"})
