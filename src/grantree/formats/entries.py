"""Turns each kind of entry into the puts that it asks for. All names in a body are parsed here."""

import re
from collections.abc import Callable, Iterator
from datetime import datetime
from math import isfinite
from typing import Any, Final, TypeVar

import msgspec
from msgspec import UNSET, UnsetType
from msgspec.structs import replace

from grantree.formats.permission_tags import parse_tag
from grantree.model import documents as d
from grantree.model import principals, rows
from grantree.model.batch import Batch, Put
from grantree.model.errors import Invalid, quoted
from grantree.model.names import MAX_LIST, MAX_TEXT_BYTES, Id, NameParser, free_text, storable
from grantree.model.policy import parse_policy
from grantree.model.principals import TENANT, TREE, Principal
from grantree.model.times import now, parse_expiry, parse_time

T = TypeVar("T")

MAX_CONDITION_BYTES: Final = 2048
MAX_VALUE_DEPTH: Final = 32
MAX_AMOUNT: Final = 2**63 - 1
_ONLY_ITS_TIME: Final = frozenset({"created_at"})
_ALL_OF_AN_ASSIGNMENT: Final = frozenset({"expires_at", "admin", "created_at"})


class Entries:
    """Each method yields the entry's own row first, and then any that it implies.

    `whole` says that a field which is left out takes its default, and not its stored value.
    `dated` says that a `createdAt` is to be stored, as in an import.
    """

    def __init__(
        self,
        batch: Batch,
        parser: NameParser,
        tag_prefix: str | None,
        *,
        whole: bool = False,
        dated: bool = False,
    ) -> None:
        self.batch = batch
        self.parser = parser
        self.tag_prefix = tag_prefix
        self.whole = whole
        self.dated = dated
        self.now = now()

    def org(self, entry: d.OrgEntry) -> Iterator[Put]:
        put = self._put(
            rows.Org("", None, self.now),
            entry.created_at,
            data=_text(entry.data, "data"),
            parent_id=_given(entry.parent_id, lambda id: self.parser.id(id, "parentId")),
            strict=entry.strict,
        )
        yield _unless_named(put, parent_id=entry.parent_id, strict=entry.strict)
        yield from self._properties(rows.THE_ORG, entry.properties)

    def role(self, entry: d.RoleEntry) -> Iterator[Put]:
        id = self._id(entry.id, "id")
        yield self._put(
            rows.Role(id, "", self.now), entry.created_at, data=_text(entry.data, "data")
        )
        yield from self._role_ids(principals.role(id), entry.role_ids)
        yield from self._properties(principals.role(id), entry.properties)

    def user(self, entry: d.UserEntry) -> Iterator[Put]:
        id = self._id(entry.id, "id")
        if entry.admin and entry.created_at is None:
            raise Invalid("invalid_body", "admin is a field of an assignment, not of a user")
        put = self._put(
            rows.User(id, "", "", "", self.now),
            entry.created_at,
            data=_text(entry.data, "data"),
            identity_provider=_text(entry.identity_provider, "identityProvider"),
            identity_provider_user_id=_text(
                entry.identity_provider_user_id, "identityProviderUserId"
            ),
            active=entry.active,
        )
        yield _unless_named(put, active=entry.active)
        yield from self._role_ids(principals.user(id), entry.role_ids)
        yield from self._properties(principals.user(id), entry.properties)

    def resource(self, entry: d.ResourceEntry) -> Iterator[Put]:
        text = _required(entry.id, "id")
        path = self.parser.resource(text)
        grants = {
            tag: grant
            for tag in entry.tags or ()
            if self.tag_prefix and (grant := parse_tag(tag, self.tag_prefix, text))
        }
        yield self._put(
            rows.Resource(path, "", None, None, [], {}, self.now),
            entry.created_at,
            data=_text(entry.data, "data"),
            owner=_given(entry.owner, lambda who: self._who(who, "owner")),
            type=_given(entry.type, lambda id: self.parser.id(id, "type")),
            tags=_given(entry.tags, lambda tags: self._tags([t for t in tags if t not in grants])),
            usage=_given(entry.usage, lambda usage: self._amounts(usage, "usage")),
        )
        if entry.created_by is not None:
            self.batch.creators[path] = principals.user(self._id(entry.created_by, "createdBy"))
        for grant in grants.values():
            yield from self.grant(grant)
        yield from self._properties(path, entry.properties)

    def property(self, entry: d.PropertyEntry) -> Iterator[Put]:
        holder: rows.Anchor = rows.THE_ORG
        if entry.resource_id is not None:
            if entry.user_id is not None or entry.role_id is not None:
                raise Invalid("invalid_body", "a property has one of userId, roleId and resourceId")
            holder = self.parser.resource(entry.resource_id, "resourceId")
        elif entry.user_id is not None or entry.role_id is not None:
            holder = self._who(entry, "a property")
        yield self._property(holder, _required(entry.name, "name"), entry)

    def assignment(self, entry: d.AssignmentEntry) -> Iterator[Put]:
        member = principals.user(self._id(entry.user_id, "userId"))
        role = principals.role(self._id(entry.role_id, "roleId"))
        row = rows.Membership(member, role, parse_expiry(entry.expires_at), entry.admin, self.now)
        yield self._put(row, entry.created_at)

    def inclusion(self, entry: d.InclusionEntry) -> Iterator[Put]:
        return self._role_ids(
            principals.role(self._id(entry.included_by, "includedBy")), [entry.role_id], "roleId"
        )

    def action(self, entry: d.ActionEntry) -> Iterator[Put]:
        yield self._put(
            rows.ActionSet(self._id(entry.name, "name"), [], self.now),
            entry.created_at,
            implies=_given(entry.implies, lambda names: self.parser.actions(names, "implies")),
        )

    def grant(self, entry: d.GrantEntry) -> Iterator[Put]:
        condition = entry.condition
        row = rows.Grant(
            self._grantee(entry),
            self.parser.pattern(entry.resource_id),
            self.parser.action(entry.action),
            entry.effect,
            parse_expiry(entry.expires_at),
            None if condition is None else free_text(condition, "condition", MAX_CONDITION_BYTES),
            self._time(entry.created_at),
        )
        keep = self._kept_time(entry.created_at)
        if entry.granted_by is not None or entry.granted_by_org_id is not None:
            yield Put(replace(row, granted_by=self._author(entry)), keep)
        else:
            yield Put(row, keep if self.whole else _WITH_AUTHOR[keep])

    def resource_type(self, entry: d.ResourceTypeEntry) -> Iterator[Put]:
        ids = self.parser.ids
        yield self._put(
            rows.ResourceType(self._id(entry.id, "id"), [], Id("admin"), [], [], [], {}, self.now),
            entry.created_at,
            actions=_given(entry.actions, lambda names: ids(names, "actions")),
            admin_action=_given(entry.admin_action, lambda name: self._id(name, "adminAction")),
            creator_defaults=_given(entry.defaults, lambda d: ids(d.creator, "defaults.creator")),
            org_defaults=_given(entry.defaults, lambda d: ids(d.org, "defaults.org")),
            tree_defaults=_given(entry.defaults, lambda d: ids(d.org_tree, "defaults.orgTree")),
            operations=_given(
                entry.operations,
                lambda named: {op: self._id(a, f"operations.{op}") for op, a in named.items()},
            ),
        )

    def acl(self, entry: d.AclEntry) -> Iterator[Put]:
        yield self._put(
            rows.Acl(self._id(entry.id, "id"), "", None, [], [], [], {}, self.now),
            entry.created_at,
            name=_text(entry.name, "name"),
            owner=_given(entry.owner, lambda who: self._who(who, "owner")),
            grantees=_given(entry.grantees, self._grantees),
            actions=_given(entry.actions, lambda names: self.parser.actions(names, "actions")),
            tags=_given(entry.tags, self._tags),
            meta=_given(entry.meta, lambda meta: _json(meta, "meta")),
        )

    def quota(self, entry: d.QuotaEntry) -> Iterator[Put]:
        def overrides(kind: str, named: dict[str, rows.Limits]) -> dict[Id, rows.Limits]:
            return {self._id(id, kind): self._amounts(named[id], kind) for id in sorted(named)}

        path = self.parser.path(_required(entry.path, "path"), "path")
        yield self._put(
            rows.Quota(path, {}, {}, {}, self.now),
            entry.created_at,
            default_limits=_given(entry.default, lambda each: self._amounts(each, "default"), {}),
            user_limits=_given(entry.users, lambda named: overrides("users", named)),
            role_limits=_given(entry.roles, lambda named: overrides("roles", named)),
        )

    def policy(self, entry: d.PolicyEntry) -> Iterator[Put]:
        role = principals.role(self._id(entry.role_id, "roleId"))
        yield self._put(rows.RolePolicy(role, *_policy(entry), self.now), entry.created_at)

    def user_key(self, entry: d.UserKeyEntry) -> Iterator[Put]:
        if not re.fullmatch("[0-9a-f]{64}", entry.digest):
            raise Invalid("invalid_body", "digest must be as an export gives it")
        row = rows.UserKey(
            self._id(entry.id, "id"),
            principals.user(self._id(entry.user_id, "userId")),
            free_text(entry.name, "name", 256),
            entry.digest,
            *_policy(entry),
            parse_expiry(entry.expires_at),
            self.now,
        )
        yield self._put(row, entry.created_at)

    def _put(self, blank: rows.Row, created_at: str | None, **fields: Any) -> Put:
        given = {name: value for name, value in fields.items() if value is not UNSET}
        keep = self._kept_time(created_at)
        if not self.whole:
            keep = _shared(keep.union(fields.keys() - given.keys()))
        return Put(replace(blank, created_at=self._time(created_at), **given), keep)

    def _time(self, text: str | None) -> datetime:
        return parse_time(text, "createdAt") if text is not None and self.dated else self.now

    def _kept_time(self, text: str | None) -> frozenset[str]:
        return _NOTHING if text is not None and self.dated else _ONLY_ITS_TIME

    def _id(self, text: str | None, field: str) -> Id:
        return self.parser.id(_required(text, field), field)

    def _tags(self, tags: list[str]) -> list[Id]:
        return self.parser.ids(tags, "tags")

    def _who(self, who: d.Who | d.PropertyEntry | d.GrantEntry, field: str) -> Principal:
        if (who.user_id is None) == (who.role_id is None):
            raise Invalid("invalid_body", f"{field} must have either userId or roleId")
        if who.user_id is not None:
            return principals.user(self.parser.id(who.user_id, "userId"))
        return principals.role(self._id(who.role_id, "roleId"))

    def _grantee(self, entry: d.GrantEntry) -> Principal:
        if entry.tenant_user_id is not None or entry.tenant_role_id is not None:
            return self._of_tenant(entry)
        if entry.tenant_id is None and not entry.sub_tenants:
            return self._who(entry, "a permission")
        if entry.user_id is not None or entry.role_id is not None:
            raise Invalid("invalid_body", "tenantId and subTenants go with no userId or roleId")
        kind = TREE if entry.sub_tenants else TENANT
        return principals.principal(kind, self._id(entry.tenant_id, "tenantId"))

    def _of_tenant(self, entry: d.GrantEntry) -> Principal:
        tenant_id, named = self._id(entry.tenant_id, "tenantId"), (entry.user_id, entry.role_id)
        if entry.sub_tenants or named != (None, None) or tenant_id == self.batch.org_id:
            raise Invalid(
                "invalid_body",
                "tenantUserId and tenantRoleId are for an org below, and go with tenantId alone",
            )
        if entry.tenant_role_id is None:
            who = principals.user(self._id(entry.tenant_user_id, "tenantUserId"))
        elif entry.tenant_user_id is None:
            who = principals.role(self._id(entry.tenant_role_id, "tenantRoleId"))
        else:
            raise Invalid("invalid_body", "a permission has tenantUserId or tenantRoleId, not both")
        return principals.seen_from_above(tenant_id, who)

    def _author(self, entry: d.GrantEntry) -> Principal:
        who = principals.user(self._id(entry.granted_by, "grantedBy"))
        if entry.granted_by_org_id is None:
            return who
        return principals.seen_from_above(self._id(entry.granted_by_org_id, "grantedByOrgId"), who)

    def _grantees(self, grantees: list[d.Who]) -> list[Principal]:
        if len(grantees) > MAX_LIST:
            raise Invalid("list_too_long", f"grantees has more than {MAX_LIST:,}; use a role")
        return list(dict.fromkeys(self._who(who, "each of grantees") for who in grantees))

    def _amounts(self, amounts: dict[str, Any], field: str) -> rows.Limits:
        for name, amount in amounts.items():
            if amount is not None and not (0 <= amount <= MAX_AMOUNT and isfinite(amount)):
                raise Invalid("invalid_amount", f"{field} {quoted(name)} must be 0 to 2^63 - 1")
        names = self.parser.ids(list(amounts), field)
        if len(names) < len(amounts):
            raise Invalid("invalid_amount", f"{field} has one name in two spellings")
        return dict(zip(names, amounts.values(), strict=True))

    def _role_ids(
        self, member: Principal, role_ids: list[str] | None, field: str = "roleIds"
    ) -> Iterator[Put]:
        for id in self.parser.ids(role_ids or [], field):
            row = rows.Membership(member, principals.role(id), None, False, self.now)
            yield Put(row, _ALL_OF_AN_ASSIGNMENT)

    def _properties(self, holder: rows.Anchor, properties: d.Properties | None) -> Iterator[Put]:
        for name, given in (properties or {}).items():
            if given is None:
                self.batch.removes.append(self._property(holder, name, d.PropertyEntry()).row)
                continue
            entry = given if isinstance(given, d.PropertyEntry) else d.PropertyEntry(value=given)
            if entry.value is UNSET:
                raise Invalid("invalid_body", f"property {quoted(name)} needs a value")
            yield self._property(holder, name, entry)

    def _property(self, holder: rows.Anchor, name: str, entry: d.PropertyEntry) -> Put:
        value, field = entry.value, f"the value of property {quoted(name)}"
        is_json = value if value is UNSET else not isinstance(value, str)
        if not isinstance(value, str | UnsetType):
            value = msgspec.json.encode(_json(value, field)).decode()
        return self._put(
            rows.Property(holder, self.parser.id(name, "property name"), "", False, self.now),
            entry.created_at,
            value=_text(value, field),
            is_json=is_json,
            hidden=entry.hidden,
        )


_NOTHING: Final[frozenset[str]] = frozenset()
_WITH_AUTHOR: Final = {keep: keep | {"granted_by"} for keep in (_NOTHING, _ONLY_ITS_TIME)}
_KEEPS: dict[frozenset[str], frozenset[str]] = {}


def _shared(keep: frozenset[str]) -> frozenset[str]:
    """There are few such sets, and a large batch would hold each a million times."""
    return _KEEPS.setdefault(keep, keep)


def _unless_named(put: Put, **fields: object) -> Put:
    """Such a field is not content, and no replacement resets it."""
    unnamed = [name for name, value in fields.items() if value is UNSET]
    return replace(put, keep=_shared(put.keep.union(unnamed)))


def _given(value: T | UnsetType | None, parse: Callable[[T], Any], null: Any = None) -> Any:
    if value is None:
        return null
    return UNSET if isinstance(value, UnsetType) else parse(value)


def _text(value: str | UnsetType, field: str) -> str | UnsetType:
    return value if isinstance(value, UnsetType) else free_text(value, field)


def _required(text: str | None, field: str) -> str:
    if text is None:
        raise Invalid("invalid_body", f"{field} is missing")
    return text


def _json(value: T, field: str) -> T:
    if not storable(value):
        raise Invalid("invalid_text", f"{field} has a NUL or a lone surrogate; remove it")
    # An export nests it further, and must stay within the depth that a body may have.
    if _depth(value) > MAX_VALUE_DEPTH:
        raise Invalid("body_too_deep", f"{field} is nested more than {MAX_VALUE_DEPTH} deep")
    if len(msgspec.json.encode(value)) > MAX_TEXT_BYTES:
        raise Invalid("text_too_long", f"{field} is longer than {MAX_TEXT_BYTES:,} bytes")
    return value


def _depth(value: object) -> int:
    if not isinstance(value, dict | list):
        return 0
    return 1 + max(map(_depth, value.values() if isinstance(value, dict) else value), default=0)


def _policy(entry: d.PolicyEntry | d.UserKeyEntry) -> tuple[dict[str, Any], list[Any]]:
    permissions, params = _json(entry.permissions, "permissions"), _json(entry.params, "params")
    parse_policy(permissions, params)
    return permissions, params
