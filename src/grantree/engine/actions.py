"""The actions that an org knows, and which of them imply which."""

from collections import Counter
from collections.abc import Collection, Iterable
from typing import Final

from grantree.engine.catalog import Catalog
from grantree.model.graphs import reach
from grantree.model.names import ANY_ACTION, Id
from grantree.model.rows import ActionSet

# Stands for every action that nobody has named: only `~`, and sets that imply it, cover this one.
UNNAMED: Final = Id("")


class _Covering(dict[Id, frozenset[Id]]):
    __slots__ = ("_implied_by", "_known")

    def __init__(self, known: Collection[Id], implied_by: dict[Id, set[Id]]) -> None:
        self._known, self._implied_by = known, implied_by

    def __missing__(self, action: Id) -> frozenset[Id]:
        found = frozenset(reach([action, ANY_ACTION], lambda a: self._implied_by.get(a, ())))
        if action in self._known:  # Callers can ask about any name at all.
            self[action] = found
        return found


class Actions:
    def __init__(self) -> None:
        self._mentions: Counter[Id] = Counter()
        self.names: Catalog[Id] = Catalog()
        self._implies: dict[Id, list[Id]] = {}
        self._implied_by: dict[Id, set[Id]] = {}
        self._covering = _Covering(self._mentions, self._implied_by)
        # The actions whose grants count for one: itself, the sets that it is in, and `~`.
        self.covering = self._covering.__getitem__

    def mention(self, actions: Iterable[Id], times: int) -> None:
        """Counts the records that name each action: +1 when one comes, -1 when it goes."""
        for action in set(actions):
            if action not in self._mentions:
                self.names.add(action)
            self._mentions[action] += times
            if not self._mentions[action]:
                del self._mentions[action]
                self.names.remove(action)
                self._covering.pop(action, None)

    def mentions(self, action: Id) -> int:
        return self._mentions[action]

    def add(self, row: ActionSet) -> None:
        self._implies[row.name] = row.implies
        for implied in row.implies:
            self._implied_by.setdefault(implied, set()).add(row.name)
        self.mention([row.name, *row.implies], +1)
        self._covering.clear()

    def remove(self, row: ActionSet) -> None:
        for implied in self._implies.pop(row.name):
            self._implied_by[implied].remove(row.name)
            if not self._implied_by[implied]:
                del self._implied_by[implied]
        self.mention([row.name, *row.implies], -1)
        self._covering.clear()

    def implied(self, actions: Iterable[Id]) -> Collection[Id]:
        """These actions and all that they imply by name; `~` stays as it is."""
        return reach(actions, lambda action: self._implies.get(action, ()))

    def named_by(self, actions: Iterable[Id]) -> list[Id]:
        """The known actions that grants of these would cover, in byte order."""
        implied = self.implied(actions)
        names = self.names if ANY_ACTION in implied else implied
        return sorted(name for name in names if name != ANY_ACTION)
