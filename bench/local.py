"""Checks in the caller's process, beside remote ones and pycasbin."""

import time
from statistics import median

from bench import works
from bench.in_process import engine, seconds_a_check
from bench.machine import KEYS, grantree
from bench.peers import libraries
from grantree.client import Client
from tests.harness import postgres
from tests.harness.orgs import Org

_QUIET = 0.03  # seconds; longer than any lease


def local(report, options):
    work = works.tree(10_000)
    questions, check = work.questions, engine(work)
    with (
        postgres.new_database(options.cluster) as database,
        grantree(database) as server,
        Client(server.url, KEYS[server.url]) as client,
    ):
        Org(server.http, work.name).load(**work.document)
        remote, here = client.org(work.name), client.org(work.name).local()
        assert [here.check(*each).allowed for each in questions] == [check(*q) for q in questions]
        prepare = libraries.pycasbin(work)
        for question in questions[-600:]:
            prepare(*question)()  # to warm it
        rounds = []
        for number in range(options.rounds):
            calls = [(prepare(*each), None, None) for each in questions[number * 24 :][:24]]
            theirs = seconds_a_check(lambda call, *_: call(), calls, 1)
            ours = seconds_a_check(here.check, questions, 1)
            rounds.append((ours, seconds_a_check(remote.check, questions[:1000], 1), theirs))
        quiet = [[_after_a_pause(org, each) for org in (here, remote)] for each in questions[:300]]
    text = f"{median(ours for ours, *_ in rounds) * 1e6:.1f} µs a check"
    for name, column, target in ("the remote client", 1, 15), ("pycasbin", 2, 500):
        ratio = median(each[column] / each[0] for each in rounds)
        report.at_least(f"Local checks in a loop, against {name}", ratio, target, text)
    ours, theirs = map(median, zip(*quiet, strict=True))
    text = f"{ours * 1e6:.0f} and {theirs * 1e6:.0f} µs"
    report.at_most(
        "A local check after a quiet spell, against a remote one", ours / theirs, 1.5, text
    )


def _after_a_pause(org, question):
    time.sleep(_QUIET)
    return seconds_a_check(org.check, [question], 1)
