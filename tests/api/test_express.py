"""The short way to a decision answers just as the general way does."""

import sys
from itertools import product

import pytest

from tests.guards import wire
from tests.harness.orgs import Org, grant, unwrapped
from tests.harness.server import eventually

USERS = ["ana", "a%40x.com", "a@x.com", "nobody", "~", "ana,ben", "a%2Fb", "%", "..%2e", "ana%0A"]
ACTIONS = ["read", "%72ead", "write", "~", "read,write", "*"]
PATHS = ["/d", "/d/", "//d", "/d/x/y", "/d/no", "/d/~", "/d/*", "/d%2Fx", "/d/%2e%2e", "/d" * 65]
GENERAL_WAY_MARKED = """
import runpy
from grantree.api import front_door
front_door._JSON_HEADER = (b"content-type", b"general")
runpy.run_module("grantree", run_name="__main__")
"""


def peopled(http):
    org = Org(http)
    org.load(
        roles=["staff"],
        users=[{"id": id, "roleIds": ["staff"]} for id in ("ana", "a@x.com")],
        resources=[{"id": "/d", "owner": {"userId": "ana"}}, "/d/no"],
        permissions=[
            grant("role:staff", "read", "/d"),
            grant("user:ana", "read", "/d", expiresAt="2999-01-01T00:00:00Z"),
            grant("role:staff", "read", "/d/no", effect="deny"),
        ],
    )
    assert org.allowed("ana", "read", "/d")  # It is in memory from here on.
    return org


@pytest.mark.parametrize(
    "flags", [(), ("--wildcard", "*", "--tankman-replies", "--max-results", 2)], ids=str
)
def test_a_url_has_the_same_reply_with_a_query_that_says_nothing(serve, flags):
    http = serve(*flags).http
    org = peopled(http)
    org.post("/users/ana/permissions", grant("user:ana", "read", "/d/*" if flags else "/d/~"))
    parts = [*product(USERS, ["read"], ["/d"]), *product(["ana"], ACTIONS, PATHS)]
    seen = set()
    for route, (user, action, path) in product(("check", "effective-permissions"), parts):
        url = f"{org.base}/users/{user}/{route}/{action}{path}"
        short, general = (
            http.get(each, headers={"X-Request-ID": "1"}) for each in (url, url + "?&")
        )
        for reply in (short, general):
            del reply.headers["date"]
        assert (short.status_code, short.text) == (general.status_code, general.text), url
        assert short.headers == general.headers, url
        seen.add(short.text)
    assert {'{"data":{"allowed":true}}', '{"data":{"allowed":false}}'} < seen


@pytest.mark.parametrize("flags", [(), ("--wildcard", "*", "--separator", ";")], ids=str)
def test_a_batch_has_the_same_reply_with_a_query_that_says_nothing(serve, flags):
    org = peopled(serve(*flags).http)
    good = grant("user:ana", "read", "/d")
    ids = [
        "ana",
        "read",
        "",
        " ",
        "ana read",
        "ana ",
        "~",
        "*",
        "a,b",
        "a;b",
        "..",
        "a\n",
        "a" * 257,
    ]
    paths = [*PATHS, "", "d", "/", "/d /d", "/d ", "/d/..", "/d/no", "/d\n", "/" + "d" * 1024]
    odd = [{name: id} for name in ("userId", "action") for id in ids]
    odd += [{"resourceId": path} for path in paths]
    odd += [{"userId": None}, {"key": ""}, {"persona": ""}, {"persona": "role:x"}, {"context": {}}]
    odd += [{"userOrgId": ""}, {"userOrgId": "other"}, {"context": {"a": "\0"}}]
    statuses = set()
    for members in odd:
        body = {"checks": [good, good | members, good]}
        short, general = (org.send("POST", f"/check{q}", body) for q in ("", "?explain=false"))
        assert (short.status_code, short.text) == (general.status_code, general.text), members
        statuses.add(short.status_code)
    assert statuses == {200, 400}


def test_a_key_that_has_been_used_is_still_held_to_its_org_and_its_end(serve):
    server = serve(key="admin-key")
    org, other = peopled(server.http), peopled(server.http)
    key = unwrapped(
        server.http.post("/keys", json={"name": "k", "scope": "check", "orgId": org.id})
    )
    url = "/users/ana/check/read/d"
    with server.client(key["secret"]) as http, server.client(key["secret"] + "0") as wrong:
        assert org.via(http).allowed("ana", "read", "/d")
        other.via(http).refusal(403, "GET", url)
        org.via(wrong).refusal(401, "GET", url)
        org.via(http).acting("a@x.com").refusal(403, "GET", url)
        unwrapped(server.http.delete(f"/keys/{key['id']}"))
        org.via(http).refusal(401, "GET", url)


def test_each_request_on_a_connection_is_held_to_its_own_key(server):
    org, other = peopled(server.http), peopled(server.http)
    own, others = (
        unwrapped(server.http.post("/keys", json={"name": "k", "scope": "check", "orgId": id}))[
            "secret"
        ]
        for id in (org.id, other.id)
    )
    turns = [(own, 200), (others, 403), (own, 200), ("", 401), (own + "0", 401), (own[:-1], 401)]
    url = org.base + "/users/ana/check/read/d"
    with wire.connect(server) as connection:
        replies = wire.replies(connection)
        for key, status in turns * 2:
            connection.sendall(wire.request(server, "GET", url, key=key))
            assert next(replies)[0] == status


def test_plain_checks_take_the_short_way(serve):
    """Or the tests above would compare the general way with itself."""
    org = peopled(serve(command=(sys.executable, "-c", GENERAL_WAY_MARKED)).http)
    for route in ("check", "effective-permissions"):
        url = f"{org.base}/users/a%40x.com/{route}/read/d"
        assert org.http.get(url + "?&").headers["content-type"] == "general"
        eventually(lambda url=url: org.http.get(url).headers["content-type"] == "application/json")


def test_an_empty_action_is_not_taken_for_all(org):
    org.refusal(400, "GET", "/users/ana/effective-permissions//")
