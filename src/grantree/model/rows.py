"""What is stored: one class a table, with the table's columns as its fields.

Rows are also what the change log carries and what an index is built from. The log holds them as
arrays, so a new field goes last and has a default. An org's id is kept beside its rows.
"""

from collections.abc import Callable, Iterable
from datetime import datetime
from typing import Any, ClassVar, Final, Literal, Self, get_args

from msgspec import Struct, json
from msgspec.structs import astuple, replace

from grantree.model.names import Id
from grantree.model.paths import Path, Pattern, exact
from grantree.model.principals import ROLE, USER, Principal, id_of, is_tenant, kind_of, role, user

Effect = Literal["allow", "deny"]
Scope = Literal["check", "read", "admin"]
Amount = int | float
Limits = dict[str, Amount | None]
Operation = Literal["list", "create", "update", "delete", "tag"]
Key = tuple[str, ...]
Scalar = str | bool | int | float
Value = Scalar | list[Scalar]  # of a property

# What a row can depend on: a user or role as its principal, or a resource as its path.
Anchor = str
THE_ORG: Final[Anchor] = ""


class Row(Struct, frozen=True, gc=False, array_like=True, tag_field="table"):
    noun: ClassVar[str]
    key_size: ClassVar[int] = 1  # this many leading fields identify a row within its org
    naming: ClassVar[tuple[str, ...]] = ()  # the fields that hold a principal or a path

    @classmethod
    def table(cls) -> str:
        return str(cls.__struct_config__.tag)

    @property
    def key(self) -> Key:
        return astuple(self)[: self.key_size]

    @property
    def anchor(self) -> Anchor | None:
        """What other rows call this one, if any can depend on it."""
        return None

    @property
    def oldest_reader(self) -> int:
        """A process that knows fewer migrations would misread this row."""
        return 1

    def needs(self) -> Iterable[Anchor]:
        """The users, roles and resources that must exist while this row does."""
        return ()

    def without(self, gone: set[Anchor]) -> Self | None:
        """What is left of this row when something that it needs is deleted."""
        return None

    def names(self) -> list[str]:
        """The principals, paths and patterns that it is about."""
        own = (getattr(self, field) for field in self.naming)
        return [name for name in (self.anchor, *own, *self.needs()) if name]

    def renamed(self, new: Callable[[str], str]) -> Self:
        """`new` gives each principal, path or pattern its new name, or the same."""
        old = {field: getattr(self, field) for field in self.naming}
        return replace(self, **{field: name and new(name) for field, name in old.items()})


class Org(Row, frozen=True, tag="orgs"):
    noun = "org"
    key_size = 0
    data: str
    parent_id: Id | None
    created_at: datetime
    strict: bool = False

    @property
    def oldest_reader(self) -> int:
        return 3 if self.strict else 1

    @property
    def anchor(self) -> Anchor:
        return THE_ORG


class User(Row, frozen=True, tag="users"):
    noun = "user"
    id: Id
    data: str
    identity_provider: str
    identity_provider_user_id: str
    created_at: datetime
    active: bool = True

    @property
    def oldest_reader(self) -> int:
        return 1 if self.active else 3

    @property
    def anchor(self) -> Principal:
        return user(self.id)

    def renamed(self, new: Callable[[str], str]) -> Self:
        return replace(self, id=id_of(new(self.anchor)))


class Role(Row, frozen=True, tag="roles"):
    noun = "role"
    id: Id
    data: str
    created_at: datetime

    @property
    def anchor(self) -> Principal:
        return role(self.id)

    def renamed(self, new: Callable[[str], str]) -> Self:
        return replace(self, id=id_of(new(self.anchor)))


class Resource(Row, frozen=True, tag="resources"):
    noun = "resource"
    naming = ("id", "owner")
    id: Path
    data: str
    owner: Principal | None
    type: Id | None
    tags: list[Id]
    usage: dict[str, Amount]
    created_at: datetime

    @property
    def anchor(self) -> Path:
        return self.id

    def needs(self) -> Iterable[Anchor]:
        return (self.owner,) if self.owner else ()

    def without(self, gone: set[Anchor]) -> Self:
        return replace(self, owner=None)


class Property(Row, frozen=True, tag="properties"):
    noun = "property"
    naming = ("holder",)
    key_size = 2
    holder: Anchor
    name: Id
    value: str
    hidden: bool
    created_at: datetime
    # Kept as text, since in Python 1, 1.0 and True are equal.
    is_json: bool = False

    @property
    def typed_value(self) -> Value:
        return json.decode(self.value) if self.is_json else self.value

    @property
    def oldest_reader(self) -> int:
        return 3 if self.is_json else 1

    def needs(self) -> Iterable[Anchor]:
        return () if self.holder == THE_ORG else (self.holder,)


class Membership(Row, frozen=True, tag="memberships"):
    """`member` has all that `role` has: a user's assignment, or a role's included role."""

    noun = "assignment"
    naming = ("member", "role")
    key_size = 2
    member: Principal
    role: Principal
    expires_at: datetime | None
    admin: bool
    created_at: datetime

    def needs(self) -> Iterable[Anchor]:
        return (self.member, self.role)


class ActionSet(Row, frozen=True, tag="action_sets"):
    noun = "action"
    name: Id
    implies: list[Id]
    created_at: datetime


class Grant(Row, frozen=True, tag="grants"):
    noun = "permission"
    naming = ("principal", "resource", "granted_by")
    key_size = 4
    principal: Principal
    resource: Pattern
    action: Id
    effect: Effect
    expires_at: datetime | None
    condition: str | None
    created_at: datetime
    granted_by: Principal | None = None  # the acting user who made it

    @property
    def is_plain(self) -> bool:
        """An allow for a user or role, with no expiry and no condition."""
        bound = self.expires_at or self.condition or is_tenant(self.principal)
        return self.effect == "allow" and not bound

    def needs(self) -> Iterable[Anchor]:
        if not is_tenant(self.principal):
            yield self.principal
        if exact(self.resource):
            yield self.resource


class ResourceType(Row, frozen=True, tag="resource_types"):
    noun = "resource_type"
    id: Id
    actions: list[Id]
    admin_action: Id | None
    creator_defaults: list[Id]
    org_defaults: list[Id]
    tree_defaults: list[Id]
    operations: dict[Operation, Id]
    created_at: datetime


class Acl(Row, frozen=True, tag="acls"):
    noun = "acl"
    id: Id
    name: str
    owner: Principal | None
    grantees: list[Principal]
    actions: list[Id]
    tags: list[Id]
    meta: dict[str, Any]
    created_at: datetime

    def needs(self) -> Iterable[Anchor]:
        return [self.owner, *self.grantees] if self.owner else self.grantees

    def without(self, gone: set[Anchor]) -> Self | None:
        # It must go with its owner: an ownerless ACL would reach everybody's resources.
        if self.owner in gone:
            return None
        return replace(self, grantees=[who for who in self.grantees if who not in gone])

    def renamed(self, new: Callable[[str], str]) -> Self:
        grantees = [new(who) for who in self.grantees]
        return replace(self, owner=self.owner and new(self.owner), grantees=grantees)


class Quota(Row, frozen=True, tag="quotas"):
    noun = "quota"
    naming = ("path",)
    path: Path
    default_limits: Limits
    user_limits: dict[str, Limits]
    role_limits: dict[str, Limits]
    created_at: datetime

    def limits_of(self, owner: Principal) -> Limits:
        overrides = self.user_limits if kind_of(owner) == USER else self.role_limits
        return overrides.get(id_of(owner), self.default_limits)

    def needs(self) -> Iterable[Anchor]:
        yield from (user(Id(id)) for id in self.user_limits)
        yield from (role(Id(id)) for id in self.role_limits)

    def without(self, gone: set[Anchor]) -> Self:
        users = {id: each for id, each in self.user_limits.items() if user(Id(id)) not in gone}
        roles = {id: each for id, each in self.role_limits.items() if role(Id(id)) not in gone}
        return replace(self, user_limits=users, role_limits=roles)

    def renamed(self, new: Callable[[str], str]) -> Self:
        users = {id_of(new(user(Id(id)))): each for id, each in self.user_limits.items()}
        roles = {id_of(new(role(Id(id)))): each for id, each in self.role_limits.items()}
        users, roles = dict(sorted(users.items())), dict(sorted(roles.items()))
        return replace(self, path=new(self.path), user_limits=users, role_limits=roles)


class RolePolicy(Row, frozen=True, tag="role_policies"):
    noun = "policy"
    naming = ("role",)
    role: Principal
    permissions: dict[str, Any]
    params: list[Any]
    created_at: datetime

    def needs(self) -> Iterable[Anchor]:
        return (self.role,)


class UserKey(Row, frozen=True, tag="user_keys"):
    noun = "key"
    naming = ("owner",)
    id: Id
    owner: Principal
    name: str
    digest: str
    permissions: dict[str, Any]
    params: list[Any]
    expires_at: datetime | None
    created_at: datetime

    def needs(self) -> Iterable[Anchor]:
        return (self.owner,)


class ServiceKey(Row, frozen=True, tag="service_keys"):
    """A key to this service's own API. One that has no org is kept under `NO_ORG`."""

    noun = "key"
    id: Id
    name: str
    scope: Scope
    digest: str
    expires_at: datetime | None
    created_at: datetime


class ReaderNeeded(Row, frozen=True, tag="oldest_reader"):
    """In the log alone. An older process that read `head` just too early stops on meeting it."""

    schema: int


NO_ORG: Final = Id("")

AnyRow = (
    Org
    | User
    | Role
    | Resource
    | Property
    | Membership
    | ActionSet
    | Grant
    | ResourceType
    | Acl
    | Quota
    | RolePolicy
    | UserKey
    | ServiceKey
)
KINDS: Final[tuple[type[Row], ...]] = get_args(AnyRow)

# An org's content: what an export holds and a replacement replaces.
CONTENT: Final = tuple(kind for kind in KINDS if kind not in (Org, ServiceKey))

_KINDS_OF_PRINCIPAL: Final[dict[str, type[Row]]] = {USER: User, ROLE: Role}


def anchored(anchor: Anchor) -> tuple[type[Row], Key]:
    """The kind and the key of the row that has this anchor."""
    if anchor.startswith("/"):
        return Resource, (anchor,)
    return _KINDS_OF_PRINCIPAL[kind_of(anchor)], (id_of(anchor),)
