"""Where an acting user stops: other routes, rights just revoked, and what they may not learn."""

import asyncio
import re

import asyncpg
import pytest

from grantree.store.sql import SQL
from tests.guards import sample
from tests.harness.orgs import grant
from tests.harness.postgres import sql
from tests.harness.server import eventually
from tests.sharing.asking import forbidden, owned, refused

DOC = "/docs/d"
SECRET = {"salary": {"value": "90000", "hidden": True}}

# The routes that judge an acting user, without the optional parts at their ends.
OPEN = {
    "/resources": "get post put delete",
    "/access": "get put",
    "/permission-tags": "get put",
    "/quotas": "get put delete",
    "/acls": "get post put delete",
    "/grantees": "get",
    "/check": "post",
    "/filter": "post",
    "/permissions": "post delete",
    "/roles/{roleId}/permissions": "post delete",
    "/roles/{roleId}/users": "get",
    "/users/{userId}/permissions": "get post delete",
    "/users/{userId}/roles": "get post delete",
    "/users/{userId}/shares": "get",
    "/users/{userId}/keys": "get post delete",
    "/users/{userId}/check": "get",
    "/users/{userId}/effective-permissions": "get",
    "/users/{userId}/allowed-resources": "get",
    "/users/{userId}/allowed-actions": "get",
}


@pytest.fixture(autouse=True)
def office(org):
    org.load(
        users=["ana", {"id": "ben", "roleIds": ["team", "other"], "properties": SECRET}, "cy"],
        roles=["team", "other"],
        assignments=[{"userId": "ana", "roleId": "team", "admin": True}],
        resources=[owned(DOC, "user:ana", tags=["red"], data="text", properties=SECRET)],
    )


def test_every_other_route_is_403_even_for_a_user_who_holds_everything(org, http):
    org.load(permissions=[grant("user:ana", "~", "/~")])
    names = {"orgId": org.id, "userId": "ana", "roleId": "team", "path": "docs/d"}
    before, closed = org.get("/export"), set()
    for path, operations in sample.openapi(http)["paths"].items():
        stem = re.sub(r"(/{\w+})+$", "", path.removeprefix("/orgs/{orgId}"))
        url = re.sub(r"{(\w+)}", lambda part: names.get(part[1], "x"), path)
        for method, operation in operations.items():
            if operation["security"] and method not in OPEN.get(stem, ""):
                reply = http.request(method, url, json={}, headers=org.acting("ana").headers)
                assert reply.status_code == 403, (method, path)
                closed.add(f"{method} {stem}")
    assert {"post /batch", "get /export", "get /changes", "post /keys", "delete "} <= closed
    assert org.get("/export") == before


def test_an_acting_user_is_of_one_org_and_no_header_is_passed_over(org, http):
    for orgs in ("~", f"{org.id},other"):
        assert http.get(f"/orgs/{orgs}/acls", headers=org.acting("ana").headers).status_code == 403
    for headers in (
        {"Grantree-Acting-User": ""},
        {"Grantree-Acting-User": "~"},
        {"Grantree-Acting-Org": org.id},
        [("Grantree-Acting-User", "ana"), ("Grantree-Acting-User", "ben")],
    ):
        reply = http.delete(f"{org.base}/resources{DOC}", headers=headers)
        assert (reply.status_code, "Grantree-Acting" in reply.text) == (400, True)
    forbidden(org.acting("nobody"), "POST", "/acls", {})


def test_a_right_revoked_on_another_replica_cannot_be_used(org, other_server):
    ben = org.acting("ben").via(other_server.http)
    for _ in range(5):
        org.post("/users/ben/permissions", grant("user:ben", "admin", DOC))
        ben.post("/users/cy/permissions", grant("user:cy", "read", DOC))
        org.delete(f"/users/ben/permissions/admin{DOC}")
        ben.refusal(403, "POST", "/users/cy/permissions", grant("user:cy", "write", DOC))


async def test_a_write_that_waited_behind_a_revocation_is_judged_after_it(
    org, other_server, shared_database
):
    org.post("/users/ben/permissions", grant("user:ben", "admin", DOC))
    ben = org.acting("ben").via(other_server.http)
    holder = await asyncpg.connect(shared_database, statement_cache_size=0)

    async def queued(place, send, *request):
        task = asyncio.create_task(asyncio.to_thread(send, *request))
        waiting = "SELECT FROM pg_stat_activity WHERE $1 = ANY(pg_blocking_pids(pid))"
        pid = holder.get_server_pid()
        await asyncio.to_thread(
            eventually, lambda: len(sql(shared_database, waiting, pid)) == place
        )
        return task

    try:
        async with holder.transaction():
            await holder.execute(SQL["lock_org"], org.id)
            revoking = await queued(1, org.send, "DELETE", f"/users/ben/permissions/admin{DOC}")
            body = grant("user:cy", "read", DOC)
            sharing = await queued(2, ben.send, "POST", "/users/cy/permissions", body)
    finally:
        await holder.close()
    assert ((await revoking).status_code, (await sharing).status_code) == (200, 403)
    assert not org.allowed("cy", "read", DOC)


def test_a_stranger_gets_one_refusal_whatever_exists_and_whatever_they_guess(org):
    cy = org.acting("cy")
    org.load(permissions=[grant("user:ben", "read", DOC, effect="deny")])
    guesses = [{}, {"data": "text"}, {"data": "x"}, {"tags": ["red"]}, {"usage": {"n": 1}}]
    guesses += [{"owner": {"userId": id}} for id in ("ana", "ben")]

    def refusals():
        return [
            {cy.refusal(403, "PUT", f"/resources{DOC}", guess)["message"] for guess in guesses},
            cy.refusal(403, "DELETE", f"/resources{DOC}"),
            cy.refusal(403, "DELETE", f"/users/ben/permissions/read{DOC}", effect="deny"),
            cy.refusal(403, "PUT", f"/access{DOC}", []),
            cy.refusal(403, "POST", "/resources", {"id": DOC}),
        ]

    while_it_exists = refusals()
    org.delete(f"/resources{DOC}")
    assert refusals() == while_it_exists
    assert len(while_it_exists[0]) == 1


def test_someone_who_could_make_the_write_is_told_what_is_missing(org):
    org.load(permissions=[grant("user:cy", "update", "/a/~"), grant("user:cy", "admin", "/b/~")])
    refused(org.acting("cy"), 404, "PUT", "/resources/a/gone", {"data": "x"})
    refused(org.acting("cy"), 404, "PUT", "/access/b/gone", [])


def test_hidden_tags_and_properties_cannot_be_guessed_by_an_update(org):
    org.load(permissions=[grant("user:cy", "update", DOC)])
    cy = org.acting("cy")
    for right, wrong in (
        ({"tags": ["red"]}, {"tags": ["blue"]}),
        ({"properties": {"salary": "90000"}}, {"properties": {"salary": "1"}}),
    ):
        url = f"/resources{DOC}"
        assert forbidden(cy, "PUT", url, right) == forbidden(cy, "PUT", url, wrong)
    assert "properties" not in cy.get("/resources", properties="salary")[0]


def test_a_condition_of_theirs_cannot_read_properties(org):
    ana = org.acting("ana")
    for condition in (
        "subject.properties.salary > '8'",
        "resource.properties.salary",
        "[subject].all(s, s['properties'].salary > '8')",
        "subject // .id\n.properties.salary > '8'",
    ):
        body = grant("role:team", "read", DOC, condition=condition)
        assert "properties" in forbidden(ana, "POST", "/roles/team/permissions", body)
    harmless = "subject.id != 'cy' && 'red' in resource.tags && !has(context.remote)"
    ana.post("/roles/team/permissions", grant("role:team", "read", DOC, condition=harmless))
    assert org.allowed("ben", "read", DOC)


def test_a_roles_admin_sees_who_its_members_are_and_no_more(org):
    org.put("/users/ben", {"data": "private", "properties": {"phone": "1"}})
    ana = org.acting("ana")
    _, ben = ana.get("/roles/team/users", properties="salary")
    assert (ben["id"], ben["roleIds"], ben["properties"], ben["data"]) == ("ben", ["team"], {}, "")
    ana.refusal(403, "GET", "/roles/team/users", **{"properties.salary": "90000"})


def test_the_audit_trail_names_the_acting_user(org):
    org.acting("ana").put(f"/resources{DOC}", {"data": "new"})
    assert org.get("/changes")[-1]["actingUser"] == "ana"
