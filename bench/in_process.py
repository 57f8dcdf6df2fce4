"""The engine alone, beside the libraries that decide in process."""

import time
from statistics import median

import msgspec

from bench import works
from bench.peers import libraries
from grantree.engine.decision import CheckRequest, decide
from grantree.engine.index import OrgIndex
from grantree.formats.document import read_batch
from grantree.model.documents import BatchBody
from grantree.model.names import STORED
from grantree.model.times import now

PEERS = {"pycasbin": libraries.pycasbin, "cedarpy": libraries.cedar, "SpiceDB": libraries.spicedb}
_ASKED_OF_PEERS = 600


def engine(work):
    """A check as the service makes it, from the user's id to the verdict."""
    index = OrgIndex("bench")
    batch = read_batch("bench", msgspec.convert({"put": work.document}, BatchBody), STORED, None)
    for puts in batch.puts.values():
        index.add(put.row for put in puts.values())

    def check(user, action, path):
        at = now()
        return decide(index, CheckRequest(index.subjects.local(user, at), action, path, at)).allowed

    return check


def seconds_a_check(check, questions, rounds=5):
    def one_round():
        began = time.perf_counter()
        for user, action, path in questions:
            check(user, action, path)
        return (time.perf_counter() - began) / len(questions)

    return median(one_round() for _ in range(rounds))


def beside_peers(report, _options):
    work = works.tree(10_000)
    check, questions = engine(work), work.questions[:_ASKED_OF_PEERS]
    expected = [check(*question) for question in questions]
    assert 0.3 < sum(expected) / len(expected) < 0.7
    ratios = {}
    for name, set_up in PEERS.items():
        prepare = set_up(work)
        for question in work.questions[-_ASKED_OF_PEERS:]:
            prepare(*question)()  # to warm it
        calls = [prepare(*question) for question in questions]
        # Each question is asked once, so that no peer's cache of answers is what is measured.
        began = time.perf_counter()
        answers = [call() for call in calls]
        theirs = (time.perf_counter() - began) / len(calls)
        assert answers == expected, f"{name} gives other answers"
        ours = seconds_a_check(check, work.questions)
        ratios[name] = theirs / ours
        report.figure(
            f"In process, {name}", f"{theirs * 1e6:,.0f} µs a check; ours {ours * 1e6:.1f} µs"
        )
    fastest = min(ratios, key=ratios.get)
    report.at_least("Engine, against the fastest in-process peer", ratios[fastest], 500, fastest)


def many_roles(report, _options):
    def cost(work):
        check = engine(work)
        assert [check(*q) for q in work.questions] == [q[1] == "read" for q in work.questions]
        return seconds_a_check(check, work.questions, rounds=21)

    usual = cost(works.with_roles("few", 3, chained=False))
    for work in (
        works.with_roles("a user with 500 roles", 500, chained=False),
        works.with_roles("a chain of 50 roles", 50, chained=True),
    ):
        seconds = cost(work)
        report.figure(
            f"Engine, {work.name}", f"{seconds * 1e6:.1f} µs; {seconds / usual:.2f} times 3 roles'"
        )
