"""The route, and the client's method."""

import pytest

from grantree.client import Filter, GrantreeError
from tests.harness.orgs import Org, grant

NOTHING = {"allow": [], "deny": [], "exact": True}
CLEOS = {"allow": ["/docs/~"], "deny": ["/docs/payroll/~"], "exact": True}
ASKED = grant("user:cleo", "read", "/~")


@pytest.fixture
def sample(http, demo_id):
    return Org(http, demo_id)


def test_allows_are_clipped_to_the_query(sample):
    assert sample.post("/filter", ASKED) == CLEOS
    found = sample.post("/filter", grant("user:dev", "read", "/~/apollo/~"))
    assert found == NOTHING | {"allow": ["/projects/apollo/readme"]}


def test_a_persona_narrows_the_allows_and_keeps_the_denies(sample):
    assert sample.post("/filter", ASKED, persona="self") == NOTHING
    assert sample.post("/filter", ASKED | {"persona": "role:viewers"}, persona="self") == CLEOS


def test_vouched_roles_count_but_not_for_an_inactive_user(sample):
    vouched = {"roleIds": ["editors", "contractors", "unknown"]}
    assert sample.post("/filter", ASKED | {"userId": "zoe"}) == NOTHING
    assert sample.post("/filter", ASKED | vouched | {"userId": "zoe"}) == CLEOS
    sample.refusal(400, "POST", "/filter", ASKED | vouched | {"userOrgId": "other"})
    sample.load(users=[{"id": "cleo", "active": False}])
    assert [sample.post("/filter", ASKED | each) for each in ({}, vouched)] == [NOTHING] * 2


def test_an_acting_user_asks_about_themselves_alone(sample):
    cleo = sample.acting("cleo")
    assert cleo.post("/filter", ASKED) == CLEOS
    for other in {"userId": "ana"}, {"userOrgId": "other"}, {"roleIds": ["admins"]}:
        assert cleo.refusal(403, "POST", "/filter", ASKED | other)["code"].startswith("acting_user")


def test_a_user_key_only_narrows(sample):
    made = sample.post("/users/ana/keys", {"name": "k", "permissions": {"api": {"edit": {}}}})
    asked = {"key": made["secret"], "action": "read", "resourceId": "/docs/~"}
    assert sample.post("/filter", asked) == NOTHING | {"allow": ["/docs/~"]}
    assert sample.post("/filter", asked | {"action": "delete"}) == NOTHING
    assert sample.post("/filter", asked | {"key": "wrong"}) == NOTHING
    sample.refusal(403, "POST", "/filter", asked | {"roleIds": []})


def test_a_sub_orgs_user_gets_their_tenants_grants(sample, client):
    sub = Org(sample.http).create(parentId=sample.id)
    sub.load(users=["cleo"])
    sample.load(permissions=[grant(f"tenant:{sub.id}", "read", "/shared/~")])
    org = client.org(sample.id)
    assert org.filter("cleo", "read", "/~", user_org_id=sub.id).allow == ["/shared/~"]
    assert local(org).filter("cleo", "read", "/~", user_org_id=sub.id).allow == ["/shared/~"]


def local(org):
    """Wrapped as the org is, where that is an async one."""
    return type(org)(org.local(), org._runner) if hasattr(org, "_runner") else org.local()


def test_the_client_and_the_local_org_give_one_filter(demo):
    for org in demo, local(demo):
        found = org.filter("zoe", "read", "/~", role_ids=["viewers", "contractors"])
        assert found == Filter(**CLEOS)
        paths = ["/docs", "/docs/payroll/x", "/docs//payroll", "docs/a", "/docs/~", "/x", None]
        assert list(filter(found.matches, paths)) == ["/docs"]
        with pytest.raises(TypeError, match="neither true nor false"):
            bool(found)
        with pytest.raises(GrantreeError, match="spell the path out"):
            org.filter("cleo", "read", "/docs/../~")


def test_patterns_have_the_services_wildcard(connect, odd_server, demo_id):
    org = connect(odd_server.url, odd_server.key, wildcard="*", separator=";").org(demo_id)
    for found in (each.filter("cleo", "read", "/*") for each in (org, local(org))):
        assert (found.allow, found.deny) == (["/docs/*"], ["/docs/payroll/*"])
        assert (found.matches("/docs/a"), found.matches("/docs/payroll/a")) == (True, False)


def test_a_stored_name_is_not_taken_for_the_services_wildcard(sample, odd_server):
    sample.load(resources=[{"id": "/docs/*", "owner": {"userId": "dev"}}])
    assert sample.post("/filter", grant("user:dev", "read", "/docs/~"))["allow"] == ["/docs/*"]
    odd = sample.via(odd_server.http)
    assert odd.post("/filter", grant("user:dev", "read", "/docs/*")) == NOTHING | {"wildcard": "*"}


def test_a_client_with_another_wildcard_passes_no_denied_path(connect, server, demo_id):
    org = connect(server.url, server.key, wildcard="*").org(demo_id)
    for within in "/docs/*", "/docs/~":
        assert not org.filter("cleo", "read", within).matches("/docs/payroll/a")
