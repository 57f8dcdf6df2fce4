"""Well-formed reads and decisions, for any route."""

import re

from tests.compat import names
from tests.compat.routes import Draft

# The routes that take one name in each position, and no wildcard or list.
SINGULAR = re.compile(r"/check|/allowed-|/grantees|/export|/changes|/policy|/v1/|authzen")
EXACT_PATH = re.compile(r"/check|/allowed-actions|/grantees|/access/|/permission-tags|/quotas")
SECTIONS = {"roleId": "roles", "aclId": "acls", "typeId": "resourceTypes", "keyId": "userKeys"}


class Reads:
    """With `plain`, a request names one org and one user, and has no optional query."""

    def __init__(self, records, separator, user_keys, plain=False):
        self.records, self.dice = records, records.dice
        self.separator, self.user_keys, self.plain = separator, user_keys, plain

    def draft(self, route):
        params = {
            name: self.dice.spelling(self._param(route, name))
            for name in re.findall(r"{(\w+)}", route.template)
        }
        body = self._body(route.template.rpartition("/")[2]) if route.method == "POST" else None
        return Draft(route, params, {} if self.plain else self._query(route), body)

    def _user(self):
        return self.records.existing("users") if self.dice.chance(0.95) else "nobody"

    def _action(self):
        return self.dice.choice(names.ACTIONS) if self.dice.chance(0.95) else "unheard-of"

    def _path(self):
        registered = self.records.existing("resources")
        return registered if self.dice.chance(0.8) else self.dice.choice(names.UNREGISTERED)

    def _persona(self):
        return self.dice.choice(["self", f"role:{self.records.existing('roles')}"])

    def _user_org(self):
        return self.dice.choice([*self.records.orgs_below() * 2, *names.ORGS])

    def _param(self, route, name):
        dice, records = self.dice, self.records
        if name == "path":
            if "/quotas" in route.template:
                return records.existing("quotas")[1:] or "a"
            wide = not EXACT_PATH.search(route.template) and dice.chance(0.5)
            return records.spell(dice.choice(names.PATTERNS) if wide else self._path())[1:] or "a"
        one = self._name(route, name)
        many = not SINGULAR.search(route.template) or (
            name == "action" and "/grantees" in route.template
        )
        if self.plain or not many or dice.chance(0.55):
            return one
        other = dice.choice(list(names.ORGS)) if name == "orgId" else self._name(route, name)
        return dice.choice([records.wildcard, one + self.separator + other])

    def _name(self, route, name):
        match name:
            case "orgId":
                return self.records.org
            case "userId":
                return self._user()
            case "action":
                return self._action()
            case "name" if "/actions" in route.template:
                return self.records.existing("actions")
            case "name":
                return self.dice.choice([*names.PROPERTIES, "secret"])
            case "roleId" if "/policy" in route.template and self.records.stored("policies"):
                return self.dice.choice(self.records.stored("policies"))["roleId"]
        return self.records.existing(SECTIONS[name])

    def _query(self, route):
        dice, pick = self.dice, self.dice.choice
        if dice.chance(0.25):
            return {}
        odds_and_values = {
            "explain": (0.6, pick(["true", "true", "false"])),
            "persona": (0.25, self._persona()),
            "userOrgId": (0.25, self._user_org()),
            "effect": (0.4, pick(["deny", "deny", "allow"])),
            "limit": (0.5, pick([1, 2, 3, 5, 20_000])),
            "from": (0.2, pick([0, 1, 2, 7])),
            "sort": (0.3, pick(["id", "createdAt"])),
            "order": (0.3, pick(["asc", "desc"])),
            "search": (0.15, pick(["a", "A", "é", "%", "_", " ", "+"])),
            "properties": (0.3, pick(["secret", f"team{self.separator}secret"])),
            "identityProvider": (0.15, pick(names.TEXTS[:2])),
            "identityProviderUserId": (0.1, pick(names.TEXTS)),
            "tenantId": (0.3, self._user_org()),
            "after": (0.5, pick([0, 2, 4])),
            "before": (0.3, pick([3, 30, 10**6])),
            "wait": (0.2, 0),
        }
        query = {
            name: value
            for name, (odds, value) in odds_and_values.items()
            if name in route.query and dice.chance(odds)
        }
        if "viewer" in route.query and dice.chance(0.4):
            kept = {name: query[name] for name in ("limit", "from", "userOrgId") if name in query}
            return kept | {"viewer": self._user()}
        if "properties" in route.query and dice.chance(0.15):
            query["properties.team"] = pick(names.TEXTS[:3])
        return query

    def _body(self, endpoint):
        dice = self.dice
        if endpoint == "check":
            detail = dice.choice([0, 0.3, 0.3])
            return {"checks": [self._check(detail) for _ in range(dice.randint(1, 8))]}
        body = self._evaluation()
        if endpoint == "evaluations":
            items = [dice.optional(**self._evaluation()) for _ in range(dice.randint(0, 6))]
            semantic = dice.choice(["execute_all", "deny_on_first_deny", "permit_on_first_permit"])
            defaults = dice.optional(0.9, **body) if items else body
            options = dice.optional(options={"evaluations_semantic": semantic})
            return defaults | options | {"evaluations": items}
        if endpoint != "evaluation":
            body[endpoint].pop("name" if endpoint == "action" else "id")
            body |= dice.optional(0.6, page=dice.optional(0.9, limit=dice.choice([0, 1, 2, 5])))
        return body

    def _check(self, detail):
        dice = self.dice
        who = {"key": dice.choice(self.user_keys)} if dice.chance(detail) else {}
        return {
            **(who or {"userId": dice.spelling(self._user())}),
            "action": self._action(),
            "resourceId": dice.spelling(self._path()),
            **dice.optional(detail * 2, context=dice.choice(names.CONTEXTS)),
            **dice.optional(detail / 2, persona=self._persona(), userOrgId=self._user_org()),
        }

    def _evaluation(self):
        dice, path = self.dice, self.dice.spelling(self._path())
        type, _, id = path[1:].partition("/")
        resource = {"type": type, "id": id} if id else {"type": "path", "id": path}
        subject = {"type": dice.choice([*["user"] * 8, "identity", "robot"]), "id": self._user()}
        return {
            "subject": subject | dice.optional(0.3, properties={"team": "red"}),
            "action": {"name": self._action()} | dice.optional(0.3, properties={"soft": True}),
            "resource": resource | dice.optional(0.3, properties={"team": "red"}),
            **dice.optional(context=dice.choice(names.CONTEXTS)),
        }
