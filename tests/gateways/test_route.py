"""The gateway route, asked as a proxy asks it."""

import json

import pytest

from tests.gateways.cases import ODD_PATHS, ORG
from tests.gateways.programs import bearer, port_of, send
from tests.harness import postgres
from tests.harness.orgs import Org, grant, unwrapped
from tests.harness.server import Server, eventually, free_port

ANA = [("X-User", "ana")]


@pytest.fixture(scope="module")
def server(cluster, provider, tmp_path_factory):
    usual = {"orgId": "acme", "proxy": "nginx", "pathPrefix": "/shop"}
    tokens = {"issuer": provider.url, "audience": "shop", "rolesClaim": "groups"}
    by_header = usual | {"userHeader": "X-User"}
    gateways = {
        "nginx": by_header,
        "envoy": by_header | {"proxy": "envoy", "actions": {"HEAD": "peek"}},
        "whole": by_header | {"pathPrefix": "/"},
        "gone": by_header | {"orgId": "gone"},
        "tokens": usual | {"tokens": tokens, "anonymousRoleId": "public"},
        "silent": usual | {"tokens": tokens | {"issuer": f"http://127.0.0.1:{free_port()}"}},
    }
    file = tmp_path_factory.mktemp("gateways") / "gateways.json"
    file.write_text(json.dumps(gateways))
    flags = ["--gateways", file, "--decision-log", "--wildcard", "*"]
    with (
        postgres.new_database(cluster) as url,
        Server("--database-url", url, *flags, key="admin") as running,
    ):
        Org(running.http, "acme").load(**json.loads(json.dumps(ORG).replace("~", "*")))
        running.gateways = gateways
        yield running
        assert "Traceback" not in running.output


@pytest.fixture
def ask(server):
    def ask(name, uri="/orders/1", headers=ANA, method="GET", key="admin", **options):
        headers = [*headers, ("Grantree-Key", key)] if key else headers
        if name == "envoy":
            return send(port_of(server), method, f"/gateways/envoy{uri}", headers, **options)
        forwarded = [("X-Forwarded-Method", method), ("X-Forwarded-Uri", uri)]
        return send(port_of(server), "GET", f"/gateways/{name}", headers + forwarded, **options)

    return ask


@pytest.mark.parametrize("name", ["nginx", "envoy"])
def test_each_odd_path_is_403(ask, name):
    assert [path for path in ODD_PATHS if ask(name, path).status != 403] == []
    assert ask(name, "orders").status == 403
    fine = ["/", "/a/", "/a...", "/.well-known/a", "/~ana", "/*", "/100%25", "/\xe9", "/a?b=%;#"]
    assert [path for path in fine if ask(name, path).status != 200] == []


def test_without_a_prefix_the_path_is_the_resource(ask):
    assert [ask("whole", path).status for path in ("/shop/a", "/a", "/")] == [200, 403, 403]


def test_it_takes_a_key_of_its_own_org_in_its_own_header(ask, server):
    def new_key(**fields):
        return unwrapped(server.http.post("/keys", json={"name": "a", "scope": "check", **fields}))

    own, foreign = new_key(orgId="acme"), new_key(orgId=Org(server.http).create().id)
    assert ask("nginx", key=own["secret"]).status == 200
    assert ask("nginx", key=new_key()["secret"]).status == 200
    unwrapped(server.http.delete(f"/keys/{own['id']}"))
    for key in None, "wrong", foreign["secret"], own["secret"]:
        assert ask("nginx", headers=ANA + bearer("admin"), key=key).status == 403
    assert server.client().get("/orgs", headers={"Grantree-Key": "admin"}).status_code == 401


def test_no_refusal_says_why(ask):
    refused = [
        ask("nginx", "/secret/a"),
        ask("nginx", "/a/.."),
        ask("nginx", method="TRACE"),
        ask("nginx", key="wrong"),
        ask("nginx", headers=[("X-User", "cy")]),
        ask("envoy", "/%"),
        ask("unknown"),
        ask("gone"),
    ]
    assert len({(each.status, each.body, tuple(each.headers)) for each in refused}) == 1
    assert refused[0].status == 403


def test_only_the_configured_proxys_way_is_read(ask, server):
    own = [*ANA, ("Grantree-Key", "admin")]
    forwarded = [("X-Forwarded-Method", "GET"), ("X-Forwarded-Uri", "/orders/1")]
    for target, headers in (
        ("nginx/orders/1", forwarded),
        ("nginx", forwarded[:1]),
        ("nginx", forwarded[1:]),
        ("nginx", [*forwarded, forwarded[1]]),
        ("envoy", forwarded),
        ("envoy/secret/a", forwarded),
    ):
        assert send(port_of(server), "GET", f"/gateways/{target}", own + headers).status == 403
    assert (
        ask("nginx?persona=self&a=%ff", headers=[*ANA, ("Grantree-Acting-User", "~")]).status == 200
    )
    assert ask("tokens", headers=ANA).status == 401


def test_a_user_header_is_one_id(ask, server):
    for values in [], [""], ["ana", "ana"], ["~"], ["\udcff"]:
        reply = ask("nginx", headers=[("X-User", value) for value in values])
        assert (reply.status, reply.headers["www-authenticate"]) == (401, "Bearer")
    Org(server.http, "acme").load(users=[{"id": "CN=a%2CO=b", "roleIds": ["staff"]}])
    reply = ask("nginx", headers=[("X-User", "CN=a,O=b")])
    assert (reply.status, reply.headers["grantree-user"]) == (200, "CN%3Da%252CO%3Db")


@pytest.mark.parametrize(
    "options", [{"version": "1.0"}, {"body": b"a" * 70_000}], ids=["1.0", "ASGI"]
)
def test_every_way_in_gives_the_same(ask, options):
    assert ask("envoy", **options).headers["grantree-user"] == "ana"
    assert ask("tokens", "/public/a", [], **options).headers["grantree-user"] == ""
    for method, status in ("OPTIONS", 200), ("HEAD", 403), ("PUT", 403):
        assert ask("envoy", method=method, **options).status == status
    assert ask("envoy", "/a%2Fb", **options).status == 403


def test_conditions_see_the_method_and_the_claims_but_no_anonymous_id(ask, server, provider):
    condition = "context.method == 'PATCH' && context.claims.level > 2"
    permissions = [
        grant("role:staff", "write", "/shop/if/*", condition=condition),
        grant("role:public", "read", "/shop/if/*", condition="subject.id != 'a'"),
    ]
    Org(server.http, "acme").load(permissions=permissions)
    for method, level, status in ("PATCH", 3, 200), ("PUT", 3, 403), ("PATCH", 2, 403):
        token = bearer(provider.token("ana", level=level))
        assert ask("tokens", "/if/a", token, method).status == status
    assert ask("tokens", "/if/a", []).status == 401


def test_a_suspension_ends_a_remembered_token(ask, server, provider):
    token = bearer(provider.token("ben", groups=["staff"]))
    for active, status in (True, 200), (False, 403), (True, 200):
        Org(server.http, "acme").put("/users/ben", {"active": active})
        assert ask("tokens", headers=token).status == status
    assert ask("tokens", headers=token * 2).status == 401


def test_an_issuer_that_is_down_is_503(ask, server, provider):
    token = provider.token("ana", iss=server.gateways["silent"]["tokens"]["issuer"])
    for _ in range(2):
        reply = ask("silent", headers=bearer(token))
        assert (reply.status, json.loads(reply.body)["error"]["code"]) == (503, "unavailable")


def test_the_log_has_each_decision_and_each_other_refusals_cause(ask, server):
    for uri in "/secret/a", "/a;b":
        ask("nginx", uri, [*ANA, ("X-Request-Id", "logged")])
    eventually(lambda: server.output.count('"logged"') > 1)
    denied, refused = (
        json.loads(each) for each in server.output.splitlines() if '"logged"' in each
    )
    assert (denied["userId"], denied["resourceId"]) == ("ana", "/shop/secret/a")
    assert (denied["allowed"], refused["error"]) == (False, "refused_path")
