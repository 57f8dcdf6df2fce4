"""A route that ends in a path also takes it as `?path=`."""

import pytest

from tests.harness.orgs import grant

PATH = "/docs/My Files/a+b%2F.txt"


@pytest.fixture(autouse=True)
def office(org):
    org.load(
        users=["ana"],
        resources=["/docs", PATH],
        permissions=[grant("user:ana", "read", PATH), grant("user:ana", "read", "/~/x")],
    )


@pytest.mark.parametrize(
    "route",
    [
        "/users/ana/check/read",
        "/users/ana/effective-permissions/read",
        "/users/ana/allowed-resources/read",
        "/users/ana/allowed-actions",
        "/users/ana/permissions/read",
        "/grantees/read",
        "/resources",
        "/access",
        "/permission-tags",
    ],
)
def test_both_forms_give_the_same(org, route):
    in_url = org.get(route + "/docs/My%20Files/a+b%252F.txt")
    assert in_url not in ([], {"allowed": False})
    assert org.get(route, path=PATH) == org.get(route, path=PATH[1:]) == in_url


def test_the_next_page_keeps_the_path(org):
    assert list(org.pages("/resources", path="/docs/~", limit=1)) == [
        org.get("/resources/docs"),
        org.get("/resources", path=PATH),
    ]


@pytest.mark.parametrize(
    ("method", "route"),
    [
        ("PUT", "/resources"),
        ("DELETE", "/resources"),
        ("DELETE", "/users/ana/permissions/read"),
        ("GET", "/access"),
        ("PUT", "/access"),
        ("PUT", "/permission-tags"),
    ],
)
@pytest.mark.parametrize("query", [{}, {"path": ""}, {"path": "/docs/../x"}])
def test_a_path_that_is_needed_has_no_default(org, method, route, query):
    before, body = org.get("/export"), {} if route == "/resources" else []
    assert org.refusal(400, method, route, body, **query)["code"] == "invalid_path"
    assert org.get("/export") == before


def test_two_paths_are_refused_and_so_is_an_encoded_slash(org):
    route = "/users/ana/check/read"
    assert org.refusal(400, "GET", route + "/secret", path=PATH)["code"] == "invalid_query"
    assert org.refusal(400, "GET", route, path="/docs/~")["code"] == "invalid_path"
    assert "?path=" in org.refusal(400, "GET", route + "/docs%2Fx")["message"]
    assert org.refusal(400, "POST", "/users", {"id": "x"}, path="/a")["code"] == "invalid_query"


def test_the_same_path_may_be_in_both_places(org):
    assert org.get("/users/ana/check/read/a/x", path="a/x/") == {"allowed": True}


@pytest.mark.parametrize("route", ["/users/ana/effective-permissions", "/users/ana/permissions"])
@pytest.mark.parametrize("end", ["", "/", "//"])
def test_an_empty_action_is_not_any_action(org, route, end):
    assert org.refusal(400, "GET", route + end, path=PATH)["code"] == "invalid_url"
