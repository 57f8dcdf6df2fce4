"""Random records for one org. They refer to what the org has, so that most writes succeed."""

from hashlib import sha256

from tests.compat import names

# Each section of an org document, after those that it refers to, with the size of a full one.
SIZES = {
    "roles": 4,
    "users": 5,
    "actions": 2,
    "resourceTypes": 2,
    "resources": 13,
    "properties": 3,
    "assignments": 8,
    "inclusions": 2,
    "permissions": 36,
    "acls": 2,
    "quotas": 3,
    "policies": 2,
    "userKeys": 2,
}
ID_POOLS = {
    "roles": names.ROLES,
    "users": names.USERS,
    "actions": names.ACTIONS[:3],
    "resourceTypes": names.TYPES,
    "resources": names.RESOURCES,
    "acls": names.ACLS,
    "quotas": ["/", "/a", "/files", "/a b"],
    "userKeys": list(names.USER_KEYS),
}
ID_FIELDS = {"actions": "name", "quotas": "path"}
IDENTITY = {
    "properties": ("name", "userId", "roleId", "resourceId"),
    "assignments": ("userId", "roleId"),
    "inclusions": ("roleId", "includedBy"),
    "permissions": ("userId", "roleId", "tenantId", "subTenants", "action", "resourceId", "effect"),
    "policies": ("roleId",),
    "userKeys": ("id", "userId"),
}


def identity(section, entry):
    fields = IDENTITY.get(section, [ID_FIELDS.get(section, "id")])
    return {name: entry[name] for name in fields if name in entry}


def full_document(dice, org):
    """A valid export of a whole org."""
    document = {"format": 1, "org": {"parentId": names.ORGS[org]}}
    records = Records(dice, org, document)
    for section, size in SIZES.items():
        entries = document[section] = []
        for _ in range(size):
            entry = records.entry(section) | dice.optional(0.1, createdAt=names.PAST)
            if section == "inclusions":
                entry.pop("createdAt", None)
            if identity(section, entry) not in [identity(section, each) for each in entries]:
                entries.append(entry)
    return document


class Records:
    def __init__(self, dice, org, document, wildcard="~"):
        self.dice, self.org, self.document, self.wildcard = dice, org, document, wildcard

    def stored(self, section):
        return self.document.get(section, [])

    def ids(self, section):
        return [entry[ID_FIELDS.get(section, "id")] for entry in self.stored(section)]

    def existing(self, section):
        return self.dice.choice(self.ids(section) or ID_POOLS[section])

    def unused(self, section):
        pool, taken = ID_POOLS[section], self.ids(section)
        return self.dice.choice([id for id in pool if id not in taken] or pool)

    def spell(self, pattern):
        """A stored pattern or action as a request spells it."""
        return "/".join(self.wildcard if part == "~" else part for part in pattern.split("/"))

    def orgs_below(self):
        """The org and its descendants."""
        below = [self.org]
        for org, parent in names.ORGS.items():
            below += [org] * (parent in below)
        return below

    def principal(self):
        kind = self.dice.choice(["user", "role"])
        return {f"{kind}Id": self.existing(f"{kind}s")}

    def expiry(self):
        return self.dice.optional(0.2, expiresAt=self.dice.choice(names.EXPIRIES))

    def data(self):
        dice = self.dice
        properties = {name: dice.choice(names.TEXTS[:3]) for name in dice.some(names.PROPERTIES)}
        return dice.optional(0.6, data=dice.choice(names.TEXTS), properties=properties)

    def action_on(self, path):
        """A typed resource takes only the actions of its type."""
        type = next((r.get("type") for r in self.stored("resources") if r["id"] == path), None)
        typed = [t.get("actions", []) for t in self.stored("resourceTypes") if t["id"] == type]
        return self.dice.choice([*(typed[0] if typed else names.ACTIONS), self.wildcard])

    def grant(self, path=None, grantee=None):
        dice = self.dice
        path = path or dice.choice([self.existing("resources"), dice.choice(names.PATTERNS)])
        return {
            **(grantee or (self.tenant() if dice.chance(0.2) else self.principal())),
            "action": self.action_on(path),
            "resourceId": self.spell(path),
            **dice.optional(0.13, effect="deny"),
            **dice.optional(0.2, condition=dice.choice(names.CONDITIONS)),
            **self.expiry(),
        }

    def tenant(self):
        tenant = {"tenantId": self.dice.choice(self.orgs_below())}
        return tenant | self.dice.optional(subTenants=True)

    def policy(self):
        dice = self.dice

        def rule():
            return dice.optional(0.4, constraints={"n": dice.choice(names.CONSTRAINTS)})

        api = {
            category: rule() | {endpoint: rule() for endpoint in dice.some(names.ACTIONS[3:])}
            for category in dice.some(self.ids("actions"), least=1)
        }
        return {"permissions": {"api": api}, "params": [1, 3]}

    def entry(self, section, id=None):
        """A record of this section. Unless an id is given, it has one that the org lacks."""
        dice = self.dice
        pick, some, optional = dice.choice, dice.some, dice.optional
        id = id or (section in ID_POOLS and self.unused(section))
        match section:
            case "roles":
                return {"id": id, **self.data()}
            case "users":
                return {"id": id, **self.data()} | optional(
                    0.4,
                    roleIds=some(self.ids("roles")),
                    identityProvider=pick(names.TEXTS[:2]),
                    identityProviderUserId=pick(names.TEXTS),
                )
            case "actions":
                later = names.ACTIONS[names.ACTIONS.index(id) + 1 if id in names.ACTIONS else 0 :]
                return {"name": id, "implies": some(later + [self.wildcard] * (id == "admin"), 1)}
            case "resourceTypes":
                actions = some(names.ACTIONS, 3, 5)
                return {"id": id, "actions": actions} | optional(
                    adminAction=pick([None, *actions]),
                    defaults={who: some(actions, 0, 1) for who in ("creator", "org", "orgTree")},
                    operations={pick(["list", "create", "update", "delete", "tag"]): actions[0]},
                )
            case "resources":
                return {
                    "id": id,
                    **self.data(),
                    **optional(0.6, owner=self.principal(), tags=some(names.TAGS, 1)),
                    **optional(0.25, type=pick([None, *self.ids("resourceTypes")])),
                    **optional(usage={"ram": pick([0, 1, 2.5, 16])}),
                }
            case "properties":
                holder = pick([{}, self.principal(), {"resourceId": self.existing("resources")}])
                return holder | {"name": "secret", "value": pick(names.TEXTS), "hidden": True}
            case "assignments":
                pair = {"userId": self.existing("users"), "roleId": self.existing("roles")}
                return pair | self.expiry() | optional(0.4, admin=True)
            case "inclusions":
                present = [role for role in names.ROLES if role in self.ids("roles")]
                pair = some(present if len(present) > 1 else names.ROLES, 2)
                outer, inner = sorted(pair, key=names.ROLES.index)
                return {"includedBy": outer, "roleId": inner}
            case "permissions":
                return self.grant()
            case "acls":
                return {
                    "id": id,
                    "grantees": [self.principal(), self.principal()],
                    "actions": some([*names.ACTIONS, self.wildcard], 1),
                    "tags": some(names.TAGS, 1),
                } | optional(name=pick(names.TEXTS), owner=self.principal(), meta={"k": [1, None]})
            case "quotas":
                return {"path": id, "default": {"ram": pick([256, 1000.5, None])}} | optional(
                    users={self.existing("users"): {"ram": 512}}, roles={self.existing("roles"): {}}
                )
            case "policies":
                return {"roleId": self.existing("roles"), **self.policy()}
            case "userKeys":
                digest = sha256(names.USER_KEYS[id].encode()).hexdigest()
                key = {"id": id, "userId": self.existing("users"), "name": "ci", "digest": digest}
                return key | self.policy() | self.expiry()
