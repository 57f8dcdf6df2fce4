"""A process's way to Postgres: a pool for requests, and one connection for catching up."""

import asyncio
import logging
from collections.abc import AsyncIterator, Callable
from contextlib import ExitStack, asynccontextmanager, suppress
from functools import partial
from typing import Any, Final, NamedTuple, cast

import asyncpg

from grantree.model.errors import GrantreeError, Unavailable
from grantree.store.connections import OUTAGES, Connection, cause, connect, is_our_fault
from grantree.store.migrations import SCHEMA_VERSION
from grantree.store.sql import SQL

log = logging.getLogger("grantree.store")

# Together these two keep the answer to a stalled database, a 503, within 2 s.
CATCH_UP_TIMEOUT: Final = 1.2
_WATCH_EVERY: Final = 0.25
_MISSES_WHEN_HEAVY: Final = 5  # in a row

POOL_TIMEOUT: Final = 10.0
# One pooled connection can go silent while the others work: mostly when idle, seldom when in use.
BEGIN_TIMEOUT: Final = 1.5
STATEMENT_TIMEOUT: Final = 60.0


class Head(NamedTuple):
    revision: int
    mark: int
    window: float  # seconds
    oldest_reader: int


class Database:
    def __init__(self, url: str, pool_size: int, schema: str = "") -> None:
        self._url, self._schema = url, schema
        self._pool_size = pool_size
        self._own: Connection | None = None
        self._attempts: set[asyncio.Task[Connection]] = set()  # to make that one
        self._own_lock = asyncio.Lock()
        self._probing: asyncio.Task[bool] | None = None
        self._failure: str | None = None
        self.window = 0.0
        self.is_down = False  # whether the last read on the catch-up connection got no answer

    async def open(self) -> None:
        """Connects to nothing yet, so a database that is down is no reason not to start."""
        self.pool = await asyncpg.create_pool(
            self._url,
            min_size=0,
            max_size=self._pool_size,
            connect=partial(connect, schema=self._schema),
            reset=_as_is,
            command_timeout=STATEMENT_TIMEOUT,
        )

    def close(self) -> None:
        self.pool.terminate()
        for attempt in self._attempts:
            attempt.cancel()
        self._drop_own()

    @property
    def connections_in_use(self) -> int:
        return self.pool.get_size() - self.pool.get_idle_size()

    async def head(self) -> Head:
        """The newest revision, as the primary has it now."""
        found = await self.fetch_promptly(SQL["head"])
        if not found:
            raise self.unavailable("it has no revision, as in the middle of a restore")
        revision, mark, window_ms, oldest_reader, is_standby = found[0]
        if is_standby:
            self._drop_own()  # The next connection may find the primary.
            raise self.unavailable("it is a read-only standby, which may be out of date")
        if oldest_reader > SCHEMA_VERSION:
            raise self.unavailable("it was migrated past what this program can read; upgrade it")
        if self._failure:
            log.info("the database is back")
            self._failure = None
        self.window = window_ms / 1000
        return Head(revision, mark, self.window, oldest_reader)

    async def fetch_promptly(self, statement: str, *args: Any) -> list[asyncpg.Record]:
        """Reads on the catch-up connection, which no amount of other work can crowd out."""
        try:
            async with asyncio.timeout(CATCH_UP_TIMEOUT) as deadline, self._own_lock:
                own = self._own
                if own is None or own.is_closed():
                    own = await self._connect_own()
                    # Or a far database would lose each new connection to its first statement.
                    deadline.reschedule(asyncio.get_running_loop().time() + CATCH_UP_TIMEOUT)
                try:
                    records = await own.fetch(statement, *args)
                except BaseException:
                    # Time for the driver to cancel the statement. A backend that waits for a lock
                    # would not notice the hang-up, and each attempt would leave one behind.
                    self._drop_own(after=CATCH_UP_TIMEOUT)
                    raise
        except OUTAGES as error:
            self.is_down = True
            await self.pool.expire_connections()
            raise self.unavailable(cause(error)) from None
        self.is_down = False
        return records

    async def _connect_own(self) -> Connection:
        """An attempt outlives the read that began it, as to a far database it takes longer.

        It may also have gone silent, so the next read begins another, and the first to end wins.
        """

        def ended(attempt: asyncio.Task[Connection]) -> None:
            self._attempts.remove(attempt)
            if attempt.cancelled() or attempt.exception():
                return
            if self._own is None or self._own.is_closed():
                self._own = attempt.result()
            else:
                attempt.result().terminate()

        self._attempts.add(attempt := asyncio.create_task(connect(self._url, self._schema)))
        attempt.add_done_callback(ended)
        done, _ = await asyncio.wait(self._attempts, return_when=asyncio.FIRST_COMPLETED)
        if self._own is None or self._own.is_closed():
            return done.pop().result()  # It raises why.
        return self._own

    @asynccontextmanager
    async def transaction(
        self,
        begin: str,
        timeout: float = 30,
        lock: asyncio.Lock | None = None,
        is_heavy: bool = False,
    ) -> AsyncIterator[Connection]:
        """A pooled connection in a transaction, which commits unless something is raised.

        Work may take `timeout` seconds, but only while the catch-up connection gets answers: so
        a long import goes on, and a stall ends soon. `lock` is waited for before the pool is,
        and with connections to spare is passed on as the commit starts, so that the two overlap.
        Heavy work can itself keep this process from hearing an answer in time, so it may miss some.
        """
        try:
            async with (
                self._watched(timeout, _MISSES_WHEN_HEAVY if is_heavy else 1),
                _taken(lock) as release_lock,
                self._pooled() as connection,
            ):
                await self._begin(connection, begin)
                try:
                    yield connection
                except GrantreeError:
                    await connection.execute("ROLLBACK")
                    raise
                if self.connections_in_use < self._pool_size / 2:
                    release_lock()
                await connection.execute("COMMIT")
        except OUTAGES as error:
            if is_our_fault(error):
                raise
            raise self.unavailable(cause(error)) from None

    async def _begin(self, connection: Connection, statement: str) -> None:
        try:
            await connection.execute(statement, timeout=BEGIN_TIMEOUT)
        except TimeoutError:
            await self.pool.expire_connections()  # What silenced this one may have the rest.
            raise

    @asynccontextmanager
    async def _pooled(self) -> AsyncIterator[Connection]:
        async with asyncio.timeout(POOL_TIMEOUT):
            proxy = await self.pool.acquire()
        try:
            yield cast(Connection, proxy)
        except GrantreeError:
            raise
        except BaseException:
            # Anything gentler waits for a server that may never answer.
            with suppress(asyncpg.InterfaceError):  # It is closed already.
                proxy.terminate()
            raise
        finally:
            await self.pool.release(proxy)

    @asynccontextmanager
    async def _watched(self, timeout: float, misses: int) -> AsyncIterator[None]:
        async def watch() -> None:
            missed = 0
            while True:
                missed = 0 if await asyncio.shield(self._probe()) else missed + 1
                if missed == misses:
                    break
                await asyncio.sleep(_WATCH_EVERY)
            if not deadline.expired():
                deadline.reschedule(0)

        watcher: asyncio.TimerHandle | asyncio.Task[None]

        def start_watching() -> None:
            nonlocal watcher
            watcher = asyncio.create_task(watch())

        async with asyncio.timeout(timeout) as deadline:
            # Most work is over before the first look, and a timer costs much less than a task.
            watcher = asyncio.get_running_loop().call_later(_WATCH_EVERY, start_watching)
            try:
                yield
            finally:
                watcher.cancel()

    def _probe(self) -> asyncio.Task[bool]:
        """Whether the database answers, and frees stuck locks. All who ask meanwhile share it."""

        async def answers() -> bool:
            try:
                await self.head()
                await self.fetch_promptly(SQL["end_stuck_writes"])
            except Unavailable:
                return False
            return True

        if self._probing is None or self._probing.done():
            self._probing = asyncio.create_task(answers())
        return self._probing

    def _drop_own(self, after: float = 0) -> None:
        own, self._own = self._own, None
        if own is not None and after:
            asyncio.get_running_loop().call_later(after, own.terminate)
        elif own is not None:
            own.terminate()

    def unavailable(self, why: str) -> Unavailable:
        # The cause can name hosts and users, so it goes to the log and not to callers.
        if why != self._failure:
            log.warning("the database is unavailable: %s", why)
        self._failure = why
        return unavailable()


def unavailable() -> Unavailable:
    return Unavailable("database_unavailable", "the database is unavailable; try again")


@asynccontextmanager
async def _taken(lock: asyncio.Lock | None) -> AsyncIterator[Callable[[], None]]:
    """Gives a function that lets go of the lock before the block's end."""
    with ExitStack() as held:
        if lock is not None:
            await lock.acquire()
            held.callback(lock.release)
        yield held.close


async def _as_is(connection: object) -> None:
    """Spares the pool's reset: nothing here outlasts its transaction."""
