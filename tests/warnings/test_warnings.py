"""How warnings reach each kind of caller, and what is no mistake."""

import json
from concurrent.futures import ThreadPoolExecutor

import pytest

from grantree.client import AsyncClient, Client, GrantreeError, GrantreeWarning
from tests.harness import hp
from tests.harness.orgs import Org, grant
from tests.warnings.cases import CASES, FUTURE, PAST, codes, prepared

STAR = grant("user:bob", "*", "/docs/~", effect="deny")


def test_there_are_at_most_twenty_and_each_kind_is_among_them(org):
    stars = [grant("user:bob", "read", f"/{n}/*/~") for n in range(30)]
    put = {"users": [{"id": "bob"}, {"id": "Bob"}], "permissions": stars}
    reply = org.send("POST", "/batch", {"put": put})
    assert sorted(codes(reply)) == ["case_clash", *["foreign_wildcard"] * 19]
    assert reply.headers.get_list("Grantree-Warning")[0] == (
        "foreign_wildcard: put.permissions[0]: '*' is a plain name in the allow of 'read' on "
        "'/0/*/~' for user 'bob'; use '~'"
    )


def test_a_users_text_stays_within_its_header(org):
    reply = org.send("POST", "/roles", {"id": "é\u2028;" + "語" * 80})
    [line] = reply.headers.get_list("Grantree-Warning")
    assert (line.isascii(), len(line) < 450, line.endswith("for each")) == (True, True, True)


def test_a_request_that_says_what_it_means_gets_none(http):
    org = prepared(http, strict=True)
    deny = grant("role:staff", "read", "/docs/pay", effect="deny")
    org.post("/batch", {"remove": {"resources": [{"id": "/docs/pay"}], "permissions": [deny]}})
    limited = {"permissions": [grant("user:bob", "read", "/tmp/~")]}
    org.post("/batch", {"remove": limited, "put": limited})
    org.post(
        "/batch", {"remove": {"users": [{"id": "émile"}]}, "put": {"users": [{"id": "Émile"}]}}
    )
    misspelt = grant("user:bob", "Read", "/x/~")
    org.post("/users/bob/permissions", misspelt, force="true")
    mended = {
        "remove": {"permissions": [misspelt]},
        "put": {"permissions": [misspelt | {"action": "read"}]},
    }
    assert codes(org.send("POST", "/batch", mended)) == []


def test_a_restored_export_gets_none(http):
    org = prepared(http)
    org.load(users=["Bob"], permissions=[STAR | {"expiresAt": PAST}])
    reply = Org(http).create(strict=True).send("POST", "/batch", {"put": org.get("/export")})
    assert (reply.status_code, codes(reply)) == (200, [])


def test_an_unregistered_path_with_a_foreign_wildcard_is_not_to_be_created(org):
    org.load(users=["bob"])
    error = org.refusal(404, "POST", "/users/bob/permissions", grant("user:bob", "read", "/docs/*"))
    assert ("create it first" in error["message"], "wildcard" in error["message"]) == (False, True)


def test_the_services_own_wildcard_is_none(serve):
    org = Org(serve("--wildcard", "*").http).create(strict=True)
    org.load(users=["bob"], permissions=[grant("user:bob", "*", "/docs/*")])
    error = org.refusal(409, "POST", "/users/bob/permissions", grant("user:bob", "a", "/**/*"))
    assert "use '*'" in error["message"]


def test_keys_can_be_expired_too(http):
    org = prepared(http, strict=True)
    key = {"name": "k", "permissions": {"api": {"view": {}}}, "expiresAt": PAST}
    assert org.refusal(409, "POST", "/users/bob/keys", key)["code"] == "already_expired"
    key = {"name": "k", "scope": "read", "orgId": org.id, "expiresAt": PAST}
    assert http.post("/keys", json=key).json()["error"]["code"] == "already_expired"


def test_a_read_warns_of_an_unknown_parameter_and_is_never_refused(http):
    org = prepared(http, strict=True)
    for url, query, wanted in [
        ("/users", {"serach": "b", "properties.team": "red"}, ["unknown_parameter"]),
        (
            "/users/bob/permissions",
            {"efect": "deny", "properties.a": "b"},
            ["unknown_parameter"] * 2,
        ),
        ("/users", {"search": "b"}, []),
    ]:
        reply = org.send("GET", url, **query)
        assert (reply.status_code, codes(reply)) == (200, wanted)
    org.refusal(400, "GET", "/users/bob/check/read/docs", strict="true")


def test_an_explanation_names_the_user_in_another_case(http, grantree):
    org = prepared(http)
    assert org.get("/users/BOB/check/read/docs", explain="true")["similarUserId"] == "bob"
    assert "similarUserId" not in org.get("/users/rob/check/read/docs", explain="true")
    assert "similarUserId" not in org.acting("BOB").get("/users/BOB/check/read/a", explain="true")
    assert "there is 'bob'" in grantree(f"check {org.id} BOB read /docs --explain").out


def test_only_a_key_without_an_org_turns_strict_off(server, org):
    secret = server.http.post("/keys", json={"name": "k", "scope": "admin", "orgId": org.id})
    with server.client(secret.json()["data"]["secret"]) as keyed:
        own = org.via(keyed)
        assert "strict" not in own.get()[0]
        assert own.put("", {"strict": True})["strict"]
        own.post("/batch", {"put": {"org": {"data": "x"}}, "replace": True})
        own.refusal(403, "PUT", "", {"strict": False})
        own.refusal(403, "POST", "/batch", {"put": {"org": {"strict": False}}})
    assert org.get("/export")["org"]["strict"]
    assert "strict" not in org.put("", {"strict": False})


def test_strict_new_orgs_leaves_the_others_alone(serve):
    old = Org(serve().http).create()
    http = serve("--strict-new-orgs").http
    posted, batched, named = Org(http).create(), Org(http), Org(http).create(strict=False)
    for org in batched, old.via(http):
        org.load(users=["ana"])
    assert [each.get()[0].get("strict") for each in (posted, batched, named, old)] == [
        1,
        1,
        None,
        None,
    ]
    Org(http).refusal(409, "POST", "/batch", {"put": {"users": [{"id": "a"}, {"id": "A"}]}})


def test_the_hp_sets_load_into_a_strict_org(http, shared_data):
    for name in ("hc", "domino", "fire1", "americas_large"):
        put = hp.document(name) | {"org": {"strict": True}}
        assert Org(http).post("/batch", {"put": put, "dryRun": True})["created"] > 200


async def test_the_client_raises_python_warnings(server):
    id = prepared(server.http).id
    put = {"users": [{"id": "Bob"}], "permissions": [STAR]}
    with Client(server.url, server.key) as client:
        with pytest.raises(GrantreeError) as refused:
            client.org(id).writing(strict=True).batch(put=put)
        assert [each.code for each in refused.value.warnings] == ["foreign_wildcard", "case_clash"]
        with pytest.warns(GrantreeWarning) as blocking:
            client.org(id).batch(put=put, dry_run=True)
        client.orgs.update(id, strict=True)
        assert client.org(id).writing(force=True).check("bob", "read", "/docs/a", context={})
    async with AsyncClient(server.url, server.key) as client:
        with pytest.warns(GrantreeWarning) as waiting:
            await client.org(id).writing(force=True).batch(put=put)
    for caught in blocking, waiting:
        found = [(each.message.code, each.filename) for each in caught]
        assert found == [("foreign_wildcard", __file__), ("case_clash", __file__)]


def test_grant_prints_them(http, grantree):
    command = f"grant {prepared(http).id} '*' '/docs/~' --user bob --deny"
    assert grantree(command + " --strict").status == 2
    ran = grantree(command)
    assert (ran.status, ran.err.startswith("warning: '*' is a plain name")) == (0, True)


def test_lint_finds_the_same_in_what_is_stored(http, grantree):
    org = prepared(http)
    assert grantree(f"lint {org.id}")[:2] == (0, "")
    stored = [case for case in CASES if case.code and case.side == "put"]
    stored = [case for case in stored if case.code != "replaces_limit"]
    for number, case in enumerate(stored):
        apart = {"resourceId": f"/c{number}/~"} if "condition" in case.entry else {}
        org.load(**{case.section: [case.entry | apart]})
    ran = grantree(f"lint {org.id} --json")
    wanted = sorted(case.code for case in stored)
    wanted.remove("several_names")  # Two of the cases have the same action.
    assert (ran.status, sorted(each["code"] for each in json.loads(ran.out))) == (1, wanted)
    assert grantree("lint no-such-org").status == 2


def test_a_scenario_shows_them_with_their_lines(grantree, tmp_path):
    (file := tmp_path / "s.yaml").write_text(f"""document:
  org: {{strict: true}}
  users: [{{id: bob}}]
  permissions:
    - {{userId: bob, action: read, resourceId: /~, expiresAt: "{FUTURE}"}}
    - {{userId: bob, action: "*", resourceId: /~, effect: deny}}
expect: [{{userId: bob, action: read, resourceId: /a, allowed: true}}]
""")
    ran = grantree(f"test {file}")
    assert (ran.status, "line 6" in ran.err, "[foreign_wildcard]" in ran.err) == (0, True, True)


def test_of_two_clashing_names_at_once_a_strict_org_takes_one(http):
    org = Org(http).create(strict=True)
    with ThreadPoolExecutor(2) as threads:
        for number in range(10):
            bodies = [{"id": f"{name}{number}"} for name in ("bob", "Bob")]
            replies = threads.map(lambda body: org.send("POST", "/users", body), bodies)
            assert sorted(reply.status_code for reply in replies) == [200, 409]


def test_an_action_that_one_record_names_twice_goes_with_that_record(org):
    def policy(action):
        both = {"api": {"a": {action: {}}, "b": {action: {}}}}
        sets = [{"name": name, "implies": [action]} for name in "ab"]
        return {"actions": sets, "policies": [{"roleId": "staff", "permissions": both}]}

    org.post("/batch", {"put": {"roles": [{"id": "staff"}], **policy("Read")}})
    reply = org.send("POST", "/batch", {"put": policy("read")})
    assert (reply.status_code, codes(reply)) == (200, [])
