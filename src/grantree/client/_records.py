"""Orgs, users, roles, resources, action sets and service keys."""

import builtins
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any, Literal, TypedDict, Unpack

from grantree.client._collection import Collection, R, camel, counted, deletion, listing
from grantree.client._drivers import D, Writing, operation
from grantree.client._exchange import Operation
from grantree.client._ids import AnyId, id_text, optional_id
from grantree.client._names import path_text
from grantree.model.documents import Who
from grantree.model.replies import (
    ActionRecord,
    AssignmentRecord,
    BatchRecord,
    GrantRecord,
    InclusionRecord,
    OrgRecord,
    ResourceRecord,
    RoleRecord,
    ServiceKeyRecord,
    UserRecord,
)
from grantree.model.rows import Amount, Scope

Time = datetime | str


class Filters(TypedDict, total=False):
    search: str
    having: Mapping[str, str]  # properties, and the values that they must have
    hidden: builtins.list[str]  # the hidden properties to show
    sort: Literal["id", "createdAt"]
    order: Literal["asc", "desc"]


class UserFilters(Filters, total=False):
    identity_provider: str
    identity_provider_user_id: str


class ResourceFilters(Filters, total=False):
    tag: str
    type: str
    owner_user_id: AnyId
    owner_role_id: AnyId


class Fields(TypedDict, total=False):
    data: str
    properties: dict[str, Any]  # each a value, {"value": ..., "hidden": ...}, or None to remove it


class OrgFields(Fields, total=False):
    parent_id: AnyId | None
    strict: bool


class RoleFields(Fields, total=False):
    role_ids: Sequence[AnyId]


class UserFields(RoleFields, total=False):
    identity_provider: str
    identity_provider_user_id: str
    active: bool


class ResourceFields(Fields, total=False):
    owner: Who | None
    type: str | None
    tags: Sequence[str]
    usage: dict[str, Amount]
    created_by: AnyId


class Holders(Collection[D, R]):
    """Records that have properties."""

    @operation
    def get(self, id: AnyId, *, hidden: list[str] | None = None) -> Operation[R | None]:
        """The record, with the hidden properties that are named; None if there is none."""
        return self._get(id, self._query({"hidden": hidden or []}))

    def _query(self, filters: Mapping[str, Any]) -> dict[str, Any]:
        # A filter that is ignored would list everyone.
        if unknown := filters.keys() - self._filters.__annotations__.keys():
            raise TypeError(f"{min(unknown)!r} is not a filter")
        having = {f"properties.{name}": value for name, value in filters.get("having", {}).items()}
        query = camel({k: v for k, v in filters.items() if k not in ("having", "hidden")}) | having
        query |= {k: id_text(v, k) for k, v in query.items() if k in ("ownerUserId", "ownerRoleId")}
        if not all(isinstance(value, str) for value in query.values()):
            raise TypeError("a filter's value must be text")
        parser = self._names.parser
        hidden = parser.ids(
            [id_text(name, "hidden") for name in filters.get("hidden", [])], "hidden"
        )
        return query | {"properties": parser.separator.join(hidden) or None}

    _filters: type = Filters


class Principals(Holders[D, R]):
    @operation
    def rename(self, id: AnyId, new_id: AnyId, *, dry_run: bool = False) -> Operation[BatchRecord]:
        """All that names them follows."""
        return counted("POST", self._url(id) + "/rename", dry_run, {"id": new_id})


class Orgs(Holders[D, OrgRecord]):
    _route, _record = "/orgs", OrgRecord

    @operation
    def create(self, id: AnyId, **fields: Unpack[OrgFields]) -> Operation[OrgRecord]:
        return self._post(id, fields)

    @operation
    def update(self, id: AnyId, **fields: Unpack[OrgFields]) -> Operation[OrgRecord]:
        return self._put(id, fields)

    @operation
    def list(self, **filters: Unpack[Filters]) -> Operation[builtins.list[OrgRecord]]:
        return self._list(self._query(filters))

    @operation
    def delete(self, id: AnyId, *, safety_key: str | None = None) -> Operation[None]:
        """Deletes an org and all that it has."""
        return deletion(self._url(id), {"safetyKey": safety_key})


class Users(Principals[D, UserRecord]):
    _route, _record, _filters = "/users", UserRecord, UserFilters

    @operation
    def create(self, id: AnyId, **fields: Unpack[UserFields]) -> Operation[UserRecord]:
        return self._post(id, fields)

    @operation
    def update(self, id: AnyId, **fields: Unpack[UserFields]) -> Operation[UserRecord]:
        return self._put(id, fields)

    @operation
    def list(self, **filters: Unpack[UserFilters]) -> Operation[builtins.list[UserRecord]]:
        return self._list(self._query(filters))

    @operation
    def assign(
        self, id: AnyId, role_id: AnyId, *, expires_at: Time | None = None, admin: bool = False
    ) -> Operation[AssignmentRecord]:
        """Gives a user a role. Assigning it again replaces the expiry and the admin mark."""
        body = {"roleId": role_id, "expiresAt": expires_at, "admin": admin}
        return Operation("POST", self._url(id) + "/roles", AssignmentRecord, body=body)

    @operation
    def unassign(self, id: AnyId, role_id: AnyId) -> Operation[None]:
        return deletion(self._url(id) + "/roles" + self._names.id(role_id, "roleId"))

    @operation
    def shares(
        self, id: AnyId, within: str | None = None, *, user_org_id: AnyId | None = None
    ) -> Operation[builtins.list[GrantRecord]]:
        """The grants that a user made as an acting user, that overlap a pattern."""
        query = {"userOrgId": optional_id(user_org_id, "userOrgId")}
        return listing(self._shares(id, within), GrantRecord, query)

    @operation
    def delete_shares(
        self,
        id: AnyId,
        within: str | None = None,
        *,
        user_org_id: AnyId | None = None,
        dry_run: bool = False,
    ) -> Operation[BatchRecord]:
        org_id = optional_id(user_org_id, "userOrgId")
        return counted("DELETE", self._shares(id, within), dry_run, userOrgId=org_id)

    def _shares(self, id: AnyId, within: str | None) -> str:
        return self._url(id) + "/shares" + ("" if within is None else self._names.pattern(within))

    @operation
    def assignments(self, id: AnyId) -> Operation[builtins.list[AssignmentRecord]]:
        """A user's assignments, the expired ones too."""
        return listing(self._url(id) + "/roles", AssignmentRecord)


class Roles(Principals[D, RoleRecord]):
    _route, _record = "/roles", RoleRecord

    @operation
    def create(self, id: AnyId, **fields: Unpack[RoleFields]) -> Operation[RoleRecord]:
        return self._post(id, fields)

    @operation
    def update(self, id: AnyId, **fields: Unpack[RoleFields]) -> Operation[RoleRecord]:
        return self._put(id, fields)

    @operation
    def list(self, **filters: Unpack[Filters]) -> Operation[builtins.list[RoleRecord]]:
        return self._list(self._query(filters))

    @operation
    def members(self, id: AnyId) -> Operation[builtins.list[UserRecord]]:
        """A role's direct members."""
        return listing(self._url(id) + "/users", UserRecord)

    @operation
    def include(self, id: AnyId, included_id: AnyId) -> Operation[InclusionRecord]:
        """Gives a role's members all that another role has."""
        body = {"roleId": included_id}
        return Operation("POST", self._url(id) + "/roles", InclusionRecord, body=body)

    @operation
    def exclude(self, id: AnyId, included_id: AnyId) -> Operation[None]:
        return deletion(self._url(id) + "/roles" + self._names.id(included_id, "roleId"))

    @operation
    def included(self, id: AnyId) -> Operation[builtins.list[RoleRecord]]:
        """The roles that a role includes directly."""
        return listing(self._url(id) + "/roles", RoleRecord)


class Resources(Holders[D, ResourceRecord]):
    """A resource's id is its path."""

    _route, _record, _filters = "/resources", ResourceRecord, ResourceFilters

    @operation
    def create(self, id: str, **fields: Unpack[ResourceFields]) -> Operation[ResourceRecord]:
        return self._post(id, fields)

    @operation
    def update(self, id: str, **fields: Unpack[ResourceFields]) -> Operation[ResourceRecord]:
        return self._put(id, fields)

    @operation
    def list(
        self, within: str | None = None, **filters: Unpack[ResourceFilters]
    ) -> Operation[builtins.list[ResourceRecord]]:
        """The resources that match a pattern. An acting user gets their own view of them."""
        pattern = "" if within is None else self._names.pattern(within)
        return listing(self._base + self._route + pattern, ResourceRecord, self._query(filters))

    @operation
    def delete_subtree(self, id: str, *, dry_run: bool = False) -> Operation[BatchRecord]:
        """Deletes the resources, grants, properties and quotas at or below a path."""
        return counted("DELETE", self._url(id), dry_run, recursive=True)

    def _name(self, id: AnyId) -> str:
        return self._names.parser.resource(path_text(id))

    def _url(self, id: AnyId) -> str:
        return self._base + self._route + self._names.resource(path_text(id))


class Actions(Collection[D, ActionRecord]):
    _route, _record, _key = "/actions", ActionRecord, "name"

    @operation
    def set(self, id: AnyId, implies: Sequence[str]) -> Operation[ActionRecord]:
        """Says which actions this one implies."""
        return self._put(id, {"implies": implies})

    @operation
    def list(self) -> Operation[builtins.list[ActionRecord]]:
        return self._list()


class Keys(Writing[D]):
    """Keys to the service's own API."""

    @operation
    def create(
        self,
        name: str,
        scope: Scope,
        *,
        org_id: AnyId | None = None,
        expires_at: Time | None = None,
    ) -> Operation[ServiceKeyRecord]:
        """Makes a key. Only this reply has its `secret`."""
        body = {"name": name, "scope": scope, "orgId": org_id, "expiresAt": expires_at}
        return Operation("POST", "/keys", ServiceKeyRecord, body=body)

    @operation
    def list(self) -> Operation[builtins.list[ServiceKeyRecord]]:
        return listing("/keys", ServiceKeyRecord)

    @operation
    def delete(self, id: AnyId) -> Operation[None]:
        return deletion("/keys" + self._names.id(id, "keyId"))
