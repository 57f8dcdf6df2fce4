"""Seeded strict orgs with an org below, and the writes that acting users try in them."""

from random import Random

from tests.engine.oracle import CONDITIONS, IDENTITY, label
from tests.engine.worlds import TAGS, Dice, neighbour
from tests.harness.orgs import Org, grant
from tests.sharing.snapshot import ACTIONS, PATTERNS, RESOURCES

USERS, ROLES = ["ana", "bo", "cy", "dee"], ["r1", "r2", "r3"]
GIVEN = [*ACTIONS[:-2], "~"]
TYPES = [
    {"id": "vm", "actions": ACTIONS[:-2], "defaults": {"creator": ["admin"], "orgTree": ["read"]}},
    {"id": "disk", "actions": ["read", "tag", "delete"], "adminAction": None},
]
ON_TAGS = [each for each in CONDITIONS if "tags" in each]
# An acting user may write no condition that reads properties.
WRITABLE = [each for each in CONDITIONS if ".properties.team" not in each]


class StrictDice(Dice):
    """Each write comes with a guess at who may make it, so that many get through."""

    def __init__(self, seed):
        super().__init__(Random(seed))

    def orgs(self, http, prefix=""):
        """Makes a new org and the one below it."""
        org = Org(http, prefix + Org(http).id).create(strict=True)
        self.child = Org(http, f"{org.id}-child").create(parentId=org.id)
        self.child.load(**neighbour())
        self.org = org
        org.post("/batch", {"put": self.world()}, force="true")
        return org, self.child

    def who(self):
        return self.pick([{"userId": self.pick(USERS)}, {"roleId": self.pick(ROLES)}])

    def tenant(self):
        below = {"tenantId": self.child.id}
        return self.pick(
            [
                {"tenantId": self.org.id, "subTenants": self.chance(0.5)},
                below | {"tenantUserId": self.pick(USERS[:2])},
                below | {"tenantRoleId": self.pick(ROLES[:2])},
            ]
        )

    def a_grant(self, resource, actions=GIVEN, conditions=WRITABLE, odds=0.25, **members):
        return {
            **(self.tenant() if self.chance(0.3) else self.who()),
            "action": self.pick(actions),
            "resourceId": resource,
            **self.expiry(),
            **({"condition": self.pick(conditions)} if self.chance(odds) else {}),
            **members,
        }

    def an_acl(self):
        actions, tags = self.some(GIVEN, 1), self.some(TAGS, 1, 1)
        return {"grantees": [self.who()], "actions": actions, "tags": tags}

    def a_resource(self, path, owner):
        type = self.pick([None, None, None, "vm", "disk"])
        return {
            "id": path,
            "owner": owner,
            "type": type,
            "tags": self.some(TAGS),
            "usage": {"n": 1},
        }

    def world(self):
        pick, paths, every = self.pick, self.random.sample(RESOURCES, 4), list(CONDITIONS)
        grants = [self.a_grant(pick(paths + PATTERNS), conditions=every) for _ in range(8)]
        grants += [self.a_grant(pick(paths + PATTERNS[1:]), ["admin"]) for _ in range(4)]
        grants += [self.a_grant("/~", [name], odds=0) for name in ("create", "tag", "delete")]
        grants += [self.a_grant(pick(PATTERNS[:3]), GIVEN[:4], [each], odds=1) for each in ON_TAGS]
        grants += [
            self.a_grant(
                pick(paths + PATTERNS), GIVEN[:3], pick([every, ON_TAGS]), 0.6, effect="deny"
            )
            for _ in range(2)
        ]
        grants += [
            grant(f"role:{pick(ROLES)}", pick(GIVEN), pick(paths + PATTERNS[1:]), effect="deny"),
            grant(f"role:{pick(ROLES)}", "create", "/~"),
            grant(f"user:{pick(USERS)}", "delete", "/~"),
            grant(f"user:{pick(USERS)}", "~", pick(PATTERNS[:3])),
            *(
                grant("user:dee", action, "/~")
                for action in ("grantree.roles", self.pick(GIVEN[:3]))
            ),
        ]
        team = [{}, {"team": "red"}, {"team": "blue"}]
        resources = [self.a_resource(p, self.who()) | {"properties": pick(team)} for p in paths]
        disks = [each["id"] for each in resources if each["type"] == "disk"]
        for each in grants:
            if each["resourceId"] in disks:
                each["action"] = pick(TYPES[1]["actions"])
        return {
            "users": [{"id": id, "properties": pick(team)} for id in USERS],
            "roles": [{"id": "r1", "roleIds": ["r3"]}, {"id": "r2"}, {"id": "r3"}],
            "assignments": [
                {"userId": user, "roleId": role, "admin": self.chance(0.7), **self.expiry()}
                for role in ROLES
                for user in self.random.sample(USERS, 2)
            ],
            "actions": [{"name": "power", "implies": ["stop", "read"]}],
            "resourceTypes": TYPES,
            "resources": resources,
            "acls": [
                {"id": "anyones", **self.an_acl()},
                {"id": "owned", "owner": {"userId": pick(USERS)}, **self.an_acl()},
            ],
            "permissions": _unique(grants),
            "quotas": [{"path": pick(RESOURCES), "default": {"n": 9}}],
        }

    # Each kind of write gives its guess, a method, a URL and a body.

    def _granting(self, state, body):
        def likely(who):
            return _shares(state, who, body["resourceId"])

        return likely, "POST", _grants_url(body), body

    def share(self, state, path):
        return self._granting(state, self.a_grant(path, odds=0))

    def share_folder(self, state, path):
        return self._granting(state, self.a_grant(self.pick(PATTERNS)))

    def share_on_condition(self, state, path):
        return self._granting(state, self.a_grant(path, odds=1))

    def share_for_a_time(self, state, path):
        return self._granting(state, self.a_grant(path, expiresAt="2031-01-01T00:00:00Z"))

    def deny(self, state, path):
        return self._granting(state, self.a_grant(path, effect="deny"))

    def regrant(self, state, path):
        old = self.pick(state.all("permissions"))
        body = {name: old[name] for name in IDENTITY["permissions"] if name in old}
        limit = {"condition": self.pick(WRITABLE)} if self.chance(0.3) else self.expiry()
        return self._granting(state, body | limit)

    def revoke(self, state, path):
        old = self.pick(state.all("permissions"))
        names = ["effect", "tenantId", "subTenants", "tenantUserId", "tenantRoleId"]
        query = "&".join(f"{name}={str(old[name]).lower()}" for name in names if name in old)
        url = f"{_grants_url(old)}/{old['action']}{old['resourceId']}?{query}"
        return lambda who: _shares(state, who, old["resourceId"]), "DELETE", url, None

    def replace_access(self, state, path):
        kept = [g for g in state.all("permissions") if g["resourceId"] == path and self.chance(0.7)]
        body = _unique([*kept, self.a_grant(path)])
        return lambda who: state.shares(who, path), "PUT", f"/access{path}", body

    def write_acl(self, state, path):
        user = self.pick(USERS)
        old = [each for each in state.all("acls") if each["owner"] == {"userId": user}]
        new = "POST", "/acls", self.an_acl() | {"id": f"acl{self.random.randrange(10**6)}"}
        url = old and f"/acls/{self.pick(old)['id']}"
        writes = [new, ("PUT", url, self.an_acl()), ("DELETE", url, None)] if old else [new]
        return lambda who: who == (user, None), *self.pick(writes)

    def tag(self, state, path):
        body = {"tags": self.some(TAGS)}
        return lambda who: state.may(who, "tag", path), "PUT", f"/resources{path}", body

    def transfer(self, state, path):
        owners = [who for who in state.people if state.owns(who, path)]
        roles = [r for r in ROLES for who in owners if state.is_for({"roleId": r}, who)]
        owner = {"roleId": self.pick(roles or ROLES)}
        body = {"owner": owner} | ({"tags": self.some(TAGS)} if self.chance(0.2) else {})
        members = [who for who in owners if state.is_for(owner, who)]
        return members.__contains__, "PUT", f"/resources{path}", body

    def create(self, state, path):
        path = self.pick([each for each in RESOURCES if each not in state.resources] or RESOURCES)
        able = [who for who in state.people if state.may(who, "create", "/") and not who.org]
        owner = {"userId": self.pick(able).user} if able and self.chance(0.5) else self.who()
        body = self.a_resource(path, owner)
        return lambda who: state.is_for(owner, who), "POST", "/resources", body

    def delete(self, state, path):
        able = [who for who in state.people if state.may(who, "delete", path)]
        # An owner lacks nothing, so the others are of more interest.
        likely = [who for who in able if not state.owns(who, path)] or able
        return likely.__contains__, "DELETE", f"/resources{path}", None

    def assign(self, state, path):
        role = self.pick(state.all("roles"))["id"]
        body = {"roleId": role, "admin": self.chance(0.5), **self.expiry()}
        url = f"/users/{self.pick(USERS)}/roles"
        return lambda who: state.administers(who, role), "POST", url, body

    def unassign(self, state, path):
        old = self.pick(state.all("assignments") or [{"userId": "ana", "roleId": "r1"}])
        url = f"/users/{old['userId']}/roles/{old['roleId']}"
        return lambda who: state.administers(who, old["roleId"]), "DELETE", url, None

    def set_quota(self, state, path):
        body = {"default": {"n": self.random.randint(5, 99)}}
        method, body = ("PUT", body) if self.chance(0.8) else ("DELETE", None)
        return lambda who: state.shares(who, path), method, f"/quotas{path}", body

    def create_role(self, state, path):
        body = {"id": f"custom{self.random.randrange(10**6)}"}
        return lambda who: who.user == "dee", "POST", "/roles", body

    def set_policy(self, state, path):
        roles = [each["id"] for each in state.all("roles")]
        theirs = [each["roleId"] for each in state.all("assignments") if each["userId"] == "dee"]
        rule = {"constraints": {"n": {"eq": 7}}} if self.chance(0.3) else {}
        body = {
            "permissions": {"api": {"power": self.pick([rule, {"read": rule}, {"stop": rule}])}}
        }
        method, body = ("PUT", body) if self.chance(0.8) else ("DELETE", None)
        url = f"/roles/{self.pick(theirs or roles)}/policy"
        return lambda who: who == ("dee", None), method, url, body

    def next(self, state, kinds):
        kind, path = self.pick(kinds), self.pick(list(state.resources) or RESOURCES)
        likely, *write = getattr(self, kind)(state, path)
        authors = [who for who in state.people if likely(who)]
        return kind, self.pick(authors if authors and self.chance(0.9) else state.people), *write


KINDS = [
    *("share", "share_folder", "share_on_condition", "share_for_a_time", "regrant", "revoke"),
    *("replace_access", "write_acl", "tag", "transfer", "create", "delete", "assign", "unassign"),
    *("set_quota", "create_role", "set_policy", "deny"),
]


def _unique(grants):
    return list({label(each): each for each in grants}.values())


def _shares(state, who, pattern):
    return state.is_admin_of_all(who, pattern) if "~" in pattern else state.shares(who, pattern)


def _grants_url(entry):
    for kind in ("user", "role"):
        if f"{kind}Id" in entry:
            return f"/{kind}s/{entry[f'{kind}Id']}/permissions"
    return "/permissions"
