"""Two cores: the server that is measured has one, and wrk and Postgres share the other."""

import json
import os
import re
import signal
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from statistics import median

import httpx
import psutil

from tests.harness.orgs import unwrapped
from tests.harness.server import GRANTREE, Server, eventually, free_port

# The stored key of each Grantree, by its URL. Peers are sent as long a header.
KEYS = defaultdict(lambda: "x" * 85)
SERVER_CORE, LOAD_CORE = sorted(os.sched_getaffinity(0))[:2]

_SCRIPT = Path(__file__).with_name("requests.lua")


def on_server_core():
    os.sched_setaffinity(0, {SERVER_CORE})


def tuned():
    """Keeps a server's threads from interrupting each other on the one core that they share."""
    on_server_core()
    os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))


@contextmanager
def grantree(database, *flags, place=on_server_core, env=None, command=GRANTREE):
    """The service as it is run in earnest: keys, freshness and validation all on."""
    env = {"GRANTREE_PRELOAD": "none"} | (env or {})  # Loads are measured from the first check.
    options = {"key": "admin", "preexec_fn": place, "env": env, "command": command}
    with Server("--database-url", database, *flags, **options) as server:
        stored = unwrapped(server.http.post("/keys", json={"name": "bench", "scope": "admin"}))
        KEYS[server.url] = stored["secret"]
        yield server


def worker_memory(server, field="VmRSS"):
    """In bytes. The field VmHWM is its peak."""
    [worker] = psutil.Process(server.process.pid).children()
    status = Path(f"/proc/{worker.pid}/status").read_text()
    return 1024 * int(re.search(rf"{field}:\s*(\d+)", status)[1])


@contextmanager
def peer(command, url, place=tuned, **options):
    """Another server on the same core, from when it answers until the block ends."""

    def answers():
        assert process.poll() is None, f"{command[0]} ended"
        try:
            return httpx.get(url, trust_env=False) is not None
        except httpx.TransportError:
            return False

    process = subprocess.Popen(list(map(str, command)), preexec_fn=place, **options)
    try:
        eventually(answers, timeout=600)
        yield url
    finally:
        process.terminate()
        process.wait()


def on_granian(app, database=""):
    """An app of bench/peers/asgi.py on the fastest ASGI server that we know, at its best."""
    flags = ["--interface=asginl", "--loop=uvloop", "--http=1", "--no-ws", "--no-log"]
    return _asgi_peer("granian", flags, app, env=os.environ | {"DATABASE_URL": database})


def on_uvicorn(app, **options):
    """The same on the server that Grantree uses, set up as Grantree has it."""
    flags = ["--lifespan=off", "--loop=uvloop", "--http=httptools", "--ws=none"]
    flags += ["--no-access-log", "--no-proxy-headers", "--no-server-header", "--log-level=error"]
    return _asgi_peer("uvicorn", flags, app, place=on_server_core, **options)


def _asgi_peer(server, flags, app, module="bench.peers.asgi", **options):
    port = free_port()
    command = [sys.executable, "-m", server, *flags, f"--port={port}", f"{module}:{app}"]
    return peer(command, f"http://127.0.0.1:{port}", **options)


@dataclass
class Rate:
    per_second: float
    p50: float  # seconds, as the next two are
    p99: float
    longest: float
    writes_per_second: float = 0  # that went on meanwhile
    refused: float = 0  # the share of replies with a status of 400 or more


@contextmanager
def wrk(url, requests, seconds, connections=32, may_refuse=False):
    """Sends `requests`, each a method, a path, a body and any header lines, round and round.

    Gives a function that waits for the end, or with `stop` brings it about, and gives the Rate.
    """
    with tempfile.NamedTemporaryFile("w", encoding="utf-8") as file:
        file.writelines("\t".join(request) + "\n" for request in requests)
        file.flush()
        options = ["-t1", f"-c{connections}", f"-d{seconds}s", "--timeout", "60s", "-s", _SCRIPT]
        process = subprocess.Popen(
            ["wrk", *options, url, "--", file.name, KEYS[url]], stdout=subprocess.PIPE
        )

        def result(stop=False):
            if stop:
                process.send_signal(signal.SIGINT)
            report = json.loads(process.communicate()[0].splitlines()[-1])
            assert not report.pop("errors"), f"requests to {url} failed"
            assert may_refuse or not report["refused"], f"requests to {url} were refused"
            return Rate(**report)

        try:
            yield result
        finally:
            process.kill()


def drive(url, requests, seconds, connections=32, may_refuse=False):
    with wrk(url, requests, seconds, connections, may_refuse) as result:
        return result()


class Rounds(list):
    """One subject's Rate in each round."""

    def median(self, field="per_second"):
        return median(getattr(rate, field) for rate in self)

    def against(self, other, field="per_second"):
        """Round by round, since a shared machine's speed can halve from one minute to the next."""
        pairs = zip(self, other, strict=True)
        return median(getattr(ours, field) / getattr(theirs, field) for ours, theirs in pairs)


def in_turns(runs, rounds):
    """Runs each in turn, many times over, so that a slow spell hits all alike."""
    found = {name: Rounds() for name in runs}
    for _ in range(rounds):
        for name, run in runs.items():
            found[name].append(run())
            time.sleep(0.15)  # for the requests that wrk left behind
    return found
