"""The grants that overlap a pattern, in the order in which lists give them."""

import heapq
from collections.abc import Collection, Container, Iterable, Iterator
from collections.abc import Set as AbstractSet
from itertools import groupby
from typing import Final

from grantree.engine import searches
from grantree.engine.index import OrgIndex
from grantree.engine.searches import SortKey, TooMany
from grantree.engine.sharing import DerivedGrant
from grantree.model.names import Id
from grantree.model.paths import Pattern
from grantree.model.principals import (
    ROLE,
    TENANT,
    TENANT_ROLE,
    TENANT_USER,
    TREE,
    USER,
    Principal,
    id_of,
    kind_of,
    principal,
)
from grantree.model.rows import Grant

_RANKS: Final = {USER: "1", ROLE: "2", TENANT: "3", TREE: "4", TENANT_USER: "5", TENANT_ROLE: "6"}

GrantSearch = Iterable[tuple[SortKey, Grant] | None]


def grant_order(grant: Grant, org_id: str = "") -> SortKey:
    """A user's own grants come first. No two grants of an org have the same key."""
    kind, _, id = grant.principal.partition(":")
    source = f"{grant.source}:{grant.acl_id or ''}" if type(grant) is DerivedGrant else ""
    return (org_id, _RANKS[kind], id, grant.resource, grant.action, grant.effect, source)


def in_order(org_id: str, grants: Iterable[Grant], after: SortKey) -> list[tuple[SortKey, Grant]]:
    keyed = sorted({grant_order(grant, org_id): grant for grant in grants}.items())
    return [each for each in keyed if each[0] > after] if after else keyed


def overlapping(
    index: OrgIndex,
    pattern: Pattern,
    principals: AbstractSet[Principal] | None,
    after: SortKey = (),
    kinds: Collection[str] = _RANKS,
    derived: bool = True,
    actions: Container[Id] | None = None,
) -> GrantSearch:
    """Those of these principals, or else of all of these kinds.

    A few are found from the pattern. Where there are many, the principals are taken in order, and
    then a page is soon full.
    """
    source = index if derived else index.grants
    try:
        grants = source.overlapping(pattern, principals, searches.MAX_AT_ONCE, actions)
    except TooMany:
        return _walk(index, pattern, _principals(index, principals, kinds, after), after, derived)
    return in_order(index.org_id, (g for g in grants if kind_of(g.principal) in kinds), after)


def _walk(
    index: OrgIndex,
    pattern: Pattern,
    principals: Iterable[Principal],
    after: SortKey,
    derived: bool,
) -> GrantSearch:
    for who in principals:
        own = index.org_id, _RANKS[kind_of(who)], id_of(who)
        yield None
        start = "".join(after[3:4]) if own == after[:3] else ""
        looks: Iterable[tuple[Grant, bool]] = index.grants.search(who, pattern, start)
        if derived and (rights := index.sharing.searches(who, pattern, start)):
            looks = heapq.merge(looks, *rights, key=_pattern_of)
        for _, same in groupby(looks, _pattern_of):
            yield None
            yield from in_order(index.org_id, (grant for grant, hit in same if hit), after)


def _pattern_of(look: tuple[Grant, bool]) -> str:
    return look[0].resource


def _principals(
    index: OrgIndex, given: AbstractSet[Principal] | None, kinds: Collection[str], after: SortKey
) -> Iterator[Principal]:
    """In order, from that key's principal on."""
    for kind, rank in _RANKS.items():
        if kind not in kinds or (index.org_id, rank) < after[:2]:
            continue
        first = "".join(after[2:3]) if (index.org_id, rank) == after[:2] else ""
        if given is None and kind in (USER, ROLE):
            ids = index.subjects.users if kind == USER else index.roles.ids
            yield from (principal(kind, id) for id in ids.since(first))
        else:
            among = index.grants.tenants if given is None else given
            yield from sorted(who for who in among if f"{kind}:{first}" <= who < f"{kind};")
