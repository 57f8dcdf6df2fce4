"""What the Python client costs its caller."""

import asyncio
import json
import os
import time
from functools import partial
from http.client import HTTPConnection
from statistics import median
from urllib.parse import quote

from bench import works
from bench.in_process import engine
from bench.machine import KEYS, drive, grantree, in_turns, on_uvicorn
from grantree.client import AsyncClient, Client
from tests.harness import postgres
from tests.harness.orgs import Org

_CHECKS, _AT_ONCE = 2000, 100


def client(report, options):
    work = works.with_real_names(works.tree(10_000))
    with postgres.new_database(options.cluster) as database:
        with grantree(database) as server:
            Org(server.http, work.name).load(**work.document)
            _processor_time(report, options, work, server.url)
        # Here the caller has the core of its own.
        with grantree(database, place=None) as server:
            _guard(report, options, work, server.url)


def _processor_time(report, options, work, url):
    questions, check, key = work.questions[:_CHECKS], engine(work), KEYS[url]
    expected = [check(*question) for question in questions]
    connection = HTTPConnection(url.removeprefix("http://"))
    blocking, concurrent = Client(url, key), AsyncClient(url, key)

    def by_hand(user, action, path):
        target = quote(f"/orgs/{work.name}/users/{user}/check/{action}{path}")
        connection.request("GET", target, headers={"Authorization": f"Bearer {key}"})
        return json.loads(connection.getresponse().read())["data"]["allowed"]

    async def in_turn(org, share):
        return [(await org.check(*question)).allowed for question in share]

    async def at_once(org):
        size = _CHECKS // _AT_ONCE
        shares = (questions[start : start + size] for start in range(0, _CHECKS, size))
        return [x for xs in await asyncio.gather(*(in_turn(org, s) for s in shares)) for x in xs]

    def microseconds(ask):
        start = time.process_time()
        assert ask() == expected
        return (time.process_time() - start) / _CHECKS * 1e6

    with asyncio.Runner() as runner, blocking:
        org, async_org = blocking.org(work.name), concurrent.org(work.name)
        ways = {
            "http.client": lambda: [by_hand(*question) for question in questions],
            "Client": lambda: [org.check(*question).allowed for question in questions],
            f"AsyncClient, {_AT_ONCE} at once": lambda: runner.run(at_once(async_org)),
        }
        times = in_turns({k: partial(microseconds, ask) for k, ask in ways.items()}, options.rounds)
    connection.close()
    floor = times.pop("http.client")
    report.figure("Caller's processor time for a check, http.client", f"{median(floor):.0f} µs")
    for name, ours in times.items():
        ratio = median(mine / theirs for mine, theirs in zip(ours, floor, strict=True))
        report.at_most(f"The same by {name}, against that", ratio, 2.5, f"{median(ours):.0f} µs")


def _guard(report, options, work, url):
    check = engine(work)
    allowed = [each for each in work.questions if each[1] == "read" and check(*each)]
    env = os.environ | {"GRANTREE_URL": url, "GRANTREE_KEY": KEYS[url], "GRANTREE_ORG": work.name}
    with on_uvicorn("app", module="bench.peers.guarded", env=env) as app:
        runs = {
            kind: [("GET", quote(f"/{kind}/{user}{path}"), "") for user, _, path in allowed]
            for kind in ("open", "guarded")
        }
        runs = {kind: partial(drive, app, each, options.seconds) for kind, each in runs.items()}
        rates = in_turns(runs, options.rounds)
    without, guarded = (1e6 / rates[kind].median() for kind in runs)
    report.figure(
        "A FastAPI route with a guard, against none",
        f"{rates['guarded'].against(rates['open']):.2f} of the rate"
        f" (it adds {guarded - without:.0f} µs to {without:.0f})",
    )
