"""The users, roles and actions that an org has, less those that a write takes out."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial

from grantree.engine.catalog import Catalog
from grantree.engine.index import OrgIndex
from grantree.model.names import Id


@dataclass
class NamesKept:
    _count: Callable[[Id], int]  # of the records that have a name
    _alike: Callable[[str], Iterable[Id]]
    _gone: Counter[Id]

    def __contains__(self, name: str) -> bool:
        return self._count(Id(name)) > self._gone[Id(name)]

    def in_other_case(self, name: str) -> Iterator[Id]:
        return (other for other in self._alike(name) if other != name and other in self)


def names_kept(index: OrgIndex, noun: str, gone: Counter[Id]) -> NamesKept:
    if noun == "action":
        return NamesKept(index.actions.mentions, partial(in_any_case, index.actions.names), gone)
    ids = index.subjects.users if noun == "user" else index.roles.ids
    return NamesKept(ids.__contains__, partial(in_any_case, ids), gone)


def in_any_case(names: Catalog[Id], name: str) -> list[Id]:
    """Spells it out letter by letter, keeping the beginnings that some name has."""
    starts = [""]
    for letter in name if names else "":
        forms = {letter, letter.lower(), letter.upper(), letter.upper().lower()}
        starts = [start + form for start in starts for form in forms]
        if len(forms) > 1:
            starts = [each for each in starts if next(names.since(each), "").startswith(each)]
    return sorted(Id(each) for each in starts if Id(each) in names)
