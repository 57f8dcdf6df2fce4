"""The routes of the release, from its OpenAPI document."""

from dataclasses import dataclass

from tests.compat.wire import Request, to_json, to_target

ADMIN_KEY = "compat-admin-key"
DECISIONS = ("/check", "/effective-permissions", "/allowed-", "/grantees", "/access/v1/")


@dataclass(frozen=True)
class Route:
    method: str
    template: str
    query: tuple[str, ...]
    takes_acting_user: bool

    def __str__(self):
        return f"{self.method} {self.template}"

    @property
    def is_decision(self):
        return any(part in self.template for part in DECISIONS)

    @property
    def is_write(self):
        return self.method != "GET" and not self.is_decision


def routes_in(openapi):
    found = []
    for template, operations in openapi["paths"].items():
        for method, operation in operations.items():
            where = {each["name"]: each["in"] for each in operation["parameters"]}
            query = tuple(name for name in where if where[name] == "query")
            found.append(Route(method.upper(), template, query, "Grantree-Acting-User" in where))
    return found


@dataclass
class Draft:
    """A request before it is encoded, so that one part of it can be changed."""

    route: Route
    params: dict[str, str]
    query: dict[str, object]
    body: object = None
    key: str | None = ADMIN_KEY
    headers: tuple[tuple[str, str], ...] = ()

    def request(self):
        headers = [("Authorization", f"Bearer {self.key}")] if self.key else []
        headers += [("Content-Type", "application/json")] * (self.body is not None)
        return Request(
            self.route.method,
            to_target(self.route.template, self.params, self.query),
            [*headers, *self.headers],
            None if self.body is None else to_json(self.body),
            str(self.route),
        )


def as_admin(method, template, body=None, query=None, **params):
    return Draft(Route(method, template, (), False), params, query or {}, body).request()
