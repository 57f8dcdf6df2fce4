"""Rows, as replies show them."""

from typing import Any

from msgspec.structs import replace

from grantree.engine.explain import Finding
from grantree.engine.sharing import DerivedGrant
from grantree.formats.export import author_of, effect_of, naming, who
from grantree.model import replies, rows
from grantree.model.names import Id, NameParser
from grantree.model.policy import Policy
from grantree.model.principals import ROLE, USER, id_of
from grantree.model.times import stamp, stamp_expiry


def grant(org_id: Id, row: rows.Grant, parser: NameParser) -> replies.GrantRecord:
    record = replies.GrantRecord(
        resource_id=parser.spell_pattern(row.resource),
        action=parser.spell_action(row.action),
        created_at=stamp(row.created_at),
        org_id=org_id,
        condition=row.condition,
    )
    kind, _, id = row.principal.partition(":")
    if kind == ROLE:
        record.role_id = id
    elif kind == USER:
        record.user_id = id
    else:
        record = replace(record, **naming(row.principal))
    if row.granted_by:
        record.granted_by, record.granted_by_org_id = author_of(row)
    if row.expires_at or row.effect == "deny":
        record.effect, record.expires_at = effect_of(row), stamp_expiry(row.expires_at)
    if type(row) is DerivedGrant:
        record.source, record.acl_id = row.source, row.acl_id
        record.constraints = _constraints(row.policy, row.action) if row.policy else None
    return record


def _constraints(policy: Policy, action: Id) -> dict[str, dict[str, Any]] | None:
    found: dict[str, dict[str, Any]] = {}
    for each in policy.constraints.get(action, ()):
        found.setdefault(each.param, {})[each.op] = (
            each.values if each.op == "in" else each.values[0]
        )
    return found or None


def finding(org_id: Id, found: Finding, parser: NameParser) -> replies.GrantRecord:
    record = grant(org_id, found.grant, parser)
    record.via, record.missed, record.error = list(found.via), found.missed, found.error
    return record


def resource(
    org_id: Id, row: rows.Resource, properties: dict[str, rows.Value]
) -> replies.ResourceRecord:
    return replies.ResourceRecord(
        id=row.id,
        data=row.data,
        created_at=stamp(row.created_at),
        org_id=org_id,
        properties=properties or None,
        owner=who(row.owner) if row.owner else None,
        type=row.type,
        tags=list(row.tags) or None,
        usage=row.usage or None,
    )


def assignment(org_id: Id, row: rows.Membership) -> replies.AssignmentRecord:
    return replies.AssignmentRecord(
        user_id=id_of(row.member),
        role_id=id_of(row.role),
        created_at=stamp(row.created_at),
        org_id=org_id,
        expires_at=stamp_expiry(row.expires_at),
        admin=row.admin,
    )
