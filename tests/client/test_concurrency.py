"""One client, shared by many threads, tasks and event loops. No retry hides an error here."""

import asyncio
import gc
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from random import Random

import psutil
import pytest

from grantree.client import AsyncClient, Client, GrantreeError, _async, _blocking
from tests.client import crowd
from tests.client.impostor import ALLOWED
from tests.harness.server import eventually

DENIED = 200, '{"data": {"allowed": false}}', {}
OPTIONS = {"retries": 0, "timeout": 60}


@pytest.fixture
def org_id(http):
    return crowd.load(http)


@pytest.mark.parametrize("threads", [100, 150])
def test_many_threads(server, org_id, threads):
    with Client(server.url, server.key, **OPTIONS) as client, ThreadPoolExecutor(threads) as pool:
        org = client.org(org_id)
        assert sum(pool.map(lambda seed: crowd.wrong_answers(org, 30, seed), range(threads))) == 0


async def all_at_once(org, count):
    asked, right = zip(*crowd.questions(count), strict=True)
    verdicts = await asyncio.gather(*(org.check(*each) for each in asked))
    assert tuple(each.allowed for each in verdicts) == right


async def test_a_burst_of_5000_is_answered_in_full(server, org_id):
    async with AsyncClient(server.url, server.key, **OPTIONS) as client:
        await all_at_once(client.org(org_id), 5000)


def test_event_loops_in_turn_and_at_once_leave_nothing_open(server, org_id, caplog):
    org = AsyncClient(server.url, server.key, **OPTIONS).org(org_id)
    before = set(psutil.Process().net_connections())
    for _ in range(2):
        asyncio.run(all_at_once(org, 1000))
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(lambda _: asyncio.run(all_at_once(org, 500)), range(3)))
    assert set(psutil.Process().net_connections()) <= before
    org = None
    gc.collect()
    assert caplog.text == ""


def test_a_loop_that_was_closed_by_hand_does_not_stop_the_next(server, org_id):
    org = AsyncClient(server.url, server.key, **OPTIONS).org(org_id)
    for _ in range(2):
        loop = asyncio.new_event_loop()
        loop.run_until_complete(all_at_once(org, 10))
        loop.close()


def test_a_client_can_be_used_after_it_was_closed(connect, server, org_id):
    client = connect(server.url, server.key, **OPTIONS)
    for _ in range(2):
        assert crowd.wrong_answers(client.org(org_id), 5) == 0
        client.close() if isinstance(client, Client) else client.aclose()


async def test_calls_that_are_cancelled_at_random_moments_disturb_no_other(server, org_id):
    random, outcomes = Random(1), []

    async def caller(org, seed):
        for asked, right in crowd.questions(150, seed):
            task = asyncio.create_task(org.check(*asked))
            if random.random() < 0.3:
                for _ in range(random.randrange(8)):
                    await asyncio.sleep(random.choice([0, 0, 0.001]))
                task.cancel()
            await asyncio.wait([task])
            outcomes.append("cancelled" if task.cancelled() else task.result().allowed == right)

    async with AsyncClient(server.url, server.key, **OPTIONS) as client:
        await asyncio.gather(*(caller(client.org(org_id), seed) for seed in range(30)))
        await all_at_once(client.org(org_id), 300)  # No slot of the pool was lost.
    assert set(outcomes) == {True, "cancelled"}
    assert outcomes.count(True) > 3000


@pytest.fixture
def late(impostor):
    """Its first reply is "allowed", and comes only once the second request has."""
    second = threading.Event()
    impostor.replies = [lambda _: second.wait(60) and ALLOWED, lambda _: second.set() or DENIED]
    return impostor


def test_a_connection_whose_call_timed_out_is_not_used_again(connect, late):
    client = connect(late.url, retries=0, timeout=1)
    with pytest.raises(GrantreeError, match="timed out"):
        client.org("o").check("ana", "read", "/a")
    assert not client.org("o").check("ben", "read", "/a")
    assert len(set(late.ports)) == 2


def test_nor_is_one_whose_call_was_interrupted(late):
    def interrupt(*_):
        raise KeyboardInterrupt

    if threading.current_thread() is not threading.main_thread():
        pytest.skip("signals reach only the main thread")
    before, main = signal.signal(signal.SIGUSR1, interrupt), threading.get_ident()
    waiting = late.replies[0]
    late.replies[0] = lambda path: signal.pthread_kill(main, signal.SIGUSR1) or waiting(path)
    try:
        with Client(late.url, **OPTIONS) as client:
            with pytest.raises(KeyboardInterrupt):
                client.org("o").check("ana", "read", "/a")
            assert not client.org("o").check("ben", "read", "/a")
    finally:
        signal.signal(signal.SIGUSR1, before)


YES = b'HTTP/1.1 200 OK\r\nContent-Length: 27\r\n\r\n{"data": {"allowed": true}}'


@pytest.mark.parametrize(
    "first",
    [
        [
            b"HTTP/1.1 102 Processing\r\n\r\n",
            b"HTTP/1.1 103 Early Hints\r\nLink: </a>\r\n\r\n",
            0.1,
            YES,
        ],
        [YES, 0.02, YES],
        [YES + YES],
    ],
    ids=["interim replies", "a reply again while idle", "a reply twice at once"],
)
def test_no_call_gets_a_reply_that_was_meant_for_the_one_before(connect, impostor, first):
    impostor.replies = [first, DENIED]
    org = connect(impostor.url, **OPTIONS).org("o")
    assert org.check("ana", "read", "/a")
    time.sleep(0.3)
    assert not org.check("ben", "read", "/a")


async def test_nor_if_the_event_loop_has_read_it_meanwhile(impostor):
    impostor.replies = [[YES, 0.02, YES], DENIED]
    async with AsyncClient(impostor.url, **OPTIONS) as client:
        assert await client.org("o").check("ana", "read", "/a")
        await asyncio.sleep(0.3)
        assert not await client.org("o").check("ben", "read", "/a")


def test_a_connection_is_used_again_unless_it_has_been_idle(connect, impostor, monkeypatch):
    org = connect(impostor.url).org("o")
    assert org.check("u", "a", "/p")
    assert org.check("u", "a", "/p")
    for module in (_async, _blocking):
        monkeypatch.setattr(module, "IDLE_TIMEOUT", 0.01)
    org = connect(impostor.url).org("o")
    assert org.check("u", "a", "/p")
    time.sleep(0.05)
    assert org.check("u", "a", "/p")
    assert len(set(impostor.ports)) == 3


def test_threads_past_the_pools_size_wait_in_order(impostor, monkeypatch):
    monkeypatch.setattr(_blocking, "POOL_SIZE", 1)
    gate = threading.Event()
    impostor.replies = [lambda _: gate.wait(60) and ALLOWED]
    with Client(impostor.url, **OPTIONS) as client, ThreadPoolExecutor(10) as pool:
        org, waiting = client.org("o"), client._driver.http._pool.slots._waiting
        for number in range(10):
            # Each asks again at once, and must then go to the back.
            pool.submit(lambda number=number: [org.check(number, "a", "/p") for _ in range(2)])
            eventually(lambda number=number: impostor.requests and len(waiting) == number)
        gate.set()
    assert [int(each.split("/")[4]) for each in impostor.requests[:10]] == list(range(10))
    assert len(set(impostor.ports)) == 1


async def test_tasks_past_the_pools_size_wait_in_order(impostor, monkeypatch):
    monkeypatch.setattr(_async, "POOL_SIZE", 1)

    async def twice(org, number):
        await org.check(number, "a", "/p")
        await org.check(number, "a", "/p")

    async with AsyncClient(impostor.url, **OPTIONS) as client:
        await asyncio.gather(*(twice(client.org("o"), number) for number in range(10)))
    assert [int(each.split("/")[4]) for each in impostor.requests] == list(range(10)) * 2


async def test_a_write_that_never_got_a_connection_is_not_in_doubt(impostor, monkeypatch):
    monkeypatch.setattr(_async, "POOL_SIZE", 0)
    monkeypatch.setattr(_blocking, "POOL_SIZE", 0)
    with pytest.raises(GrantreeError, match=r"timed out$"):
        await AsyncClient(impostor.url, timeout=0.01).orgs.create("o")
    with pytest.raises(GrantreeError, match=r"timed out$"):
        Client(impostor.url, timeout=0.01).orgs.create("o")
