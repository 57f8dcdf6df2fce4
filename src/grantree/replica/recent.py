"""The last changes that a replica has applied, from which local checks are kept up."""

from collections import deque
from itertools import islice
from typing import Final

from grantree.model.batch import Change, Rows
from grantree.model.names import Id

MAX_SIZE: Final = 2_000_000  # about as JSON


class RecentChanges:
    def __init__(self, revision: int, mark: int) -> None:
        self._before = revision, mark  # of the change before the first
        self._changes: deque[Change] = deque()
        self._size = 0

    def add(self, change: Change) -> None:
        self._changes.append(change)
        self._size += _size(change)
        while self._size > MAX_SIZE:
            oldest = self._changes.popleft()
            self._before, self._size = (oldest.revision, oldest.mark), self._size - _size(oldest)

    def of_org(self, org_id: Id, revision: int, mark: str) -> list[Rows] | None:
        """Its changes after that one; None unless all are here, and of the same history."""
        known, changes = revision - self._before[0], self._changes
        if not 0 <= known <= len(changes):
            return None
        if mark != str(changes[known - 1].mark if known else self._before[1]):
            return None
        own = [c for c in islice(reversed(changes), len(changes) - known) if c.org_id == org_id]
        return [each.rows for each in own[::-1]] if all(each.complete for each in own) else None


def _size(change: Change) -> int:
    return 200 + change.size
