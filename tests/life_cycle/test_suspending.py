"""An inactive user keeps their records, and is denied everything."""

import json
import re

from grantree.api.decisions.table import ROUTES
from grantree.client import Client
from tests.harness.orgs import grant
from tests.warnings.cases import codes


def asking(org, path, secret, home):
    """For each decision route's function, requests whose replies speak for ana while she may."""
    of = {"userOrgId": home} if home != org.id else {}
    check = {"action": "read", "resourceId": path} | of
    subject = {"type": "user", "id": "ana"}
    asked = {"subject": subject, "action": {"name": "read"}, "resource": {"type": "a", "id": "own"}}

    def get(url):
        return lambda: org.get(url, **of)

    def post(url, body):
        return lambda: org.post(url, body)

    def authzen(url, **changed):
        return [] if of else [post("/access/v1/" + url, asked | changed)]

    def only_hers(reply):
        return [
            each
            for each in reply
            if "ana" in (each.get("userId"), each.get("tenantUserId"), each.get("id"))
        ]

    return {
        "check": [get(f"/users/ana/check/read{path}")],
        "check_many": [
            post("/check", {"checks": [check | who]})
            for who in ({"userId": "ana"}, {"key": secret})
        ],
        "filter_rows": [
            lambda who=who: org.post("/filter", check | who)["allow"]
            for who in ({"userId": "ana"}, {"key": secret})
        ],
        "effective_permissions": [
            get("/users/ana/effective-permissions"),
            get(f"/users/ana/effective-permissions/read{path}"),
            lambda: only_hers(org.get("/users/~/effective-permissions", **of)),
        ],
        "allowed_resources": [
            get("/users/ana/allowed-resources/read"),
            lambda: org.get("/resources", viewer="ana", **of),
        ],
        "allowed_actions": [get(f"/users/ana/allowed-actions{path}")],
        "grantees": [lambda: only_hers(org.get(f"/grantees/~{path}"))],
        "evaluation": authzen("evaluation"),
        "evaluations": authzen("evaluations", evaluations=[{}]),
        "search_subjects": [
            lambda ask=ask: only_hers(ask()["results"])
            for ask in authzen("search/subject", subject={"type": "user"})
        ],
        "search_resources": authzen("search/resource", resource={"type": "a"}),
        "search_actions": authzen("search/action"),
        "discovery": [],
        "gateway": [],  # See tests/gateways/test_route.py.
        "lease": [],  # See test_local.py.
    }


def is_for_her(reply):
    if isinstance(reply, dict) and "results" in reply and "allowed" not in reply:
        return bool(reply["results"])
    return bool(reply) if isinstance(reply, list) else "true" in json.dumps(reply)


def test_every_decision_route_denies_her_here_and_above(full, top):
    every = [
        asking(org, path, full.secret, full.id)
        for org, path in ((full, "/a/own"), (top, "/one"), (top, "/role"), (top, "/all"))
    ]
    assert set(every[0]) == {route.function.__name__ for route in ROUTES}
    asks = [(name, ask) for each in every for name, some in each.items() for ask in some]
    for active in True, False, True:
        assert full.put("/users/ana", {"active": active}).get("active", True) is active
        assert [name for name, ask in asks if is_for_her(ask()) is not active] == []


def test_the_reason_is_given_and_her_fellows_keep_their_rights(full, top):
    full.load(users=[{"id": "ana", "active": False}, {"id": "cy", "roleIds": ["ops"]}])
    assert full.get("/users/ana/check/read/a/own", explain="true")["reason"] == "inactive_user"
    assert full.get("/users/ana")[0]["roleIds"] == ["ops"]
    assert "ops" in [each.get("roleId") for each in full.get("/users/~/effective-permissions")]
    assert len(top.get("/users/~/effective-permissions", userOrgId=full.id)) == 2


def test_she_cannot_act_on_any_route(full, top, http):
    full.put("/users/ana", {"active": False})
    tried = 0
    for template, operations in http.get("/openapi.json").json()["paths"].items():
        if template.startswith("/orgs/{orgId}"):
            url = re.sub(r"{\w+}", "ana", template.removeprefix("/orgs/{orgId}"))
            for method, operation in operations.items():
                query = {
                    each["name"]: "a"
                    for each in operation["parameters"]
                    if each["required"] and each["in"] == "query"
                }
                for her in full.acting("ana"), top.acting("ana", full.id):
                    assert (
                        her.refusal(403, method, url, {}, **query)["code"]
                        == "acting_user_forbidden"
                    )
                    tried += 1
    assert tried > 150


def test_only_a_write_that_names_it_changes_it(server, full, grantree):
    before = full.get("/export")
    with Client(server.url, server.key) as client:
        assert client.org(full.id).users.update("ana", active=False).active is False
    full.put("/users/ana", {"data": "x"})
    full.post("/batch", {"put": before, "replace": True})
    full.load(users=["ana"], permissions=[grant("user:ana", "see", "/~")])
    assert not full.allowed("ana", "see", "/a")
    ran = grantree(f"export {full.id} --format csv")
    assert (ran.status, ran.out, "'ana' is inactive" in ran.err) == (2, "", True)
    assert codes(full.send("POST", "/users/ana/rename", {"id": "anna"})) == ["lifts_deny"]
    assert not full.allowed("anna", "see", "/a")
