"""Lists of grants: a principal's own, and a user's effective ones."""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator
from collections.abc import Set as AbstractSet
from datetime import datetime
from typing import Final

from grantree.engine.decision import CheckRequest, decide, has_effect
from grantree.engine.index import OrgIndex
from grantree.engine.sharing import DerivedGrant
from grantree.engine.subjects import Subject
from grantree.model.names import Id, Selector
from grantree.model.paths import WILDCARD, Path, Pattern, covers, exact, joined, meet, shape
from grantree.model.principals import ROLE, TENANT, TREE, USER, Principal
from grantree.model.rows import Grant
from grantree.model.times import expired

# The users for whom a principal's grants count.
Holders = Callable[[Principal], Iterable[Subject]]
# The principals to whose grants a query about everyone is kept; None for all.
Among = AbstractSet[Principal] | None

_RANKS: Final = {USER: "1", ROLE: "2", TENANT: "3", TREE: "4"}
_AT_A_TIME: Final = 8


def grant_order(grant: Grant, org_id: str = "") -> tuple[str, ...]:
    """A user's own grants come first. No two grants of an org have the same key."""
    kind, _, id = grant.principal.partition(":")
    source = f"{grant.source}:{grant.acl_id or ''}" if type(grant) is DerivedGrant else ""
    return (org_id, _RANKS[kind], id, grant.resource, grant.action, grant.effect, source)


def principals_in_turn(index: OrgIndex, after: tuple[str, ...]) -> Iterator[set[Principal]]:
    """All who have a grant, a few at a time, in `grant_order` from that key's principal on."""
    everyone = sorted(index.sharing.principals().union(index.grants.principals()))
    for kind, rank in _RANKS.items():
        place = index.org_id, rank
        if place >= after[:2]:
            first = "".join(after[2:3]) if place == after[:2] else ""
            start, end = (bisect_left(everyone, each) for each in (f"{kind}:{first}", f"{kind};"))
            for at in range(start, end, _AT_A_TIME):
                yield set(everyone[at : min(at + _AT_A_TIME, end)])


def with_actions(index: OrgIndex, grants: list[Grant], actions: Selector) -> list[Grant]:
    """Those of the grants that cover one of the actions."""
    if not actions:
        return grants
    covering = {each for action in actions for each in index.actions.covering(action)}
    return [grant for grant in grants if grant.action in covering]


def effective(
    index: OrgIndex, subject: Subject, action: Id | None, pattern: Pattern, at: datetime
) -> list[Grant]:
    """For one action and path, the allows of a check that allows. Otherwise an inventory."""
    if action is not None and (path := exact(pattern)):
        decision = decide(index, CheckRequest(subject, action, path, at))
        return decision.grants if decision.allowed else []
    return [grant for grant, _ in inventory(index, subject, action, pattern, at)]


def effective_for_anyone(
    index: OrgIndex,
    holders: Holders,
    action: Id | None,
    pattern: Pattern,
    at: datetime,
    among: Among,
) -> Iterator[Grant]:
    """The grants that `effective` gives for at least one user. Mostly the first holder shows it."""
    is_check = action is not None and exact(pattern)
    for grant, reach in _allows(index, index.overlapping(pattern, among), action, pattern, at):
        for subject in holders(grant.principal):
            if grant.principal in subject.persona and (
                grant in effective(index, subject, action, pattern, at)
                if is_check
                else not _cancelled(index, subject, action or grant.action, reach, at)
            ):
                yield grant
                break


def denies(
    index: OrgIndex,
    principals: AbstractSet[Principal] | None,
    actions: Selector,
    pattern: Pattern,
    at: datetime,
) -> list[Grant]:
    grants = with_actions(index, index.grants.overlapping(pattern, principals), actions)
    return [g for g in grants if g.effect == "deny" and not expired(g.expires_at, at)]


def inventory(
    index: OrgIndex, subject: Subject, action: Id | None, pattern: Pattern, at: datetime
) -> list[tuple[Grant, Pattern]]:
    """The allows that could apply within the query, each with the part of it that they reach."""
    grants = index.overlapping(pattern, subject.principals)
    allows = [g for g in grants if g.effect == "allow" and g.principal in subject.persona]
    found = _allows(index, allows, action, pattern, at)
    if len(allows) == len(grants):  # A deny that cancels one would overlap the query too.
        return found
    return [
        (grant, reach)
        for grant, reach in found
        if not _cancelled(index, subject, action or grant.action, reach, at)
    ]


def _allows(
    index: OrgIndex, grants: list[Grant], action: Id | None, pattern: Pattern, at: datetime
) -> list[tuple[Grant, Pattern]]:
    covering = None if action is None else index.actions.covering(action)
    found, whole = [], exact(pattern)
    for grant in grants:
        if grant.effect != "allow" or (covering and grant.action not in covering):
            continue
        if expired(grant.expires_at, at) or not (reach := whole or meet(grant.resource, pattern)):
            continue
        path = exact(reach) if index.sharing.types else None
        if path is None or has_effect(index, grant, action, path):
            found.append((grant, reach))
    return found


def _cancelled(index: OrgIndex, subject: Subject, action: Id, reach: Pattern, at: datetime) -> bool:
    """Whether one unconditional deny covers this action on all of `reach`."""
    # A wildcard becomes ".", which nothing is named. As `~`, it would lead the trie to the same
    # node twice, by name and as a wildcard, and double the work at each level.
    stem = exact(reach) or Path(joined("." if p == WILDCARD else p for p in shape(reach)[0]))
    for grant in index.grants.matching(stem, index.actions.covering(action), subject.principals):
        is_firm = grant.effect == "deny" and grant.condition is None
        if is_firm and not expired(grant.expires_at, at) and covers(grant.resource, reach):
            return True
    return False
