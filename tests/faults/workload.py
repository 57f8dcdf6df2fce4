"""Concurrent grants, revocations and checks on several replicas, recorded as a history."""

import json
import random
import threading
import time
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from contextlib import ExitStack, closing, contextmanager
from http.client import HTTPConnection, HTTPException
from urllib.parse import urlsplit

from tests.faults.history import Check, History, Right, Write
from tests.faults.local_callers import ForkedCaller, LocalCaller
from tests.harness.orgs import Org, grant

_WRITERS, _CHECKERS = 8, 2
_ONE_KEPT_IN = 10  # so that a lost grant shows in the records too
MAX_OUTAGE = 180


class Workload:
    """`replicas` is a list of servers, of which any may be replaced while it runs."""

    def __init__(self, replicas, seed, with_local_callers=False):
        self._with_local_callers, self._callers = with_local_callers, []
        self.history = History()
        self.over = threading.Event()
        self._replicas, self._seed = replicas, seed
        self._org_ids = [Org(replicas[0].http).id for _ in range(3)]
        for org in self._orgs():
            org.load(users=["u"])
        self._recent = [Right(org_id, "/never/~") for org_id in self._org_ids] * _WRITERS

    def run(self, revocations, *faults):
        """Runs until so many revocations are acknowledged. Each fault runs beside it till then."""
        with ExitStack() as stack:
            if self._with_local_callers:
                forked = ForkedCaller(self._replicas[0].url, self._org_ids)
                self._callers = [LocalCaller(), stack.enter_context(closing(forked))]
                faults = (*faults, lambda: self._pause_now_and_then(forked))
            threads = stack.enter_context(ThreadPoolExecutor(_WRITERS + _CHECKERS + len(faults)))
            shares = [len(range(n, revocations, _WRITERS)) for n in range(_WRITERS)]
            writers = [threads.submit(self._write, *each) for each in enumerate(shares)]
            others = [threads.submit(self._check_at_random, n) for n in range(_CHECKERS)]
            others += map(threads.submit, faults)
            try:
                while wait(writers, 0.2, FIRST_EXCEPTION).not_done:
                    for each in (*writers, *others):
                        if each.done():
                            each.result()
            finally:
                self.over.set()
        for each in (*writers, *others):
            each.result()
        return self.history

    def lost_writes(self):
        return [right for org in self._orgs() for right in self.history.lost_writes(org)]

    def _orgs(self):
        return [Org(self._replicas[0].http, org_id) for org_id in self._org_ids]

    def _write(self, number, revocations):
        dice, made = random.Random(f"{self._seed} writer {number}"), 0
        with self._client() as send:
            while revocations and not self.over.is_set():
                made += 1
                right = Right(dice.choice(self._org_ids), f"/{number}/{made}/~")
                self._recent[dice.randrange(len(self._recent))] = right
                self.history.grants[right] = self._commit(send, dice, "put", right)
                if made % _ONE_KEPT_IN:
                    self.history.revocations[right] = self._commit(send, dice, "remove", right)
                    revocations -= 1

    def _commit(self, send, dice, side, right):
        """Tries until a replica acknowledges the write, and then asks each replica about it."""
        body = json.dumps({side: {"permissions": [grant("user:u", "read", right.path)]}}).encode()
        places, began = range(len(self._replicas)), time.monotonic()
        while not (reply := send(dice.choice(places), "POST", f"/orgs/{right.org_id}/batch", body)):
            assert time.monotonic() < began + MAX_OUTAGE, "no replica takes writes"
            time.sleep(0.05)
        write = Write(began, time.monotonic(), reply[1])
        if dice.random() < 0.5:  # The first to be asked has had the least time to learn of it.
            self._check_locally(dice.choice(places), right)
        for place in dice.sample(places, len(places)):
            self._check(send, place, right)
        self._check_locally(dice.choice(places), right)
        return write

    def _check_at_random(self, number):
        dice = random.Random(f"{self._seed} checker {number}")
        with self._client() as send:
            while not self.over.wait(dice.uniform(0, 0.01)):
                place, right = dice.randrange(len(self._replicas)), dice.choice(self._recent)
                self._check(send, place, right)
                self._check_locally(place, right)

    def _check_locally(self, place, right):
        for caller in self._callers:
            began = time.monotonic()
            if found := caller.check(self._replicas[place].url, right.org_id, right.path[:-2]):
                self.history.checks.append(Check(right, began, time.monotonic(), *found, True))

    def _pause_now_and_then(self, caller):
        dice = random.Random(f"{self._seed} pauses")
        while not self.over.wait(dice.uniform(0, 0.5)):
            caller.pause(dice.uniform(0.005, 0.05))

    def _check(self, send, place, right):
        url = f"/orgs/{right.org_id}/users/u/check/read{right.path.removesuffix('/~')}"
        began = time.monotonic()
        if reply := send(place, "GET", url):
            data, revision = reply
            check = Check(right, began, time.monotonic(), data["allowed"], revision)
            self.history.checks.append(check)

    @contextmanager
    def _client(self):
        """Not httpx, which takes so long over a request that it would hide a stale answer."""
        connections = {}

        def send(place, method, url, body=None):
            """The reply's data and revision; None for a 503, or a replica that is gone."""
            address = urlsplit(self._replicas[place].url).netloc
            if address not in connections:
                opened = HTTPConnection(address, timeout=MAX_OUTAGE)
                connections[address] = stack.enter_context(closing(opened))
            connection = connections[address]
            try:
                connection.request(method, url, body)
                reply = connection.getresponse()
                text = reply.read()
            except (ConnectionError, HTTPException):
                connection.close()
                self.history.refusals["no connection"] += 1
                return None
            if reply.status == 503:
                self.history.refusals["503"] += 1
                return None
            assert reply.status == 200, text
            return json.loads(text)["data"], int(reply.headers["grantree-revision"])

        with ExitStack() as stack:
            yield send
