"""What a write does in other orgs: their grants to a tenant, user or role go or follow with it."""

from collections.abc import Callable
from typing import Any

from grantree.model.batch import Batch, Rename
from grantree.model.pacing import off_loop
from grantree.model.principals import TENANT, TREE, principal, seen_from_above
from grantree.model.rows import Grant, Org, Role, Row, User
from grantree.store.life_cycle import renaming
from grantree.store.prefetch import PrefetchedRows
from grantree.store.sql import SQL
from grantree.store.tables import Tables
from grantree.store.unit_of_work import UnitOfWork

# The range lets the partial index serve.
_TO_ONE_OF = "principal = ANY($2) AND principal >= 't' AND principal < 'u'"


def ends_identities(batch: Batch) -> bool:
    return (
        isinstance(batch.operation, Rename)
        or any(sweep.kind is User for sweep in batch.sweeps)
        or any(type(row) in (User, Role) for row in batch.removes)
    )


async def follow(work: UnitOfWork, batch: Batch) -> list[UnitOfWork]:
    """Makes those changes, each under its org's lock, and gives them to be logged."""
    org_id = batch.org_id
    if any(old and not new for old, new in work.changes(Org)):
        condition = f"({SQL['to_principals_of_tenant']}) OR ({_TO_ONE_OF.replace('$2', '$3')})"
        tenant = [principal(TENANT, org_id), principal(TREE, org_id)]
        return await _rewrite(work, lambda _: None, condition, org_id, tenant)
    if isinstance(rename := batch.operation, Rename):
        old, new = (seen_from_above(org_id, who) for who in (rename.old, rename.new))
        condition = f"({_TO_ONE_OF}) OR granted_by = ANY($2)"
        return await _rewrite(work, renaming(old, new), condition, [old])

    def deleted() -> list[str]:
        # One that the batch removes and puts again is another person, as in its own org.
        rows: list[Any] = [row for row in batch.removes if type(row) in (User, Role)]
        for kind in User, Role:
            rows += [old for old, new in work.changes(kind) if not new]
        return [seen_from_above(org_id, row.anchor) for row in rows]

    if gone := await off_loop(work.size, lambda: deleted() if ends_identities(batch) else []):
        return await _rewrite(work, lambda _: None, _TO_ONE_OF, gone)
    return []


async def _rewrite(
    work: UnitOfWork, change: Callable[[Row], Row | None], condition: str, *args: Any
) -> list[UnitOfWork]:
    tables, others = work.tables, []
    statement = SQL["orgs_granting_into"].format(condition=condition)
    for (other_id,) in await tables.query(statement, tables.org_id, *args):
        await tables.connection.execute(SQL["lock_org"], other_id)
        others.append(other := UnitOfWork(Tables(tables.connection, other_id), PrefetchedRows()))
        await other.rewrite(await other.tables.where(Grant, condition, *args), change)
    return others
