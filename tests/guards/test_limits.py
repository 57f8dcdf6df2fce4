"""Bodies that are too large, too deep or too slow, and more requests than a worker can hold."""

import json
import re
import resource
import select
import sys
import time
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path
from socket import create_connection
from urllib.parse import urlsplit

import asyncpg
import psutil
import pytest

from grantree.store.sql import SQL
from tests.guards import wire
from tests.harness import postgres
from tests.harness.orgs import Org, grant
from tests.harness.server import Server, eventually

MIB = 1 << 20
CHUNK = b"100000\r\n" + b" " * MIB + b"\r\n"
CHECK = '{"checks": [{"userId": "ana", "action": "a", "resourceId": "/a", "context": {"x": %s}}]}'


@pytest.fixture(scope="module")
def lone(cluster):
    """One worker, started under the usual soft limit of 1,024 open files."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, 8192), hard))  # for the tests' own end
    usual = partial(resource.setrlimit, resource.RLIMIT_NOFILE, (1024, hard))
    with (
        postgres.new_database(cluster) as url,
        Server("--database-url", url, preexec_fn=usual) as running,
    ):
        running.database = url
        yield running
        assert "Traceback" not in running.output


def answered(connections):
    poller = select.poll()
    by_number = {each.fileno(): each for each in connections}
    for each in connections:
        poller.register(each, select.POLLIN)
    return [by_number[number] for number, _ in poller.poll(0)]


def stream(connection, most):
    """Sends chunks until there is a reply, and gives how many MiB that took."""
    sent = 0
    with suppress(ConnectionError):
        while sent < most and not answered([connection]):
            connection.sendall(CHUNK)
            sent += 1
    return sent


@pytest.mark.parametrize(("path", "limit"), [("/users", 8), ("/check", 8), ("/batch", 256)])
def test_a_length_past_the_limit_is_refused_before_any_body_is_sent(server, org, path, limit):
    request = wire.begin(server, "POST", org.base + path, Content_Length=limit * MIB + 1)
    status, body, _ = wire.reply_to(request)
    assert (status, body["error"]["code"]) == (413, "body_too_large")
    assert f"{limit} MiB" in body["error"]["message"]


def test_a_body_of_exactly_the_limit_is_taken_and_a_batch_may_be_larger(http, org):
    assert http.post(org.base + "/users", content=b'{"id": "ana"}'.ljust(8 * MIB)).is_success
    assert http.post(org.base + "/batch", content=b'{"put": {}}'.ljust(9 * MIB)).is_success
    assert http.post(org.base + "/users", content=b" " * (8 * MIB + 1)).status_code == 413


def test_no_body_is_awaited_from_a_caller_who_is_refused(server, org, new_key):
    for key, status in (("", 401), (new_key("read")[0]["secret"], 403)):
        request = wire.begin(server, "POST", org.base + "/batch", key=key, Content_Length=MIB)
        assert wire.refusal_of(request)[0] == status


def memory_of(server):
    [worker] = psutil.Process(server.process.pid).children()
    return worker.memory_info().rss


@pytest.mark.parametrize(
    ("body", "code"),
    [
        (b"[" * (8 * MIB), "body_too_deep"),
        (b"{".ljust(8 * MIB), "invalid_json"),
        (b'{"id": "a", "data": "%s"}' % (b"x" * (7 * MIB)), "text_too_long"),
    ],
    ids=["deep", "broken", "wrong"],
)
def test_refused_bodies_are_not_held(lone, body, code):
    before = memory_of(lone)
    for _ in range(16):
        assert lone.http.post("/orgs", content=body).json()["error"]["code"] == code
        assert memory_of(lone) - before < 100 * MIB


def test_an_endless_body_is_cut_off_and_not_held(lone):
    before = memory_of(lone)
    # In all, more than a worker may hold at once: so each must also be written off.
    for _ in range(45):
        request = wire.begin(lone, "POST", "/orgs", Transfer_Encoding="chunked")
        assert stream(request, most=1000) < 100
        assert wire.refusal_of(request) == (413, "body_too_large")
        assert memory_of(lone) - before < 100 * MIB


def test_large_bodies_at_once_get_503_while_small_ones_go_on(lone):
    org = Org(lone.http).create()
    with ExitStack() as stack:
        requests = [
            stack.enter_context(
                wire.begin(lone, "POST", org.base + "/batch", Transfer_Encoding="chunked")
            )
            for _ in range(2)
        ]
        for _ in range(200):  # Each stays within a batch's own limit.
            for request in requests:
                stream(request, most=1)
        assert wire.refusal_of(eventually(lambda: answered(requests))[0]) == (503, "overloaded")
        org.post("/users", {"id": "ana"})


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells the peak of memory")
def test_a_batch_of_too_many_records_is_refused_before_it_is_decoded(lone):
    [worker] = psutil.Process(lone.process.pid).children()

    def peak():
        status = Path(f"/proc/{worker.pid}/status").read_text()
        return int(re.search(r"VmHWM:\s*(\d+) kB", status)[1]) * 1024

    # Both figures are of the peak: the worker may still be freeing an earlier test's bodies.
    Path(f"/proc/{worker.pid}/clear_refs").write_text("5")  # Resets it.
    before, body = peak(), b'{"put": {"users": [%s{}]}}' % (b"{}," * 5_000_000)
    reply = lone.http.post("/orgs/o/batch", content=body)
    assert (reply.status_code, reply.json()["error"]["code"]) == (413, "body_too_large")
    assert peak() - before < 10 * len(body)


def test_a_large_context_that_many_questions_share_ends_the_request(lone):
    org = Org(lone.http)
    org.load(users=["ana"], permissions=[grant("user:ana", "a", "/~", condition="context.x == 1")])
    body = {
        "subject": {"type": "user", "id": "ana"},
        "action": {"name": "a"},
        "resource": {"type": "doc", "id": "d"},
        "context": {"x": [1.5] * 1_000_000},
        "evaluations": [{}] * 10_000,
    }
    assert org.refusal(400, "POST", "/access/v1/evaluations", body)["code"] == "too_costly"


def test_a_key_with_long_constraints_that_many_checks_share_ends_the_request(lone):
    org = Org(lone.http)
    org.load(users=["ana"], actions=[{"name": "a", "implies": []}])
    org.post("/users/ana/permissions", grant("user:ana", "a", "/~"))
    permissions = {"api": {"a": {"constraints": {"x": {"in": [1] * 20_000}}}}}
    key = org.post("/users/ana/keys", {"name": "k", "permissions": permissions})["secret"]
    check = {"key": key, "action": "a", "resourceId": "/d", "context": {"x": 2}}
    assert org.refusal(400, "POST", "/check", {"checks": [check] * 10_000})["code"] == "too_costly"


def nested(depth, opening="[", closing="]"):
    """A check whose JSON is this deep in all."""
    return CHECK % (opening * (depth - 4) + "1" + closing * (depth - 4))


@pytest.mark.parametrize(
    ("body", "code"),
    [
        (nested(64), None),
        (nested(64, '{"a":', "}"), None),
        (nested(65), "body_too_deep"),
        (nested(65, '{"a":', "}"), "body_too_deep"),
        (nested(65, '["]",', "]"), "body_too_deep"),
        (nested(65, r'["\"]\\",', "]"), "body_too_deep"),
        (nested(64, "[[],", "]"), "body_too_deep"),
        (nested(500_000, "[[],", "]"), "body_too_deep"),
        (CHECK % json.dumps('\\"[{' * 500), None),
        ("[" * (8 * MIB), "body_too_deep"),
        (CHECK.partition("%")[0] + "[[]," * 500_000, "invalid_json"),
    ],
    ids=lambda value: value and value[82:92] + str(len(value)),
)
def test_json_may_be_64_deep(http, org, body, code):
    reply = http.post(org.base + "/check", content=body)
    assert reply.status_code == (400 if code else 200)
    assert reply.json().get("error", {}).get("code") == code


def test_a_body_that_is_cut_off_writes_nothing(lone):
    org, whole = Org(lone.http).create(), b'{"id": "ana"}'
    for body, framing in (
        (whole, {"Content_Length": len(whole) + 1}),
        (b"%x\r\n%s\r\n" % (len(whole), whole), {"Transfer_Encoding": "chunked"}),
    ):
        with wire.begin(lone, "POST", org.base + "/users", Expect="100-continue", **framing) as cut:
            assert b"100 Continue" in cut.recv(100)
            cut.sendall(body)
            org.get()
    org.post("/users", {"id": "ben"})
    assert [user["id"] for user in org.get("/users")] == ["ben"]


def test_slow_bodies_and_heads_are_ended_while_others_are_served(server, org):
    silent, stalled, dripping = (
        wire.begin(server, "POST", org.base + "/users", body, Content_Length=4 * MIB)
        for body in (b"", b" " * (3 * MIB), b"")
    )
    address = urlsplit(server.url)
    with create_connection((address.hostname, address.port), timeout=60) as headless:
        headless.sendall(b"GET /healthz HTTP/1.1\r\nHost: ")
        for _ in range(120):
            if answered([dripping]):
                break
            dripping.sendall(b" ")
            assert not org.allowed("ana", "read", "/docs")
            time.sleep(0.25)
        else:
            pytest.fail("a body of four bytes a second was still being read")
        for request in (silent, stalled, dripping):
            assert wire.refusal_of(request) == (400, "body_too_slow")
        assert headless.recv(100) == b""


async def test_queued_writes_get_503_and_crowd_out_no_check(lone):
    org = Org(lone.http).create()
    org.load(users=["ana"], permissions=[grant("user:ana", "read", "/~")])
    blocker = await asyncpg.connect(lone.database)
    await blocker.execute("BEGIN")
    await blocker.execute(SQL["lock_org"], org.id)
    with ExitStack() as stack:
        writes = [
            stack.enter_context(wire.begin(lone, "PUT", org.base, b"{}", Content_Length=2))
            for _ in range(1024 + 10)
        ]
        eventually(lambda: len(answered(writes)) >= 10)
        for refused in answered(writes)[:10]:
            status, body, headers = wire.reply_to(refused)
            assert (status, body["error"]["code"]) == (503, "overloaded")
            assert headers["retry-after"] == "1"
        assert org.allowed("ana", "read", "/docs")
        assert org.get("/users")
        assert lone.is_ready()
        await blocker.close()
    eventually(lambda: lone.http.post("/orgs", json={"id": "later"}).is_success)


async def test_checks_that_wait_get_503_past_their_bound_and_probes_still_answer(lone):
    org = Org(lone.http).create()
    blocker = await asyncpg.connect(lone.database)
    await blocker.execute("BEGIN; LOCK TABLE grants")  # The org's index cannot be loaded.
    with ExitStack() as stack:
        url = org.base + "/users/ana/check/read/docs"
        checks = [stack.enter_context(wire.begin(lone, "GET", url)) for _ in range(4096 + 10)]
        refused = eventually(lambda: answered(checks))[-1]
        assert wire.refusal_of(refused)[0] == 503
        eventually(lambda: '"error": "overloaded"' in lone.output.partition(url)[2])
        assert lone.http.get("/healthz").is_success
        assert lone.http.get("/metrics").is_success
        await blocker.close()
    eventually(lambda: lone.http.get(url).is_success)


@pytest.mark.parametrize("framing", [{"Content_Length": 2}, {"Transfer_Encoding": "chunked"}])
@pytest.mark.parametrize(
    ("method", "path", "key", "status"),
    [
        ("POST", "/users", "wrong", 401),
        ("POST", "/check?unknown=1", None, 400),
        ("POST", "/no-such-route", None, 404),
        ("GET", "/users", None, 200),
        ("GET", "/users/ana/check/read/doc", None, 200),
    ],
)
def test_a_reply_before_the_body_says_that_the_connection_ends(
    server, org, framing, method, path, key, status
):
    """Or the client would send its next request into a closed connection."""
    for _ in range(30):
        request = wire.begin(server, method, org.base + path, key=key, **framing)
        found, _, headers = wire.reply_to(request)
        assert (found, headers["connection"]) == (status, "close")


def test_any_other_reply_keeps_the_connection(org):
    replies = [
        org.send("POST", "/users", {"id": "ana"}),
        org.send("POST", "/users", {"id": 7}),
        org.send("POST", "/check", {"checks": []}),
        org.send("POST", "/no-such-route"),
        org.send("GET", "/users/ana/check/read/doc"),
    ]
    assert [reply.status_code for reply in replies] == [200, 400, 400, 404, 200]
    assert [reply.headers.get("connection") for reply in replies] == [None] * 5
