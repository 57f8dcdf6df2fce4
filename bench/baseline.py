"""Checks beside those of another commit, to show whether a change has slowed them."""

from contextlib import ExitStack
from functools import partial
from statistics import geometric_mean

from bench import works
from bench.asking import batches, gets
from bench.machine import drive, grantree, in_turns
from tests.harness import postgres, release
from tests.harness.orgs import Org

# Two processes of the same code differ by a few hundredths, so each side has more than one.
_COPIES = range(2)


def baseline(report, options):
    work = works.tree(100_000)
    ways = {"GET check": gets(work), "Batch of 100": batches(work, 100)}
    with ExitStack() as stack:
        theirs = release.environment(stack.enter_context(release.unpacked(options.baseline)))
        runs = {}
        for copy in _COPIES:
            for side, env in ("ours", None), ("theirs", theirs):
                url = _serve(stack, options.cluster, work, env)
                for name, requests in ways.items():
                    runs[name, side, copy] = partial(drive, url, requests, options.seconds)
        rates = in_turns(runs, options.rounds)
    for name in ways:
        ratios = [rates[name, "ours", n].against(rates[name, "theirs", n]) for n in _COPIES]
        alike = rates[name, "theirs", 0].against(rates[name, "theirs", 1])
        text = f"{geometric_mean(ratios):.2f} (that commit against itself: {alike:.2f})"
        report.figure(f"{name}, against commit {options.baseline}", text)


def _serve(stack, cluster, work, env):
    """The URL of a server that has loaded the org from the database, and has not imported it."""
    database = stack.enter_context(postgres.new_database(cluster))
    with grantree(database, env=env) as server:
        Org(server.http, work.name).load(**work.document)
    server = stack.enter_context(grantree(database, env=env))
    Org(server.http, work.name).allowed(*work.questions[0])
    return server.url
