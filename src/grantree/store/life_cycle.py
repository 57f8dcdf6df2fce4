"""Writes whose rows are known only under the lock: renames, moves and deletions of many."""

from collections.abc import Callable
from typing import Final

from grantree.model.batch import Move, Operation, Rename, Unshare
from grantree.model.errors import Conflict, quoted
from grantree.model.names import STORED
from grantree.model.pacing import off_loop
from grantree.model.paths import Path, meet, moved
from grantree.model.principals import id_of
from grantree.model.rows import KINDS, Grant, Property, Quota, Resource, Row, anchored
from grantree.store.rules import missing
from grantree.store.sql import SQL
from grantree.store.unit_of_work import UnitOfWork

# What is at a path, with the column that says where.
_PLACED: Final[dict[type[Row], str]] = {
    Resource: "id",
    Property: "holder",
    Grant: "resource",
    Quota: "path",
}


async def carry_out(work: UnitOfWork, operation: Operation) -> None:
    match operation:
        case Rename():
            await _rename(work, operation)
        case Move():
            await _move(work, operation)
        case Unshare():
            shares = await work.tables.where(Grant, "granted_by = $2", operation.author)
            within = (grant for grant in shares if meet(grant.resource, operation.pattern))
            await work.remove(await off_loop(len(shares), lambda: list(within)))


async def _rename(work: UnitOfWork, rename: Rename) -> None:
    (kind, old), (_, new) = anchored(rename.old), anchored(rename.new)
    found = await work.current(kind, {old, new})
    if old not in found:
        raise missing(kind, id_of(rename.old))
    if new in found:
        taken = f"{kind.noun} {quoted(id_of(rename.new))} exists already"
        raise Conflict(f"{kind.noun}_exists", f"{taken}; choose another id")
    await work.rewrite([found[old]], renaming(rename.old, rename.new))
    for each in KINDS:
        if condition := SQL.get(f"dependent_{each.table()}"):
            condition += " OR granted_by = ANY($2)" if each is Grant else ""
            rows = await work.tables.where(each, condition, [rename.old])
            await work.rewrite(rows, renaming(rename.old, rename.new))


def renaming(old: str, new: str) -> Callable[[Row], Row]:
    return lambda row: row.renamed(lambda name: new if name == old else name)


async def _move(work: UnitOfWork, move: Move) -> None:
    source, target = move.source, move.target

    def new_name(name: str) -> str:
        # Parsed again, as it may have become too long or too deep.
        is_path = target and name.startswith("/")
        return (
            STORED.pattern(moved(name, source, target or ""), "a moved path") if is_path else name
        )

    if target:
        await _require_vacant(work, target)
    for kind, column in _PLACED.items():
        rows = await work.tables.where(kind, SQL["at_or_below"].format(column=column), source)
        await work.rewrite(rows, lambda row: row.renamed(new_name) if target else None)


async def _require_vacant(work: UnitOfWork, path: Path) -> None:
    for kind, column in _PLACED.items():
        condition = SQL["at_or_below"].format(column=column)
        for row in await work.tables.where(kind, condition, path, limit=1):
            there = f"there is a {kind.noun} on {quoted(getattr(row, column))}"
            raise Conflict("path_in_use", f"{there}; choose another path, or delete that subtree")
