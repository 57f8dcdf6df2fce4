"""One JSON object a line, with request ids, and never a secret."""

import json
from urllib.parse import quote

from tests.guards import sample, wire
from tests.harness.orgs import Org, unwrapped
from tests.harness.server import eventually

FORGED = '"}\n{"level": "error", "message": "forged"}\r\n\x1b[2J\u2028\x85'


def entries(server):
    announcement, console, *lines = server.output.rpartition("\n")[0].splitlines()
    assert announcement == f"Grantree is serving at {server.url}"
    assert console.startswith("The console is at")
    return [json.loads(line) for line in lines]


def logged(server, request_id, count=1):
    def found():
        matching = [entry for entry in entries(server) if entry.get("requestId") == request_id]
        return len(matching) >= count and matching

    return eventually(found)


def test_a_request_is_logged_under_the_id_in_its_reply(watched):
    org = Org(watched.http).create()
    replies = [org.send("POST", "/users", {"id": "ana"}) for _ in range(2)]
    [made], [refused] = (logged(watched, reply.headers["x-request-id"]) for reply in replies)
    assert made | {"time": 0, "ms": 0} == {
        "time": 0,
        "level": "info",
        "logger": "grantree.requests",
        "message": "request",
        "requestId": org.get("/changes")[-1]["requestId"],
        "method": "POST",
        "path": org.base + "/users",
        "status": 200,
        "error": None,
        "key": "admin",
        "keyId": None,
        "ms": 0,
    }
    assert (refused["status"], refused["error"]) == (409, "user_exists")


def test_a_callers_own_id_is_kept_even_when_it_is_refused(watched):
    with watched.client() as anyone:
        reply = anyone.get("/orgs", headers={"X-Request-ID": "trace-7"})
    assert reply.headers["x-request-id"] == "trace-7"
    [entry] = logged(watched, "trace-7")
    assert (entry["status"], entry["key"]) == (401, None)


def test_users_text_forges_no_line(watched):
    org, in_a_header = Org(watched.http).create(), '", "level": "error", "x": "\u2028\x85'
    key = unwrapped(watched.http.post("/keys", json={"name": FORGED, "scope": "read"}))
    url = f"{org.base}/users/{quote(FORGED, safe='')}"
    wire.reply_to(wire.begin(watched, "GET", url, key=key["secret"], X_Request_ID=in_a_header))
    [entry] = logged(watched, in_a_header)
    assert (entry["level"], entry["path"]) == ("info", url)
    assert (entry["key"], entry["keyId"]) == (FORGED, key["id"])

    user = 'a"}\u2028{"message": "forged"}'
    reply = org.send("GET", f"/users/{quote(user, safe='')}/check/read/docs")
    assert logged(watched, reply.headers["x-request-id"])[0]["userId"] == user
    assert "forged" not in [entry["message"] for entry in entries(watched)]
    assert watched.output.replace("\n", "").isprintable()


def test_no_secret_is_logged_wherever_it_is_sent(watched):
    http, org = watched.http, sample.load(Org(watched.http).create())
    secret = unwrapped(http.post("/keys", json={"name": "k", "scope": "read"}))["secret"]
    users = org.post("/users/ana/keys", {"name": "k", "permissions": sample.POLICY})["secret"]
    for bearer in (secret, secret + "0", users, "hush-wrong"):
        http.delete(org.base, headers={"Authorization": f"Bearer {bearer}"})
    org.post("/check", {"checks": [{"key": users, "action": "edit", "resourceId": "/docs"}]})
    org.send("GET", f"/users/{users}/check/edit/docs")
    org.send("DELETE", f"/users/ana/keys/{users}")
    http.delete(f"/keys/{secret}")
    http.get("/orgs", params={"key": secret})
    logged(watched, org.send("DELETE", safetyKey="hush-safety").headers["x-request-id"])
    for hidden in ("hush", secret[21:], users[21:]):
        assert hidden not in watched.output


def test_the_decision_log_has_every_check(watched):
    org = sample.load(Org(watched.http).create())
    checks = [{"userId": who, "action": "edit", "resourceId": "docs"} for who in ("ana", "ben")]
    question = {
        "subject": {"type": "user", "id": "ana"},
        "action": {"name": "edit"},
        "resource": {"type": "path", "id": "/docs"},
    }
    for reply, expected in (
        (org.send("GET", "/users/ben/check/edit/docs"), [("ben", False)]),
        (org.send("POST", "/check", {"checks": checks}), [("ana", True), ("ben", False)]),
        (org.send("POST", "/access/v1/evaluation", question), [("ana", True)]),
    ):
        found = logged(watched, reply.headers["x-request-id"], len(expected))
        assert [(entry["userId"], entry["allowed"]) for entry in found] == expected
        for entry in found:
            assert (entry["logger"], entry["key"]) == ("grantree.decisions", "admin")
            assert (entry["orgId"], entry["action"]) == (org.id, "edit")
            assert entry["resourceId"] == "/docs"
            assert entry["revision"] == int(reply.headers["grantree-revision"])


def test_without_the_flag_no_check_probe_or_scrape_is_logged(server, org):
    quiet = [
        org.send("GET", "/users/ana/check/read/docs"),
        *map(org.http.get, ["/readyz", "/metrics"]),
    ]
    loud = org.send("GET", "/users")
    logged(server, loud.headers["x-request-id"])
    assert not {reply.headers["x-request-id"] for reply in quiet} & {
        entry.get("requestId") for entry in entries(server)
    }
