"""The names that an org keeps through a write, read from its tables and not from its index."""

from collections import Counter
from functools import partial
from itertools import chain

from grantree.engine.catalog import Catalog
from grantree.engine.mistakes import NAMED_BY, names_in
from grantree.engine.names_kept import NamesKept, in_any_case
from grantree.model.names import Id
from grantree.model.pacing import off_loop, paced
from grantree.model.rows import Grant
from grantree.store.sql import SQL
from grantree.store.unit_of_work import UnitOfWork


async def stored_names(work: UnitOfWork, noun: str) -> NamesKept:
    """The tables have the write already, so the names that it brings are taken off."""
    tables, counts, names = work.tables, Counter[Id](), Catalog[Id]()
    for kind in NAMED_BY[noun]:
        if kind is Grant:
            found = await tables.query(SQL["actions_granted"], tables.org_id)
            counts.update({action: count async for action, count in paced(found)})
        else:
            async for rows in tables.scan(kind):
                counts.update(name for row in rows for name in set(names_in(row)))
    async for name in paced(counts):
        names.add(name)
    brought = await off_loop(work.size, lambda: names_changed(work, noun, brought=True))
    return NamesKept(counts.__getitem__, partial(in_any_case, names), brought)


def names_changed(work: UnitOfWork, noun: str, brought: bool) -> Counter[Id]:
    """How many records each name gains by the write, or how many it loses."""
    changes = chain.from_iterable(map(work.changes, NAMED_BY[noun]))
    pairs = ((new, old) for old, new in changes) if brought else changes
    return Counter(
        name
        for one, other in pairs
        if one
        for name in set(names_in(one)).difference(names_in(other) if other else ())
    )
