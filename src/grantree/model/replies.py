"""What the service replies. A field with a default is left out while it has that value."""

from typing import Any, Generic, Literal, TypeVar

from msgspec import Struct

from grantree.model.batch import Counts
from grantree.model.documents import Document, Who
from grantree.model.rows import Amount, Effect, Limits, Operation, Scope, Value

T = TypeVar("T")


class Reply(Struct, kw_only=True, rename="camel", omit_defaults=True, gc=False):
    pass


class Data(Struct, Generic[T], gc=False):
    data: T


class ErrorDetail(Reply):
    code: str
    message: str


class Failure(Reply):
    error: ErrorDetail


class OrgRecord(Reply):
    id: str
    data: str
    created_at: str
    properties: dict[str, Value]
    parent_id: str | None = None
    strict: bool = False


class RoleRecord(Reply):
    id: str
    data: str
    created_at: str
    org_id: str
    properties: dict[str, Value]


class UserRecord(Reply):
    id: str
    data: str
    identity_provider: str
    identity_provider_user_id: str
    created_at: str
    org_id: str
    role_ids: list[str]
    properties: dict[str, Value]
    active: bool = True
    admin: bool = False  # among a role's members: whether they administer it


class Grantee(Reply):
    user_id: str
    org_id: str
    actions: list[str]


class AllowedResource(Reply):
    id: str
    org_id: str


class ResourceRecord(Reply):
    """`permissions` and `grantees` are there for a viewer alone."""

    id: str
    data: str
    created_at: str
    org_id: str
    properties: dict[str, Value] | None = None
    owner: Who | None = None
    type: str | None = None
    tags: list[str] | None = None
    usage: dict[str, Amount] | None = None
    permissions: list[str] | None = None
    grantees: list[Grantee] | None = None


class ChildRecord(Reply):
    id: str
    registered: bool
    has_children: bool
    org_id: str


class TagRecord(Reply):
    tag: str
    count: int
    org_id: str


class PropertyRecord(Reply):
    name: str
    value: Value
    hidden: bool
    created_at: str
    user_id: str | None = None
    role_id: str | None = None
    org_id: str | None = None


class AssignmentRecord(Reply):
    user_id: str
    role_id: str
    created_at: str
    org_id: str
    expires_at: str | None = None
    admin: bool = False


class InclusionRecord(Reply):
    role_id: str
    included_by: str
    org_id: str


class ActionRecord(Reply):
    name: str
    implies: list[str]
    created_at: str
    org_id: str


Source = Literal["owner", "acl", "policy"]
Miss = Literal[
    "expired",
    "assignment_expired",
    "condition_false",
    "condition_error",
    "constraint",
    "persona",
    "resource_type",
]


class GrantRecord(Reply, kw_only=True):
    """`source` marks a right that is not a stored grant. The last three are for explanations."""

    user_id: str | None = None
    role_id: str | None = None
    tenant_id: str | None = None
    sub_tenants: bool = False
    tenant_user_id: str | None = None
    tenant_role_id: str | None = None
    resource_id: str
    action: str
    created_at: str
    org_id: str
    effect: Effect = "allow"
    expires_at: str | None = None
    condition: str | None = None
    granted_by: str | None = None
    granted_by_org_id: str | None = None  # if that user is of an org below
    source: Source | None = None
    acl_id: str | None = None
    constraints: dict[str, dict[str, Any]] | None = None
    via: list[str] | None = None
    missed: Miss | None = None
    error: str | None = None


Access = Literal["allow", "limited", "deny", "none"]


class MatrixCell(Reply):
    role_id: str
    access: Access
    grants: list[GrantRecord]


class MatrixRow(Reply):
    resource_id: str
    action: str
    cells: list[MatrixCell]


Reason = Literal[
    "allow_grant", "deny_grant", "no_grant", "unknown_user", "key_forbids", "inactive_user"
]


class Verdict(Reply):
    """The answer to a check. It is true only when allowed.

    `stale` is not in the service's JSON: the Python client sets it from `Grantree-Stale`.
    """

    allowed: bool
    reason: Reason | None = None
    grants: list[GrantRecord] | None = None
    near_misses: list[GrantRecord] | None = None
    stale: bool = False
    similar_user_id: str | None = None  # for an unknown user: one that differs only in case

    def __bool__(self) -> bool:
        return self.allowed


class Verdicts(Reply):
    """The answers to many checks. It is true only when all are allowed."""

    allowed: bool
    results: list[Verdict]

    @property
    def stale(self) -> bool:
        return any(each.stale for each in self.results)

    def __bool__(self) -> bool:
        return self.allowed


class FilterRecord(Reply):
    """Every allowed path matches some allow and no deny. If `exact`, no other path does."""

    allow: list[str]
    deny: list[str]
    exact: bool
    wildcard: str = "~"  # as the patterns spell it: a caller that guessed wrong could miss a deny
    stale: bool = False  # as a verdict's


class Difference(Reply):
    remove: Document
    put: Document
    previous: Document | None = None  # the changed records, as they were


class BatchRecord(Reply):
    created: int
    changed: int
    removed: int
    difference: Difference | None = None


class ImportRecord(BatchRecord, kw_only=True):
    notes: list[str]  # on how the file was read


class ChangeRecord(Reply):
    """A large batch has `reload` in place of `remove` and `put`, unless a `part` was asked for."""

    revision: int
    time: str
    org_id: str
    counts: Counts
    key: str | None
    acting_user: str | None
    key_id: str | None = None
    acting_org: str | None = None
    request_id: str | None = None
    remove: Document | None = None
    put: Document | None = None
    keys_created: list[str] = []
    keys_removed: list[str] = []
    org_removed: bool = False
    reload: bool = False
    part: int | None = None
    parts: int | None = None
    previous: Document | None = None  # those of `put` that were there before, as they were


class ServiceKeyRecord(Reply):
    id: str
    name: str
    scope: Scope
    created_at: str
    org_id: str | None = None
    expires_at: str | None = None
    secret: str | None = None


class UserKeyRecord(Reply):
    id: str
    name: str
    user_id: str
    permissions: dict[str, Any]
    params: list[Any]
    created_at: str
    org_id: str
    expires_at: str | None = None
    secret: str | None = None


class PolicyRecord(Reply):
    role_id: str
    permissions: dict[str, Any]
    params: list[Any]
    created_at: str
    org_id: str


class DefaultsRecord(Reply):
    creator: list[str]
    org: list[str]
    org_tree: list[str]


class ResourceTypeRecord(Reply):
    id: str
    actions: list[str]
    admin_action: str | None
    defaults: DefaultsRecord
    operations: dict[Operation, str]
    created_at: str
    org_id: str


class AclRecord(Reply):
    id: str
    name: str
    grantees: list[Who]
    actions: list[str]
    tags: list[str]
    meta: dict[str, Any]
    created_at: str
    org_id: str
    owner: Who | None = None


class Used(Reply):
    users: dict[str, dict[str, Amount]]
    roles: dict[str, dict[str, Amount]]


class QuotaRecord(Reply):
    path: str
    default: Limits
    users: dict[str, Limits]
    roles: dict[str, Limits]
    used: Used
    created_at: str
    org_id: str
