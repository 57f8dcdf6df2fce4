"""The user in a question, as the principals whose grants count for them."""

from collections.abc import Sequence
from collections.abc import Set as AbstractSet
from datetime import datetime
from typing import Final, Literal

from msgspec import Struct
from msgspec.structs import replace

from grantree.engine.catalog import Catalog
from grantree.engine.roles import Roles
from grantree.model.names import Id
from grantree.model.principals import (
    ROLE,
    TENANT,
    TENANT_ROLE,
    TREE,
    USER,
    Principal,
    id_of,
    is_tenant,
    kind_of,
    principal,
    role,
    seen_from_above,
    user,
)
from grantree.model.rows import User
from grantree.model.times import END_OF_TIME

# Whose allows count: the user's without any role's, or one role's alone.
Persona = Literal["self"] | Principal

MAX_CACHED_PRINCIPALS: Final = 2_000_000
MAX_CACHED_VOUCHED: Final = 500_000

# In place of the id of someone who has none.
ANONYMOUS: Final = Id("")


class Subject(Struct, frozen=True, gc=False):
    """An unknown or inactive user has no principals, and so no grant."""

    user_id: Id
    org_id: Id
    # Never changed, yet best a `set`: only then does `keys() & principals` walk the smaller side.
    principals: AbstractSet[Principal] = frozenset()
    # The principals whose allows count. Denies count for all of them, whatever the persona.
    persona: AbstractSet[Principal] = frozenset()
    # Where an assignment expires, the span of time that these principals are right for.
    span: tuple[datetime, datetime] | None = None
    is_inactive: bool = False
    vouched: tuple[Principal, ...] = ()  # the roles that the caller brought


class Subjects:
    """An org's users. Each one's principals are worked out once, until a membership changes."""

    def __init__(self, org_id: Id, roles: Roles) -> None:
        self.users: Catalog[Id] = Catalog()
        self.inactive: set[Id] = set()
        self._org_id = org_id
        self._roles = roles
        self._tenants = (principal(TENANT, org_id), principal(TREE, org_id))
        self._known: dict[Id, Subject] = {}
        self._principals_kept = 0
        # With the subject that each was made from, at one version of the index.
        self._vouched: dict[tuple[Id, tuple[Id, ...]], tuple[Subject, Subject]] = {}
        self._vouched_version = self._vouched_kept = 0

    def set_user(self, row: User, present: bool) -> None:
        (self.users.add if present else self.users.remove)(row.id)
        if not row.active:
            (self.inactive.add if present else self.inactive.remove)(row.id)
        self._known.pop(row.id, None)

    def forget(self, member: Principal) -> None:
        if kind_of(member) == USER:
            self._known.pop(id_of(member), None)
        else:
            self._known.clear()

    def local(self, user_id: Id, at: datetime) -> Subject:
        subject = self._known.get(user_id)
        if subject is not None and (
            subject.span is None or subject.span[0] <= at < subject.span[1]
        ):
            return subject
        if user_id in self.inactive or user_id not in self.users:
            return Subject(user_id, self._org_id, is_inactive=user_id in self.inactive)
        principals = self.principals_of(user_id, at)
        ends = [row.expires_at for row in self._roles.memberships(user(user_id)) if row.expires_at]
        span = (at, min((end for end in ends if end > at), default=END_OF_TIME)) if ends else None
        self._principals_kept += len(principals)
        if self._principals_kept > MAX_CACHED_PRINCIPALS:
            self._known.clear()
            self._principals_kept = 0
        self._known[user_id] = Subject(user_id, self._org_id, principals, principals, span)
        return self._known[user_id]

    def vouched(self, user_id: Id, role_ids: tuple[Id, ...], at: datetime, version: int) -> Subject:
        """One who is not registered gets those roles' allows alone, and the tenant's denies."""
        if self._vouched_version != version or self._vouched_kept > MAX_CACHED_VOUCHED:
            self._vouched, self._vouched_version, self._vouched_kept = {}, version, 0
        known = self._vouched.get((user_id, role_ids))
        if known and (known[0].span is None or known[0] is self.local(user_id, at)):
            return known[1]
        if (own := self.local(user_id, at)).is_inactive:
            return own
        roles = tuple(role(id) for id in role_ids if id in self._roles.ids)
        allowing = {*own.principals, *(each for one in roles for each in self._roles.held(one, at))}
        principals = allowing.union(self._tenants)
        subject = replace(own, principals=principals, persona=allowing, vouched=roles)
        self._vouched[user_id, role_ids] = own, subject
        self._vouched_kept += 10 + len(role_ids) + len(principals)
        return subject

    def principals_of(self, user_id: Id, at: datetime) -> set[Principal]:
        """Those that they have while they are active."""
        return {*self._roles.held(user(user_id), at), *self._tenants}

    def sub_org_user(self, user_id: Id, lineage: Sequence[Id], at: datetime) -> Subject:
        """One of this org's users, in an org above it; `lineage` leads from here up to that one."""
        if not (own := self.local(user_id, at)).principals:
            return own
        principals = {self._tenants[0], *(principal(TREE, org) for org in lineage)}
        principals.update(
            seen_from_above(self._org_id, who) for who in own.principals if not is_tenant(who)
        )
        return Subject(user_id, self._org_id, principals, principals)

    def narrowed(self, subject: Subject, persona: Persona | None) -> Subject:
        if persona is None:
            return subject
        if persona == "self":
            roles = ROLE, TENANT_ROLE
            counted = frozenset(who for who in subject.principals if kind_of(who) not in roles)
        elif persona in subject.principals:
            counted = frozenset(self._roles.held(persona, None))
        else:
            counted = frozenset()
        return replace(subject, persona=counted.intersection(subject.persona))
