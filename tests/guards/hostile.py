"""Requests that are good but for one name, for each place in a route where a name can stand."""

import json
from itertools import count
from typing import NamedTuple
from urllib.parse import quote

from tests.guards import sample

# Postgres cannot hold it, so it shows any place that reaches the database unchecked.
UNSTORABLE = "a\0b"
NAMES = [
    *["", " ", " a", ".", "..", "~", "~,ana", "ana,", ",", "a/b", "/", "//", "/~/~", "/docs/../a"],
    *["%", "%2F", "%00", "_", "\\", "'", '"', "{a}", "$1", "?#&=", "a\r\nb", "\x1b[2J", "\x85"],
    *["e\u0301", "\u202e", "\ufeff", "\uffff", "\U0010ffff", "İß", "\u0958" * 85, "😀" * 64],
    *["x" * 256, "x" * 257, "x" * 5000, "/a" * 64, "/a" * 65, "a," * 1001],
    *["user:ana", "role:", "role:~", "-1", "9" * 30, "1e999", "nan", "٣", "null", "__proto__"],
    "\ud800",
    *["nobody", "0000-00-00T00:00:00Z", "9999-12-31T23:59:59-23:59", "0001-01-01T00:00:00+23:59"],
]
# What a record within a body needs, and its schema leaves optional.
_NESTED = {
    "AccessGrant": {"userId": "ben"},
    "AclEntry": {"id": "shared"},
    "ActionEntry": {"name": "edit"},
    "AssignmentEntry": {"userId": "ana", "roleId": "editors"},
    "Check": {"userId": "ana"},
    "GrantEntry": {"userId": "ana"},
    "InclusionEntry": {"roleId": "viewers", "includedBy": "editors"},
    "PolicyEntry": {"roleId": "editors"},
    "PropertyEntry": {"name": "colour", "value": "blue"},
    "QuotaEntry": {"path": "/docs"},
    "ResourceEntry": {"id": "/docs"},
    "ResourceTypeEntry": {"id": "doc"},
    "RoleEntry": {"id": "editors"},
    "UserEntry": {"id": "ana"},
    "UserKeyEntry": {"id": "0" * 16, "userId": "ana", "name": "key", "digest": "0" * 64},
}
_SERIALS = count()
_HOLE = "\x01hole"
_ALONE = ({"userId", "roleId", "tenantId"}, {"userId", "key"})
_GRANTS_AND_CHECKS = ("AccessGrant", "GrantEntry", "Check")


class Request(NamedTuple):
    """One of its texts may be a hole, for `filled` to put a name in."""

    template: str
    path: dict
    query: dict
    headers: dict
    body: object

    def filled(self, name=""):
        """The URL, the body and the headers, encoded here: a library would tidy or refuse them."""

        def raw(text):
            return text.replace(_HOLE, name).encode("utf-8", "surrogatepass")

        path = {k: quote(raw(v), safe="/" if k == "path" else "") for k, v in self.path.items()}
        query = "&".join(f"{quote(raw(k))}={quote(raw(v))}" for k, v in self.query.items())
        # An id that is taken would end in 409 before the name is looked at.
        body = json.dumps(self.body).replace('"new"', f'"new{next(_SERIALS)}"')
        body = body.replace(json.dumps(_HOLE), json.dumps(name))
        # No header can carry a control character, so the HTTP server itself would refuse it.
        headers = {k: bytes(b for b in raw(v) if b >= 0x20) for k, v in self.headers.items()}
        url = self.template.format(**path) + (query and f"?{query}")
        return url, None if self.body is None else body.encode(), headers


class Places:
    """`likely` has good values by a member's name."""

    def __init__(self, document, org_id, likely):
        self._schemas, self._org_id, self._likely = (
            document["components"]["schemas"],
            org_id,
            likely,
        )

    def of(self, template, operation, needed):
        """The good request, and then one for each place."""
        names = {"path": [], "query": [], "header": []}
        for each in operation["parameters"]:
            names[each["in"]].append(each["name"])
        path = {name: sample.name_in(template, name) for name in names["path"]}
        path |= {"orgId": self._org_id} if "orgId" in path else {}
        query = {"tenantId": self._org_id} if "tenantId" in names["query"] else {}
        query |= {"path": "/docs"} if "path" in names["query"] else {}
        content = operation.get("requestBody", {}).get("content", {})
        schema = next((each["schema"] for each in content.values()), None)
        body = schema and self._least(schema)
        good = Request(template, path, query, {}, body | needed if isinstance(body, dict) else body)

        yield good
        for name in path:
            yield good._replace(path=path | {name: _HOLE})
        for name in names["query"]:
            if name != "wait":  # A large number is valid, and would be waited for.
                yield good._replace(query=query | {name: _HOLE})
            if name == "properties":
                yield good._replace(query={f"properties.{_HOLE}": "a"})
                yield good._replace(query={"properties.colour": _HOLE})
        for name in names["header"]:
            yield good._replace(headers={"Grantree-Acting-User": "ana", name: _HOLE})
        for body in self._holed(schema, good.body) if schema else ():
            yield good._replace(body=body)

    def _resolved(self, schema):
        title = schema.get("$ref", "").rpartition("/")[2]
        return title, self._schemas.get(title, schema)

    def _least(self, schema, name=None):
        _, schema = self._resolved(schema)
        if "enum" in schema:
            return schema["enum"][0]
        if schema.get("type") == "object":
            members = schema.get("properties")
            return {each: self._least(members[each], each) for each in schema.get("required", ())}
        return [] if schema.get("type") == "array" else self._likely.get(name, ["new"])[0]

    def _holed(self, schema, good=None):
        title, schema = self._resolved(schema)
        for each in schema.get("anyOf", ()):
            yield from self._holed(each)
        if not schema or schema.get("type") == "string":
            yield _HOLE
        elif schema.get("type") == "array":
            yield from ([item] for item in self._holed(schema.get("items", {})))
        elif "properties" in schema:
            good = self._least(schema) | _NESTED.get(title, {}) if good is None else good
            for name, member in schema["properties"].items():
                rivals = {n for each in _ALONE if name in each for n in each}
                kept = {
                    k: v
                    for k, v in good.items()
                    if title not in _GRANTS_AND_CHECKS or k not in rivals
                }
                yield from (kept | {name: value} for value in self._holed(member))
        elif schema.get("type") == "object":
            values = schema.get("additionalProperties", {})
            yield from ({_HOLE: value} for value in ("a", 1, {}))
            yield from ({"colour": value} for value in self._holed(values))
