"""Walks the OpenAPI document, so that a new route cannot be left open."""

import re

import pytest

from grantree.api.app import create_app
from grantree.api.metrics import Metrics
from grantree.api.service import Service
from grantree.api.settings import Settings
from tests.guards import sample, wire
from tests.harness.orgs import Org

SCOPES = ["check", "read", "admin"]
PROBES = {"/healthz", "/readyz"}
STATIC_PAGE = re.compile(r"/$|/openapi\.json$|/(docs|console)(/|$)")
DECISION_OR_LOOKUP = re.compile(
    r"/orgs/{orgId}/users/{userId}/(check|effective-permissions|allowed-resources|allowed-actions)\b"
    r"|/orgs/{orgId}/(check$|filter$|grantees/|access/v1/)"
    r"|/\.well-known/authzen-configuration/"
)
# The routes without an org in their URL that an org's key may use, each narrowed to its org.
NARROWED = {("GET", "/orgs"), ("GET", "/keys"), ("POST", "/keys"), ("DELETE", "/keys/{keyId}")}


def least_scope(method, path):
    """`check` asks decisions and lookups, `read` also reads records, `admin` does the rest."""
    if DECISION_OR_LOOKUP.match(path):
        return "check"
    return "read" if method == "GET" and not path.startswith("/keys") else "admin"


@pytest.fixture(scope="module")
def routes(server):
    guarded = [each for each in sample.operations(server.http) if each[1] not in PROBES]
    assert len(guarded) > 100
    # This one takes the org's keys with it.
    return sorted(guarded, key=lambda each: each == ("DELETE", "/orgs/{orgId}"))


def outcome(http, method, path, org_id):
    """The code of a 401 or 403, or else "admitted". The body is one that no route takes."""
    body = None if method in ("GET", "DELETE") else b"0"
    reply = http.request(method, sample.url_of(path, orgId=org_id), content=body)
    assert reply.status_code in (200, 400, 401, 403, 404, 409), (method, path, reply.text)
    return reply.json()["error"]["code"] if reply.status_code in (401, 403) else "admitted"


def test_the_document_lacks_no_route_but_the_static_pages(http):
    router = create_app(Service(Settings(), Metrics(1), bool))._admin_app
    served = {
        (method, route.path_format)
        for route in router.routes
        for method in route.methods - {"OPTIONS"}  # The middleware refuses it.
        if not (method == "GET" and STATIC_PAGE.match(route.path_format))
    }
    # tests/gateways tries each kind of key on this one, which takes it in a header of its own.
    assert served - {("GET", "/gateways/{name}")} == set(sample.operations(http))


def test_the_document_states_each_routes_scope(http):
    for path, methods in sample.openapi(http)["paths"].items():
        for method, operation in methods.items():
            scope = None if path in PROBES else least_scope(method.upper(), path)
            assert (operation.get("x-scope"), bool(operation["security"])) == (scope, bool(scope))


@pytest.mark.parametrize(("key", "code"), [(None, "key_required"), ("wrong", "invalid_key")])
def test_only_the_probes_answer_without_a_key(server, org, routes, key, code):
    with server.client(key) as http:
        found = {route: outcome(http, *route, org.id) for route in routes}
        assert found == dict.fromkeys(routes, code)
        assert [http.get(path).status_code for path in PROBES] == [200, 200]
        assert http.get("/orgs").headers["www-authenticate"] == "Bearer"


@pytest.mark.parametrize("of_one_org", [False, True])
@pytest.mark.parametrize("scope", SCOPES)
def test_a_key_opens_the_routes_of_its_scope_and_no_others(org, new_key, routes, scope, of_one_org):
    def expected(method, path):
        if SCOPES.index(scope) < SCOPES.index(least_scope(method, path)):
            return "scope_too_narrow"
        if of_one_org and "{orgId}" not in path and (method, path) not in NARROWED:
            return "outside_org"
        return "admitted"

    _, http = new_key(scope, org if of_one_org else None)
    found = {route: outcome(http, *route, org.id) for route in routes}
    assert found == {route: expected(*route) for route in routes}


@pytest.mark.parametrize("scope", SCOPES)
def test_an_orgs_key_opens_no_route_of_another_org(http, org, new_key, routes, scope):
    other = sample.load(Org(http).create(parentId=org.id))
    before = other.get("/export")
    _, keyed = new_key(scope, org)
    for method, path in routes:
        if "{orgId}" in path:
            narrow = SCOPES.index(scope) < SCOPES.index(least_scope(method, path))
            code = "scope_too_narrow" if narrow else "outside_org"
            assert outcome(keyed, method, path, other.id) == code, (method, path)
    assert other.get("/export") == before


@pytest.mark.parametrize(
    "target",
    [
        "//orgs",
        "///keys",
        "//metrics",
        "/./orgs",
        "/%6frgs",
        "/%2Forgs",
        "/healthz/../orgs",
        "/healthz/%2e%2e/orgs",
        "/docs/../orgs",
        "/console/../keys",
        "//orgs/{org}/users/ana/check/read/docs",
        "/healthz/{org}/users/ana/check/read/docs",
        "{url}/orgs",
        "{url}//orgs",
    ],
)
def test_no_spelling_of_a_url_gets_past_the_key(server, org, target):
    request = wire.begin(server, "GET", target.format(org=org.id, url=server.url), key="")
    assert wire.refusal_of(request)[0] in (400, 401, 404)


@pytest.mark.parametrize("method", ["OPTIONS", "PATCH", "TRACE"])
def test_other_methods_need_a_key_too_and_are_then_refused(server, method):
    with server.client() as anyone:
        assert anyone.request(method, "/orgs").status_code == 401
    reply = server.http.request(method, "/orgs")
    assert reply.status_code == 405
    assert reply.headers["allow"] == "GET, HEAD, POST"


@pytest.mark.parametrize("url", ["/healthz", "/docs", "{org}", "{org}/users/ana/check/read/a"])
def test_head_is_get_without_the_body(server, org, url):
    with server.client() as anyone:
        for http in (server.http, anyone):
            head, get = (http.request(m, url.format(org=org.base)) for m in ("HEAD", "GET"))
            assert (head.status_code, head.content) == (get.status_code, b"")
            assert head.headers["content-length"] == str(len(get.content))
