"""An org in the caller's memory, and the lease under which it may be asked. No I/O is here."""

import os
import threading
from datetime import timedelta
from math import inf
from typing import Final, NamedTuple
from weakref import WeakSet

from grantree.engine.authorizer import Authorizer, OrgView
from grantree.engine.index import OrgIndex
from grantree.engine.tenants import OrgTree
from grantree.model.batch import Rows
from grantree.model.leases import Copy, Lease
from grantree.model.names import Id
from grantree.model.times import END_OF_TIME

# The part of a lease that is relied on; the rest is for clocks that run at different rates.
TRUSTED: Final = 0.95


class ReadCopy(Copy):
    steps: list[Rows]


class ReadLease(Lease):
    steps: list[Rows]


class Position(NamedTuple):
    revision: int
    mark: str


class OrgCopy:
    """The `Source` of an Authorizer. Hold `lock` to ask it; `take` takes that itself."""

    def __init__(self, org_id: Id) -> None:
        self.org_id = org_id
        self.orgs = OrgTree()
        self.fresh_until = -inf
        self.position: Position | None = None  # None while the index is not whole
        self._index = OrgIndex(org_id)
        # Of the lease's request: by our clock, and by the service's.
        self._sent, self._arrival = 0.0, END_OF_TIME
        self._authorizer = Authorizer(self, lambda: self._arrival)
        self._make_locks()
        _copies.add(self)

    def loaded(self, org_id: Id, /) -> OrgIndex | None:
        return self._index if org_id == self.org_id else None

    def take(self, reply: ReadCopy | ReadLease, asked_from: Position | None, sent: float) -> None:
        """A reply is ignored if another has come first."""
        index = None
        if isinstance(reply, Copy) and reply.is_whole:
            index = OrgIndex(self.org_id)
            while reply.steps:
                index.apply(reply.steps.pop(0))
        with self.lock:
            if self.position != asked_from:
                return
            # Should this be interrupted, or the process fork meanwhile, the org is loaded again.
            self.position, self.fresh_until = None, -inf
            self._index = index or self._index
            for rows in reply.steps:
                self._index.apply(rows)
            self.position = Position(reply.revision, reply.mark)
            if isinstance(reply, Lease):
                self._sent, self._arrival = sent, reply.time
                self.fresh_until = sent + reply.seconds * TRUSTED

    def view(self, began: float) -> OrgView:
        """For a question that began then. However slow the lease was, no deny expires by that."""
        view = self._authorizer.org(self.org_id, began)
        if began > self._sent:
            view.at += timedelta(0, began - self._sent)
        return view

    def _make_locks(self) -> None:
        self.lock = threading.Lock()
        self.renewing = threading.Lock()  # so that one thread asks for all

    def _after_fork(self) -> None:
        """A thread that held a lock is not in the child, and may have left its work half done."""
        if self.lock.locked():
            self.position, self.fresh_until = None, -inf
        self._make_locks()


_copies: WeakSet[OrgCopy] = WeakSet()

if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=lambda: [each._after_fork() for each in list(_copies)])  # type: ignore[func-returns-value]
