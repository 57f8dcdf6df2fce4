"""Records a database as today's schema writes it, with what the service says of it.

Run `python -m tests.faults.record_schema` when a migration is released, and add to `fill` any new
kind of row. What it wrote for earlier schemas is never edited.
"""

import json
import re
import sys
from pathlib import Path

from grantree.store.migrations import MIGRATIONS
from tests.faults.clusters import private_cluster, tool
from tests.harness.orgs import Org, grant, unwrapped
from tests.harness.server import Server

FOLDER = Path(__file__).parent / "schemas"
ADMIN_KEY = "recorded-admin-key"
PAST, FUTURE = "2001-01-01T00:00:00Z", "2999-01-01T00:00:00Z"
# So that a batch which is small enough to record is logged in parts.
IN_PARTS = """
import runpy
from grantree.store import changelog
changelog.MAX_LOGGED_ROWS = changelog.SLICE = 20
runpy.run_module("grantree", run_name="__main__")
"""


def fill(http):
    """Writes every kind of row, and gives the secrets of a service key and a user's key."""
    acme = Org(http, "acme").create(data='José\'s \\ "org"')
    Org(http, "branch").create(parentId="acme").load(users=["vi"])
    acme.load(
        roles=[{"id": "editors", "roleIds": ["viewers"]}, "viewers", "temps", "billing"],
        users=[
            {"id": "ana", "roleIds": ["editors"], "properties": {"team": "blue"}},
            {"id": "ben", "identityProvider": "idp", "identityProviderUserId": "auth0|42"},
            {"id": "José", "roleIds": ["billing"]},
            "leaver",
        ],
        assignments=[
            {"userId": "ben", "roleId": "viewers", "expiresAt": FUTURE, "admin": True},
            {"userId": "ben", "roleId": "temps", "expiresAt": PAST},
        ],
        properties=[{"name": "plan", "value": "gold", "hidden": True}],
        actions=[
            {"name": "power", "implies": ["start", "stop"]},
            {"name": "pay", "implies": ["refund"]},
            {"name": "view", "implies": ["read"]},
        ],
        resourceTypes=[
            {"id": "vm", "actions": ["start", "stop", "power"], "defaults": {"org": ["start"]}}
        ],
        resources=[
            "/docs/payroll",
            {"id": "/vms/a", "type": "vm", "owner": {"userId": "ana"}, "usage": {"ram": 512}},
            {"id": "/disks/d", "owner": {"userId": "ana"}, "tags": ["shared"]},
        ],
        permissions=[
            grant("role:viewers", "read", "/docs/~"),
            grant("role:temps", "~", "/~"),
            grant("role:editors", "write", "/docs/~", condition="has(subject.properties.team)"),
            grant("user:ben", "read", "/docs/payroll", effect="deny"),
            grant("user:José", "power", "/vms/~", expiresAt=FUTURE),
            grant("user:leaver", "~", "/~"),
            grant("tenant:branch", "read", "/docs/~/public"),
        ],
        acls=[
            {
                "id": "disks",
                "owner": {"userId": "ana"},
                "grantees": [{"userId": "ben"}],
                "actions": ["write"],
                "tags": ["shared"],
            }
        ],
        quotas=[{"path": "/vms", "default": {"ram": 1024}, "users": {"ben": {"ram": None}}}],
        policies=[{"roleId": "billing", "permissions": {"api": {"pay": {}}}}],
    )
    acme.delete("/users/leaver")
    acme.acting("ana").post("/users/ben/permissions", {"action": "stop", "resourceId": "/vms/a"})
    acme.put("/users/José", {"properties": {"level": 2, "teams": ["a", True]}})
    acme.load(users=[{"id": "away", "active": False, "roleIds": ["editors"]}])
    acme.post("/permissions", grant("tenant:branch", "write", "/docs/~", tenantUserId="vi"))
    acme.post("/roles/billing/rename", {"id": "finance"})
    Org(http, "branch").put("", {"strict": True})
    Org(http, "gone").create().delete()
    user_key = acme.post("/users/ana/keys", {"name": "cli", "permissions": {"api": {"view": {}}}})
    key = unwrapped(http.post("/keys", json={"name": "audit", "scope": "read", "orgId": "acme"}))
    return key["secret"], user_key["secret"]


def decisions(http, user_key):
    """Each subject, with each action and path that it is allowed."""
    subjects = [{"userId": id} for id in ("ana", "ben", "José", "leaver", "away")]
    subjects += [{"userId": "vi", "userOrgId": "branch"}, {"key": user_key}]
    paths = "/docs/payroll", "/docs/a/public", "/vms/a", "/disks/d"
    asked = [(a, path) for a in ("read", "write", "start", "stop", "pay") for path in paths]
    found = []
    for subject in subjects:
        checks = [subject | {"action": action, "resourceId": path} for action, path in asked]
        results = Org(http, "acme").post("/check", {"checks": checks})["results"]
        verdicts = {" ".join(q): r["allowed"] for q, r in zip(asked, results, strict=True)}
        found.append({"subject": subject, "allowed": verdicts})
    return found


def portable(dump):
    """Without comments, psql's own commands, and settings that an older Postgres lacks."""
    lines = re.sub(r"(?m)^(--|\\|SET |SELECT pg_catalog\.set_config).*\n", "", dump)
    return re.sub(r"\n{3,}", "\n\n", lines).strip() + "\n"


if __name__ == "__main__":
    with (
        private_cluster() as postgres,
        Server(
            "--database-url", postgres.url, key=ADMIN_KEY, command=[sys.executable, "-c", IN_PARTS]
        ) as server,
    ):
        service_key, user_key = fill(server.http)
        urls = ["/keys", "/orgs/acme/export", "/orgs/branch/export"]
        urls += [f"/orgs/{id}/changes" for id in ("acme", "branch", "gone")]
        [large] = [each for each in Org(server.http, "acme").get("/changes") if "parts" in each]
        urls += [f"/orgs/acme/changes?after={large['revision'] - 1}&part={n}" for n in (1, 2)]
        expected = {
            "serviceKey": service_key,
            "replies": {url: unwrapped(server.http.get(url)) for url in urls},
            "decisions": decisions(server.http, user_key),
        }
        dump = tool("pg_dump", postgres.url, "--inserts", "--no-owner", "--no-privileges")
    texts = {".sql": portable(dump), ".json": json.dumps(expected, indent=1) + "\n"}
    for suffix, text in texts.items():
        with (FOLDER / MIGRATIONS[-1].name).with_suffix(suffix).open("x", encoding="utf-8") as file:
            file.write(text)
