"""Answers every kind of question from memory, and only while that memory is fresh.

It is synchronous and knows no transport. Where it would have to wait it raises, and the caller
asks again once the replica has caught up or has loaded the orgs.
"""

from collections.abc import Collection, Iterable, Iterator, Sequence
from datetime import datetime
from typing import Protocol

from msgspec import Struct
from msgspec.structs import replace

from grantree.engine import inventory, lookups
from grantree.engine.actions import UNNAMED
from grantree.engine.decision import CheckRequest, decide
from grantree.engine.explain import Explanation, explain
from grantree.engine.index import OrgIndex
from grantree.engine.rights import Rights
from grantree.engine.subjects import Persona, Subject
from grantree.engine.tenants import OrgTree
from grantree.model.errors import NotFound, quoted
from grantree.model.names import Id, Selector
from grantree.model.paths import Path, Pattern
from grantree.model.policy import Policy
from grantree.model.principals import Principal, id_of, is_tenant, kind_of, principal
from grantree.model.replies import Grantee
from grantree.model.rows import Grant
from grantree.model.secrets import key_id_of, opens
from grantree.model.times import expired, now


class NotFresh(Exception):
    """Memory may lack a write that the answer has to reflect."""


class NotLoaded(Exception):
    """These orgs must all be in memory at once."""

    def __init__(self, org_ids: Iterable[Id]) -> None:
        self.org_ids = set(org_ids)


class Source(Protocol):
    """Orgs in memory, all at one revision. Whoever implements it applies the changes."""

    fresh_until: float  # by `clock`: it has every write that had returned by then
    orgs: OrgTree

    def loaded(self, org_id: Id, /) -> OrgIndex | None: ...


class Authorizer:
    def __init__(self, source: Source) -> None:
        self._source = source

    def org(self, org_id: Id, as_of: float) -> "OrgView":
        """An org with every write that had returned by `as_of`, a reading of `clock`."""
        source = self._source
        if as_of > source.fresh_until:
            raise NotFresh
        if (index := source.loaded(org_id)) is None:
            raise NotLoaded([org_id]) if org_id in source.orgs.parents else no_such_org(org_id)
        return OrgView(source, index, now(), {org_id: index})

    def org_ids(self, as_of: float) -> Collection[Id]:
        if as_of > self._source.fresh_until:
            raise NotFresh
        return self._source.orgs.parents.keys()


def no_such_org(org_id: Id) -> NotFound:
    return NotFound("org_not_found", f"org {quoted(org_id)} does not exist")


class OrgView(Struct, gc=False):
    """One org at one moment. Ask the `Authorizer` for a new one after any wait."""

    _source: Source
    index: OrgIndex
    at: datetime
    _indexes: dict[Id, OrgIndex]  # of this org, and of those below it whose users are asked about

    def require(self, user_org_ids: Iterable[Id]) -> None:
        """Takes in those of the orgs that are below this one, or raises for all at once."""
        missing, lineage = [], self._source.orgs.lineage
        for org_id in set(user_org_ids) - self._indexes.keys():
            if lineage(org_id, self.index.org_id):
                if (index := self._source.loaded(org_id)) is None:
                    missing.append(org_id)
                else:
                    self._indexes[org_id] = index
        if missing:
            raise NotLoaded([*self._indexes, *missing])

    def subject(
        self, user_id: Id, org_id: Id | None = None, persona: Persona | None = None
    ) -> Subject:
        """A user of this org, or of the one named. One that is unknown has no principals."""
        index = self.index
        if org_id is None or org_id == index.org_id:
            subject = index.subjects.local(user_id, self.at)
        elif (own := self._user_org(org_id)) is None:
            subject = Subject(user_id, org_id)
        else:
            lineage = self._source.orgs.lineage(org_id, index.org_id)
            subject = own.subjects.sub_org_user(user_id, lineage)
        return subject if persona is None else index.subjects.narrowed(subject, persona)

    def key_holder(
        self, secret: str, org_id: Id | None = None, persona: Persona | None = None
    ) -> tuple[Subject, Policy | None]:
        """A user key that is unknown or expired stands for nobody, and so is denied."""
        own = self._user_org(org_id)
        if found := own and own.user_keys.get(key_id_of(secret)):
            key, policy = found
            if opens(secret, key.digest) and not expired(key.expires_at, self.at):
                return self.subject(id_of(key.owner), org_id, persona), policy
        return Subject(Id(""), self.index.org_id), None

    def rights(self, user_id: Id, org_id: Id | None) -> Rights:
        return Rights(self.index, lambda at: replace(self, at=at).subject(user_id, org_id), self.at)

    def check(self, request: CheckRequest) -> bool:
        return decide(self.index, request).allowed

    def explain(self, request: CheckRequest) -> Explanation:
        return explain(self.index, request)

    def permissions(
        self,
        kinds: Sequence[str],
        ids: Selector,
        actions: Selector,
        pattern: Pattern,
        among: inventory.Among = None,
    ) -> list[Grant]:
        """The stored grants of these principals that overlap the query, expired ones too."""
        whose = among if ids is None else {principal(kind, id) for kind in kinds for id in ids}
        if among is not None and not any(kind_of(who) in kinds for who in among):
            return []
        grants = self.index.grants.overlapping(pattern, whose)
        own = [grant for grant in grants if kind_of(grant.principal) in kinds]
        return inventory.with_actions(self.index, own, actions)

    def effective_permissions(
        self,
        user_ids: Selector,
        actions: Selector,
        pattern: Pattern,
        org_id: Id | None = None,
        persona: Persona | None = None,
        denies: bool = False,
        among: inventory.Among = None,
    ) -> list[Grant]:
        """The allows, or the denies, that count for any of these users. A grant may repeat."""
        index, at = self.index, self.at
        each_action: Sequence[Id | None] = actions or (None,)
        found: list[Grant] = []
        for user_id in user_ids or ():
            subject = self.subject(user_id, org_id, persona)
            if denies:
                found += inventory.denies(index, subject.principals, actions, pattern, at)
            else:
                for action in each_action:
                    found += inventory.effective(index, subject, action, pattern, at)
        if user_ids is not None:
            return found

        def holders(who: Principal) -> Iterator[Subject]:
            return self._holders(who, org_id, persona)

        if denies:
            grants = inventory.denies(index, among, actions, pattern, at)
            return [grant for grant in grants if any(holders(grant.principal))]
        for action in each_action:
            found += inventory.effective_for_anyone(index, holders, action, pattern, at, among)
        return found

    def allowed_resources(
        self, request: CheckRequest, pattern: Pattern, after: str
    ) -> Iterator[tuple[Path, bool]]:
        """Each candidate past `after`, in order, with the verdict of the request on it."""
        subject, action = request.subject, request.action
        paths = lookups.resource_candidates(self.index, subject, action, pattern, self.at, after)
        return ((path, self.check(replace(request, path=path))) for path in paths)

    def allowed_actions(self, request: CheckRequest) -> list[Id]:
        return lookups.allowed_actions(self.index, request)

    def candidates(self, actions: Selector, path: Path, sub_orgs: bool) -> list[tuple[Id, Id]]:
        """The users whom some allow on the path reaches, each with their org, in order."""
        granted = lookups.granted_principals(self.index, actions, path, self.at)
        tenants = lookups.tenants_among(granted, self.index.org_id, self._source.orgs)
        self.require(tenants := tenants if sub_orgs else tenants & {self.index.org_id})
        indexes = {org_id: self._indexes[org_id] for org_id in tenants}
        return lookups.user_candidates(self.index, granted, indexes, self.at)

    def grantee(self, subject: Subject, actions: Selector, path: Path) -> Grantee | None:
        """What the user may do to the path, of these actions, if anything."""
        request = CheckRequest(subject, UNNAMED, path, self.at)
        allowed = lookups.allowed_actions(self.index, request, actions)
        if allowed or (actions is None and lookups.allowed_unnamed(self.index, request)):
            return Grantee(subject.user_id, subject.org_id, list(allowed))
        return None

    def _user_org(self, org_id: Id | None) -> OrgIndex | None:
        """None for an org that is not at or below this one."""
        if org_id is not None and org_id not in self._indexes:
            self.require([org_id])
        return self._indexes.get(org_id or self.index.org_id)

    def _holders(
        self, who: Principal, org_id: Id | None, persona: Persona | None
    ) -> Iterator[Subject]:
        """The users of one org for whom a principal's grants count."""
        own = self._user_org(org_id)
        user_ids: Iterable[Id] = ()
        if own and is_tenant(who):
            user_ids = own.subjects.users
        elif own is self.index:
            user_ids = own.roles.users_holding([who], self.at)
        for user_id in user_ids:
            subject = self.subject(user_id, org_id, persona)
            if who not in subject.principals:
                return  # A tenant takes in all of an org's users, or none.
            yield subject
