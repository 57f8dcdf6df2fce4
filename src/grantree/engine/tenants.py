"""The tree of orgs."""

from collections.abc import Collection

from grantree.model.graphs import reach
from grantree.model.names import Id


class OrgTree:
    def __init__(self) -> None:
        self.parents: dict[Id, Id | None] = {}
        self._children: dict[Id, set[Id]] = {}

    def add(self, org_id: Id, parent_id: Id | None) -> None:
        self.parents[org_id] = parent_id
        if parent_id:
            self._children.setdefault(parent_id, set()).add(org_id)

    def remove(self, org_id: Id) -> None:
        if parent_id := self.parents.pop(org_id):
            self._children[parent_id].remove(org_id)
            if not self._children[parent_id]:
                del self._children[parent_id]

    def lineage(self, org_id: Id, top: Id) -> list[Id]:
        """The orgs from `org_id` up to `top`, both included; none if it is not under `top`."""
        line = list(reach([org_id], lambda org: filter(None, [self.parents.get(org)])))
        return line[: line.index(top) + 1] if top in line else []

    def subtree(self, org_id: Id) -> Collection[Id]:
        return reach([org_id], lambda org: self._children.get(org, ()))
