"""The `lifts_deny` warning: the denies that a deletion ends, though its request names none."""

from collections.abc import Iterator
from collections.abc import Set as AbstractSet
from datetime import datetime
from typing import Final

from grantree.engine import conditions
from grantree.engine.decision import resource_facts
from grantree.engine.deny_preservation import surely_stays
from grantree.engine.index import OrgIndex
from grantree.model.errors import quoted
from grantree.model.mistakes import Mistake, described, named
from grantree.model.paths import Path, covers, meet, moved, sample, subtree
from grantree.model.principals import USER, Principal, id_of, kind_of
from grantree.model.rows import Grant, Resource
from grantree.model.times import END_OF_TIME, expired

# Not at the new path itself: a move needs that to be empty.
_TO_KEEP: Final = "to keep it, first deny on a folder above the new path"


def is_live_deny(grant: Grant, at: datetime) -> bool:
    return grant.effect == "deny" and not expired(grant.expires_at, at)


def lifted(deny: Grant, by: str) -> Mistake:
    return Mistake("lifts_deny", f"{by} ends {described(deny)}; revoke or replace that first")


def with_its_holder(deny: Grant, gone: AbstractSet[str]) -> Mistake:
    """For a deny that is deleted along with its role or its resource."""
    holder = named(deny.principal) if deny.principal in gone else quoted(deny.resource)
    return lifted(deny, f"deleting {holder}")


def of_included_roles(
    index: OrgIndex, role: Principal, at: datetime
) -> Iterator[tuple[Grant, Mistake]]:
    """Its members had the denies of the roles that it includes."""
    if any(index.roles.holders([role], at)):
        for included in index.roles.held(role, at).keys() - {role}:
            for grant in index.grants.of(included):
                if is_live_deny(grant, at):
                    yield grant, lifted(grant, f"for its members, deleting {named(role)}")


def that_read(
    index: OrgIndex, resource: Resource, at: datetime, left: Resource | None
) -> Iterator[tuple[Grant, Mistake]]:
    """A condition may have been true by the resource's tags, owner or properties."""
    was = resource_facts(index, resource.id, resource)
    will_be = resource_facts(index, resource.id, left) | ({} if left else {"properties": {}})
    what = f"{'the owner of ' if left else ''}{quoted(resource.id)}"
    for grant in index.grants.overlapping(resource.id, None) if was != will_be else ():
        is_at_risk = grant.condition and is_live_deny(grant, at)
        if is_at_risk and not surely_stays(index.org_id, grant, was, will_be):
            yield grant, lifted(grant, f"on that path, deleting {what}")


def of_renamed(index: OrgIndex, who: Principal, at: datetime) -> Iterator[Mistake]:
    """A token with the old name may still bring roles, and no deny would then meet them."""
    way_out = "tokens keep the old name, so rename once they have expired"
    if kind_of(who) == USER and id_of(who) in index.subjects.inactive:
        yield Mistake("lifts_deny", f"{named(who)} is suspended; {way_out}")
    for held in index.roles.held(who, at):
        for deny in index.grants.of(held):
            if is_live_deny(deny, at):
                yield Mistake("lifts_deny", f"{named(who)} is under {described(deny)}; {way_out}")
                return


def left_behind(index: OrgIndex, source: Path, at: datetime) -> Iterator[Grant]:
    """The denies that reach into what is moved, and stay where they are."""
    return (grant for grant in index.grants.reaching_into(source) if is_live_deny(grant, at))


def moved_out_of(index: OrgIndex, deny: Grant, source: Path, target: Path) -> Iterator[Mistake]:
    """Unless it holds on the new paths too, or another like it does."""
    reach = moved(meet(deny.resource, subtree(source)) or "", source, target)
    for other in index.grants.matching(
        sample(reach), index.actions.covering(deny.action), {deny.principal}
    ):
        lasts = (other.expires_at or END_OF_TIME) >= (deny.expires_at or END_OF_TIME)
        is_alike = other.effect == "deny" and other.condition in (None, deny.condition) and lasts
        if is_alike and covers(other.resource, reach):
            return
    yield Mistake(
        "lifts_deny", f"{quoted(source)} moves out from under {described(deny)}; {_TO_KEEP}"
    )


def by_its_path(index: OrgIndex, old: Path, new: Path, at: datetime) -> Iterator[Mistake]:
    """A deny whose condition reads the path may hold on the old one alone."""
    for deny in index.grants.overlapping(old, None):
        source = deny.condition
        if source and is_live_deny(deny, at) and conditions.reads(source, "resource", {"id"}):
            was = resource_facts(index, old, index.sharing.resources.get(old))
            before, after = (
                conditions.evaluate(source, {"resource": was | {"id": id}}) for id in (old, new)
            )
            if before is not False and after is not True:
                by = f"by its condition, moving {quoted(old)} may end {described(deny)}"
                yield Mistake("lifts_deny", f"{by}; {_TO_KEEP}")
