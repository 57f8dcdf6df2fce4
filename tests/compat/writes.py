"""Well-formed writes, for any route."""

from tests.compat import names
from tests.compat.records import ID_FIELDS, SIZES, identity
from tests.compat.routes import Draft

SPARE_ORG = "null"  # the org that is created and deleted
SPARE_TYPE = "spare"  # the type that no resource has
SECTIONS = {"resource-types": "resourceTypes"}


class Writes:
    """Some writes conflict with the stored data on purpose, but none does with `plain`."""

    def __init__(self, records, service_key_ids, plain=False):
        self.records, self.dice = records, records.dice
        self.service_key_ids, self.plain = service_key_ids, plain

    def draft(self, route):
        params, query, body = self._parts(route.method, route.template.split("/")[1:])
        params = {"orgId": self.records.org} | params
        if "path" in params:
            params["path"] = params["path"][1:] or "a"
        used = {
            name: self.dice.spelling(value)
            for name, value in params.items()
            if f"{{{name}}}" in route.template
        }
        return Draft(route, used, query, None if route.method == "DELETE" else body)

    def _conflicts(self):
        return not self.plain and self.dice.chance(0.25)

    def _parts(self, method, segments):
        """The path parameters, the query and the body."""
        dice, records = self.dice, self.records
        match method, segments:
            case "POST", ["keys"]:
                key = {"name": "billing", "scope": dice.choice(["check", "read", "admin"])}
                return {}, {}, key | dice.optional(orgId=records.org) | records.expiry()
            case "DELETE", ["keys", _]:
                return {"keyId": ["unknown", *self.service_key_ids][-1]}, {}, None
            case "POST", ["orgs"]:
                return {}, {}, {"id": SPARE_ORG} | records.data() | dice.optional(parentId="v1")
            case "DELETE", ["orgs", _]:
                return {"orgId": "acme" if self._conflicts() else SPARE_ORG}, {}, None
            case "PUT", ["orgs", _]:
                parent = records.org if self._conflicts() else dice.choice([None, "v1", "acme"])
                return {}, {}, records.data() | dice.optional(0.3, parentId=parent)
            case _, ["orgs", _, "batch"]:
                return {}, dice.optional(difference="true"), self._batch()
            case _, ["orgs", _, *holder, "properties", _]:
                params = {holder[1][1:-1]: records.existing(holder[0])} if holder else {}
                body = {"value": dice.choice(names.TEXTS)} | dice.optional(hidden=dice.chance(0.5))
                return params | {"name": dice.choice(names.PROPERTIES)}, {}, body
            case _, ["orgs", _, *rest] if "permissions" in rest:
                return self._grant(method, {"users": "userId", "roles": "roleId"}.get(rest[0]))
            case _, ["orgs", _, "access", _]:
                path = records.existing("resources")
                return {"path": path}, {}, [records.grant(path) for _ in range(dice.randint(1, 2))]
            case _, ["orgs", _, "permission-tags", _]:
                path = records.existing("resources")
                who = dice.choice(
                    [f"U:{records.existing('users')}", f"G:{records.existing('roles')}"]
                )
                return (
                    {"path": path},
                    {},
                    ["hot", f"GANETI_WEB_MANAGER:{records.action_on(path)}:{who}"],
                )
            case _, ["orgs", _, "users", _, "roles", *_]:
                entry = self._entry(method, "assignments")
                return dict(entry), {}, _without(entry, "userId")
            case _, ["orgs", _, "roles", _, "roles", *_]:
                outer, inner = self._inclusion(method)
                return {"roleId": outer, "includedRoleId": inner}, {}, {"roleId": inner}
            case _, ["orgs", _, "roles", _, "policy"]:
                entry = self._entry(method, "policies")
                return dict(entry), {}, _without(entry, "roleId")
            case _, ["orgs", _, "users", _, "keys", *_]:
                entry = self._entry(method, "userKeys")
                return entry | {"keyId": entry["id"]}, {}, _without(entry, "id", "userId", "digest")
            case "POST", ["orgs", _, section]:
                entry = records.entry(section)
                if entry["id"] in records.ids(section) and not self._conflicts():
                    entry["id"] += f" {len(records.ids(section))}"
                if section == "resources":
                    entry |= dice.optional(0.3, createdBy=records.existing("users"))
                return (
                    {},
                    {},
                    _without(entry, "id") if section == "acls" and dice.chance(0.5) else entry,
                )
            case _, ["orgs", _, name, *parameter]:
                section = SECTIONS.get(name, name)
                id = records.existing(section)
                if method == "DELETE" and self.plain and section == "resourceTypes":
                    id = SPARE_TYPE
                body = _without(records.entry(section, id), ID_FIELDS.get(section, "id"))
                if section == "quotas" and self._conflicts():
                    body["default"] = {"ram": 1}
                return {each[1:-1]: id for each in parameter}, {}, body
        raise NotImplementedError(f"no write is made for {method} {segments}")

    def _entry(self, method, section):
        """A stored record to delete, or else a new one."""
        stored = self.records.stored(section)
        if method == "DELETE" and stored:
            return self.dice.choice(stored)
        return self.records.entry(section)

    def _inclusion(self, method):
        roles = self.records.stored("roles")
        stored = [(role["id"], inner) for role in roles for inner in role.get("roleIds", [])]
        if method == "DELETE" and stored:
            return self.dice.choice(stored)
        entry = self.records.entry("inclusions")
        pair = entry["includedBy"], entry["roleId"]
        return pair[::-1] if self._conflicts() else pair

    def _grant(self, method, field):
        records = self.records
        grantee = {field: records.existing(f"{field[:-2]}s")} if field else records.tenant()
        grant = records.grant(grantee=grantee)
        if method == "POST":
            return grantee, {}, _without(grant, field)
        stored = [each for each in records.stored("permissions") if (field or "tenantId") in each]
        grant = self.dice.choice(stored or [grant])
        query = {name: grant[name] for name in ("effect", "tenantId") if name in grant}
        query |= {"subTenants": "true"} if grant.get("subTenants") else {}
        where = {"action": grant["action"], "path": grant["resourceId"]}
        return grant | {name: records.spell(text) for name, text in where.items()}, query, None

    def _batch(self):
        dice, records = self.dice, self.records
        put = {section: [records.entry(section)] for section in dice.some(list(SIZES), 1, 4)}
        removable = [s for s in ("assignments", "permissions", "acls") if records.stored(s)]
        remove = {}
        for section in dice.some(removable):
            entry = identity(section, dice.choice(records.stored(section)))
            spelt = {k: records.spell(entry[k]) for k in ("action", "resourceId") if k in entry}
            remove[section] = [entry | spelt]
        options = {"ifRevision": 1 if self._conflicts() else 10**6, "dryRun": dice.chance(0.3)}
        return {"put": put, "remove": remove} | dice.optional(**options)


def _without(entry, *fields):
    return {name: value for name, value in entry.items() if name not in fields}
