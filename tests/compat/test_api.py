"""A program that was written against the release gets the same replies from the checkout."""

import os
from contextlib import ExitStack, closing, contextmanager, suppress

import pytest

from tests.compat.clients import Diverged, Pair
from tests.compat.differences import INTENDED, INTENDED_WITH_FLAGS, WITHHELD
from tests.compat.report import Report
from tests.compat.routes import ADMIN_KEY
from tests.compat.workload import Workload
from tests.harness.postgres import new_database
from tests.harness.server import Server

SEEDS = range(int(os.environ.get("GRANTREE_TEST_SEEDS", 1)))
OTHER_FLAGS = ("--wildcard", "*", "--separator", ";", "--tankman-replies", "--max-results", 3)


@pytest.fixture
def start_pair(cluster, release_env, checkout_env):
    @contextmanager
    def start(release_flags=(), checkout_flags=()):
        with ExitStack() as stack:
            servers = []
            for env, flags in ((release_env, release_flags), (checkout_env, checkout_flags)):
                database = stack.enter_context(new_database(cluster))
                servers.append(Server("--database-url", database, *flags, env=env, key=ADMIN_KEY))
                stack.callback(servers[-1].stop)
            pair = stack.enter_context(closing(Pair(*map(stack.enter_context, servers))))
            with suppress(Diverged):  # The report has that write.
                yield pair

    return start


def assert_only_intended_differences(report, entries):
    if report.mismatches:
        pytest.fail(str(report), pytrace=False)
    unused = [entry.__name__ for entry in entries if entry not in report.matched_entries]
    assert not unused, "these entries of differences.py match nothing"


def test_every_route_answers_as_in_the_release(start_pair):
    report, exchanges = Report(), []
    for seed in SEEDS:
        with start_pair() as pair:
            workload = Workload(pair, seed)
            workload.fill()
            workload.share(2)
            for _ in range(3):
                workload.write()
                workload.read(6)
            workload.try_keys(share=1)
            workload.fill()
            workload.break_requests(share=0.35)
            workload.read_everything()
        report.add(seed, pair.exchanges)
        report.matched_entries |= pair.withheld_by
        exchanges += pair.exchanges
    assert_only_intended_differences(report, [*INTENDED, *WITHHELD])

    routes = set(map(str, workload.routes))
    succeeded = {e.request.route for e in exchanges if e.release.ok and not e.request.fault}
    refused = {e.request.route for e in exchanges if 400 <= e.release.status < 500}
    assert routes - succeeded == set()
    assert routes - refused == set()


def test_every_route_answers_as_in_the_release_with_other_flags(start_pair):
    report = Report()
    for seed in SEEDS:
        with start_pair(OTHER_FLAGS, OTHER_FLAGS) as pair:
            workload = Workload(pair, seed, wildcard="*", separator=";")
            workload.fill()
            workload.write()
            workload.read(6)
            workload.break_requests(share=0.08)
            workload.read_everything()
        report.add(seed, pair.exchanges)
    assert_only_intended_differences(report, INTENDED_WITH_FLAGS)


def test_an_operation_of_the_release_keeps_its_id(server, release_env, serve):
    old, new = (
        {
            (method, path): operation["operationId"]
            for path, methods in each.http.get("/openapi.json").json()["paths"].items()
            for method, operation in methods.items()
        }
        for each in (serve(env=release_env), server)
    )
    for (method, path), id in old.items():
        listed = method, path.removesuffix("/{path}")
        # Where the path was optional, the form without it now stands for both.
        assert new[listed] == old.get(listed, id)


def test_a_server_that_answers_differently_is_reported(start_pair):
    with start_pair(checkout_flags=("--max-results", 3)) as pair:
        workload = Workload(pair, 7)
        workload.fill()
        workload.read(1)
    report = Report()
    report.add(7, pair.exchanges)

    assert len({exchange.request.route for _, _, exchange in report.mismatches}) > 5
    for part in ("seed 7", "request:  GET '/orgs/", "release:  200", "checkout: 200"):
        assert part in str(report)
    with pytest.raises(pytest.fail.Exception, match="replies differ"):
        assert_only_intended_differences(report, [])
