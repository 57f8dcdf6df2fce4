"""Effective permissions: the allows that count for a user, and the denies."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import datetime

from grantree.engine import searches
from grantree.engine.decision import CheckRequest, decide, has_effect
from grantree.engine.index import OrgIndex
from grantree.engine.subjects import Subject
from grantree.model.names import Id, Selector
from grantree.model.paths import Pattern, covers, exact, meet, sample
from grantree.model.principals import Principal
from grantree.model.rows import Grant
from grantree.model.times import expired

# The users for whom a principal's grants count, with None wherever a search for them may pause.
Holders = Callable[[Principal], Iterable[Subject | None]]


def covering(index: OrgIndex, actions: Selector) -> set[Id] | None:
    """The actions whose grants count for one of these; None for all."""
    return {each for one in actions for each in index.actions.covering(one)} if actions else None


def effective(
    index: OrgIndex, subject: Subject, action: Id | None, pattern: Pattern, at: datetime
) -> list[Grant]:
    """For one action and path, the allows of a check that allows. Otherwise an inventory."""
    if action is not None and (path := exact(pattern)):
        decision = decide(index, CheckRequest(subject, action, path, at))
        return decision.grants if decision.allowed else []
    return [grant for grant, _ in inventory(index, subject, action, pattern, at)]


def trials(
    index: OrgIndex,
    grant: Grant,
    holders: Holders,
    actions: Sequence[Id | None],
    pattern: Pattern,
    at: datetime,
) -> Iterator[bool]:
    """Whether `effective` has the grant, for each holder and action. Mostly the first has."""
    for action in actions:
        is_check = action is not None and exact(pattern)
        for _, reach in allows(index, [grant], action, pattern, at):
            for subject in holders(grant.principal):
                if subject is None or grant.principal not in subject.persona:
                    yield False
                elif is_check:
                    yield grant in effective(index, subject, action, pattern, at)
                else:
                    yield not _cancelled(index, subject, action or grant.action, reach, at)


def inventory(
    index: OrgIndex, subject: Subject, action: Id | None, pattern: Pattern, at: datetime
) -> list[tuple[Grant, Pattern]]:
    """The allows that could apply within the query, each with the part of it that they reach.

    It raises TooMany where that would take long.
    """
    grants = index.overlapping(pattern, subject.principals, searches.MAX_AT_ONCE)
    own = [g for g in grants if g.effect == "allow" and g.principal in subject.persona]
    found = allows(index, own, action, pattern, at)
    if len(own) == len(grants):  # A deny that cancels one would overlap the query too.
        return found
    return uncancelled(index, subject, found, action, at)


def uncancelled(
    index: OrgIndex,
    subject: Subject,
    found: list[tuple[Grant, Pattern]],
    action: Id | None,
    at: datetime,
) -> list[tuple[Grant, Pattern]]:
    return [
        (grant, reach)
        for grant, reach in found
        if not _cancelled(index, subject, action or grant.action, reach, at)
    ]


def allows(
    index: OrgIndex, grants: list[Grant], action: Id | None, pattern: Pattern, at: datetime
) -> list[tuple[Grant, Pattern]]:
    wanted = None if action is None else index.actions.covering(action)
    found, whole = [], exact(pattern)
    for grant in grants:
        if grant.effect != "allow" or (wanted and grant.action not in wanted):
            continue
        if expired(grant.expires_at, at) or not (reach := whole or meet(grant.resource, pattern)):
            continue
        path = exact(reach) if index.sharing.types else None
        if path is None or has_effect(index, grant, action, path):
            found.append((grant, reach))
    return found


def _cancelled(index: OrgIndex, subject: Subject, action: Id, reach: Pattern, at: datetime) -> bool:
    """Whether one unconditional deny covers this action on all of `reach`."""
    stem = sample(reach)
    for grant in index.grants.matching(stem, index.actions.covering(action), subject.principals):
        is_firm = grant.effect == "deny" and grant.condition is None
        if is_firm and not expired(grant.expires_at, at) and covers(grant.resource, reach):
            return True
    return False
