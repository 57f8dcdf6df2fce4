"""Seeded random orgs, writes and questions, from so few names that they keep meeting."""

from datetime import UTC, datetime, timedelta
from itertools import product

from tests.engine.oracle import CONDITIONS, IDENTITY, Ask, Oracle, same

MAIN = "main"
PARENTS = {"top": None, MAIN: "top", "beside": "top", "sub": MAIN, "leaf": "sub"}
USERS = ["ana", "bo", "cy"]
ROLES = ["ana", "r1", "r2", "r3"]  # A role includes only later ones, so there is no cycle.
ACTIONS = ["admin", "power", "start", "stop", "read"]  # Likewise.
UNNAMED = "unheard-of"
TAGS = ["hot", "cold"]
TYPES = ["vm", "disk"]


def paths_over(segments, depth):
    return [
        "/" + "/".join(parts) for n in range(depth + 1) for parts in product(segments, repeat=n)
    ]


RESOURCES = ["/a", "/b", "/a/a", "/a/b", "/b/a", "/a/b/a", "/b/b/b"]
PATTERNS = [pattern for pattern in paths_over("ab~", 3) if "~" in pattern]
# One segment more and one level deeper than any pattern, so these tell all patterns apart.
PATHS = paths_over("abz", 4)

EXPIRIES = [datetime(year, 1, 1, tzinfo=UTC) for year in (2030, 2031, 2032)]
TIMES = [end - timedelta(microseconds=early) for end in EXPIRIES for early in (0, 1)]
CONTEXTS = [{}, {"n": 1}, {"n": 7, "mfa": True}, {"n": "7", "mfa": "true"}, {"n": 3, "mfa": False}]
TESTS = [{"eq": 7}, {"ne": 7}, {"lt": 3}, {"gt": 3}, {"in": [1, 7]}, {"gte": "$1", "lte": "$2"}]


def neighbour():
    """Users and roles with the same names as those of the org under test."""
    return {
        "users": [{"id": "ana"}, {"id": "bo"}, {"id": "cy", "active": False}],
        "roles": [{"id": id} for id in ROLES[:3]],
        "inclusions": [{"includedBy": "r1", "roleId": "r2"}],
        "assignments": [
            {"userId": "ana", "roleId": "r1", "expiresAt": EXPIRIES[1].isoformat()},
            {"userId": "bo", "roleId": "ana"},
            {"userId": "cy", "roleId": "r2"},
        ],
    }


def new_world():
    """The org under test, among its neighbours."""
    world = {}
    for org_id, parent in PARENTS.items():
        own = {"users": [{"id": id} for id in USERS[:2]]}
        Oracle(world, org_id, parent).put(own if org_id == MAIN else neighbour())
    return world[MAIN]


class Dice:
    def __init__(self, random):
        self.random, self.pick = random, random.choice

    def chance(self, odds):
        return self.random.random() < odds

    def some(self, names, least=0, most=2):
        return self.random.sample(names, self.random.randint(least, min(most, len(names))))

    def who(self):
        return self.pick([{"userId": self.pick(USERS)}, {"roleId": self.pick(ROLES)}])

    def expiry(self):
        return {"expiresAt": self.pick(EXPIRIES).isoformat()} if self.chance(0.3) else {}

    def pattern(self):
        return self.pick(self.pick([RESOURCES, PATTERNS, ["/~", "/a/~"]]))

    def tenant(self):
        if self.chance(0.6):
            return {"tenantId": self.pick(list(PARENTS)), "subTenants": self.chance(0.5)}
        one = self.pick([{"tenantUserId": self.pick(USERS)}, {"tenantRoleId": self.pick(ROLES)}])
        return {"tenantId": self.pick(["sub", "leaf"]), "subTenants": False, **one}

    def grant(self):
        return {
            **(self.tenant() if self.chance(0.4) else self.who()),
            "action": self.pick([*ACTIONS, "~"]),
            "resourceId": self.pattern(),
            "effect": "deny" if self.chance(0.2) else "allow",
            **self.expiry(),
            **({"condition": self.pick(list(CONDITIONS))} if self.chance(0.4) else {}),
        }

    def policy(self):
        def rule():
            return {"constraints": {"n": self.pick(TESTS)}} if self.chance(0.4) else {}

        api = {
            category: rule() | {endpoint: rule() for endpoint in self.some(ACTIONS[2:])}
            for category in self.some(ACTIONS[:2], least=1)
        }
        return {"permissions": {"api": api}, "params": [1, 3]}

    def entry(self, section):
        pick, some = self.pick, self.some
        match section:
            case "users":
                return {"id": pick(USERS), "active": self.chance(0.85)}
            case "roles":
                return {"id": pick(ROLES)}
            case "resourceTypes":
                return {"id": pick(TYPES), "actions": some(ACTIONS, 1, 3)}
            case "resources":
                owner, type = pick([None, self.who()]), pick([None, None, *TYPES])
                return {"id": pick(RESOURCES), "owner": owner, "type": type, "tags": some(TAGS)}
            case "properties":
                holder = pick([{"userId": pick(USERS)}, {"resourceId": pick(RESOURCES)}])
                return holder | {"name": "team", "value": pick(["red", "blue"])}
            case "assignments":
                return {"userId": pick(USERS), "roleId": pick(ROLES), **self.expiry()}
            case "inclusions":
                return dict(zip(["includedBy", "roleId"], sorted(some(ROLES, 2)), strict=True))
            case "actions":
                at = self.random.randrange(3)
                return {"name": ACTIONS[at], "implies": some(ACTIONS[at + 1 :] + ["~"] * (at == 0))}
            case "permissions":
                return self.grant()
            case "acls":
                return {
                    "id": pick(["x", "y", "z"]),
                    "owner": pick([None, self.who()]),
                    "grantees": some([{"userId": "bo"}, {"roleId": "r1"}, {"roleId": "ana"}], 1),
                    "actions": some([*ACTIONS, "~"], 1),
                    "tags": some(TAGS, 1),
                }
            case "policies":
                return {"roleId": pick(ROLES), **self.policy()}
            case "userKeys":
                user = pick(USERS)
                return {"id": f"of-{user}", "userId": user, "digest": "0" * 64, **self.policy()}

    def write(self, org):
        """Makes a valid batch, applies it to the oracle, and gives it."""
        types_in_use = {resource["type"] for resource in org.document["resources"]}
        remove = {
            section: [
                {name: entry[name] for name in IDENTITY[section] if name in entry}
                for entry in entries
                if self.chance(0.12) and entry.get("id", "") not in types_in_use
            ]
            for section, entries in org.document.items()
        }
        org.remove(remove)
        put = {section: [] for section in IDENTITY}
        most = {"permissions": 16, "resources": 6, "users": 4, "roles": 5, "policies": 1}
        for section, entries in put.items():
            for _ in range(self.random.randint(0, most.get(section, 3))):
                entry = self.entry(section)
                if org.has_all_of(entry) and not any(same(section, entry, e) for e in entries):
                    entries.append(entry)
            org.put({section: entries})
        # As an export, it may hold what was valid once: a grant to a tenant that has moved away.
        return {"remove": remove, "put": put | {"format": 1}}

    def ask(self, org):
        pick, chance = self.pick, self.chance
        user = pick(USERS)
        user_org = pick([*PARENTS, "sub", "leaf"]) if chance(0.3) else None
        has_key = user_org is None and org.find("userKeys", f"of-{user}")
        return Ask(
            user,
            pick([*ACTIONS, UNNAMED]),
            pick(RESOURCES if chance(0.7) else PATHS[:40]),
            pick(TIMES),
            user_org,
            pick(["self", f"role:{pick(ROLES)}"]) if chance(0.25) else None,
            f"of-{user}" if has_key and chance(0.3) else None,
            pick(CONTEXTS),
            pick([{}, {}, {"team": "red"}]),
            pick([{}, {}, {"team": "blue"}]),
            pick([{}, {"soft": True}, {"soft": False}]),
        )
