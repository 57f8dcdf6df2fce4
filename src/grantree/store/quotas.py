"""Usage, counted against its owner in every quota above it."""

from collections import defaultdict
from decimal import Decimal

from grantree.model.batch import Batch, Rename
from grantree.model.errors import Conflict, quoted
from grantree.model.pacing import paced
from grantree.model.paths import Path, ancestors
from grantree.model.principals import Principal, id_of, kind_of
from grantree.model.rows import Quota, Resource
from grantree.store.sql import SQL
from grantree.store.tables import Tables
from grantree.store.unit_of_work import UnitOfWork

Usage = dict[tuple[Principal, str], Decimal]


async def usage_below(tables: Tables, path: Path, owners: list[Principal] | None = None) -> Usage:
    stem = path.rstrip("/")
    found = await tables.query(SQL["usage_below"], tables.org_id, stem, owners)
    return {(owner, name): amount async for owner, name, amount in paced(found)}


async def check_quotas(work: UnitOfWork, batch: Batch) -> None:
    """Refuses a write that raises some usage past its limit. One that lowers it always passes."""
    if isinstance(batch.operation, Rename):
        return
    growth = await work.read(Resource, lambda: _growth(work))
    brought = {quota.key for quota in work.standing(Quota)}
    for quota in (await work.current(Quota, [(path,) for path in growth])).values():
        # A limit may have been lowered below its usage before the export or the move.
        if not batch.has_new_rows and quota.key in brought:
            continue
        raised = [key for key, amount in growth[quota.path].items() if amount > 0]
        used = await usage_below(work.tables, quota.path, [owner for owner, _ in raised])
        for owner, name in raised:
            limit = quota.limits_of(owner).get(name)
            if limit is not None and used[owner, name] > Decimal(str(limit)):
                raise Conflict(
                    "quota_exceeded",
                    f"{kind_of(owner)} {quoted(id_of(owner))} would use {used[owner, name]} of "
                    f"{quoted(name)} under {quoted(quota.path)}, and the limit is {limit}",
                )


def _growth(work: UnitOfWork) -> dict[Path, Usage]:
    growth: dict[Path, Usage] = defaultdict(lambda: defaultdict(Decimal))
    for before, after in work.changes(Resource):
        for resource, sign in ((before, -1), (after, +1)):
            if resource and resource.owner and resource.usage:
                for above in ancestors(resource.id):
                    for name, amount in resource.usage.items():
                        growth[above][resource.owner, name] += sign * Decimal(str(amount))
    return growth
