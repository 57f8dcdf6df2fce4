"""Where decisions are answered: on the connection, or by the middleware once it has waited."""

import json
import sys
import time

import pytest

from grantree.api.decisions.table import DecisionRoute
from tests.guards import wire
from tests.guards.test_logs import entries
from tests.guards.test_metrics import scrape
from tests.harness.orgs import Org, grant, unwrapped
from tests.harness.server import eventually

# The connection never stops waiting for a body, and the middleware marks what it sends.
MARKED = """
import runpy
from grantree.api import middleware
from grantree.server import connection
async def marked(context, send, message, inner=middleware._send):
    context.reply_headers += b"via-asgi: 1\\r\\n"
    await inner(context, send, message)
middleware._send, connection.BODY_TIMEOUT = marked, 60
runpy.run_module("grantree", run_name="__main__")
"""
CHECKS = json.dumps({"checks": [grant("user:José", "read", "/d/a b")]}).encode()
EVALUATION = json.dumps(
    {
        "subject": {"type": "user", "id": "José"},
        "action": {"name": "read"},
        "resource": {"type": "d", "id": ".env"},
    }
).encode()


def peopled(http, **org):
    made = Org(http).create(**org)
    made.load(users=["ana", "José"], permissions=[grant(f"tenant:{made.id}", "read", "/d/~")])
    return made


def test_the_connection_answers_every_way_to_ask(serve):
    server = serve("--decision-log", command=(sys.executable, "-c", MARKED))
    org = peopled(server.http)
    assert "via-asgi" in org.send("GET", "/users").headers

    def is_direct(method, url, body=b"", status=200, **headers):
        headers |= {"Content_Length": len(body), "Content_Type": "application/json"}
        connection = wire.begin(server, method, org.base + url, **headers)
        time.sleep(0.002)  # As most libraries do, it sends the body by itself.
        connection.sendall(body)
        found, _, reply_headers = wire.reply_to(connection)
        assert found == status
        return "via-asgi" not in reply_headers

    # The first loads the org, and on a slow machine any may have to wait for the database.
    eventually(lambda: is_direct("GET", "/users/Jos%C3%A9/check/read/d/My%20Files/.env"))
    eventually(lambda: is_direct("GET", "/users/ana/check/read?path=d/x&explain=true"))
    eventually(lambda: is_direct("GET", "/users/ana/check/read/d", Grantree_Acting_User="ana"))
    eventually(lambda: is_direct("GET", "/users/ana/check/read/d", Connection="close"))
    eventually(lambda: is_direct("GET", "/users/~/check/read/d", status=400))
    eventually(lambda: is_direct("GET", "/users/~/effective-permissions/~/d/~"))
    eventually(lambda: is_direct("GET", "/grantees/read/d"))
    eventually(lambda: is_direct("POST", "/check", CHECKS))
    eventually(lambda: is_direct("POST", "/access/v1/evaluation", EVALUATION))


def test_a_request_that_waits_for_orgs_is_counted_and_logged_once(serve):
    server = serve("--decision-log")
    top = peopled(server.http)
    below = [peopled(server.http, parentId=top.id) for _ in range(2)]
    checks = [grant("user:ana", "read", "/d", userOrgId=each.id) for each in (top, *below)]
    reply = top.send("POST", "/check", {"checks": checks})
    assert [each["allowed"] for each in unwrapped(reply)["results"]] == [True, False, False]
    id, counts = reply.headers["x-request-id"], scrape(server)
    assert sum(entry.get("requestId") == id for entry in entries(server)) == 3
    assert (counts["decisions_total", "allowed"], counts["decisions_total", "denied"]) == (1, 2)
    assert counts["requests_total", "decision", "2xx"] == 1


def test_a_list_over_more_orgs_than_fit_in_memory_is_whole(serve):
    http = serve("--memory-budget", 1).http
    orgs = sorted((peopled(http) for _ in range(4)), key=lambda org: org.id)
    for org in orgs:
        org.load(users=[f"u{n}" for n in range(3000)])  # Each is past the budget by itself.
    found = unwrapped(http.get("/orgs/~/users/~/effective-permissions/read/d"))
    assert [each["orgId"] for each in found] == [org.id for org in orgs]


def test_each_request_on_a_connection_is_held_to_its_own_key(server):
    org, other = peopled(server.http), peopled(server.http)
    own, others = (
        unwrapped(server.http.post("/keys", json={"name": "k", "scope": "check", "orgId": id}))
        for id in (org.id, other.id)
    )
    key = own["secret"]
    cases = [(key, 200), (others["secret"], 403), (key, 200), ("", 401), (key + "0", 401)]
    with wire.connect(server) as connection:
        replies = wire.replies(connection)

        def status_with(key):
            url = org.base + "/users/ana/check/read/d"
            connection.sendall(wire.request(server, "GET", url, key=key))
            return next(replies)[0]

        assert [(key, status_with(key)) for key, _ in cases * 2] == cases * 2
        unwrapped(server.http.delete(f"/keys/{own['id']}"))
        assert status_with(key) == 401


@pytest.mark.parametrize("query", [{}, {"path": "/d"}])
def test_an_empty_action_is_not_taken_for_all(org, query):
    org.refusal(400, "GET", "/users/ana/effective-permissions//", **query)


def test_a_plain_argument_is_a_query_parameter_as_in_litestar():
    def notes(context: object, topic: str, active: bool = False) -> None: ...

    rule = DecisionRoute("GET", ["/notes"], notes).rule
    assert (list(rule.query), rule.required) == (["topic", "active"], ("topic",))
    assert rule.query["active"].parse("active", "true") is True
