"""Puts a write that is about to commit to the rules for warnings."""

from collections import Counter
from collections.abc import AsyncIterator, Callable, Iterable, Iterator
from functools import partial
from itertools import chain, islice, zip_longest
from typing import Any, TypeVar

from grantree.api.admin.denies_above import denied_above
from grantree.api.admin.stored_names import names_changed, stored_names
from grantree.api.context import RequestContext
from grantree.engine import conditions, lifted_denies, mistakes
from grantree.engine.index import OrgIndex
from grantree.engine.mistakes import EXPIRING, NAMED_BY, NewNames
from grantree.engine.names_kept import names_kept
from grantree.model.batch import Batch, Move, Rename, Unshare
from grantree.model.errors import quoted
from grantree.model.graphs import reach
from grantree.model.mistakes import MAX_WARNINGS, Mistake, foreign_wildcard_in, named
from grantree.model.names import Id
from grantree.model.pacing import SLICE, off_loop, paced, slices
from grantree.model.paths import Path, moved
from grantree.model.principals import USER, Principal, id_of, kind_of
from grantree.model.rows import ActionSet, Grant, Membership, Resource, Role, Row, User, anchored
from grantree.model.times import now
from grantree.store.sql import SQL
from grantree.store.unit_of_work import UnitOfWork

R = TypeVar("R", bound=Row)
T = TypeVar("T")


def needs_index(batch: Batch) -> bool:
    """A plain revocation does not, and so never waits for an org to load."""
    if batch.operation:
        return not isinstance(batch.operation, Unshare)
    names = any(batch.puts.get(kind) for kind in chain(*NAMED_BY.values()))
    return not batch.restored and (names or _deletes_holders(batch))


def reads_stored_names(batch: Batch) -> bool:
    """A large import needs only the org's names, which are quicker read than the org is loaded."""
    deletes = batch.operation or batch.sweeps or _deletes_holders(batch)
    return batch.size > 5 * SLICE and not deletes


def _deletes_holders(batch: Batch) -> bool:
    return any(type(row) in (User, Role, Resource) for row in batch.removes)


class Review:
    """The tables are as the batch leaves them, and the org's index as it found them."""

    def __init__(self, context: RequestContext, batch: Batch, work: UnitOfWork) -> None:
        self._context, self._batch, self._work, self._at = context, batch, work, now()

    async def mistakes(self, may_read_names: bool) -> list[Mistake]:
        """Some of each kind, where there are too many to give."""
        found = await off_loop(self._work.size, self._in_records)
        for noun in NAMED_BY:
            found += await self._in_names(noun, may_read_names)
        found += [each async for each in self._lifted_denies()]
        found += await self._of_operation()
        by_code: dict[str, list[Mistake]] = {}
        for each in found:
            by_code.setdefault(each.code, []).append(each)
        return list(islice(filter(None, chain(*zip_longest(*by_code.values()))), MAX_WARNINGS))

    def _in_records(self) -> list[Mistake]:
        batch, wildcard = self._batch, self._context.service.parser.wildcard
        puts = (put for kind in EXPIRING for put in batch.puts.get(kind, {}).values())
        rows: Iterable[Any] = (put.row for put in puts)
        found = (
            mistakes.of_record(row, wildcard, self._at)
            for row in filter(mistakes.may_be_mistaken, rows)
        )
        return _few(chain.from_iterable(found)) + _few(self._replaced_limits())

    def _replaced_limits(self) -> Iterator[Mistake]:
        """To replace a whole list, or to remove a record and put it, is to say so."""
        if self._work.is_new_org or self._batch.sweeps or self._batch.operation:
            return
        removed = {row.key for row in self._batch.removes}
        changes: Iterable[Any] = chain(self._work.changes(Grant), self._work.changes(Membership))
        for old, new in changes:
            if old and new and new.key not in removed:
                yield from mistakes.replaces_limit(old, new)

    async def _of_operation(self) -> list[Mistake]:
        match self._batch.operation:
            case Rename(old, new):
                kind, noun, at = anchored(new)[0], kind_of(new), self._at
                names, gone = NewNames(noun, self._work.written(kind)), Counter([id_of(old)])
                return [
                    *await self._with_index(
                        [old], lambda i, who: lifted_denies.of_renamed(i, who, at)
                    ),
                    *await self._with_index(
                        names.rows, lambda i, name: names.mistakes(name, names_kept(i, noun, gone))
                    ),
                    *await self._stale_conditions(id_of(old), id_of(new)),
                    *await self._above([old], "renaming"),
                    *await self._stale_above(old),
                ]
            case Move(source, target) if target:
                return await self._of_move(source, target)
        return []

    async def _above(self, principals: list[Principal], doing: str) -> list[Mistake]:
        """An org's key learns only that there is such a deny."""
        if not (who := await denied_above(self._context, self._work, principals)):
            return []
        message = f"{doing} {named(who)} may end a deny in an org above; revoke that first"
        return [Mistake("lifts_deny", message)]

    async def _stale_above(self, who: Principal) -> list[Mistake]:
        parents = self._context.service.replica.orgs.parents
        above = list(reach([self._batch.org_id], lambda org: filter(None, [parents.get(org)])))[1:]
        if above and kind_of(who) == USER:
            found = await self._work.tables.query(SQL["conditions_for_tenants"], above)
            async for (condition,) in paced(found, 20):
                if mistakes.has_as_text(condition, id_of(who)):
                    message = f"a condition in an org above has {quoted(id_of(who))}; change that"
                    return [Mistake("stale_condition", message)]
        return []

    async def _of_move(self, source: Path, target: Path) -> list[Mistake]:
        at, wildcard = self._at, self._context.service.parser.wildcard

        def out_from_under(index: OrgIndex, _: Path) -> Iterator[Mistake]:
            for deny in lifted_denies.left_behind(index, source, at):
                yield from lifted_denies.moved_out_of(index, deny, source, target)

        def by_its_path(index: OrgIndex, old: Path) -> Iterator[Mistake]:
            return lifted_denies.by_its_path(index, old, Path(moved(old, source, target)), at)

        found = await self._with_index([source], out_from_under)
        in_use = await self._conditions()
        if any(conditions.reads(grant.condition or "true", "resource", {"id"}) for grant in in_use):
            paths = await off_loop(self._work.size, lambda: [r.id for r in self._gone(Resource)])
            found += await self._with_index(dict.fromkeys([source, *paths]), by_its_path)
        if foreign_wildcard_in(target):
            first = islice(self._work.written(Grant), MAX_WARNINGS)
            found += [
                each for grant in first for each in mistakes.foreign_wildcard(grant, wildcard)
            ]
        return found + await self._stale_conditions(source, target, in_use)

    async def _conditions(self) -> list[Grant]:
        """A grant for each condition that the org has."""
        found = await self._work.tables.query(SQL["conditions_in_use"], self._batch.org_id)
        return [Grant(r[0], r[1], r[2], r[3], None, r[4], self._at) async for r in paced(found)]

    async def _stale_conditions(
        self, old: str, new: str, in_use: list[Grant] | None = None
    ) -> list[Mistake]:
        found: list[Mistake] = []
        async for grant in paced(await self._conditions() if in_use is None else in_use, 20):
            found += mistakes.stale_condition(grant, old, new)
        return found

    async def _in_names(self, noun: str, may_read_names: bool) -> list[Mistake]:
        batch, work = self._batch, self._work
        if not (puts := [each for kind in NAMED_BY[noun] if (each := batch.puts.get(kind))]):
            return []
        rows = (put.row for each in puts for put in each.values())
        new, gone = await off_loop(batch.size, lambda: NewNames(noun, rows)), Counter[Id]()
        if not work.is_new_org:
            if may_read_names and not self._context.service.replica.loaded(batch.org_id):
                kept = await stored_names(work, noun)
                found = (each for name in new.rows for each in new.mistakes(name, kept))
                return await off_loop(len(new.rows), lambda: _few(found))
            gone = await off_loop(work.size, lambda: names_changed(work, noun, brought=False))
        return await self._with_index(
            new.rows, lambda index, name: new.mistakes(name, names_kept(index, noun, gone))
        )

    async def _lifted_denies(self) -> AsyncIterator[Mistake]:
        deletes_subtree = isinstance(move := self._batch.operation, Move) and move.target is None
        if not (self._batch.removes or self._batch.sweeps or deletes_subtree):
            return
        at, work = self._at, self._work
        roles, resources, sets, ended = await off_loop(work.size, self._deletions)
        for each in ended + await self._above(roles, "deleting"):
            yield each

        def staying(found: Iterable[tuple[Grant, Mistake]]) -> Iterator[Mistake]:
            return (mistake for deny, mistake in found if not work.removes(deny))

        for each in await self._with_index(
            roles, lambda index, role: staying(lifted_denies.of_included_roles(index, role, at))
        ) + await self._with_index(
            resources,
            lambda index, both: staying(lifted_denies.that_read(index, both[0], at, both[1])),
        ):
            yield each
        async for each in self._denies_of_sets(sets):
            yield each

    def _deletions(self) -> tuple[list[Any], list[Any], list[ActionSet], list[Mistake]]:
        work = self._work
        roles, users = [r.anchor for r in self._gone(Role)], {u.anchor for u in self._gone(User)}
        unnamed = (e.before for e in work.edits(Grant) if not e.asked and e.after is None)
        gone = set(roles)
        ended = _few(
            lifted_denies.with_its_holder(grant, gone)
            for grant in unnamed
            if isinstance(grant, Grant) and lifted_denies.is_live_deny(grant, self._at)
            if not (kind_of(grant.principal) == USER and grant.principal in users)
        )
        # Those that go, and those that lose their owner with a user or role.
        followed = (e for e in work.edits(Resource) if e.before and not (e.after and e.asked))
        return roles, [(e.before, e.after) for e in followed], self._gone(ActionSet), ended

    async def _denies_of_sets(self, sets: list[ActionSet]) -> AsyncIterator[Mistake]:
        """A deny of a set, or of one that implies it, no longer reaches what that implied."""
        tables, implied_by = self._work.tables, dict[Id, list[Id]]()
        if not (names := [row.name for row in sets if row.implies]):
            return
        for row in await tables.where(ActionSet, "true"):
            for action in row.implies:
                implied_by.setdefault(action, []).append(row.name)
        origin = {a: n for n in names for a in reach([n], lambda a: implied_by.get(a, ()))}
        for found in await tables.query(SQL["live_denies_of_actions"], tables.org_id, [*origin]):
            deny = Grant(found[0], found[1], found[2], "deny", None, None, self._at)
            by = f"for what it implies, deleting action set {quoted(origin[deny.action])}"
            yield lifted_denies.lifted(deny, by)

    def _gone(self, kind: type[R]) -> list[R]:
        return [old for old, new in self._work.changes(kind) if old and not new]

    async def _with_index(
        self, items: Iterable[T], rule: Callable[[OrgIndex, T], Iterable[Mistake]]
    ) -> list[Mistake]:
        context, found = self._context, list[Mistake]()
        org_id = self._batch.org_id

        def judge(some: list[T]) -> list[Mistake]:
            stored = None if self._work.is_new_org else context.index_of(org_id)
            index = stored or OrgIndex(org_id)
            return _few(mistake for item in some for mistake in rule(index, item))

        for number, some in enumerate(slices(items, 200)):
            if number:
                await context.next_slice()
            if len(found := found + await context.when_ready(partial(judge, some))) >= MAX_WARNINGS:
                break
        return found


def _few(found: Iterable[Mistake]) -> list[Mistake]:
    return list(islice(found, MAX_WARNINGS))
