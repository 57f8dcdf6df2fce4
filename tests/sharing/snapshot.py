"""Everybody's rights in an org, now and later, as the oracle reads them from its export."""

from collections import defaultdict, namedtuple
from datetime import UTC, datetime
from itertools import product

from tests.engine.oracle import Ask, Oracle, is_live, matches
from tests.engine.worlds import EXPIRIES, UNNAMED
from tests.sharing.asking import check, verdicts

NOW = datetime.now(UTC)
TIMES = [NOW, *EXPIRIES]
CONTEXTS = [{}, {"n": 7, "mfa": True}]
ACTIONS = ["read", "stop", "power", "admin", "create", "delete", "tag", "grantree.roles", UNNAMED]
RESOURCES = ["/a", "/b", "/a/a", "/a/b", "/b/a", "/b/b"]
PATTERNS = ["/~", "/a/~", "/b/~", "/~/a", "/a/a/~"]
# Those with a z are never registered, and tell the patterns apart.
PATHS = ["/", *RESOURCES, "/z/a", "/a/z", "/b/z", "/a/a/z"]

# `org` is None for the org's own users, and `context` is an index into CONTEXTS.
Person = namedtuple("Person", "user org")
Right = namedtuple("Right", "person action path at context", defaults=[NOW, 0])


def as_ask(right):
    user, org = right.person
    return Ask(user, right.action, right.path, right.at, org, context=CONTEXTS[right.context])


class Snapshot:
    """`allows` and `denies` have the grants that apply to each right; `rights` are the allowed."""

    def __init__(self, org, child, paths=PATHS):
        world, self.paths, self.export = {}, paths, org.get("/export")
        self.oracle = Oracle.exported(world, org.id, self.export)
        below = Oracle.exported(world, child.id, child.get("/export"))
        self.people = [Person(each["id"], None) for each in self.all("users")]
        self.people += [Person(each["id"], child.id) for each in below.document["users"]]
        self.resources = {each["id"]: each for each in self.all("resources")}
        self.allows, self.denies = defaultdict(list), defaultdict(list)
        for grant in self.oracle.grants():
            found = self.allows if grant["effect"] == "allow" else self.denies
            for right in self._reach(grant):
                found[right].append(grant)
        self.rights = self.allows.keys() - self.denies.keys()

    def all(self, section):
        return self.oracle.document[section]

    def _reach(self, grant):
        """The rights that a grant applies to. Asking about each by itself would take too long."""
        oracle = self.oracle
        paths = [path for path in self.paths if matches(grant["resourceId"], path)]
        actions = [action for action in ACTIONS if oracle.gives(grant["action"], action)]
        holders = [
            (person, at)
            for person, at in product(self.people, TIMES)
            if self.is_for(grant, person, at)
        ]
        is_plain = "condition" not in grant and grant.get("source") != "policy"
        for action, path in product(actions, paths):
            if grant["effect"] == "deny" or oracle.suits_type(grant, action, path):
                for (person, at), context in product(holders, range(len(CONTEXTS))):
                    right = Right(person, action, path, at, context)
                    if is_plain or oracle.applies(grant, as_ask(right)):
                        yield right

    def is_for(self, grant, person, at=NOW):
        ask = Ask(person.user, "", "", at, person.org)
        return is_live(grant, at) and self.oracle.is_for(grant, ask)

    def may(self, person, action, path):
        return Right(person, action, path) in self.rights

    def owner(self, path):
        return self.resources.get(path, {}).get("owner")

    def owns(self, person, path):
        return bool(self.owner(path)) and self.is_for(self.owner(path), person)

    def type(self, path):
        return self.oracle.find("resourceTypes", self.resources.get(path, {}).get("type"))

    def administers(self, person, role, at=NOW):
        return any(
            each["roleId"] == role
            and each.get("admin")
            and self.is_for({"userId": each["userId"]}, person)
            and is_live(each, at)
            for each in self.all("assignments")
        )

    def shares(self, person, path):
        action = self.type(path)["adminAction"] if self.type(path) else "admin"
        return self.may(person, action, path) if action else self.owns(person, path)

    def grants_of(self, person, effect):
        return [g for g in self.oracle.grants() if g["effect"] == effect and self.is_for(g, person)]

    def is_admin_of_all(self, person, pattern):
        return any(
            "condition" not in grant
            and self.oracle.gives(grant["action"], "admin")
            and self.within(pattern) <= self.within(grant["resourceId"])
            for grant in self.grants_of(person, "allow")
        )

    def manages(self, person, pattern):
        """The contract's rule for sharing a folder."""
        paths, denies = self.within(pattern), self.grants_of(person, "deny")
        return (
            self.is_admin_of_all(person, pattern)
            and not any(paths & self.within(deny["resourceId"]) for deny in denies)
            and all(self.shares(person, path) for path in paths if self.type(path))
        )

    def within(self, pattern):
        return {path for path in self.paths if matches(pattern, path)}

    def disputed(self, org):
        """The present rights on which the service and the oracle disagree."""
        contexts = range(len(CONTEXTS))
        asked = [Right(*e) for e in product(self.people, ACTIONS, self.paths, [NOW], contexts)]
        checks = [
            check(each.person.user, each.action, each.path, context=CONTEXTS[each.context])
            | ({"userOrgId": each.person.org} if each.person.org else {})
            for each in asked
        ]
        answers = zip(asked, verdicts(org, checks), strict=True)
        return [right for right, allowed in answers if allowed != (right in self.rights)]
