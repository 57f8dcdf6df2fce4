"""Grants to users, roles and tenants."""

from typing import Any, TypedDict, Unpack

from grantree.client._collection import camel, deletion, listing, truth
from grantree.client._drivers import D, Handle, operation
from grantree.client._exchange import Operation
from grantree.client._ids import AnyId
from grantree.client._records import Time
from grantree.model.errors import Invalid
from grantree.model.replies import GrantRecord
from grantree.model.rows import Effect


class Whose(TypedDict, total=False):
    user_id: AnyId
    role_id: AnyId
    tenant_id: AnyId
    tenant_user_id: AnyId  # with tenant_id
    tenant_role_id: AnyId


class Grants(Handle[D]):
    @operation
    def grant(
        self,
        action: str,
        path: str,
        *,
        effect: Effect = "allow",
        expires_at: Time | None = None,
        condition: str | None = None,
        sub_tenants: bool = False,
        wildcards: bool = False,
        **whose: Unpack[Whose],
    ) -> Operation[GrantRecord]:
        """Grants to one user, role or tenant. Granting again replaces the expiry and condition.

        A wildcard in the action or the path is refused without `wildcards=True`.
        """
        self._names.right(action, path, wildcards)
        url, _ = self._holder(whose)
        body = camel(whose) | {
            "action": action,
            "resourceId": path,
            "effect": effect,
            "expiresAt": expires_at,
            "condition": condition,
            "subTenants": sub_tenants,
        }
        return Operation("POST", url, GrantRecord, body=body, bare=True)

    @operation
    def revoke(
        self,
        action: str,
        path: str,
        *,
        effect: Effect = "allow",
        sub_tenants: bool = False,
        wildcards: bool = False,
        **whose: Unpack[Whose],
    ) -> Operation[None]:
        """Deletes the one grant that was made with these terms. One that is missing is an error."""
        url, query = self._holder(whose)
        url += self._names.right(action, path, wildcards)
        return deletion(url, query | {"effect": effect, "subTenants": sub_tenants})

    @operation
    def grants(
        self,
        *,
        action: str | None = None,
        within: str | None = None,
        effect: Effect | None = None,
        expired: bool | None = None,
        **whose: Unpack[Whose],
    ) -> Operation[list[GrantRecord]]:
        """One user's, role's or tenant's own grants, the expired ones too."""
        url, query = self._holder(whose)
        url += self._names.overlap(action, within)
        return listing(url, GrantRecord, query | {"effect": effect, "expired": truth(expired)})

    def _holder(self, whose: Whose) -> tuple[str, dict[str, Any]]:
        """The URL and the query of a principal's grants."""
        names = self._names
        match sorted(whose):
            case ["user_id"]:
                return f"{self._base}/users{names.id(whose['user_id'], 'userId')}/permissions", {}
            case ["role_id"]:
                return f"{self._base}/roles{names.id(whose['role_id'], 'roleId')}/permissions", {}
            case ["tenant_id"] | ["tenant_id", "tenant_role_id" | "tenant_user_id"]:
                query = {field: names.name(id, field) for field, id in camel(whose).items()}
                return f"{self._base}/permissions", query
        given = ", ".join(whose) or "none"
        raise Invalid("invalid_body", f"give one of user_id, role_id and tenant_id; got {given}")
