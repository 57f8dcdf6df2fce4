"""Never out of date: answers come only from a catch-up read that began just before the request.

A write is answered no sooner than one window after its commit. So a catch-up read that began
less than a window before a request arrived has seen every write answered before that request.
"""

import asyncio
import logging
from collections import deque
from collections.abc import Callable, Collection, Iterator
from contextlib import aclosing, contextmanager
from math import inf
from typing import Final

from grantree.engine.index import BYTES_A_ROW, OrgIndex
from grantree.engine.tenants import OrgTree
from grantree.model.batch import Change
from grantree.model.errors import Unavailable
from grantree.model.names import Id
from grantree.model.pacing import SLICE
from grantree.model.rows import CONTENT, Org, Row, ServiceKey
from grantree.model.times import clock
from grantree.replica.gc_tuning import Freezer, free_in_slices
from grantree.replica.indexes import Indexes
from grantree.replica.recent import RecentChanges
from grantree.replica.waiting import Waiters, outcome, read_ahead, started
from grantree.store import changelog
from grantree.store.database import Database, unavailable
from grantree.store.reads import Listing, snapshot

log = logging.getLogger("grantree.replica")

# Told of each change as it is applied, and of None when the replica starts over.
Watch = Callable[[Change | None], None]

# The part of the window that is relied on; the rest is for clocks that run at different rates.
_TRUSTED: Final = 0.95
# The part of it after which a busy process starts the next read, so that nobody waits.
_EARLY: Final = 0.5
FRESH_WAIT_TIMEOUT: Final = 1.8
ORG_WAIT_TIMEOUT: Final = 60
LOAD_TIMEOUT: Final = 1800
MAX_CHANGES_BEHIND: Final = 20_000
_LOADS_AT_ONCE: Final = 4
_FEW_PARTS: Final = 50
MAX_RELOADS: Final = 5


class Replica:
    """All that it holds is at `revision`, and changes only between iterations of the event loop."""

    def __init__(self, database: Database, memory_budget: int) -> None:
        self._database = database
        self.revision = -1
        self.mark = 0
        self.oldest_reader = 1
        self.recent = RecentChanges(self.revision, self.mark)
        self.orgs = OrgTree()
        self.keys: dict[Id, tuple[Id, ServiceKey]] = {}  # by their ids, each with its org
        self.indexes = Indexes(memory_budget)
        self.loaded = self.indexes.get
        # By the clock: when the last good read began, and what follows from that.
        self.confirmed_at = self.fresh_until = self._read_again_at = -inf
        self.failing = False
        self._reading: asyncio.Task[None] | None = None
        self._waiters = Waiters(timeout=0.05)
        self._loading: dict[Id, asyncio.Task[None]] = {}
        # The changes that each index which is being worked on aside has yet to take in.
        self._missed: dict[Id, deque[Change | None]] = {}
        self._load_slots = asyncio.Semaphore(_LOADS_AT_ONCE)
        self._watchers: set[Watch] = set()

    def is_fresh(self, arrived: float) -> bool:
        """Whether a request that arrived then may be answered from memory as it is."""
        if arrived > self._read_again_at:
            self.read_soon()
        return arrived <= self.fresh_until

    def call_after_read(self, callback: Callable[[], None]) -> bool:
        """Calls back once the read that `is_fresh` saw to has ended, or has had ample time to.

        False, and no call, while reads are failing.
        """
        if not self.failing:
            self._waiters.then(callback)
        return not self.failing

    async def freshen(self, arrived: float) -> None:
        """Waits until it is fresh for a request that arrived then, or raises Unavailable."""
        await self._read_until(lambda: arrived <= self.fresh_until)

    async def catch_up(self) -> None:
        """Waits until it has everything that was committed before this call."""
        called = clock()
        await self._read_until(lambda: called <= self.confirmed_at)

    async def index(self, org_id: Id, timeout: float = ORG_WAIT_TIMEOUT) -> OrgIndex | None:
        """An org's index, loaded if need be; None if there is no such org."""
        deadline = clock() + timeout
        while (index := self.indexes.get(org_id)) is None and org_id in self.orgs.parents:
            if (loading := self._loading.get(org_id)) is None:
                loading = self._loading[org_id] = started(self._load(org_id))
            await outcome(loading, deadline - clock(), "the org is still being loaded")
        return index

    async def indexes_of(self, org_ids: Collection[Id]) -> dict[Id, OrgIndex]:
        """The indexes of those of these orgs that exist, all at the replica's revision."""
        for _ in range(MAX_RELOADS):
            found = {org_id: index for org_id in org_ids if (index := await self.index(org_id))}
            # While one was loading, another may have been dropped, and left behind.
            if all(self.indexes.get(org_id) is index for org_id, index in found.items()):
                return found
        raise Unavailable("not_fresh", "these orgs keep being reloaded; try again")

    @contextmanager
    def watching(self, watch: Watch) -> Iterator[None]:
        self._watchers.add(watch)
        try:
            yield
        finally:
            self._watchers.remove(watch)

    def read_soon(self) -> asyncio.Task[None]:
        """Starts a catch-up read, unless one is under way: all who wait share it."""
        if self._reading is None:
            self._reading = started(self._read())
        return self._reading

    async def _read_until(self, enough: Callable[[], bool]) -> None:
        deadline = clock() + FRESH_WAIT_TIMEOUT
        while not enough():
            await outcome(self.read_soon(), deadline - clock(), "this process is catching up")

    async def _read(self) -> None:
        began = clock()
        try:
            head = await self._database.head()
            self.oldest_reader = head.oldest_reader
            while (head.revision, head.mark) != (self.revision, self.mark):
                is_near = 0 < head.revision - self.revision <= MAX_CHANGES_BEHIND
                changes = is_near and await changelog.since(
                    self._database, self.revision, self.mark
                )
                if not changes:
                    # The snapshot comes by another connection, which after a failover may lead
                    # to another server. So it counts as fresh only once a read has confirmed it.
                    return await self._start_over()
                # One transaction can have entries for several orgs. The head is never among them,
                # and a page's end may be: nothing is answered from there.
                for change in changes[: head.revision - self.revision]:
                    self._apply(change)
                if self.revision < head.revision:
                    self.fresh_until = -inf
        except Unavailable:
            self.failing = True
            raise
        except Exception:
            # A change may be half applied, so nothing in memory can be trusted.
            log.exception("catching up failed; all orgs will be loaded again")
            self._forget()
            self.revision, self.confirmed_at, self.fresh_until = -1, -inf, -inf
            raise Unavailable("not_fresh", "this process is starting over; try again") from None
        else:
            self.failing = False
            self.confirmed_at = began
            self.fresh_until = began + head.window * _TRUSTED
            self._read_again_at = began + head.window * _EARLY
        finally:
            self._reading = None
            self._waiters.end()

    def _apply(self, change: Change) -> None:
        row: Row
        for row in change.rows.before:
            if isinstance(row, Org):
                self.orgs.remove(change.org_id)
            elif isinstance(row, ServiceKey):
                del self.keys[row.id]
        for row in change.rows.after:
            if isinstance(row, Org):
                self.orgs.add(change.org_id, row.parent_id)
            elif isinstance(row, ServiceKey):
                self.keys[row.id] = change.org_id, row
        if (index := self.indexes.apply(change)) and (change.complete or change.rows.parts):
            self._missed[index.org_id] = deque()
            self._loading[index.org_id] = started(self._update(index))
        if (missed := self._missed.get(change.org_id)) is not None:
            missed.append(change)
        self.revision, self.mark = change.revision, change.mark
        self.recent.add(change)
        for watch in self._watchers:
            watch(change)

    async def _start_over(self) -> None:
        """For the first read, a log pruned past our place, and a history that is not ours."""
        async with snapshot(self._database) as now:
            orgs = OrgTree()
            for org_id, parent_id in await now.org_parents():
                orgs.add(org_id, parent_id)
            keys = await Listing(ServiceKey, None).fetch(now.connection)
        if self.revision >= 0:
            log.warning("the log does not go on from revision %d; starting over", self.revision)
        self._forget()
        self.orgs, self.keys = orgs, {key.id: (org_id, key) for org_id, key in keys}
        self.revision, self.mark = now.revision, now.mark
        self.recent = RecentChanges(now.revision, now.mark)

    def _forget(self) -> None:
        self.indexes.clear()
        for missed in self._missed.values():
            missed.append(None)
        for watch in self._watchers:
            watch(None)

    async def _load(self, org_id: Id) -> None:
        try:
            async with self._load_slots:
                # Or each load in the queue would find the same outage out for itself, in turn.
                if self._database.is_down:
                    raise unavailable()
                await self._build(org_id)
        finally:
            del self._loading[org_id]
            self._missed.pop(org_id, None)

    async def _update(self, index: OrgIndex) -> None:
        """Applies changes aside: large ones, or any that a long read holds back.

        Only this org's checks wait, and none sees a part.
        """
        try:
            while index.readers:  # noqa: ASYNC110 - the index knows nothing of asyncio
                await asyncio.sleep(0.002)
            await self._swap_in(index, since=-1)
        finally:
            del self._loading[index.org_id], self._missed[index.org_id]

    async def _build(self, org_id: Id) -> None:
        """Builds an index aside from one snapshot."""
        marks = {self.revision: self.mark}

        def watch(change: Change | None) -> None:
            if change is not None:
                marks[change.revision] = change.mark

        index, freezer, self._missed[org_id] = OrgIndex(org_id), Freezer(0), deque()
        free_in_slices(index)
        with self.watching(watch):
            async with (
                snapshot(self._database, LOAD_TIMEOUT) as then,
                aclosing(read_ahead(then.rows_of(org_id, (Org, *CONTENT)))) as slices,
            ):
                async for rows in slices:
                    index.add(rows)
                    freezer.grown_to(index.size)
            if marks.get(then.revision) != then.mark:
                await self.catch_up()
        if marks.get(then.revision) == then.mark:  # It is of our history.
            await self._swap_in(index, since=then.revision)

    async def _swap_in(self, index: OrgIndex, since: int) -> None:
        """Brings an index from a revision up to the replica's, and serves from it.

        It gives up in silence where that cannot be done, and those who wait ask again.
        """
        missed = self._missed[index.org_id]
        while missed:
            if (change := missed.popleft()) is None:
                return
            if change.revision <= since:
                continue
            if change.complete:
                index.apply(change.rows)
                if len(change.rows.before) + len(change.rows.after) > SLICE:
                    await asyncio.sleep(0)
            elif not await self._apply_parts(index, change):
                return
        if index.org_id in self.orgs.parents:
            self.indexes.add(index)

    async def _apply_parts(self, index: OrgIndex, change: Change) -> bool:
        parts, freezer = change.rows.parts, Freezer(index.size)
        # A load takes rows in order, and so is quicker where they are much of a large org.
        if not parts or parts > max(_FEW_PARTS, index.size / BYTES_A_ROW / SLICE / 4):
            return False
        async with snapshot(self._database, LOAD_TIMEOUT) as now:
            for number in range(1, parts + 1):
                if (rows := await changelog.part_of(now.connection, change, number)) is None:
                    return False
                index.apply(rows)
                freezer.grown_to(index.size)
        return True
