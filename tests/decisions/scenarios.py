"""Scenario files, and the same in the manual, loaded into a running server."""

import re
import uuid
from pathlib import Path

import yaml

from grantree.model.graphs import reach
from tests.harness.orgs import Org

UNNAMED = "unheard-of"

_ROOT = Path(__file__).parents[2]
_NAMES_AN_ORG = {"orgId", "parentId", "tenantId", "userOrgId"}


def texts():
    found = {path.stem: path.read_text("utf-8") for path in _ROOT.glob("tests/scenarios/*.yaml")}
    manual = (_ROOT / "docs/modelling.md").read_text("utf-8")
    for number, text in enumerate(re.findall(r"```yaml\n(.*?)```", manual, re.DOTALL), 1):
        found[f"modelling-{number}"] = text
    return dict(sorted(found.items()))


def _with_suffix(value, suffix):
    if isinstance(value, list):
        return [_with_suffix(each, suffix) for each in value]
    if not isinstance(value, dict):
        return value
    return {
        name: each + suffix if name in _NAMES_AN_ORG else _with_suffix(each, suffix)
        for name, each in value.items()
    }


class Scenario:
    """Its orgs get ids of their own, so that all scenarios can share a server."""

    def __init__(self, http, text):
        suffix = f"-{uuid.uuid4().hex[:8]}"
        file = _with_suffix({"orgId": "example", "subOrgs": []} | yaml.safe_load(text), suffix)
        assert file.keys() == {"description", "orgId", "document", "subOrgs", "expect"}
        self.expect, self.org = file["expect"], Org(http, file["orgId"]).create()
        documents = {self.org.id: file["document"]}
        for sub in file["subOrgs"]:
            Org(http, sub["id"] + suffix).create(parentId=sub.get("parentId", self.org.id))
            documents[sub["id"] + suffix] = sub["document"]
        for org_id, document in reversed(documents.items()):
            Org(http, org_id).load(**document)

        stored = self.org.get("/export")
        self._included = {each["id"]: each.get("roleIds", []) for each in stored.get("roles", [])}
        self.registered = sorted(each["id"] for each in stored["resources"])
        self.known_actions = sorted(_actions_in(stored) - {"~"})
        self.paths = sorted({*self.registered, *(each["resourceId"] for each in self.expect)})
        self.actions = sorted({UNNAMED, *self.known_actions, *(e["action"] for e in self.expect)})
        self.users = sorted(
            {(each["userId"], each.get("userOrgId", self.org.id)) for each in self.expect}
            | {(u["id"], id) for id, each in documents.items() for u in each.get("users", [])}
        )

    def variants(self, member):
        """None, and each value that an expectation gives this member."""
        values = [None, *(each.get(member) for each in self.expect)]
        return [value for at, value in enumerate(values) if value not in values[:at]]

    def owns(self, user, resource):
        """Themselves, or through a role that they hold."""
        owner = resource.get("owner") or {}
        if "roleId" not in owner:
            return owner.get("userId") == user
        direct = [role for each in self.org.get(f"/users/{user}") for role in each["roleIds"]]
        return owner["roleId"] in reach(direct, self._included.get)

    def allowed(self, **members):
        """Every (user, org, action, path) that one batch check allows."""
        asked = [(*who, a, path) for who in self.users for a in self.actions for path in self.paths]
        names = ("userId", "userOrgId", "action", "resourceId")
        checks = [dict(zip(names, each, strict=True)) | members for each in asked]
        results = self.org.post("/check", {"checks": checks})["results"]
        return {each for each, result in zip(asked, results, strict=True) if result["allowed"]}


def _actions_in(document):
    names = {each["action"] for each in document.get("permissions", [])}
    for each in document.get("actions", []):
        names |= {each["name"], *each.get("implies", [])}
    for each in document.get("acls", []) + document.get("resourceTypes", []):
        names |= set(each["actions"])
    for each in document.get("policies", []):
        for category, endpoints in each["permissions"]["api"].items():
            names |= {category, *endpoints} - {"constraints"}
    return names
