"""The orgs that are measured, and the questions that are asked of them."""

import hashlib
import random
import zlib
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

from grantree.model.graphs import reach
from tests.harness import hp

ACTIONS = ("read", "write", "delete", "share")
QUESTIONS = 20_000
CONTEXT = {"amount": 40, "region": "eu"}


@dataclass
class Work:
    name: str
    document: dict
    questions: list  # of (user, action, path)

    @cached_property
    def _role_ids(self):
        members = (("user", self.document["users"]), ("role", self.document["roles"]))
        return {(kind, e["id"]): e.get("roleIds", []) for kind, entries in members for e in entries}

    def roles_of(self, user):
        """Directly and through included roles."""
        held = reach(self._role_ids["user", user], lambda role: self._role_ids["role", role])
        return list(held)


def flat():
    """americas_large where it is present, and otherwise a seeded org of the same size."""
    rng = random.Random(1)
    if hp.DATA.is_dir():
        name, document = "americas_large", hp.document("americas_large")
    else:
        roles, paths = [str(n) for n in range(400)], [f"/p/{n}" for n in range(10_000)]
        name, document = "flat", {
            "roles": [{"id": role} for role in roles],
            "users": [{"id": str(n), "roleIds": rng.sample(roles, 2)} for n in range(3500)],
            "resources": [{"id": path} for path in paths],
            "permissions": [
                {"roleId": role, "action": "use", "resourceId": path}
                for role in roles
                for path in rng.sample(paths, 228)
            ],
        }  # fmt: skip
    paths_of = defaultdict(list)
    for grant in document["permissions"]:
        paths_of[grant["roleId"]].append(grant["resourceId"])
    questions = []
    for user in rng.choices(document["users"], k=QUESTIONS // 2):
        questions.append((user["id"], "use", rng.choice(paths_of[rng.choice(user["roleIds"])])))
        questions.append((user["id"], "use", rng.choice(document["resources"])["id"]))
    return Work(name, document, questions)


def tree(size):
    """`size` grants on /team/project/folder/file.

    65% are exact, 25% subtrees, 5% have a wildcard mid-path and 5% deny; a fifth are users' own.
    A user has three roles, and most roles include another. It grows in breadth alone.
    """
    rng = random.Random(size)
    users, roles = [f"u{n}" for n in range(size // 20)], [f"r{n}" for n in range(size // 100)]
    base = roles[: len(roles) // 5]
    held = {user: rng.sample(roles, 3) for user in users}
    members = defaultdict(list)
    for user, role_ids in held.items():
        for role in role_ids:
            members[role].append(user)

    def file():
        project = rng.randrange(size // 400)
        return [
            f"t{project // 25}",
            f"p{project % 25}",
            f"d{rng.randrange(10)}",
            f"f{rng.randrange(12)}",
        ]

    grants, resources, reached = {}, set(), []
    while len(grants) < size:
        parts, kind = file(), rng.random()
        if kind < 0.65:
            pattern = parts
            resources.add("/" + "/".join(parts))
        elif kind < 0.90:
            pattern = [*parts[: rng.choice((2, 3, 3, 3))], "~"]
        elif kind < 0.95:
            pattern = [*parts[:2], "~", parts[3]]
        else:
            pattern = [*parts[:3], "~"]
        who = ("userId", rng.choice(users)) if rng.random() < 0.2 else ("roleId", rng.choice(roles))
        grant = {
            who[0]: who[1],
            "action": rng.choice(ACTIONS),
            "resourceId": "/" + "/".join(pattern),
        }
        grant |= {"effect": "deny"} if kind >= 0.95 else {}
        grants[tuple(grant.values())] = grant
        reached.append((who, grant["action"], "/" + "/".join(parts)))

    questions = []
    for (field, who), action, path in rng.choices(reached, k=QUESTIONS // 2):
        questions.append(
            (who if field == "userId" else rng.choice(members[who] or users), action, path)
        )
        questions.append((rng.choice(users), action, "/" + "/".join(file())))
    document = {
        "roles": [
            {"id": role, "roleIds": [rng.choice(base)] if number >= len(base) else []}
            for number, role in enumerate(roles)
        ],
        "users": [{"id": user, "roleIds": role_ids} for user, role_ids in held.items()],
        "resources": [{"id": path} for path in sorted(resources)],
        "permissions": list(grants.values()),
    }
    return Work(f"tree-{size}", document, questions)


def with_real_names(work):
    """The same org, with names as people and programs make them: spaces, accents, dots, hashes."""
    styles = (
        "Quarterly report {} (final).docx".format,
        "Équipe-{}-été".format,
        ".config-{}".format,
        lambda name: hashlib.sha256(name.encode()).hexdigest(),
    )

    def path(text):
        parts = text[1:].split("/")
        named = (p if p == "~" else styles[zlib.crc32(p.encode()) % len(styles)](p) for p in parts)
        return "/" + "/".join(named)

    def user(id):
        return f"{id}.{'josé' if zlib.crc32(id.encode()) % 4 == 0 else 'ana'}@example.com"

    def renamed(entries, **renames):
        return [e | {k: rename(e[k]) for k, rename in renames.items() if k in e} for e in entries]

    document = work.document | {
        "users": renamed(work.document["users"], id=user),
        "resources": renamed(work.document["resources"], id=path),
        "permissions": renamed(work.document["permissions"], userId=user, resourceId=path),
    }
    questions = [(user(id), action, path(text)) for id, action, text in work.questions]
    return Work(work.name + "-names", document, questions)


def with_conditions(work):
    """The same org, with a condition on every allow, which `CONTEXT` meets."""
    condition = {"condition": "context.amount <= 100 && context.region == 'eu'"}
    grants = [g if "effect" in g else g | condition for g in work.document["permissions"]]
    return Work(work.name + "-conditions", work.document | {"permissions": grants}, work.questions)


def with_busy_users(work):
    """The same org, and users who have 1,600 grants through 8 roles, over 320 projects.

    Each user `busy-N` has a twin `busier-N`, with the same grants there and ten times as many in
    all. The questions are the subtrees of those projects, for the first kind.
    """
    rng, roles, grants = random.Random(2), [], {}

    def add(role, projects):
        project, folder, file = rng.choice(projects), rng.randrange(10), rng.randrange(12)
        end = rng.choices([f"d{folder}/f{file}/~", f"d{folder}/~", f"~/f{file}"], [65, 30, 5])[0]
        grants[role, f"/t{project // 25}/p{project % 25}/{end}"] = None

    for number in range(40):
        roles += (busy := f"busy-{number}"), (busier := f"busier-{number}")
        start = len(grants)
        while len(grants) < start + 200:
            add(busy, range(320))
        grants |= {(busier, pattern): None for _, pattern in list(grants)[start:]}
        while len(grants) < start + 200 + 2000:
            add(busier, range(320, 3200))
    held = [rng.sample(range(40), 8) for _ in range(500)]
    added = {
        "roles": [{"id": role} for role in roles],
        "users": [
            {"id": f"{kind}-{number}", "roleIds": [f"{kind}-{role}" for role in own]}
            for kind in ("busy", "busier")
            for number, own in enumerate(held)
        ],
        "permissions": [{"roleId": r, "action": "read", "resourceId": p} for r, p in grants],
    }
    document = work.document | {name: work.document[name] + more for name, more in added.items()}
    questions = [
        (f"busy-{rng.randrange(len(held))}", "read", f"/t{project // 25}/p{project % 25}/~")
        for project in rng.choices(range(320), k=QUESTIONS)
    ]
    return Work(work.name + "-busy", document, questions)


def with_roles(name, count, chained):
    """One user with `count` roles, side by side or each including the next; each has a subtree."""
    roles = [f"r{n}" for n in range(count)]
    document = {
        "roles": [
            {"id": role, "roleIds": roles[n + 1 : n + 2] if chained else []}
            for n, role in enumerate(roles)
        ],
        "users": [{"id": "u", "roleIds": roles[:1] if chained else roles}],
        "permissions": [{"roleId": r, "action": "read", "resourceId": f"/t/{r}/~"} for r in roles],
    }
    questions = [("u", ACTIONS[n % 2], f"/t/{roles[n // 2 % count]}/d/f") for n in range(2000)]
    return Work(name, document, questions)


def patterns_over(path):
    """Every pattern that matches a path and has at most one wildcard before its end."""
    parts = path[1:].split("/")
    shapes = [parts, *([*parts[:n], "~", *parts[n + 1 :]] for n in range(len(parts) - 1))]
    subtrees = [[*parts[:n], "~"] for n in range(len(parts) + 1)]
    return ["/" + "/".join(shape) for shape in shapes + subtrees]
