"""No check misses a write that was acknowledged before it began."""

import sys
import time
from contextlib import ExitStack

from tests.faults.replies import recovered
from tests.faults.workload import Workload
from tests.harness.server import Server

SEED, REVOCATIONS = 1, 120
WITHOUT_THE_WAIT = (sys.executable, "-m", "tests.faults.hasty")


def test_three_replicas_miss_no_acknowledged_write(replica_a, replica_b, postgres):
    recovered(replica_a)
    with Server("--database-url", postgres.url) as replica_c:
        workload = Workload([replica_a, replica_b, replica_c], SEED, with_local_callers=True)
        history = workload.run(REVOCATIONS)
    assert history.wrong_answers() == []
    assert history.old_revisions() == []
    assert workload.lost_writes() == []
    assert len(history.revocations) == REVOCATIONS
    required = list(map(history.required, history.checks))
    assert min(required.count(True), required.count(False)) > REVOCATIONS
    local = [history.required(check) for check in history.checks if check.is_local]
    assert min(local.count(True), local.count(False)) > REVOCATIONS


def test_local_checks_are_stale_under_a_longer_lease(replica_a, monkeypatch):
    recovered(replica_a)
    monkeypatch.setattr("grantree.client._copy.TRUSTED", 50)
    wrong = Workload([replica_a], SEED, with_local_callers=True).run(40).wrong_answers()
    assert any(check.allowed for check in wrong)
    assert all(check.is_local for check in wrong)


def test_the_same_history_is_stale_without_the_writers_wait(database, pytestconfig):
    options = {"command": WITHOUT_THE_WAIT, "cwd": pytestconfig.rootpath}
    with ExitStack() as stack:
        replicas = [
            stack.enter_context(Server("--database-url", database, **options)) for _ in range(3)
        ]
        # A stale answer takes a check within a few milliseconds, which a busy machine may miss.
        for seed in range(SEED, SEED + 10):
            workload = Workload(replicas, seed)
            time.sleep(0.02)  # For one window, these replicas may not know of its orgs either.
            history = workload.run(REVOCATIONS)
            if any(check.allowed for check in history.wrong_answers()):
                break
    assert any(check.allowed for check in history.wrong_answers())
    assert history.old_revisions()
