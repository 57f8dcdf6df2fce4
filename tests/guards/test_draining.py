"""SIGTERM ends the service only once the requests in flight are answered."""

import signal
import socket
import sys
from urllib.parse import urlsplit

import pytest

from tests.guards import wire
from tests.harness.orgs import Org
from tests.harness.polls import poll_taken_up
from tests.harness.postgres import sql
from tests.harness.server import eventually

SLOW_TO_START = """
import runpy, time
from grantree.server import worker
worker.create_app = lambda _: (print("still starting", flush=True), time.sleep(60))
runpy.run_module("grantree", run_name="__main__")
"""

PATIENT = """
import runpy
from grantree.server import closing
closing.STOPPING_TIMEOUT *= 10  # for a slow machine
runpy.run_module("grantree", run_name="__main__")
"""


def refuses_connections(server):
    address = urlsplit(server.url)
    with socket.socket() as probe:
        return probe.connect_ex((address.hostname, address.port)) != 0


def await_both_workers(server):
    """A server is ready with its first worker. A request's id begins with its worker's mark."""
    workers = set()

    def one_more():
        _, _, headers = wire.reply_to(wire.begin(server, "GET", "/readyz"))
        workers.add(headers["x-request-id"].partition("-")[0])
        return len(workers) == 2

    eventually(one_more)


@pytest.mark.parametrize("to_workers_too", [False, True], ids=["kubelet", "systemd"])
def test_sigterm_drains_a_write_and_a_long_poll(serve, database, to_workers_too):
    server = serve("--workers", 2)
    await_both_workers(server)
    org, quiet = Org(server.http).create(), Org(server.http).create()
    newest = quiet.get("/changes")[-1]["revision"]
    with poll_taken_up(database):
        poll = wire.begin(server, "GET", f"{quiet.base}/changes?after={newest}&wait=60")
    body = b'{"id": "ana"}'
    write = wire.begin(
        server, "POST", org.base + "/users", Content_Length=len(body), Expect="100-continue"
    )
    assert b"100 Continue" in write.recv(100)

    if to_workers_too:
        server.signal_all(signal.SIGTERM)
    else:
        server.process.terminate()
    assert wire.reply_to(poll)[:2] == (200, {"data": []})
    eventually(lambda: refuses_connections(server), timeout=4)
    write.sendall(body)
    assert wire.reply_to(write)[0] == 200

    # The server's own client still has an idle connection open, which must not hold it up.
    assert server.process.wait(15) == 0
    assert [row[0] for row in sql(database, "SELECT id FROM users")] == ["ana"]
    assert '"level": "error"' not in server.output


def test_a_client_that_has_only_just_connected_gets_one_reply(serve):
    server = serve(command=(sys.executable, "-c", PATIENT))
    with wire.connect(server) as late:
        assert wire.reply_to(wire.begin(server, "GET", "/healthz"))[0] == 200  # So it was taken.
        server.process.terminate()
        eventually(lambda: refuses_connections(server))
        late.sendall(wire.request(server, "GET", "/healthz"))
        status, _, headers = wire.reply_to(late)
    assert (status, headers["connection"]) == (200, "close")


def test_sigterm_ends_a_worker_that_is_still_starting(serve):
    server = serve(command=(sys.executable, "-c", SLOW_TO_START), ready=False)
    eventually(lambda: "still starting" in server.output)
    server.process.terminate()
    assert server.process.wait(15) == 0  # After 20 s it would be killed.
    assert '"level": "error"' not in server.output
