"""A client that was used before a fork gives each process its own answers."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import httpx
import pytest

from tests.client import crowd
from tests.harness.server import environment, eventually, free_port

ROOT = Path(__file__).parents[2]
POOL = """
import asyncio, multiprocessing, os, sys, threading
from tests.client import crowd, preloaded

def work(_):
    wrong = crowd.wrong_answers(preloaded.org, 250)
    return wrong + asyncio.run(crowd.wrong_answers_async(preloaded.async_org, 100))

def in_parent():
    asking = crowd.wrong_answers_async(preloaded.async_org, 50)
    return preloaded.parents_loop.run_until_complete(asking)

# The parent asks meanwhile, so forks come while its connections and locks are in use.
meanwhile = []
thread = threading.Thread(target=lambda: meanwhile.append(crowd.wrong_answers(preloaded.org, 1000)))
thread.start()
with multiprocessing.get_context("fork").Pool(4, maxtasksperchild=2) as pool:
    in_children = pool.map(work, range(16), chunksize=1)
thread.join()
if (child := os.fork()) == 0:
    sys.exit(work(0))  # An ordinary exit, which runs finalizers on all that it inherited.
print(sum(in_children), *meanwhile, os.waitpid(child, 0)[1], in_parent())
"""


@pytest.fixture
def variables(server):
    org_id = crowd.load(server.http)
    return {"GRANTREE_URL": server.url, "GRANTREE_KEY": server.key, "GRANTREE_ORG": org_id}


def under_gunicorn(variables, count):
    """What four preloaded workers report, on at least so many requests."""
    address, reports = f"127.0.0.1:{free_port()}", []
    command = [sys.executable, "-m", "gunicorn", "--preload", "--workers=4", f"--bind={address}"]
    with (
        subprocess.Popen(
            [*command, "--no-control-socket", "tests.client.preloaded:app"],
            cwd=ROOT,
            env=environment(**variables),
        ) as process,
        httpx.Client(base_url=f"http://{address}", timeout=120, trust_env=False) as http,
        ThreadPoolExecutor(8) as threads,
    ):

        def one_round():
            assert process.poll() is None
            with suppress(httpx.ConnectError):
                reports.extend(threads.map(lambda _: http.get("/").json(), range(8)))
            return len(reports) >= count

        try:
            eventually(one_round, timeout=120)
        finally:
            process.terminate()
    return reports


def test_gunicorns_preloaded_workers_get_their_own_answers(variables):
    reports = under_gunicorn(variables | {"TIMEOUT": "60", "ASYNC_TOO": "1"}, 32)
    assert len({each["pid"] for each in reports}) == 4
    assert [each for each in reports if each["wrong"] or each["errors"]] == []


def test_those_of_the_release_do_not(variables, release_env):
    """So the test above can fail. It is a race, which most starts lose."""
    starts = (under_gunicorn(variables | release_env | {"TIMEOUT": "1"}, 8) for _ in range(30))
    assert any(each["wrong"] or each["errors"] for reports in starts for each in reports)


def test_a_multiprocessing_pool_and_its_parent_get_their_own_answers(variables):
    done = subprocess.run(
        [sys.executable, "-c", POOL],
        cwd=ROOT,
        env=environment(**variables, TIMEOUT="60", ASYNC_TOO="1"),
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert (done.stdout, done.stderr) == ("0 0 0 0\n", "")
