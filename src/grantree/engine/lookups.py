"""Checks asked backwards: on what, which actions, and who.

Each finds its candidates from the grants, so that it costs about what it returns, and leaves the
verdict on each candidate to `decide`.
"""

import heapq
from collections.abc import Collection, Generator, Iterator, Mapping
from contextlib import suppress
from datetime import datetime
from itertools import chain, groupby, repeat
from typing import Final

from msgspec.structs import replace

from grantree.engine import grant_lists, searches
from grantree.engine.actions import UNNAMED
from grantree.engine.catalog import Looks
from grantree.engine.decision import CheckRequest, decide
from grantree.engine.index import OrgIndex
from grantree.engine.inventory import allows, covering, inventory, uncancelled
from grantree.engine.searches import SortKey, TooMany, at_most
from grantree.engine.subjects import Subject
from grantree.engine.tenants import OrgTree
from grantree.model.names import Id, Selector
from grantree.model.paths import Path, Pattern, exact
from grantree.model.principals import TREE, Principal, is_tenant, kind_of, tenant_of
from grantree.model.rows import Grant
from grantree.model.times import expired

# Where a user has a grant for one resource in so many, trying every resource is as quick.
_DENSE: Final = 50


def resource_candidates(
    index: OrgIndex, subject: Subject, action: Id | None, pattern: Pattern, at: datetime, after: str
) -> Iterator[Path | None]:
    """The registered paths past `after` that some allow reaches, in byte order."""
    start = after and after + "\0"
    if (reaches := (yield from _reaches(index, subject, action, pattern, at))) is None:
        for path, matches in index.catalog.search(pattern, start):
            grants = index.overlapping(path, subject.persona) if matches else []
            found = allows(index, grants, action, path, at)
            yield path if uncancelled(index, subject, found, action, at) else None
        return
    paths = sorted(path for path in map(exact, reaches) if path and path > after)
    streams: list[Looks[Path]] = [((path, path in index.catalog) for path in paths)]
    for reach in reaches.difference(paths):
        if not exact(reach) and (first := next(looks := index.catalog.search(reach, start), None)):
            streams.append(chain([first], looks))
        yield None
    for path, same in groupby(heapq.merge(*streams), lambda look: look[0]):
        yield path if any(matches for _, matches in same) else None


def _reaches(
    index: OrgIndex, subject: Subject, action: Id | None, pattern: Pattern, at: datetime
) -> Generator[None, None, set[Pattern] | None]:
    """The parts of the query that the user's allows reach; None if there are very many."""
    try:
        reaches = {reach for _, reach in inventory(index, subject, action, pattern, at)}
    except TooMany:
        reaches, most = set(), max(searches.MAX_AT_ONCE, len(index.catalog) // _DENSE)
        for step in grant_lists.overlapping(index, pattern, subject.persona):
            found = allows(index, [step[1]], action, pattern, at) if step else []
            reaches.update(reach for _, reach in uncancelled(index, subject, found, action, at))
            if len(reaches) > most:
                return None
            yield None
    return {pattern} if pattern in reaches else reaches


def action_candidates(index: OrgIndex, request: CheckRequest) -> list[Id]:
    """The known actions that some allow on the path covers, in byte order."""
    grants = index.overlapping(request.path, request.subject.persona)
    return index.actions.named_by({g.action for g in grants if g.effect == "allow"})


def allowed_actions(index: OrgIndex, request: CheckRequest, among: Selector = None) -> list[Id]:
    """The actions, of those given or else of all known, for which the question is allowed."""
    among = action_candidates(index, request) if among is None else among
    return [action for action in among if decide(index, replace(request, action=action)).allowed]


def allowed_unnamed(index: OrgIndex, request: CheckRequest) -> bool:
    """Whether the actions that the org has no name for are allowed."""
    return decide(index, replace(request, action=UNNAMED)).allowed


def granted(
    index: OrgIndex, grants: list[Grant], actions: Selector, at: datetime
) -> set[Principal]:
    """Everyone with a live allow among these."""
    wanted = covering(index, actions)
    grants = [grant for grant in grants if wanted is None or grant.action in wanted]
    return {g.principal for g in grants if g.effect == "allow" and not expired(g.expires_at, at)}


def tenants_among(principals: Collection[Principal], org_id: Id, tree: OrgTree) -> set[Id]:
    """The orgs, at or below `org_id`, whose users these principals take in."""
    orgs: set[Id] = set()
    for who in principals:
        if is_tenant(who) and tree.lineage(tenant := tenant_of(who), org_id):
            orgs.update(tree.subtree(tenant) if kind_of(who) == TREE else [tenant])
    return orgs


def user_candidates(
    index: OrgIndex,
    actions: Selector,
    path: Path,
    tenants: Mapping[Id, OrgIndex],
    some: Mapping[OrgIndex, list[Principal]],
    at: datetime,
    after: SortKey,
) -> Iterator[tuple[Id, Id] | None]:
    """The users whom some allow on the path reaches, as user id and org id, in byte order.

    `tenants` are the orgs all of whose users it reaches, and `some` those with only a few.
    """
    first = "".join(after[:1])
    users = {org_id: each.subjects.users.since(first) for org_id, each in tenants.items()}
    for tenant, principals in some.items():
        users[tenant.org_id] = iter(sorted(filter(None, tenant.roles.holders(principals, at))))
    with suppress(TooMany):
        if index.org_id not in users:
            most = 10 * searches.MAX_AT_ONCE  # Little is done with each.
            grants = index.overlapping(path, None, most, covering(index, actions))
            holders = index.roles.holders(granted(index, grants, actions, at), at)
            users[index.org_id] = iter(sorted(filter(None, at_most(holders, most))))
    tries_all = index.org_id not in users
    users.setdefault(index.org_id, index.subjects.users.since(first))
    inactive = {each.org_id: each.subjects.inactive for each in (index, *tenants.values(), *some)}
    for who in heapq.merge(*(zip(ids, repeat(org_id)) for org_id, ids in users.items())):
        is_reached = who > after and who[0] not in inactive[who[1]]
        if is_reached and tries_all and who[1] == index.org_id:
            grants = index.overlapping(path, index.subjects.local(who[0], at).principals)
            is_reached = bool(granted(index, grants, actions, at))
        yield who if is_reached else None
