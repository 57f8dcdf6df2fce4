"""ACLs, resource types, quotas, a resource's access, user keys and policies."""

import builtins
from collections.abc import Mapping, Sequence
from typing import Any, TypedDict, Unpack

from grantree.client._collection import Collection, deletion, listing
from grantree.client._drivers import D, Handle, operation
from grantree.client._exchange import Operation
from grantree.client._ids import AnyId
from grantree.client._names import path_text
from grantree.client._records import Time
from grantree.model import rows
from grantree.model.documents import Who
from grantree.model.replies import (
    AclRecord,
    GrantRecord,
    PolicyRecord,
    QuotaRecord,
    ResourceTypeRecord,
    UserKeyRecord,
)


class AclFields(TypedDict, total=False):
    name: str
    owner: Who | None
    grantees: Sequence[Who]
    actions: Sequence[str]
    tags: Sequence[str]
    meta: dict[str, Any]


class TypeFields(TypedDict, total=False):
    actions: Sequence[str]
    admin_action: str | None
    defaults: dict[str, list[str]]
    operations: dict[rows.Operation, str]


class QuotaFields(TypedDict, total=False):
    default: rows.Limits | None
    users: dict[str, rows.Limits]
    roles: dict[str, rows.Limits]


class Acls(Collection[D, AclRecord]):
    _route, _record = "/acls", AclRecord

    @operation
    def create(self, id: AnyId | None = None, **fields: Unpack[AclFields]) -> Operation[AclRecord]:
        """With no id, the ACL is given one."""
        return self._post(id, fields)

    @operation
    def update(self, id: AnyId, **fields: Unpack[AclFields]) -> Operation[AclRecord]:
        return self._put(id, fields)

    @operation
    def list(self) -> Operation[builtins.list[AclRecord]]:
        return self._list()


class ResourceTypes(Collection[D, ResourceTypeRecord]):
    _route, _record = "/resource-types", ResourceTypeRecord

    @operation
    def set(self, id: AnyId, **fields: Unpack[TypeFields]) -> Operation[ResourceTypeRecord]:
        return self._put(id, fields)

    @operation
    def list(self) -> Operation[builtins.list[ResourceTypeRecord]]:
        return self._list()


class Quotas(Collection[D, QuotaRecord]):
    """A quota's id is its path, which may be `/`."""

    _route, _record, _key = "/quotas", QuotaRecord, "path"

    @operation
    def set(self, id: str, **fields: Unpack[QuotaFields]) -> Operation[QuotaRecord]:
        return self._put(id, fields)

    @operation
    def list(self) -> Operation[builtins.list[QuotaRecord]]:
        return self._list()

    def _name(self, id: AnyId) -> str:
        return self._names.parser.path(path_text(id), "path")

    def _url(self, id: AnyId) -> str:
        return self._base + self._route + self._names.path(path_text(id))


class Access(Handle[D]):
    """All the grants on exactly one resource."""

    @operation
    def get(self, path: str, *, wildcards: bool = False) -> Operation[list[GrantRecord]]:
        """With `wildcards=True`, also those that are written with exactly this pattern."""
        end = self._names.pattern(path) if wildcards else self._names.resource(path)
        return listing(f"{self._base}/access{end}", GrantRecord)

    @operation
    def set(
        self, path: str, grants: Sequence[GrantRecord | Mapping[str, Any]]
    ) -> Operation[list[GrantRecord]]:
        """Replaces them as one, with grants as `get` gave them or as the API spells them."""
        return Operation("PUT", self._url("/access", path), list[GrantRecord], body=grants)

    @operation
    def get_tags(self, path: str) -> Operation[list[str]]:
        """The plain allows, as permission tags."""
        return listing(self._url("/permission-tags", path), str)

    @operation
    def set_tags(self, path: str, tags: Sequence[str]) -> Operation[list[str]]:
        return Operation("PUT", self._url("/permission-tags", path), list[str], body=tags)

    def _url(self, route: str, path: str) -> str:
        return self._base + route + self._names.resource(path)


class UserKeys(Handle[D]):
    """Restricted keys, which a check can name in place of their user."""

    @operation
    def create(
        self,
        user_id: AnyId,
        name: str,
        permissions: dict[str, Any],
        *,
        params: Sequence[Any] = (),
        expires_at: Time | None = None,
    ) -> Operation[UserKeyRecord]:
        """Makes a key. Only this reply has its `secret`."""
        body = {"name": name, "permissions": permissions, "params": params, "expiresAt": expires_at}
        return Operation("POST", self._url(user_id), UserKeyRecord, body=body)

    @operation
    def list(self, user_id: AnyId) -> Operation[builtins.list[UserKeyRecord]]:
        return listing(self._url(user_id), UserKeyRecord)

    @operation
    def delete(self, user_id: AnyId, id: AnyId) -> Operation[None]:
        return deletion(self._url(user_id) + self._names.id(id, "keyId"))

    def _url(self, user_id: AnyId) -> str:
        return f"{self._base}/users{self._names.id(user_id, 'userId')}/keys"


class Policies(Handle[D]):
    """The permissions documents of custom roles."""

    @operation
    def set(
        self, role_id: AnyId, permissions: dict[str, Any], *, params: Sequence[Any] = ()
    ) -> Operation[PolicyRecord]:
        body = {"permissions": permissions, "params": params}
        return Operation("PUT", self._url(role_id), PolicyRecord, body=body)

    @operation
    def get(self, role_id: AnyId) -> Operation[PolicyRecord]:
        """A role with no policy is an error, `policy_not_found`."""
        return Operation("GET", self._url(role_id), PolicyRecord)

    @operation
    def delete(self, role_id: AnyId) -> Operation[None]:
        return deletion(self._url(role_id))

    def _url(self, role_id: AnyId) -> str:
        return f"{self._base}/roles{self._names.id(role_id, 'roleId')}/policy"
