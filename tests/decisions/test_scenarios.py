"""Every way of asking gives the same answer, for every user, action and resource."""

from itertools import product
from urllib.parse import quote

import pytest

from grantree.model.graphs import reach
from tests.decisions.scenarios import UNNAMED, Scenario, texts
from tests.harness.orgs import ids, segment

TEXTS = texts()
in_pages = pytest.mark.parametrize("paging", [{}, {"limit": 2}], ids=["whole", "by-two"])


@pytest.fixture(scope="module", params=TEXTS)
def scenario(request, server):
    return Scenario(server.http, TEXTS[request.param])


def subjects(scenario):
    """Each user under each persona: their URL and query, and the pairs that they are allowed."""
    for persona in scenario.variants("persona"):
        allowed = scenario.allowed(persona=persona)
        for user, org_id in scenario.users:
            query = {"persona": persona} if persona else {}
            query |= {} if org_id == scenario.org.id else {"userOrgId": org_id}
            pairs = {each[2:] for each in allowed if each[:2] == (user, org_id)}
            yield f"/users/{segment(user)}", query, pairs


def local_users(scenario):
    return [user for user, org_id in scenario.users if org_id == scenario.org.id]


def search(org, sought, paging, **body):
    found, page = [], paging
    while True:
        reply = org.post(f"/access/v1/search/{sought}", body | {"page": page})
        assert len(reply["results"]) <= paging.get("limit", 10_000)
        found += [each.get("id") or each["name"] for each in reply["results"]]
        if not (token := reply["page"]["next_token"]):
            return found
        page = {"token": token}


def test_the_manual_has_its_five_examples():
    assert sum(name.startswith("modelling-") for name in TEXTS) == 10


def test_the_expectations_hold(scenario):
    checks = [{k: v for k, v in each.items() if k != "allowed"} for each in scenario.expect]
    reply = scenario.org.post("/check", {"checks": checks})
    answered = [check | result for check, result in zip(checks, reply["results"], strict=True)]
    assert answered == scenario.expect
    assert reply["allowed"] == all(each["allowed"] for each in scenario.expect)


def test_check_and_effective_permissions_agree_with_batch_check(scenario):
    for user, query, allowed in subjects(scenario):
        for action, path in product(scenario.actions, scenario.paths):
            asked, wanted = f"{segment(action)}{quote(path)}", (action, path) in allowed
            assert scenario.org.get(f"{user}/check/{asked}", **query) == {"allowed": wanted}
            grants = scenario.org.get(f"{user}/effective-permissions/{asked}", **query)
            assert bool(grants) == wanted, (user, query, asked)


def test_an_inventory_is_the_same_in_pages(scenario):
    for user, query, _ in subjects(scenario):
        whole = scenario.org.get(f"{user}/effective-permissions", **query)
        assert scenario.org.all(f"{user}/effective-permissions", limit=2, **query) == whole


@in_pages
def test_allowed_resources_and_actions_agree(scenario, paging):
    for user, query, allowed in subjects(scenario):
        for action in scenario.actions:
            found = scenario.org.all(f"{user}/allowed-resources/{action}", **query, **paging)
            assert ids(found) == [path for path in scenario.registered if (action, path) in allowed]
        for path in scenario.paths:
            found = scenario.org.all(f"{user}/allowed-actions{quote(path)}", **query, **paging)
            assert found == [name for name in scenario.known_actions if (name, path) in allowed]


@in_pages
def test_grantees_agree(scenario, paging):
    allowed = scenario.allowed()
    # Whoever may do only actions that the org has no name for is listed, with no actions.
    allowed_unnamed = {(*each[:2], each[3]) for each in allowed if each[2] == UNNAMED}
    for action, path in product([*scenario.actions, "~"], scenario.paths):
        among = scenario.known_actions if action == "~" else [action]
        wanted = [
            {"userId": user, "orgId": org_id, "actions": actions}
            for user, org_id in scenario.users
            if (actions := [name for name in among if (user, org_id, name, path) in allowed])
            or (action == "~" and (user, org_id, path) in allowed_unnamed)
        ]
        assert scenario.org.all(f"/grantees/{action}{quote(path)}", **paging) == wanted


@in_pages
def test_a_viewer_sees_what_they_are_allowed(scenario, paging):
    allowed, types = scenario.allowed(), scenario.org.get("/resource-types")
    listing = {each["id"]: each.get("operations", {}).get("list") for each in types}
    for user, org_id in scenario.users:
        query = {"viewer": user} | ({} if org_id == scenario.org.id else {"userOrgId": org_id})
        wanted = {}
        for resource in scenario.org.get("/resources"):
            path, needed = resource["id"], listing.get(resource.get("type"))
            actions = {each for each in scenario.actions if (user, org_id, each, path) in allowed}
            if needed in actions if needed else actions:
                owns = org_id == scenario.org.id and scenario.owns(user, resource)
                wanted[path] = [] if owns else sorted(actions.intersection(scenario.known_actions))
        seen = scenario.org.all("/resources", **query, **paging)
        assert {each["id"]: each["permissions"] for each in seen} == wanted, query


@pytest.mark.parametrize("name", TEXTS)
def test_a_user_key_allows_what_both_it_and_its_user_do(http, name):
    scenario = Scenario(http, TEXTS[name])  # Its own, since it gets another action set.
    org, chosen = scenario.org, scenario.known_actions[::2]
    implies = {each["name"]: each["implies"] for each in org.get("/actions")}
    given = reach(chosen, lambda action: implies.get(action, []))
    org.put("/actions/chosen", {"implies": chosen})
    body = {"name": "k", "permissions": {"api": {"chosen": {}}}}
    users = ids(org.get("/users"))
    keys = {user: org.post(f"/users/{segment(user)}/keys", body) for user in users}
    asked = list(product(keys, scenario.actions, scenario.paths))
    for context in scenario.variants("context") if asked else ():
        allowed = scenario.allowed(context=context)
        checks = [
            {"key": keys[user]["secret"], "action": action, "resourceId": path, "context": context}
            for user, action, path in asked
        ]
        assert org.post("/check", {"checks": checks})["results"] == [
            {"allowed": (user, org.id, a, path) in allowed and (a in given or "~" in given)}
            for user, a, path in asked
        ]


def test_authzen_evaluations_agree(scenario):
    org, asked = (
        scenario.org,
        list(product(local_users(scenario), scenario.actions, scenario.paths)),
    )
    items = [
        {
            "subject": {"type": "user", "id": user},
            "action": {"name": action},
            "resource": {"type": "path", "id": path},
        }
        for user, action, path in asked
    ]
    for context in scenario.variants("context") if items else ():
        allowed = scenario.allowed(context=context)
        wanted = [{"decision": (user, org.id, *rest) in allowed} for user, *rest in asked]
        reply = org.post("/access/v1/evaluations", {"context": context, "evaluations": items})
        assert reply == {"evaluations": wanted}
        if context is None:
            assert [org.post("/access/v1/evaluation", item) for item in items] == wanted


@in_pages
def test_authzen_searches_agree(scenario, paging):
    org, users = scenario.org, local_users(scenario)
    for context in scenario.variants("context"):
        allowed = {(u, *rest) for u, id, *rest in scenario.allowed(context=context) if id == org.id}

        def found(sought, user="", action="", path="", context=context):
            subject, resource = {"type": "user", "id": user}, {"type": "path", "id": path}
            body = {"subject": subject, "action": {"name": action}, "resource": resource}
            return search(org, sought, paging, context=context, **body)

        for action, path in product(scenario.actions, scenario.paths):
            wanted = [user for user in users if (user, action, path) in allowed]
            assert found("subject", action=action, path=path) == wanted
        for user, action in product(users, scenario.actions):
            wanted = [path for path in scenario.registered if (user, action, path) in allowed]
            assert found("resource", user, action) == wanted
        for user, path in product(users, scenario.paths):
            wanted = [name for name in scenario.known_actions if (user, name, path) in allowed]
            assert found("action", user, path=path) == wanted
