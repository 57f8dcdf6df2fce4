"""Workers are replaced when they die or are asked to go, and the port stays open meanwhile."""

import signal
from contextlib import suppress

import psutil

from tests.guards import wire
from tests.harness.orgs import Org
from tests.harness.server import eventually


def workers_of(server):
    return set(psutil.Process(server.process.pid).children())


def is_listening(worker):
    with suppress(psutil.NoSuchProcess, psutil.AccessDenied):
        return any(each.status == psutil.CONN_LISTEN for each in worker.net_connections())


def test_a_dead_worker_is_replaced_but_not_its_successor_at_once(serve):
    server = serve()
    [first] = workers_of(server)
    first.kill()
    [second] = eventually(lambda: workers_of(server) - {first})
    second.kill()
    assert server.process.wait(30) == 1
    assert "a worker and its successor have both died" in server.output


def test_a_connection_waits_while_its_worker_is_replaced(serve):
    server = serve()
    [worker] = workers_of(server)
    worker.send_signal(signal.SIGSTOP)
    eventually(lambda: worker.status() == psutil.STATUS_STOPPED)
    waiting = wire.begin(server, "GET", "/healthz")
    worker.kill()
    assert wire.reply_to(waiting)[0] == 200


def test_sighup_brings_new_workers_and_drains_the_old(serve):
    server = serve("--workers", 2)
    org, body = Org(server.http).create(), b'{"id": "ana"}'
    old = eventually(lambda: len(found := workers_of(server)) == 2 and found)
    write = wire.begin(
        server, "POST", org.base + "/users", Content_Length=len(body), Expect="100-continue"
    )
    assert b"100 Continue" in write.recv(100)
    server.signal_all(signal.SIGHUP)
    eventually(lambda: len(workers_of(server) - old) == 2)
    eventually(lambda: not any(map(is_listening, old)))
    write.sendall(body)
    assert wire.reply_to(write)[0] == 200
    eventually(lambda: not workers_of(server) & old)
    assert wire.reply_to(wire.begin(server, "GET", org.base + "/users/ana"))[0] == 200
    assert '"level": "error"' not in server.output
