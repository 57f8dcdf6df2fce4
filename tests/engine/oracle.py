"""What a decision means, said as plainly as it can be. It imports nothing from Grantree.

It works on org documents as they are on the wire, keeps no index, and tries every record.
"""

import operator
from dataclasses import dataclass, field
from datetime import datetime

# The members that identify an entry of each list of a document.
IDENTITY = {
    "users": ["id"],
    "roles": ["id"],
    "resourceTypes": ["id"],
    "resources": ["id"],
    "properties": ["userId", "resourceId", "name"],
    "assignments": ["userId", "roleId"],
    "inclusions": ["includedBy", "roleId"],
    "actions": ["name"],
    "permissions": [
        *("userId", "roleId", "tenantId", "subTenants", "tenantUserId", "tenantRoleId"),
        *("action", "resourceId", "effect"),
    ],
    "acls": ["id"],
    "policies": ["roleId"],
    "userKeys": ["id", "userId"],
}

# Each condition with its twin, which raises where CEL has an error.
CONDITIONS = {
    "true": lambda f: True,
    "false": lambda f: False,
    "context.n < 5": lambda f: f["context"]["n"] < 5,
    "context.mfa": lambda f: f["context"]["mfa"],
    "has(context.n) && context['n'] == 7": lambda f: f["context"].get("n") == 7,
    "'mfa' in context": lambda f: "mfa" in f["context"],
    "subject.id == 'ana'": lambda f: f["user"] == "ana",
    "subject.properties.team == 'red'": lambda f: f["subject"]["team"] == "red",
    "subject.properties.team == resource.properties.team": lambda f: (
        f["subject"]["team"] == f["resource"]["team"]
    ),
    "resource.id.startsWith('/a')": lambda f: f["path"].startswith("/a"),
    "resource.tags.exists(tag, tag == 'hot')": lambda f: "hot" in f["tags"],
    "!('hot' in resource.tags)": lambda f: "hot" not in f["tags"],
    "has(resource.owner)": lambda f: bool(f["owner"]),
    "resource.owner.userId == subject.id": lambda f: (
        f["owner"]["userId"] == f["user"] and {True: True}[f["is_local"]]  # A namesake: unknown.
    ),
    "resource.owner.userId == 'ana'": lambda f: f["owner"]["userId"] == "ana",
    "action.name != 'stop'": lambda f: f["name"] != "stop",
    "action.properties.soft == true": lambda f: f["action"]["soft"] is True,
    "now < timestamp('2031-01-01T00:00:00Z')": lambda f: f["at"].year < 2031,
}

ORDERS = {"lt": operator.lt, "lte": operator.le, "gt": operator.gt, "gte": operator.ge}


@dataclass(frozen=True)
class Ask:
    user: str
    action: str
    path: str
    at: datetime
    user_org: str | None = None
    persona: str | None = None
    key: str | None = None  # the id of one of the user's keys
    context: dict = field(default_factory=dict)
    subject_properties: dict = field(default_factory=dict)
    resource_properties: dict = field(default_factory=dict)
    action_properties: dict = field(default_factory=dict)


def matches(pattern, path):
    def fits(wanted, parts):
        if wanted == ["~"]:
            return True
        if not wanted or not parts:
            return wanted == parts
        return wanted[0] in ("~", parts[0]) and fits(wanted[1:], parts[1:])

    return fits([part for part in pattern.split("/") if part], [p for p in path.split("/") if p])


def is_live(entry, at):
    return "expiresAt" not in entry or at < datetime.fromisoformat(entry["expiresAt"])


def label(grant):
    """What tells one grant from all others."""
    members = [*IDENTITY["permissions"], "source", "aclId"]
    return tuple(str(({"effect": "allow"} | grant).get(name) or "") for name in members)


def same(section, one, other):
    return all(one.get(name) == other.get(name) for name in IDENTITY[section])


class Oracle:
    """One org. `world` has every org by its id, this one too."""

    def __init__(self, world, id, parent=None):
        self.world, self.id, self.parent = world, id, parent
        self.document = {section: [] for section in IDENTITY}
        world[id] = self

    @classmethod
    def exported(cls, world, id, export):
        """The org of an export, which leaves out defaults and nests some lists in others."""
        org = cls(world, id, export["org"].get("parentId"))
        defaults = {
            "resources": {"owner": None, "type": None, "tags": []},
            "permissions": {"effect": "allow"},
            "acls": {"owner": None},
            "policies": {"params": []},
        }
        for section in IDENTITY:
            org.document[section] = [defaults.get(section, {}) | e for e in export.get(section, [])]
        for role in org.document["roles"]:
            for included in role.get("roleIds", []):
                org.document["inclusions"].append({"includedBy": role["id"], "roleId": included})
        for section, member in ("users", "userId"), ("resources", "resourceId"):
            for holder in org.document[section]:
                for name, each in holder.get("properties", {}).items():
                    org.document["properties"].append({member: holder["id"], "name": name} | each)
        return org

    # Writes

    def remove(self, document):
        for section, entries in document.items():
            self.document[section] = [
                old
                for old in self.document[section]
                if not any(same(section, old, entry) for entry in entries)
            ]
        for resource in self.document["resources"]:
            if resource["owner"] and not self.has_all_of(resource["owner"]):
                resource["owner"] = None
        for acl in self.document["acls"]:
            acl["grantees"] = [who for who in acl["grantees"] if self.has_all_of(who)]
        for section, entries in self.document.items():
            self.document[section] = [entry for entry in entries if self.has_all_of(entry)]
        for other in self.world.values():
            other.document["permissions"] = list(
                filter(other.has_its_grantee, other.document["permissions"])
            )

    def put(self, document):
        for section, entries in document.items():
            for entry in entries:
                others = [old for old in self.document[section] if not same(section, old, entry)]
                self.document[section] = [*others, dict(entry)]

    def has_all_of(self, entry):
        """Whether all that the entry names exists."""
        homes = {
            "userId": "users",
            "roleId": "roles",
            "includedBy": "roles",
            "resourceId": "resources",
            "type": "resourceTypes",
        }
        if not self.has_its_grantee(entry):
            return False
        people = [who for who in [entry.get("owner"), *entry.get("grantees", [])] if who]
        return all(map(self.has_all_of, people)) and all(
            self.find(section, entry[member]) or "~" in entry[member].split("/")
            for member, section in homes.items()
            if entry.get(member)
        )

    def has_its_grantee(self, grant):
        """A grant to one user or role of another org goes when they do."""
        return all(
            self.world[grant["tenantId"]].find(section, grant[member])
            for member, section in [("tenantUserId", "users"), ("tenantRoleId", "roles")]
            if member in grant
        )

    def find(self, section, id):
        return next((entry for entry in self.document[section] if entry["id"] == id), None)

    # Who

    def is_within(self, org_id):
        return self.id == org_id or bool(self.parent and self.world[self.parent].is_within(org_id))

    def with_included(self, role):
        direct = [each for each in self.document["inclusions"] if each["includedBy"] == role]
        return {role}.union(*(self.with_included(each["roleId"]) for each in direct))

    def roles_of(self, ask):
        return {
            role
            for each in self.document["assignments"]
            if each["userId"] == ask.user and is_live(each, ask.at)
            for role in self.with_included(each["roleId"])
        }

    def is_for(self, grant, ask):
        home = self.world[ask.user_org or self.id]
        user = home.find("users", ask.user)
        if not user or not user.get("active", True) or not home.is_within(self.id):
            return False
        if grant.get("tenantUserId", ask.user) != ask.user:
            return False
        if "tenantRoleId" in grant and grant["tenantRoleId"] not in home.roles_of(ask):
            return False
        if tenant := grant.get("tenantId"):
            reaches = home.is_within(tenant) if grant.get("subTenants") else home.id == tenant
            return reaches and self.world[tenant].is_within(self.id)
        if home is not self:
            return False
        return grant.get("userId") == ask.user or grant.get("roleId") in self.roles_of(ask)

    def suits_persona(self, grant, ask):
        if ask.persona is None:
            return True
        if ask.persona == "self":
            return "roleId" not in grant and "tenantRoleId" not in grant
        role = ask.persona.removeprefix("role:")
        return role in self.roles_of(ask) and grant.get("roleId") in self.with_included(role)

    # What

    def implied(self, action):
        sets = [each for each in self.document["actions"] if each["name"] == action]
        return {action}.union(*(self.implied(name) for each in sets for name in each["implies"]))

    def gives(self, granted, action):
        return bool(self.implied(granted) & {action, "~"})

    def suits_type(self, grant, action, path):
        resource = self.find("resources", path)
        if not resource or not resource["type"] or grant.get("source") == "owner":
            return True
        valid = self.find("resourceTypes", resource["type"])["actions"]
        given = [each for each in valid if self.gives(grant["action"], each)]
        return grant["action"] in valid or any(action in self.implied(each) for each in given)

    def known_actions(self):
        document = self.document
        names = {grant["action"] for grant in document["permissions"]}
        for each in document["actions"]:
            names |= {each["name"], *each["implies"]}
        for each in document["acls"] + document["resourceTypes"]:
            names |= set(each["actions"])
        for each in document["policies"]:
            names |= given_by(each)
        return names - {"~"}

    def grants(self):
        """The stored grants, and those that owners, ACLs and custom roles amount to."""
        yield from self.document["permissions"]
        for resource in self.document["resources"]:
            on_it = {"resourceId": resource["id"], "effect": "allow"}
            if resource["owner"]:
                yield resource["owner"] | on_it | {"action": "~", "source": "owner"}
            for acl in self.document["acls"]:
                if set(acl["tags"]) & set(resource["tags"]) and acl["owner"] in (
                    None,
                    resource["owner"],
                ):
                    from_acl = on_it | {"source": "acl", "aclId": acl["id"]}
                    for who in acl["grantees"]:
                        yield from (who | from_acl | {"action": name} for name in acl["actions"])
        for policy in self.document["policies"]:
            everywhere = {"resourceId": "/~", "effect": "allow", "source": "policy"}
            yield from (policy | everywhere | {"action": name} for name in given_by(policy))

    # When

    def properties(self, member, id):
        return {p["name"]: p["value"] for p in self.document["properties"] if p.get(member) == id}

    def condition(self, grant, ask):
        """True, False, or None where it cannot be evaluated."""
        is_local = ask.user_org in (None, self.id)
        resource = self.find("resources", ask.path) or {"tags": [], "owner": None}
        stored = self.properties("userId", ask.user) if is_local else {}
        facts = {
            "user": ask.user,
            "is_local": is_local,
            "subject": stored | ask.subject_properties,
            "path": ask.path,
            "tags": resource["tags"],
            "owner": resource["owner"],
            "resource": self.properties("resourceId", ask.path) | ask.resource_properties,
            "name": ask.action,
            "action": ask.action_properties,
            "context": ask.context,
            "at": ask.at,
        }
        try:
            result = CONDITIONS[grant.get("condition", "true")](facts)
        except (KeyError, TypeError):
            return None
        return result if isinstance(result, bool) else None

    def permits(self, policy, ask):
        """A permissions document: it gives the action, and no constraint on that fails."""
        rules = []
        for category, node in policy["permissions"]["api"].items():
            endpoints = [name for name in node if name != "constraints"]
            if any(self.gives(name, ask.action) for name in [category, *endpoints]):
                rules.append(node)
            rules += [node[name] for name in endpoints if self.gives(name, ask.action)]
        return any(self.gives(name, ask.action) for name in given_by(policy)) and all(
            holds(ask.context.get(param), op, value, policy["params"])
            for rule in rules
            for param, tests in rule.get("constraints", {}).items()
            for op, value in tests.items()
        )

    # The decision

    def applies(self, grant, ask):
        if not (
            matches(grant["resourceId"], ask.path)
            and self.gives(grant["action"], ask.action)
            and self.is_for(grant, ask)
            and is_live(grant, ask.at)
        ):
            return False
        if grant["effect"] == "deny":
            return self.condition(grant, ask) is not False
        return (
            self.condition(grant, ask) is True
            and self.suits_persona(grant, ask)
            and self.suits_type(grant, ask.action, ask.path)
            and (grant.get("source") != "policy" or self.permits(grant, ask))
        )

    def decide(self, ask):
        """The verdict, and the labels of the grants that decide it."""
        applying = [grant for grant in self.grants() if self.applies(grant, ask)]
        if denies := [grant for grant in applying if grant["effect"] == "deny"]:
            return False, sorted(map(label, denies))
        if ask.key and not self.permits(self.find("userKeys", ask.key), ask):
            return False, []
        return bool(applying), sorted(map(label, applying))

    def allows(self, ask):
        return self.decide(ask)[0]

    def inventory(self, ask, actions, paths):
        """The labels of the allows that reach some of these actions and paths, uncancelled."""
        live = [g for g in self.grants() if self.is_for(g, ask) and is_live(g, ask.at)]
        denies = [g for g in live if g["effect"] == "deny" and "condition" not in g]
        found = []
        for grant in live:
            its_actions = [action for action in actions if self.gives(grant["action"], action)]
            its_paths = [path for path in paths if matches(grant["resourceId"], path)]
            if len(its_paths) == 1 and not any(
                self.suits_type(grant, action, its_paths[0]) for action in its_actions
            ):
                continue
            is_cancelled = any(
                all(self.gives(deny["action"], action) for action in its_actions)
                and all(matches(deny["resourceId"], path) for path in its_paths)
                for deny in denies
            )
            counts = grant["effect"] == "allow" and self.suits_persona(grant, ask)
            if counts and its_actions and its_paths and not is_cancelled:
                found.append(label(grant))
        return sorted(found)


def given_by(policy):
    return {
        name
        for category, node in policy["permissions"]["api"].items()
        for name in set(node) - {"constraints"} or [category]
    }


def holds(sent, op, value, params):
    """Constraints in the tests are on whole numbers."""
    if isinstance(value, str):
        value = params[int(value.removeprefix("$")) - 1]
    if type(sent) is not int:
        return False
    if op == "in":
        return sent in value
    return (ORDERS | {"eq": operator.eq, "ne": operator.ne})[op](sent, value)
