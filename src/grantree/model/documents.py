"""What callers send: single records, and the org document that is made of them.

Names are plain text here; `formats.entries` parses them. A field that is left out leaves the
stored value alone. A record may carry all that a GET gave it.
"""

from typing import Any, Final

from msgspec import UNSET, Struct, UnsetType, field
from msgspec.structs import astuple

from grantree.model.rows import Amount, Effect, Limits, Operation, Scope, Value

FORMAT: Final = 1
MAX_CHECKS: Final = 10_000


class Body(
    Struct, kw_only=True, rename="camel", forbid_unknown_fields=True, omit_defaults=True, gc=False
):
    """An unknown field is refused: a misspelt `effect` must not make an allow."""


class Entry(Body, kw_only=True):
    created_at: str | None = None
    org_id: str | None = None

    def __post_init__(self) -> None:
        """Python code lets other threads run. Without any, decoding a large body would not."""


class Who(Body):
    user_id: str | None = None
    role_id: str | None = None


class PropertyEntry(Entry):
    """With none of the three ids, it is the org's own."""

    name: str | None = None
    value: Value | UnsetType = UNSET
    hidden: bool | UnsetType = UNSET
    user_id: str | None = None
    role_id: str | None = None
    resource_id: str | None = None


# A value, a property in full, or null to remove it.
Properties = dict[str, Value | PropertyEntry | None]


class OrgEntry(Body):
    id: str | None = None
    data: str | UnsetType = UNSET
    parent_id: str | UnsetType | None = UNSET
    properties: Properties | None = None
    created_at: str | None = None
    strict: bool | UnsetType = UNSET


class RoleEntry(Entry):
    id: str | None = None
    data: str | UnsetType = UNSET
    role_ids: list[str] | None = None
    properties: Properties | None = None


class UserEntry(Entry):
    id: str | None = None
    data: str | UnsetType = UNSET
    identity_provider: str | UnsetType = UNSET
    identity_provider_user_id: str | UnsetType = UNSET
    role_ids: list[str] | None = None
    properties: Properties | None = None
    active: bool | UnsetType = UNSET
    admin: bool = False  # as a role's list of members gives it; not stored


class ResourceEntry(Entry):
    id: str | None = None
    data: str | UnsetType = UNSET
    owner: Who | UnsetType | None = UNSET
    type: str | UnsetType | None = UNSET
    tags: list[str] | UnsetType = UNSET
    usage: dict[str, Amount] | UnsetType = UNSET
    properties: Properties | None = None
    created_by: str | None = None


class ViewedResourceEntry(ResourceEntry):
    """A resource as `?viewer=` gives it. The two added fields are not stored."""

    permissions: list[str] | None = None
    grantees: list[Any] | None = None


class AssignmentEntry(Entry):
    user_id: str | None = None
    role_id: str | None = None
    expires_at: str | None = None
    admin: bool = False


class InclusionEntry(Body):
    """The members of `includedBy` also get all that `roleId` has."""

    role_id: str
    included_by: str | None = None
    org_id: str | None = None


class ActionEntry(Entry):
    name: str | None = None
    implies: list[str] | UnsetType = UNSET


class GrantEntry(Entry, kw_only=True):
    user_id: str | None = None
    role_id: str | None = None
    tenant_id: str | None = None
    sub_tenants: bool = False
    tenant_user_id: str | None = None
    tenant_role_id: str | None = None
    action: str
    resource_id: str
    effect: Effect = "allow"
    expires_at: str | None = None
    condition: str | None = None
    granted_by: str | None = None
    granted_by_org_id: str | None = None


class Defaults(Body):
    creator: list[str] = []
    org: list[str] = []
    org_tree: list[str] = []


class ResourceTypeEntry(Entry):
    id: str | None = None
    actions: list[str] | UnsetType = UNSET
    admin_action: str | UnsetType | None = UNSET
    defaults: Defaults | UnsetType = UNSET
    operations: dict[Operation, str] | UnsetType = UNSET


class AclEntry(Entry):
    id: str | None = None
    name: str | UnsetType = UNSET
    owner: Who | UnsetType | None = UNSET
    grantees: list[Who] | UnsetType = UNSET
    actions: list[str] | UnsetType = UNSET
    tags: list[str] | UnsetType = UNSET
    meta: dict[str, Any] | UnsetType = UNSET


class QuotaEntry(Entry):
    path: str | None = None
    default: Limits | UnsetType | None = UNSET
    users: dict[str, Limits] | UnsetType = UNSET
    roles: dict[str, Limits] | UnsetType = UNSET
    used: dict[str, Any] | None = None  # as GET gives it; not stored


class PolicyEntry(Entry):
    role_id: str | None = None
    permissions: dict[str, Any] = {}
    params: list[Any] = []


class UserKeyEntry(Entry):
    id: str | None = None
    user_id: str | None = None
    name: str = ""
    digest: str = ""
    permissions: dict[str, Any] = {}
    params: list[Any] = []
    expires_at: str | None = None


class Document(Body):
    """An org, or a part of one. With `format` it is an export, and spells the wildcard `~`."""

    format: int | None = None
    org: OrgEntry | None = None
    roles: list[RoleEntry] = []
    users: list[UserEntry] = []
    resource_types: list[ResourceTypeEntry] = []
    resources: list[ResourceEntry] = []
    properties: list[PropertyEntry] = []
    assignments: list[AssignmentEntry] = []
    inclusions: list[InclusionEntry] = []
    actions: list[ActionEntry] = []
    permissions: list[GrantEntry] = []
    acls: list[AclEntry] = []
    quotas: list[QuotaEntry] = []
    policies: list[PolicyEntry] = []
    user_keys: list[UserKeyEntry] = []


class BatchBody(Body):
    remove: Document | None = None
    put: Document | None = None
    replace: bool = False
    dry_run: bool = False
    if_revision: int | None = None


class RenameBody(Body):
    id: str


class MoveBody(Body):
    source: str = field(name="from")
    to: str


class AccessGrant(Entry, kw_only=True):
    """A grant on the resource that the URL names."""

    user_id: str | None = None
    role_id: str | None = None
    tenant_id: str | None = None
    sub_tenants: bool = False
    tenant_user_id: str | None = None
    tenant_role_id: str | None = None
    action: str
    resource_id: str | None = None
    effect: Effect = "allow"
    expires_at: str | None = None
    condition: str | None = None
    granted_by: str | None = None
    granted_by_org_id: str | None = None


class Check(Body, kw_only=True):
    user_id: str | None = None
    key: str | None = None
    action: str
    resource_id: str
    context: dict[str, Any] | None = None
    user_org_id: str | None = None
    persona: str | None = None
    role_ids: list[str] | None = None


class CheckBody(Body):
    checks: list[Check]


class NewServiceKey(Body):
    name: str
    scope: Scope
    org_id: str | None = None
    expires_at: str | None = None


class NewUserKey(Body):
    name: str
    permissions: dict[str, Any]
    params: list[Any] = []
    expires_at: str | None = None


def size_of(document: Document) -> int:
    return sum(len(part) for part in astuple(document) if isinstance(part, list))
