"""The `lifts_deny` warning: the denies that a deletion ends, though its request names none."""

from collections.abc import Iterator
from collections.abc import Set as AbstractSet
from datetime import datetime

from grantree.engine.decision import resource_facts
from grantree.engine.deny_preservation import surely_stays
from grantree.engine.index import OrgIndex
from grantree.model.errors import quoted
from grantree.model.mistakes import Mistake, described, named
from grantree.model.principals import Principal
from grantree.model.rows import Grant, Resource
from grantree.model.times import expired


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


def that_read(index: OrgIndex, resource: Resource, at: datetime) -> Iterator[tuple[Grant, Mistake]]:
    """A condition may have been true by the resource's tags, owner or properties."""
    was = resource_facts(index, resource.id, resource)
    will_be = resource_facts(index, resource.id, None) | {"properties": {}}
    for grant in index.grants.overlapping(resource.id, None) if was != will_be else ():
        is_at_risk = grant.condition and grant.resource != resource.id and is_live_deny(grant, at)
        if is_at_risk and not surely_stays(index.org_id, grant, was, will_be):
            yield grant, lifted(grant, f"on that path, deleting {quoted(resource.id)}")
