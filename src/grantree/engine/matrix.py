"""Compares roles: what each gives its members, for each pattern and action that one names."""

import heapq
from collections.abc import Iterable, Iterator
from datetime import datetime
from itertools import chain, groupby
from operator import attrgetter
from typing import Final, NamedTuple

from grantree.engine.catalog import scan
from grantree.engine.decision import has_effect
from grantree.engine.index import OrgIndex
from grantree.engine.searches import Search, SortKey
from grantree.engine.sharing import DerivedGrant
from grantree.model.names import ANY_ACTION, Id
from grantree.model.paths import Path, Pattern, covers, exact, sample, shape
from grantree.model.principals import TENANT, TREE, Principal, principal
from grantree.model.replies import Access
from grantree.model.rows import Grant
from grantree.model.times import expired

MAX_GRANTS_IN_CELL: Final = 10
_RESOURCE: Final = attrgetter("resource")

Line = tuple[Pattern, Id]


class Cell(NamedTuple):
    access: Access
    grants: list[Grant]


def lines(
    index: OrgIndex, roles: Iterable[Principal], within: Pattern, at: datetime, after: SortKey
) -> Search[Line]:
    """Each pattern and action of an unexpired right or deny of these roles, or of included ones."""
    start = "".join(after[:1])
    searches: list[Iterator[tuple[Grant, bool]]] = []
    for who in {held for role in roles for held in index.roles.held(role, at)}:
        searches.append(index.grants.search(who, within, start))
        searches += index.sharing.searches(who, within, start)
        yield None
    for pattern, looks in groupby(heapq.merge(*searches, key=_pattern_of), _pattern_of):
        actions = set()
        for grant, overlaps in looks:
            if overlaps and not expired(grant.expires_at, at):
                actions.add(grant.action)
            yield None
        yield from (((pattern, a), (pattern, a)) for a in sorted(actions) if (pattern, a) > after)


def _pattern_of(look: tuple[Grant, bool]) -> Pattern:
    return look[0].resource


def column(
    index: OrgIndex, role: Principal, wanted: Iterable[Line], at: datetime
) -> Iterator[Cell | None]:
    """A cell for each line, and None wherever the work may pause.

    A deny for all the org's users counts, since no member of the role escapes it.
    """
    held = set(index.roles.held(role, at))
    tenants = {principal(TENANT, index.org_id), principal(TREE, index.org_id)}
    denies: dict[Principal, list[Grant]] = {}
    for who in sorted(held | tenants):
        for grant in index.grants.of(who):
            if grant.effect == "deny" and not expired(grant.expires_at, at):
                denies.setdefault(who, []).append(grant)
            yield None
    for pattern, action in wanted:
        touching: list[Grant] = []
        looks = (scan(own, _RESOURCE, shape(pattern), 0, len(own)) for own in denies.values())
        for deny, overlaps in chain.from_iterable(looks):
            if overlaps and _have_in_common(index, action, deny.action):
                touching.append(deny)
            if len(touching) == MAX_GRANTS_IN_CELL:
                break
            yield None
        covering = []
        for grant in index.overlapping(sample(pattern), held | tenants, None, None):
            counts = grant.effect == "deny" or grant.principal in held
            if counts and covers(grant.resource, pattern) and not expired(grant.expires_at, at):
                covering += [grant] if _have_in_common(index, action, grant.action) else []
            yield None
        typed = []  # one resource of each type that the row has
        for paths in index.sharing.paths_by_type.values():
            for path, overlaps in paths.search(pattern):
                yield None
                if overlaps:
                    typed.append(path)
                    break
        yield _cell(index, (pattern, action), covering, touching, typed)


def _have_in_common(index: OrgIndex, action: Id, other: Id) -> bool:
    ours, theirs = set(index.actions.implied([action])), set(index.actions.implied([other]))
    return bool(ours & theirs) or ANY_ACTION in ours | theirs


def _cell(
    index: OrgIndex, line: Line, covering: list[Grant], denies: list[Grant], typed: list[Path]
) -> Cell:
    """`covering` are on all of the line's paths, and `denies` on any of them."""
    path, actions = exact(line[0]), index.actions.implied([line[1]])
    firm = [grant for grant in covering if grant.effect == "deny" and grant.condition is None]
    denied, wide_enough = {deny.action for deny in firm}, index.actions.covering(line[1])

    def gives_some(grant: Grant) -> bool:
        asked = [None] if ANY_ACTION in actions else actions
        return path is None or any(has_effect(index, grant, each, path) for each in asked)

    def gives_all(grant: Grant) -> bool:
        holds_on_all = all(has_effect(index, grant, line[1], each) for each in typed)
        if grant.action not in wide_enough or not holds_on_all:
            return False
        if type(grant) is DerivedGrant and (policy := grant.policy):
            if ANY_ACTION in actions and policy.constraints:
                return False
            return all(policy.permits(index.actions.covering(each), {}) for each in actions)
        return grant.condition is None

    whole = [deny for deny in firm if deny.action in wide_enough]
    allows = [grant for grant in covering if grant.effect == "allow" and gives_some(grant)]
    allows.sort(key=lambda grant: (grant.resource, grant.action) != line)  # so never left out
    access: Access = "none"
    if whole:
        access = "deny"
    elif any(denied.isdisjoint(index.actions.covering(grant.action)) for grant in allows):
        access = "allow" if not denies and any(map(gives_all, allows)) else "limited"
    return Cell(access, (whole or denies)[:MAX_GRANTS_IN_CELL] + allows[:MAX_GRANTS_IN_CELL])
