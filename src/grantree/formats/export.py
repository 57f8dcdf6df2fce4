"""Rows, as an org document that reads back as the same rows."""

from collections.abc import Iterable
from typing import Any

from msgspec import UNSET

from grantree.model import documents as d
from grantree.model import rows
from grantree.model.batch import Rows
from grantree.model.names import MAX_LIST, STORED, Id, NameParser
from grantree.model.principals import (
    ROLE,
    TENANT,
    TREE,
    USER,
    Principal,
    id_of,
    kind_of,
    principal,
    tenant_of,
    within_tenant,
)
from grantree.model.times import stamp, stamp_expiry


def who(someone: Principal) -> d.Who:
    return d.Who(**naming(someone))


def naming(anchor: rows.Anchor) -> dict[str, Any]:
    """The fields by which the wire names a principal or a resource."""
    if anchor == rows.THE_ORG:
        return {}
    if anchor.startswith("/"):
        return {"resource_id": anchor}
    kind, _, id = anchor.partition(":")
    if kind in (USER, ROLE):
        return {f"{kind}_id": id}
    if own := within_tenant(anchor):
        return {"tenant_id": tenant_of(anchor), f"tenant_{kind_of(own)}_id": id_of(own)}
    return {"tenant_id": id, "sub_tenants": kind == TREE}


def author_of(grant: rows.Grant) -> tuple[Id | None, Id | None]:
    """The acting user who made it, and their org if it is another."""
    if grant.granted_by is None:
        return None, None
    own = within_tenant(grant.granted_by)
    return (id_of(own), tenant_of(grant.granted_by)) if own else (id_of(grant.granted_by), None)


def effect_of(grant: rows.Grant) -> rows.Effect:
    """msgspec leaves a default out only if it is the very same object, as this "allow" is."""
    return "allow" if grant.effect == "allow" else "deny"


class Export:
    """Takes the rows of one org, each kind in the order of `rows.KINDS`."""

    def __init__(self, org_id: Id) -> None:
        self.document = d.Document(format=d.FORMAT)
        self._org_id = org_id
        self._itself = (principal(TENANT, org_id), principal(TREE, org_id))
        self.holders: dict[rows.Anchor, Any] = {}

    def add(self, row: rows.Row) -> None:
        """Properties and included roles go inside the records that have them."""
        if isinstance(row, rows.Property):
            holder = self.holders[row.holder]
            holder.properties = holder.properties or {}
            holder.properties[row.name] = d.PropertyEntry(
                value=row.typed_value, hidden=row.hidden, created_at=stamp(row.created_at)
            )
        elif isinstance(row, rows.Membership) and kind_of(row.member) == ROLE:
            holder = self.holders[row.member]
            holder.role_ids = holder.role_ids or []
            if len(holder.role_ids) < MAX_LIST:
                holder.role_ids.append(id_of(row.role))
            else:
                _add(self.document, row, STORED)
        else:
            entry = _add(self.document, row, STORED)
            if (anchor := row.anchor) is not None:
                self.holders[anchor] = entry
        # An import under another id needs to know which tenant was the org itself.
        if isinstance(row, rows.Grant) and row.principal in self._itself:
            self.holders[rows.THE_ORG].id = self._org_id


def difference(
    change: Rows, parser: NameParser, authors: bool = True
) -> tuple[d.Document, d.Document]:
    """What a change removed and what it put, one entry a row, and without the digests of keys."""
    kept = {(type(row), row.key) for row in change.after}
    removed = (row for row in change.before if (type(row), row.key) not in kept)
    sides = _flat(removed, parser), _flat(change.after, parser)
    for grant in () if authors else (*sides[0].permissions, *sides[1].permissions):
        grant.granted_by = grant.granted_by_org_id = None
    return sides


def previous(change: Rows, parser: NameParser) -> d.Document | None:
    """The rows that a change changed, as they were."""
    kept = {(type(row), row.key) for row in change.after}
    old = [row for row in change.before if (type(row), row.key) in kept]
    return _flat(old, parser) if old else None


def _flat(some: Iterable[rows.Row], parser: NameParser) -> d.Document:
    document = d.Document()
    for row in some:
        if not isinstance(row, rows.ServiceKey | rows.ReaderNeeded):
            _add(document, row, parser)
    for key in document.user_keys:
        key.digest = ""
    return document


def _add(document: d.Document, row: rows.Row, parser: NameParser) -> Any:
    section, entry = _entry(row, parser)
    if not isinstance(entry, d.InclusionEntry):
        entry.created_at = stamp(row.created_at)  # type: ignore[attr-defined]
    if section == "org":
        document.org = entry
    else:
        getattr(document, section).append(entry)
    return entry


def _entry(row: rows.Row, parser: NameParser) -> tuple[str, Any]:
    match row:
        case rows.Grant():
            granted_by, granted_by_org_id = author_of(row)
            return "permissions", d.GrantEntry(
                **naming(row.principal),
                action=parser.spell_action(row.action),
                resource_id=parser.spell_pattern(row.resource),
                effect=effect_of(row),
                expires_at=stamp_expiry(row.expires_at),
                condition=row.condition,
                granted_by=granted_by,
                granted_by_org_id=granted_by_org_id,
            )
        case rows.Resource():
            return "resources", d.ResourceEntry(
                id=row.id,
                data=row.data,
                owner=who(row.owner) if row.owner else UNSET,
                type=row.type or UNSET,
                tags=list(row.tags) or UNSET,
                usage=row.usage or UNSET,
            )
        case rows.Org():
            return "org", d.OrgEntry(
                data=row.data, parent_id=row.parent_id or UNSET, strict=row.strict or UNSET
            )
        case rows.Role():
            return "roles", d.RoleEntry(id=row.id, data=row.data)
        case rows.User():
            return "users", d.UserEntry(
                id=row.id,
                data=row.data,
                identity_provider=row.identity_provider,
                identity_provider_user_id=row.identity_provider_user_id,
                active=UNSET if row.active else False,
            )
        case rows.Property():
            return "properties", d.PropertyEntry(
                **naming(row.holder), name=row.name, value=row.typed_value, hidden=row.hidden
            )
        case rows.Membership() if kind_of(row.member) == ROLE:
            return "inclusions", d.InclusionEntry(id_of(row.role), id_of(row.member))
        case rows.Membership():
            return "assignments", d.AssignmentEntry(
                user_id=id_of(row.member),
                role_id=id_of(row.role),
                expires_at=stamp_expiry(row.expires_at),
                admin=row.admin,
            )
        case rows.ActionSet():
            implies = list(map(parser.spell_action, row.implies))
            return "actions", d.ActionEntry(name=row.name, implies=implies)
        case _:
            return _sharing_entry(row, parser)


def _sharing_entry(row: rows.Row, parser: NameParser) -> tuple[str, Any]:
    match row:
        case rows.ResourceType():
            return "resource_types", d.ResourceTypeEntry(
                id=row.id,
                actions=list(row.actions),
                admin_action=row.admin_action,
                defaults=d.Defaults(
                    list(row.creator_defaults), list(row.org_defaults), list(row.tree_defaults)
                ),
                operations=dict(row.operations),
            )
        case rows.Acl():
            return "acls", d.AclEntry(
                id=row.id,
                name=row.name,
                owner=who(row.owner) if row.owner else UNSET,
                grantees=list(map(who, row.grantees)),
                actions=list(map(parser.spell_action, row.actions)),
                tags=list(row.tags),
                meta=row.meta,
            )
        case rows.Quota():
            return "quotas", d.QuotaEntry(
                path=row.path,
                default=row.default_limits,
                users=row.user_limits,
                roles=row.role_limits,
            )
        case rows.RolePolicy():
            return "policies", d.PolicyEntry(
                role_id=id_of(row.role), permissions=row.permissions, params=row.params
            )
        case rows.UserKey():
            return "user_keys", d.UserKeyEntry(
                id=row.id,
                user_id=id_of(row.owner),
                name=row.name,
                digest=row.digest,
                permissions=row.permissions,
                params=row.params,
                expires_at=stamp_expiry(row.expires_at),
            )
    raise TypeError(f"a document has no place for a {row.noun}")
