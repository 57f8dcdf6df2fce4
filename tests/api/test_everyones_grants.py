"""Everyone's grants on every path are read a few principals at a time. The list is the same."""

import pytest

from tests.harness.orgs import Org, grant

NAMES = [*(f"n{number}" for number in range(18)), "n1:a", "é"]


@pytest.fixture(scope="module")
def orgs(server):
    """Each name is a user and a role. Some have a right only as owner, by an ACL or by a policy."""
    made = sorted((Org(server.http) for _ in range(2)), key=lambda org: org.id)
    for org in made:
        org.load(
            roles=NAMES,
            users=[{"id": name, "roleIds": [name]} for name in NAMES],
            resources=[{"id": "/owned", "owner": {"userId": "n0"}, "tags": ["t"]}],
            acls=[
                {
                    "id": "a",
                    "owner": {"userId": "n0"},
                    "grantees": [{"roleId": "n1"}],
                    "actions": ["read"],
                    "tags": ["t"],
                }
            ],
            actions=[{"name": "pay", "implies": ["refund"]}],
            policies=[{"roleId": "n0", "permissions": {"api": {"pay": {}}}}],
            permissions=[
                grant(f"tenant:{org.id}", "read", "/all/~"),
                *(
                    grant(f"{kind}:{name}", "read", f"/{effect}/~", effect=effect)
                    for kind in ("user", "role")
                    for name in NAMES[2:]
                    for effect in ("allow", "deny")
                ),
            ],
        )
    return made


@pytest.mark.parametrize("limit", [1, 7, 1000])
@pytest.mark.parametrize(
    ("route", "query"),
    [
        ("/users/{}/effective-permissions", {}),
        ("/users/{}/effective-permissions", {"effect": "deny"}),
        ("/users/{}/permissions", {}),
        ("/roles/{}/permissions", {"effect": "allow"}),
    ],
)
def test_the_pages_are_those_of_all_by_name(orgs, route, query, limit):
    both = Org(orgs[0].http, ",".join(org.id for org in orgs))
    by_name = both.get(route.format(",".join(NAMES)), **query)
    assert len(by_name) >= 36
    pages = list(both.pages(route.format("~"), limit=limit, **query))
    assert [each for page in pages for each in page] == by_name
    assert {len(page) for page in pages[:-1]} <= {limit}
    assert both.get(route.format("~"), limit=limit, **query, **{"from": 20}) == by_name[20:][:limit]
