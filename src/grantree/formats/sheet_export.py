"""An exported org as a CSV of grants and memberships, and what that leaves out."""

import re
from collections.abc import Iterator
from typing import Final

from grantree.formats.cells import write_rows
from grantree.formats.sheet_columns import COLUMNS
from grantree.model import documents as d
from grantree.model.documents import size_of
from grantree.model.errors import Invalid, quoted
from grantree.model.names import STORED, Id, NameParser
from grantree.model.paths import Pattern, covers, exact, segments

# The only parts of `subject` and `resource` that do not come from what a CSV leaves out.
_READS_RECORDS: Final = re.compile(r"\b(?:subject|resource)\b(?!\.(?:id|orgId)\b)")


def write_sheet(org: d.Document, parser: NameParser = STORED) -> str:
    """Refuses an org whose sheet, once imported, could allow what the org does not."""
    if widening := next(_widenings(org, parser), None):
        raise Invalid(
            "csv_would_widen",
            f"a CSV of this org would allow more than the org does: {widening}; use JSON or YAML",
        )
    memberships = (
        (a.user_id or "", a.role_id or "", "", "", "", a.expires_at or "", "")
        for a in org.assignments
    )
    grants = (
        (
            grant.user_id or "",
            grant.role_id or "",
            parser.spell_action(Id(grant.action)),
            parser.spell_pattern(Pattern(grant.resource_id)),
            grant.effect,
            grant.expires_at or "",
            grant.condition or "",
        )
        for grant in org.permissions
        if grant.tenant_id is None
    )
    return write_rows([COLUMNS, *memberships, *grants])


def beyond_a_sheet(org: d.Document) -> dict[str, int]:
    """How many the org has of each thing that no column holds, if any."""
    records: list[d.UserEntry | d.RoleEntry | d.ResourceEntry]
    records = [*org.users, *org.roles, *org.resources]
    counts = {
        "records with data": sum(bool(record.data) for record in records),
        "properties": sum(len(record.properties or ()) for record in records),
        "users with an identity provider": sum(
            bool(user.identity_provider or user.identity_provider_user_id) for user in org.users
        ),
        "included roles": len(org.inclusions) + sum(len(r.role_ids or ()) for r in org.roles),
        "admins of roles": sum(assignment.admin for assignment in org.assignments),
        "resources with an owner, type, tags or usage": sum(
            bool(r.owner or r.type or r.tags or r.usage) for r in org.resources
        ),
        "grants to tenants": sum(grant.tenant_id is not None for grant in org.permissions),
        "action sets": len(org.actions),
        "resource types": len(org.resource_types),
        "ACLs": len(org.acls),
        "quotas": len(org.quotas),
        "policies": len(org.policies),
        "user keys": len(org.user_keys),
    }
    return {what: count for what, count in counts.items() if count}


def lost_by_replacing(org: d.Document, sheet: d.Document) -> str | None:
    """What replacing the org with a sheet would delete, that its author could not have put in."""
    if lost := beyond_a_sheet(org):
        return f"what no CSV can hold ({tally(lost)})"
    if size_of(org) and not size_of(sheet):
        return "all that the org has, as the file has no rows"
    return None


def tally(counts: dict[str, int]) -> str:
    return "; ".join(f"{what}: {count:,}" for what, count in counts.items())


def left_out(org: d.Document) -> dict[str, int]:
    """All that the org's sheet lacks: also the org's own record, and those that no row names."""
    rows: list[d.GrantEntry | d.AssignmentEntry]
    rows = [*org.assignments, *(grant for grant in org.permissions if grant.tenant_id is None)]
    users, roles = {row.user_id for row in rows}, {row.role_id for row in rows}
    paths = {grant.resource_id for grant in org.permissions if grant.tenant_id is None}
    own = org.org or d.OrgEntry()
    counts = {
        "the org's own data, parent and properties": (
            bool(own.data) + bool(own.parent_id) + len(own.properties or ())
        ),
        "users in no row": sum(user.id not in users for user in org.users),
        "roles in no row": sum(role.id not in roles for role in org.roles),
        "resources in no row": sum(resource.id not in paths for resource in org.resources),
    }
    return beyond_a_sheet(org) | {what: count for what, count in counts.items() if count}


def _widenings(org: d.Document, parser: NameParser) -> Iterator[str]:
    yield from (f"user {quoted(user.id)} is inactive" for user in org.users if user.active is False)
    included = {id for role in org.roles for id in role.role_ids or ()}
    included.update(inclusion.role_id for inclusion in org.inclusions)
    sets = {action.name for action in org.actions if action.implies}
    has_facts = any(user.properties for user in org.users) or any(
        resource.properties or resource.tags or resource.owner for resource in org.resources
    )
    typed = _TypedResources(org)
    for grant in org.permissions:
        it = f"the {grant.effect} of {quoted(grant.action)} on {quoted(grant.resource_id)}"
        if grant.effect == "deny":
            if grant.tenant_id is not None:
                yield f"{it} is for a tenant"
            if grant.role_id in included:
                yield f"{it} also holds for the roles that include {quoted(grant.role_id)}"
            if grant.action in sets:
                yield f"{it} also holds for the actions that it implies"
        elif grant.tenant_id is not None:
            continue
        elif path := typed.limiting(grant):
            yield f"{it} is limited by the type of {quoted(path)}"
        if has_facts and _READS_RECORDS.search(grant.condition or ""):
            yield f"{it} has a condition that may read properties, tags or an owner"
        names = [grant.action, *segments(Pattern(grant.resource_id))]
        if parser.wildcard != STORED.wildcard and parser.wildcard in names:
            yield f"{it} has a name that would be read as the wildcard"


class _TypedResources:
    """On a typed resource an allow reaches only the type's actions."""

    def __init__(self, org: d.Document) -> None:
        actions = {each.id: each.actions or [] for each in org.resource_types}
        self._actions = {r.id or "": actions.get(r.type, []) for r in org.resources if r.type}
        self._seen: set[tuple[str, str]] = set()

    def limiting(self, allow: d.GrantEntry) -> str | None:
        """A resource on which the allow would reach further without its type; once for each."""
        action, pattern = allow.action, Pattern(allow.resource_id)
        if not self._actions or (action, pattern) in self._seen:
            return None
        self._seen.add((action, pattern))
        paths = self._actions.keys() & {pattern} if exact(pattern) else self._actions
        limited = (path for path in paths if action not in self._actions[path])
        return next((path for path in limited if covers(pattern, Pattern(path))), None)
