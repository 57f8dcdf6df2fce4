"""A process that is stopped, as by SIGSTOP or a frozen machine, harms nobody."""

import asyncio
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from http.client import HTTPConnection
from urllib.parse import urlsplit

import pytest
import uvloop

from grantree.model.errors import Unavailable
from grantree.store.connections import OUTAGES, cause
from tests.faults.replies import (
    CHECK,
    READ,
    REVOKE,
    accepted,
    equals_database,
    is_refusal,
    recovered,
    verdict,
)
from tests.harness.orgs import Org, grant
from tests.harness.store import opened


def test_a_paused_process_does_not_answer_from_what_it_knew(a, b, replica_b):
    with closing(HTTPConnection(urlsplit(replica_b.url).netloc, timeout=60)) as waiting:
        replica_b.signal_all(signal.SIGSTOP)
        try:
            a.post(*REVOKE[1:])
            waiting.request("GET", b.base + CHECK[1])
        finally:
            replica_b.signal_all(signal.SIGCONT)
        reply = waiting.getresponse()
        assert reply.status == 503 or reply.read() == b'{"data":{"allowed":false}}'
    assert accepted(b, CHECK) == {"allowed": False}


def test_a_catch_up_read_from_before_a_pause_does_not_pass_for_fresh(a, b, replica_b, link):
    try:
        with link.holding("window_ms") as caught:
            assert caught.wait(30)
            replica_b.signal_all(signal.SIGSTOP)
        a.post(*REVOKE[1:])
    finally:
        replica_b.signal_all(signal.SIGCONT)
    assert accepted(b, CHECK) == {"allowed": False}


@pytest.mark.parametrize(
    "sent",
    ["UPDATE head", "paused-write"],
    ids=["within a statement", "with the revision taken"],
)
def test_a_process_paused_with_a_writes_lock_does_not_hold_up_a_revocation(
    a, b, replica_b, link, sent
):
    link.drop_connections()  # On a new one, preparing a statement is a step of its own.
    recovered(replica_b)
    paused = Org(b.http, b.id, {"X-Request-ID": "paused-write"})
    body = {"put": {"permissions": [grant("user:ana", "~", "/~")]}}
    with ThreadPoolExecutor(1) as thread:
        try:
            with link.holding(sent, lambda: replica_b.signal_all(signal.SIGSTOP)) as caught:
                unfinished = thread.submit(paused.send, "POST", "/batch", body)
                assert caught.wait(30)
            assert a.post("/batch", {"remove": {"permissions": [READ]}})["removed"] == 1
            assert verdict(a) is False
        finally:
            replica_b.signal_all(signal.SIGCONT)
        assert is_refusal(unfinished.result())
    assert accepted(b, CHECK) == {"allowed": False}
    assert equals_database(b)


@pytest.mark.parametrize("iterations", range(4))
def test_a_write_that_postgres_ended_is_not_blamed_on_another_operation(database, iterations):
    """asyncpg says that another is in progress, if it has read the error and not yet the close."""

    async def stalled_write():
        async with opened(database, 1) as store, store.transaction("BEGIN") as connection:
            await connection.execute("SET LOCAL idle_in_transaction_session_timeout = 50")
            time.sleep(0.3)  # noqa: ASYNC251 - the stall
            for _ in range(iterations):
                await asyncio.sleep(0)
            try:
                await connection.execute("SELECT $1::int", 1)
            except OUTAGES as error:
                causes.append(cause(error))
                raise

    causes = []
    with pytest.raises(Unavailable):
        uvloop.run(stalled_write())
    assert len(causes) == 1
    assert "another operation" not in causes[0]
