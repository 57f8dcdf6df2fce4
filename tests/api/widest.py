"""An org that is wide in every way, and the widest query of each route that reads.

The benchmark times another org's checks beside each. A test holds the list to the OpenAPI document.
"""

import random

from grantree.model.leases import FORMAT
from tests.harness.orgs import Org, grant

ORG = "/orgs/wide"


def document(users):
    """Ten grants for each user, who has 8 roles. `everyone` has a tenth of the grants.

    u0 owns as many resources as there are users, and an ACL shares them all with u1.
    """
    rng, roles = random.Random(users), [f"r{n}" for n in range(max(users // 100, 7))]

    def subtree(n):
        return f"/d{n % 10}/t{rng.randrange(1000)}/{n}/~"

    own = [
        grant(f"user:u{n}", "read", subtree(k), **{"effect": "deny"} if k == 7 else {})
        for n in range(users)
        for k in range(8)
    ]
    return {
        "roles": [{"id": "everyone", "roleIds": roles[:7]}, *({"id": role} for role in roles)],
        "users": [
            {
                "id": f"u{n}",
                "roleIds": ["everyone", *rng.sample(roles, 7)],
                "properties": {"email": f"u{n}@example.com"},
            }
            for n in range(users)
        ],
        "resourceTypes": [{"id": "vm", "actions": ["see"]}],
        "resources": [
            {"id": "/x", "owner": {"userId": "u0"}},
            *(
                {"id": f"/d1/f{n}", "owner": {"userId": "u0"}, "tags": ["t"], "usage": {"gb": 1}}
                for n in range(users)
            ),
        ],
        "actions": [
            {"name": "all", "implies": [f"a{n}" for n in range(min(users, 1000))]},
            {"name": "few", "implies": ["a0"]},
        ],
        "permissions": [
            *own,
            *(grant(f"user:u{n}", "see", "/x", grantedBy="u0") for n in range(users)),
            *(grant("role:everyone", "read", subtree(n)) for n in range(users - 2)),
            grant("role:everyone", "see", "/x"),
            grant("tenant:wide", "see", "/y/~"),
        ],
        "acls": [
            {
                "id": "a",
                "owner": {"userId": "u0"},
                "grantees": [{"userId": "u1"}],
                "actions": ["read"],
                "tags": ["t"],
            }
        ],
        "quotas": [{"path": "/", "default": {"gb": None}}],
        "policies": [{"roleId": "r0", "permissions": {"api": {"few": {}}}}],
    }


def position(http):
    """The service's revision and its mark, as a query."""
    Org(http, "tiny").load()
    copy = Org(http, "tiny").get("/copy", format=FORMAT)
    return f"format={FORMAT}&revision={copy['revision']}&mark={copy['mark']}"


def requests(users, position=""):
    """Each a method, a URL and a body. Every page is as long as the service allows."""
    many = ",".join(f"u{n}" for n in range(min(users, 1000)))
    subject, action = {"type": "user", "id": "u1"}, {"name": "read"}
    asked = {"subject": subject, "action": action, "resource": {"type": "d1", "id": "f1"}}
    checks = [grant(f"user:u{n % users}", "read", f"/d1/f{n}") for n in range(10_000)]
    bodies = {
        "/check?explain=true": {"checks": checks},
        "/filter": grant("user:u1", "read", "/~"),
        "/access/v1/evaluation": asked,
        "/access/v1/evaluations": asked
        | {"evaluations": [{"subject": subject | {"id": each["userId"]}} for each in checks]},
        "/access/v1/search/subject": asked
        | {"subject": {"type": "user"}, "action": {"name": "a0"}},
        "/access/v1/search/resource": asked | {"resource": {"type": "d1"}},
        "/access/v1/search/action": {
            "subject": subject | {"id": "u0"},
            "resource": asked["resource"],
        },
    }
    of_org = [
        "/users/u0/check/see/x?explain=true",
        *(f"/users/{who}/effective-permissions" for who in ("~", "u0", "u1", many)),
        "/users/~/effective-permissions?effect=deny",
        "/users/~/effective-permissions/read/d1/t1/~?limit=10",
        "/users/~/effective-permissions/~/~/~/nowhere/x",
        "/users/~/effective-permissions/see/x",
        *(f"/users/{who}/allowed-resources/read" for who in ("u0", "u1", "u2")),
        "/users/u0/allowed-actions/x",
        "/grantees/see/x",
        "/grantees/see/y?from=49000",
        "/grantees/~/x?limit=100",
        *(f"/{kind}/~/permissions{end}" for kind in ("users", "roles") for end in ("", "/~/d1/~")),
        "/permissions",
        "/permissions/~/~",
        "/access/x",
        "/permission-tags/x",
        "/resources",
        "/resources?viewer=u1",
        "/resources/d1/f1?viewer=u0",
        *("/" + kind + end for kind in ("users", "roles") for end in ("", "/~?sort=createdAt")),
        *(
            f"{holder}/properties{end}"
            for holder in ("", "/users/~", "/roles/~")
            for end in ("", "/~")
        ),
        "/users/~/roles",
        "/roles/~/roles",
        "/roles/everyone/users",
        "/roles/r0/policy",
        *(
            kind + end
            for kind in ("/actions", "/acls", "/resource-types", "/users/~/keys")
            for end in ("", "/~")
        ),
        "/quotas",
        "/tags",
        "/children",
        "/children/d1?count=true",
        "/roles/~/assignments",
        "/roles/~/matrix",
        "/roles/everyone,r0/matrix/~?count=true",
        "/users?search=nobody&searchProperties=true",
        "/users/~/permissions?contains=nothing",
        "/users/u0/shares",
        "/users/~/permissions?count=true&limit=1",
        "/changes?userId=nobody",
        "/changes",
        "/changes?part=1",
        "/export",
        f"/copy?format={FORMAT}",
        f"/lease?{position}",
        "",
    ]
    others = ["/orgs", "/keys", "/healthz", "/readyz", "/metrics"]
    urls = [*(ORG + each for each in of_org), *others, "/.well-known/authzen-configuration" + ORG]
    return [
        *(("GET", url, None) for url in urls),
        *(("POST", ORG + url, body) for url, body in bodies.items()),
    ]
