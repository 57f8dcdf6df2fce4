"""An org with one record of every kind, and the names that lead to them."""

import re

from tests.harness.orgs import grant, unwrapped

POLICY = {"api": {"edit": {}}}


def document(mark=""):
    """`mark` goes into free text and into some ids, so that a leak of it can be found."""
    noted = {"data": mark, "properties": {"colour": mark}}
    ana = {"userId": "ana"}
    return {
        "org": noted,
        "roles": [
            {"id": "editors", "roleIds": ["viewers"], **noted},
            {"id": "viewers"},
            {"id": f"role{mark}"},
        ],
        "users": [
            {"id": "ana", "roleIds": ["editors"], **noted},
            {"id": "ben"},
            {"id": f"user{mark}", "roleIds": ["editors", f"role{mark}"]},
        ],
        "actions": [{"name": "edit", "implies": ["read", "write", f"action{mark}"]}],
        "resourceTypes": [{"id": "doc", "actions": ["read", "write", "edit", f"action{mark}"]}],
        "resources": [
            {"id": "/docs", "owner": ana, "type": "doc", "tags": ["blue"], **noted},
            {"id": f"/docs/page{mark}", "owner": ana, "usage": {"disk": 1}},
        ],
        "permissions": [
            grant("role:editors", "edit", "/docs"),
            grant("role:editors", "read", f"/docs/page{mark}/~", condition="context.ok == true"),
            grant("user:ana", "edit", "/docs", expiresAt="2999-01-01T00:00:00Z"),
            grant("user:ben", "edit", "/docs", effect="deny"),
        ],
        "acls": [
            {"id": "shared", "name": mark, "grantees": [ana], "actions": ["read"], "tags": ["blue"]}
        ],
        "quotas": [{"path": path, "default": {f"cpu{mark}": 9}} for path in ("/", "/docs")],
        "policies": [{"roleId": "editors", "permissions": POLICY}],
    }


def load(org, mark="", replace=False):
    whole = document(mark)
    whole["permissions"].append(grant(f"tenant:{org.id}", "edit", "/docs"))
    org.post("/batch", {"put": whole, "replace": replace})
    return org


def name_in(template, parameter):
    """The sample's value for a parameter of a route's path."""
    if parameter == "name":
        return "edit" if "/actions/" in template else "colour"
    names = {"userId": "ana", "roleId": "editors", "includedRoleId": "viewers", "path": "docs"}
    return (names | {"action": "edit", "aclId": "shared", "typeId": "doc"}).get(parameter, "other")


def url_of(template, **values):
    return re.sub(r"{(\w+)}", lambda m: values.get(m[1]) or name_in(template, m[1]), template)


def operations(http):
    """The method and path of every route."""
    paths = openapi(http)["paths"]
    return [(method.upper(), path) for path, methods in paths.items() for method in methods]


def openapi(http):
    """The served document, and for each route that takes `?path=`, its form that ends in it."""
    document = unwrapped(http.get("/openapi.json"))
    for template, methods in list(document["paths"].items()):
        for method, operation in methods.items():
            parameters = {each["name"]: each for each in operation["parameters"]}
            if "path" in parameters:
                parameters["path"] = parameters["path"] | {"in": "path", "required": True}
                document["paths"].setdefault(template + "/{path}", {})[method] = operation | {
                    "operationId": operation["operationId"] + "_in_url",
                    "parameters": list(parameters.values()),
                }
    return document
