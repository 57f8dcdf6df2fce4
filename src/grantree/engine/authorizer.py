"""Answers every kind of question from memory, and only while that memory is fresh.

It is synchronous and knows no transport. Where it would have to wait it raises, and the caller
asks again once the replica has caught up or has loaded the orgs.
"""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from datetime import datetime
from typing import Protocol

from msgspec import Struct
from msgspec.structs import replace

from grantree.engine import filters, grant_lists, inventory, lookups
from grantree.engine.actions import UNNAMED
from grantree.engine.decision import CheckRequest, decide
from grantree.engine.explain import Explanation, explain
from grantree.engine.index import OrgIndex
from grantree.engine.rights import Rights
from grantree.engine.searches import Search, SortKey, TooMany
from grantree.engine.subjects import Persona, Subject
from grantree.engine.tenants import OrgTree
from grantree.model.errors import NotFound, quoted
from grantree.model.names import Id, Selector
from grantree.model.paths import Path, Pattern
from grantree.model.policy import Policy
from grantree.model.principals import (
    TENANT,
    Principal,
    id_of,
    is_tenant,
    principal,
    tenant_of,
    within_tenant,
)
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
    def __init__(self, source: Source, time: Callable[[], datetime] = now) -> None:
        self._source, self._now = source, time

    def org(self, org_id: Id, as_of: float) -> "OrgView":
        """An org with every write that had returned by `as_of`, a reading of `clock`."""
        source = self._source
        if as_of > source.fresh_until:
            raise NotFresh
        if (index := source.loaded(org_id)) is None:
            raise NotLoaded([org_id]) if org_id in source.orgs.parents else no_such_org(org_id)
        return OrgView(source, index, self._now(), {})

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
    # The other orgs whose users are asked about, each with the orgs from it up to this one. None
    # for one that is not below.
    _below: dict[Id, tuple[OrgIndex, list[Id]] | None]

    @property
    def indexes(self) -> list[OrgIndex]:
        """All that its answers have come from."""
        return [self.index, *(each[0] for each in self._below.values() if each)]

    def require(self, user_org_ids: Iterable[Id]) -> None:
        """Takes in those of the orgs that are below this one, or raises for all at once."""
        missing, own = [], self.index.org_id
        for org_id in set(user_org_ids) - self._below.keys() - {own}:
            if not (lineage := self._source.orgs.lineage(org_id, own)):
                self._below[org_id] = None
            elif (index := self._source.loaded(org_id)) is None:
                missing.append(org_id)
            else:
                self._below[org_id] = index, lineage
        if missing:
            raise NotLoaded([*(index.org_id for index in self.indexes), *missing])

    def subject(
        self, user_id: Id, org_id: Id | None = None, persona: Persona | None = None
    ) -> Subject:
        """A user of this org, or of the one named. One that is unknown has no principals."""
        index = self.index
        if org_id is None or org_id == index.org_id:
            subject = index.subjects.local(user_id, self.at)
        elif self._user_org(org_id) and (below := self._below[org_id]):
            subject = below[0].subjects.sub_org_user(user_id, below[1], self.at)
        else:
            subject = Subject(user_id, org_id)
        return subject if persona is None else index.subjects.narrowed(subject, persona)

    def vouched(self, user_id: Id, role_ids: tuple[Id, ...]) -> Subject:
        """A user, who need not be registered, with these roles as well. `ANONYMOUS` is no user."""
        return self.index.subjects.vouched(user_id, role_ids, self.at, self.index.version)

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

    def filter(
        self, request: CheckRequest, within: Pattern
    ) -> tuple[filters.RowFilter, Iterable[None]]:
        """The paths of a pattern on which the request would be allowed, once the steps have run."""
        return filters.build(self.index, request, within)

    # Lists. Each gives what comes after a key, and is good only until the org changes.

    def permissions(
        self,
        kinds: Sequence[str],
        ids: Selector,
        actions: Selector,
        pattern: Pattern,
        keep: Callable[[Grant], bool] = lambda _: True,
        after: SortKey = (),
    ) -> Search[Grant]:
        """The stored grants of these principals that overlap the query, expired ones too."""
        whose = None if ids is None else {principal(kind, id) for kind in kinds for id in ids}
        if whose is not None and TENANT in kinds:
            whose |= {who for who in self.index.grants.tenants if tenant_of(who) in (ids or ())}
        wanted = inventory.covering(self.index, actions)
        search = grant_lists.overlapping(self.index, pattern, whose, after, kinds, False, wanted)
        return _passing(
            search, lambda grant: [(not wanted or grant.action in wanted) and keep(grant)]
        )

    def access(
        self, path: Pattern, keep: Callable[[Grant], bool] = lambda _: True, after: SortKey = ()
    ) -> Search[Grant]:
        """The stored grants on exactly this path or pattern."""
        search = grant_lists.overlapping(self.index, path, None, after, derived=False)
        return _passing(search, lambda grant: [grant.resource == path and keep(grant)])

    def effective_permissions(
        self,
        user_ids: Selector,
        actions: Selector,
        pattern: Pattern,
        org_id: Id | None = None,
        persona: Persona | None = None,
        denies: bool = False,
        after: SortKey = (),
    ) -> Search[Grant]:
        """The allows, or the denies, that count for any of these users."""
        index, at = self.index, self.at
        each_action: Sequence[Id | None] = actions or (None,)
        if user_ids and len(user_ids) == len(each_action) == 1 and not denies:
            subject = self.subject(user_ids[0], org_id, persona)
            try:
                found = inventory.effective(index, subject, each_action[0], pattern, at)
                return grant_lists.in_order(index.org_id, found, after)
            except TooMany:
                pass
        named: dict[Principal, list[Subject]] = {}
        for user_id in user_ids or ():
            for who in (subject := self.subject(user_id, org_id, persona)).principals:
                named.setdefault(who, []).append(subject)

        def holders(who: Principal) -> Iterable[Subject | None]:
            return self._holders(who, org_id, persona) if user_ids is None else named[who]

        def trials(grant: Grant) -> Iterable[object]:
            if not denies:
                return inventory.trials(index, grant, holders, each_action, pattern, at)
            is_live = grant.effect == "deny" and not expired(grant.expires_at, at)
            return (
                holders(grant.principal)
                if is_live and (not wanted or grant.action in wanted)
                else ()
            )

        self._user_org(org_id)  # Now, while it is at this org's revision.
        wanted = inventory.covering(index, actions)
        principals = None if user_ids is None else set(named)
        search = grant_lists.overlapping(
            index, pattern, principals, after, derived=not denies, actions=wanted
        )
        return _passing(search, trials)

    def allowed_resources(
        self, request: CheckRequest, pattern: Pattern, after: str
    ) -> Search[Path]:
        """The registered paths on which the request would be allowed."""
        subject, action = request.subject, request.action
        for path in lookups.resource_candidates(
            self.index, subject, action, pattern, self.at, after
        ):
            if path is None:
                yield None
            else:
                yield (path,), path if self.check(replace(request, path=path)) else None

    def allowed_actions(self, request: CheckRequest, after: str = "") -> Search[Id]:
        for action in lookups.action_candidates(self.index, request):
            if action > after:
                is_allowed = self.check(replace(request, action=action))
                yield ((action,), action) if is_allowed else None

    def candidates(
        self, actions: Selector, path: Path, sub_orgs: bool, after: SortKey = ()
    ) -> Iterator[tuple[Id, Id] | None]:
        """The users whom some allow on the path reaches, each with their org."""
        index = self.index
        granted = lookups.granted(
            index, index.grants.overlapping(path, index.grants.tenants), actions, self.at
        )
        tenants = lookups.tenants_among(granted, index.org_id, self._source.orgs)
        self.require(tenants := tenants if sub_orgs else tenants & {index.org_id})
        indexes = {each.org_id: each for each in self.indexes if each.org_id in tenants}
        groups = [who for who in granted if not within_tenant(who)]
        whole = lookups.tenants_among(groups, index.org_id, self._source.orgs) & tenants
        some: dict[OrgIndex, list[Principal]] = {}
        for who in granted:
            if (own := within_tenant(who)) and tenant_of(who) in tenants - whole - {index.org_id}:
                some.setdefault(indexes[tenant_of(who)], []).append(own)
        all_of = {org_id: indexes[org_id] for org_id in whole}
        return lookups.user_candidates(index, actions, path, all_of, some, self.at, after)

    def grantees(self, actions: Selector, path: Path, after: SortKey = ()) -> Search[Grantee]:
        """The users who may do one of the actions to the path, each with those that they may."""
        for who in self.candidates(actions, path, True, after):
            if who is None:
                yield None
                continue
            request = CheckRequest(self.subject(*who), UNNAMED, path, self.at)
            allowed = lookups.allowed_actions(self.index, request, actions)
            has_any = allowed or (actions is None and lookups.allowed_unnamed(self.index, request))
            yield who, Grantee(*who, list(allowed)) if has_any else None

    def _user_org(self, org_id: Id | None) -> OrgIndex | None:
        """None for an org that is not at or below this one."""
        if org_id is None or org_id == self.index.org_id:
            return self.index
        if org_id not in self._below:
            self.require([org_id])
        return below[0] if (below := self._below[org_id]) else None

    def _holders(
        self, who: Principal, org_id: Id | None, persona: Persona | None
    ) -> Iterator[Subject | None]:
        """The users of one org for whom a principal's grants count."""
        own = self._user_org(org_id)
        user_ids: Iterable[Id | None] = ()
        if own and (one := within_tenant(who)):
            user_ids = own.roles.holders([one], self.at)
        elif own and is_tenant(who):
            user_ids = own.subjects.users
        elif own is self.index:
            user_ids = own.roles.holders([who], self.at)
        for user_id in user_ids:
            subject = self.subject(user_id, org_id, persona) if user_id else None
            if subject and subject.is_inactive:
                subject = None
            elif subject and who not in subject.principals:
                return  # A tenant takes in all of an org's users, or none.
            yield subject


def _passing(
    search: grant_lists.GrantSearch, trials: Callable[[Grant], Iterable[object]]
) -> Search[Grant]:
    """Keeps each grant for which some trial is true."""
    for step in search:
        for passed in trials(step[1]) if step else ():
            yield step if passed else None
            if passed:
                break
        yield None
