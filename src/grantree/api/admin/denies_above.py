"""The denies that orgs above have for one user or role of this org, which its writes can lift."""

from grantree.api.context import RequestContext
from grantree.engine.rights import require
from grantree.model.mistakes import named
from grantree.model.principals import Principal, seen_from_above
from grantree.model.rows import Membership
from grantree.model.times import END_OF_TIME, now
from grantree.store.sql import SQL
from grantree.store.unit_of_work import UnitOfWork


async def denied_above(
    context: RequestContext, work: UnitOfWork, principals: list[Principal]
) -> Principal | None:
    """One of these that has such a deny, itself or through a role, as the write found them."""
    org_id = work.tables.org_id
    if not (principals and context.service.replica.orgs.parents.get(org_id)):
        return None
    found = await work.tables.query(SQL["denied_above"], org_id)
    denied = {who for (who,) in found}

    def first() -> Principal | None:
        roles, at = context.view().index.roles, now()
        for who in principals:
            if any(seen_from_above(org_id, each) in denied for each in roles.held(who, at)):
                return who
        return None

    return await context.when_ready(first) if denied else None


async def keep_for_acting_user(context: RequestContext, work: UnitOfWork) -> None:
    """They take nobody out from under one, and in a strict org bring nobody under one."""
    roles = []
    for old, new in work.changes(Membership):
        ended, ends = (row.expires_at or END_OF_TIME if row else now() for row in (old, new))
        if (row := old or new) and (ends < ended or (work.is_strict and ends > ended)):
            roles.append(row.role)
    role = await denied_above(context, work, roles)
    if role and (rights := await context.acting_rights()):
        why = f"change the members of {named(role)}, which has a deny in an org above"
        require(False, rights, why)
