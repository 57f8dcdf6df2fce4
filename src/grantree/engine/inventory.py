"""Lists of grants: a principal's own, and a user's effective ones."""

from collections.abc import Iterable, Iterator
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

_RANKS: Final = {USER: "1", ROLE: "2", TENANT: "3", TREE: "4"}


def grant_order(grant: Grant) -> tuple[str, ...]:
    """A user's own grants come first. No two grants of an org have the same place."""
    kind, _, id = grant.principal.partition(":")
    source = f"{grant.source}:{grant.acl_id or ''}" if type(grant) is DerivedGrant else ""
    return (_RANKS[kind], id, grant.resource, grant.action, grant.effect, source)


def in_order(grants: list[Grant]) -> list[Grant]:
    return grants if len(grants) < 2 else sorted(grants, key=grant_order)


def overlapping(
    index: OrgIndex, grants: Iterable[Grant], actions: Selector, pattern: Pattern
) -> Iterator[Grant]:
    """Those of the grants that have an action and a path in common with the query."""
    covering = actions and {each for action in actions for each in index.actions.covering(action)}
    for grant in grants:
        if (not covering or grant.action in covering) and meet(grant.resource, pattern):
            yield grant


def effective(
    index: OrgIndex, subject: Subject, action: Id | None, pattern: Pattern, at: datetime
) -> list[Grant]:
    """For one action and path, the allows of a check that allows. Otherwise an inventory."""
    if action is not None and (path := exact(pattern)):
        decision = decide(index, CheckRequest(subject, action, path, at))
        return decision.grants if decision.allowed else []
    return [grant for grant, _ in inventory(index, subject, action, pattern, at)]


def denies(
    index: OrgIndex, subject: Subject, actions: Selector, pattern: Pattern, at: datetime
) -> Iterator[Grant]:
    grants = _live(index, subject.principals, pattern, at)
    return overlapping(index, (g for g in grants if g.effect == "deny"), actions, pattern)


def inventory(
    index: OrgIndex, subject: Subject, action: Id | None, pattern: Pattern, at: datetime
) -> Iterator[tuple[Grant, Pattern]]:
    """The allows that could apply within the query, each with the part of it that they reach."""
    covering = None if action is None else index.actions.covering(action)
    for grant in _live(index, subject.persona, pattern, at):
        if grant.effect != "allow" or (covering and grant.action not in covering):
            continue
        if (reach := meet(grant.resource, pattern)) is None:
            continue
        if (path := exact(reach)) and not has_effect(index, grant, action, path):
            continue
        if not (index.denies and _cancelled(index, subject, action or grant.action, reach, at)):
            yield grant, reach


def _live(
    index: OrgIndex, principals: AbstractSet[Principal], pattern: Pattern, at: datetime
) -> Iterator[Grant]:
    if path := exact(pattern):
        grants = index.on(path, principals)
    else:
        grants = (grant for principal in principals for grant in index.of(principal))
    return (grant for grant in grants if not expired(grant.expires_at, at))


def _cancelled(index: OrgIndex, subject: Subject, action: Id, reach: Pattern, at: datetime) -> bool:
    """Whether one unconditional deny covers this action on all of `reach`."""
    # A wildcard becomes ".", which nothing is named. As `~`, it would lead the trie to the same
    # node twice, by name and as a wildcard, and double the work at each level.
    stem = Path(joined("." if part == WILDCARD else part for part in shape(reach)[0]))
    return any(
        grant.effect == "deny"
        and grant.condition is None
        and not expired(grant.expires_at, at)
        and covers(grant.resource, reach)
        for grant in index.grants.matching(stem, index.actions.covering(action), subject.principals)
    )
