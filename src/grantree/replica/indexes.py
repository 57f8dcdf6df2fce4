"""The orgs that a process holds in memory, within its budget."""

from collections import OrderedDict
from weakref import WeakValueDictionary

from grantree.engine.index import OrgIndex
from grantree.model.batch import Change
from grantree.model.names import Id


class Indexes:
    def __init__(self, budget: int) -> None:
        self._budget = budget
        self._by_use: OrderedDict[Id, OrgIndex] = OrderedDict()
        # A request that holds one index may wait for another. Should the first be evicted
        # meanwhile, it is still kept up: two orgs at two revisions can allow what none ever did.
        self._evicted: WeakValueDictionary[Id, OrgIndex] = WeakValueDictionary()
        self.size = 0

    def __len__(self) -> int:
        return len(self._by_use)

    def get(self, org_id: Id) -> OrgIndex | None:
        if (index := self._by_use.get(org_id)) is not None:
            self._by_use.move_to_end(org_id)
        elif (index := self._evicted.pop(org_id, None)) is not None:
            self.add(index)
        return index

    def add(self, index: OrgIndex) -> None:
        self._by_use[index.org_id] = index
        self.size += index.size
        self._fit_budget()

    def apply(self, change: Change) -> OrgIndex | None:
        """Brings an org up to this change, or if that cannot be done now, gives up its index."""
        index = self._by_use.get(change.org_id) or self._evicted.get(change.org_id)
        if not change.complete or (index and index.readers):
            return self._drop(change.org_id)
        if (index := self._by_use.get(change.org_id)) is not None:
            self.size -= index.size
            index.apply(change.rows)
            self.size += index.size
            self._fit_budget()
        elif (index := self._evicted.get(change.org_id)) is not None:
            index.apply(change.rows)
        return None

    def clear(self) -> None:
        self._by_use.clear()
        self._evicted.clear()
        self.size = 0

    def _drop(self, org_id: Id) -> OrgIndex | None:
        self._evicted.pop(org_id, None)
        if (index := self._by_use.pop(org_id, None)) is not None:
            self.size -= index.size
        return index

    def _fit_budget(self) -> None:
        """Evicts the least used. The last stays even if it is too large: it has to be served."""
        while self.size > self._budget and len(self._by_use) > 1:
            org_id, index = self._by_use.popitem(last=False)
            self.size -= index.size
            self._evicted[org_id] = index
