"""What one connection can bring: pieces, pipelines, other protocols, and what is not HTTP."""

import json
import resource
import select
import socket
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from functools import partial
from itertools import islice

import psutil
import pytest

from tests.guards import wire
from tests.harness.orgs import Org, grant

ALLOWED, DENIED = ((200, {"data": {"allowed": verdict}}) for verdict in (True, False))
CHUNKED = {"Transfer_Encoding": "chunked"}
SLOW_TO_CATCH_UP = """
import asyncio, runpy
from grantree.store.database import Database
async def head(self, read=Database.head):
    return await asyncio.sleep(0.03, await read(self))
Database.head = head
runpy.run_module("grantree", run_name="__main__")
"""


@pytest.fixture
def check(server, org):
    """Makes the bytes of a check, which ana passes on /docs. Any worker soon has the org."""
    org.load(users=["ana", "josé"], permissions=[grant("user:ana", "read", "/docs/~")])

    def make(path="/docs", user="ana", **headers):
        return wire.request(server, "GET", f"{org.base}/users/{user}/check/read{path}", **headers)

    return make


@pytest.fixture
def connection(server, check):
    """One whose worker has the org in memory, so that it answers checks itself."""
    with wire.connect(server) as opened:
        opened.sendall(check())
        assert next(wire.replies(opened)) == ALLOWED
        yield opened


def answers(connection, *requests):
    connection.sendall(b"".join(requests))
    return list(islice(wire.replies(connection), len(requests)))


def test_pipelined_requests_are_answered_in_order_and_see_earlier_writes(
    server, org, check, connection
):
    url, body = org.base + "/users/ana/permissions", b'{"action": "read", "resourceId": "/new/~"}'
    give = wire.request(server, "POST", url, body, Content_Length=len(body))
    take = wire.request(server, "DELETE", url + "/read/new/~")
    replies = answers(connection, *[check("/new"), give, check("/new"), take] * 5, check("/new"))
    assert replies[::2] == [DENIED, ALLOWED] * 5 + [DENIED]
    assert [status for status, _ in replies[1::2]] == [200] * 10


def test_a_check_that_is_sent_while_a_revocation_is_under_way_sees_it(serve):
    server = serve(command=(sys.executable, "-c", SLOW_TO_CATCH_UP))
    org = Org(server.http)
    org.load(users=["ana"])
    revoke = wire.request(server, "DELETE", org.base + "/users/ana/permissions/read/~")
    check = wire.request(server, "GET", org.base + "/users/ana/check/read/docs")
    with wire.connect(server) as connection:
        replies = wire.replies(connection)
        for pause in range(28, 38):  # about when the revocation commits, in ms
            org.post("/users/ana/permissions", grant("user:ana", "read", "/~"))
            assert org.allowed("ana", "read", "/docs")
            time.sleep(0.05)
            connection.sendall(revoke)
            time.sleep(pause / 1000)
            connection.sendall(check)
            assert (next(replies)[0], next(replies)) == (200, DENIED)


def test_decisions_and_other_replies_keep_their_order(server, check, connection):
    requests = [check(), wire.request(server, "GET", "/healthz"), check("/no")] * 50
    assert answers(connection, *requests) == [ALLOWED, (200, {"data": True}), DENIED] * 50


def test_a_request_in_pieces_is_read_as_a_whole(check, connection):
    as_jose = check(user="jos%C3%A9", Grantree_Acting_User="josé")
    for request, reply in ((check(), ALLOWED), (check("/docs2"), DENIED), (as_jose, DENIED)):
        for cut in range(1, len(request)):
            connection.sendall(request[:cut])
            time.sleep(0.001)
            assert answers(connection, request[cut:]) == [reply], cut


def test_a_body_that_looks_like_a_request_is_not_one(check, connection):
    inner = check("/no")
    connection.sendall(check(body=inner, Content_Length=len(inner)))
    connection.shutdown(socket.SHUT_WR)
    assert list(wire.replies(connection)) == [ALLOWED]


@pytest.mark.parametrize("end", ["?explain=false", "#/x", "?"])
def test_a_query_or_a_fragment_is_no_part_of_the_path(org, check, connection, end):
    org.load(permissions=[grant("user:ana", "read", "/docs/secret/~", effect="deny")])
    assert answers(connection, check("/docs/secret" + end)) == [DENIED]


def test_a_url_may_have_utf8_as_it_is(org, check, connection):
    org.load(permissions=[grant("user:josé", "read", "/é/~")])
    assert answers(connection, check("/é", "josé")) == [ALLOWED]
    assert answers(connection, check("/" * 9000 + "é", "josé")) == [ALLOWED]
    assert answers(connection, check("/" * 9000 + "docs/é")) == [ALLOWED]
    [(status, body)] = answers(connection, check("/é").replace("é".encode(), b"\xe9"))
    assert (status, body["error"]["code"]) == (400, "invalid_url")


def test_an_offer_of_http2_is_ignored_and_its_body_is_read(server, org, check, connection):
    offer = {"Connection": "Upgrade, HTTP2-Settings", "Upgrade": "h2c", "HTTP2_Settings": "AA"}
    body = b'{"id": "ben"}'
    post = wire.request(server, "POST", org.base + "/users", body, Content_Length=13, **offer)
    first, (status, made), last = answers(connection, check(**offer), post, check("/no"))
    assert (first, status, made["data"]["id"], last) == (ALLOWED, 200, "ben", DENIED)


def test_a_trailer_does_not_pass_for_a_header(server, org):
    body = b'd\r\n{"id": "ben"}\r\n0\r\nAuthorization: Bearer %b\r\n\r\n' % server.key.encode()
    request = wire.begin(server, "POST", org.base + "/users", body, key="", **CHUNKED)
    assert wire.refusal_of(request) == (401, "key_required")


def test_a_body_with_a_broken_chunk_writes_nothing(server, org):
    body = b'd\r\n{"id": "ben"}\r\nzz\r\n'
    request = wire.begin(server, "POST", org.base + "/users", body, **CHUNKED)
    assert wire.refusal_of(request) == (400, "invalid_body")
    assert org.get("/users") == []


@pytest.mark.parametrize(
    ("sent", "code", "says"),
    [
        (b"\x16\x03\x01\x02\x00", "invalid_request", "not HTTP"),
        (b"GET /healthz HTTP/1.1\r\nX-Request-Id: a\rb\r\n\r\n", "invalid_request", "not HTTP"),
        (b"GET /healthz HTTP/1.1\r\nX-Request-Id: a\r\n b\r\n\r\n", "invalid_request", "not HTTP"),
        (
            b"POST /orgs HTTP/1.1\r\nContent-Length: 1\r\nTransfer-Encoding: chunked\r\n\r\n",
            "invalid_request",
            "Transfer-Encoding",
        ),
        (b"GET /healthz HTTP/1.1\r\n\r\n", "invalid_request", "one Host"),
        (b"GET /healthz HTTP/1.0\r\nHost: a\r\nhost: b\r\n\r\n", "invalid_request", "one Host"),
        (b"CONNECT /healthz HTTP/1.1\r\n\r\n", "invalid_url", "path"),
        (b"GET http://localhost HTTP/1.1\r\n\r\n", "invalid_url", "path"),
        (b"GET *healthz HTTP/1.1\r\n\r\n", "invalid_url", "path"),
        (b"GET /%b HTTP/1.1\r\n\r\n" % (b"a" * 65_534), "head_too_large", "65,534 bytes of URL"),
        (b"GET /healthz HTTP/1.1\r\n%b\r\n" % (b"A: b\r\n" * 101), "head_too_large", "100 headers"),
        (b"GET /healthz HTTP/1.1\r\nA: ".ljust(400 * 1024 + 1, b"b"), "head_too_large", "400 KiB"),
    ],
    ids=lambda value: str(value)[:40],
)
def test_what_cannot_be_read_is_refused_and_ends_the_connection(
    server, connection, sent, code, says
):
    connection.sendall(sent)
    [(status, body)] = wire.replies(connection)
    assert (status, body["error"]["code"]) == (400, code)
    assert says in body["error"]["message"]
    assert f'"method": null, "path": "", "status": 400, "error": "{code}"' in server.output


def test_requests_before_what_cannot_be_read_are_still_answered(check, connection):
    connection.sendall(check() + check("/no?explain=false") + b"\0" + check())
    assert list(wire.replies(connection)) == [ALLOWED, DENIED]


def test_a_long_pipeline_is_answered_whole(server, org, check, connection):
    body = json.dumps({"checks": [grant("user:ana", "read", "/docs")]}).encode()
    post = wire.request(server, "POST", org.base + "/check", body, Content_Length=len(body))
    both = {"data": {"allowed": True, "results": [{"allowed": True}]}}
    with ThreadPoolExecutor(1) as thread:
        thread.submit(connection.sendall, (check("/no?explain=false") + post + check()) * 1000)
        replies = list(islice(wire.replies(connection), 3000))
    assert replies == [DENIED, (200, both), ALLOWED] * 1000


def test_a_client_that_has_said_all_is_still_served(server, org, check, connection):
    body = b'{"id": "ben"}'
    post = wire.request(server, "POST", org.base + "/users", body, Content_Length=len(body))
    with wire.connect(server) as other:
        for each, request in ((connection, check()), (other, post)):
            each.sendall(request)
            each.shutdown(socket.SHUT_WR)
            assert [status for status, _ in wire.replies(each)] == [200]
    assert org.get("/users/ben")


@pytest.mark.parametrize("count", [1, 150])
def test_whole_requests_before_a_half_close_are_all_answered(server, org, connection, count):
    body = json.dumps({"checks": [grant("user:ana", "read", "/docs")]}).encode()
    post = wire.request(server, "POST", org.base + "/check", body, Content_Length=len(body))
    time.sleep(0.05)  # Memory is then no longer fresh, and they wait for a catch-up read.
    connection.sendall(post * count + post[:-1])
    connection.shutdown(socket.SHUT_WR)
    *whole, (status, cut) = wire.replies(connection)
    assert [status for status, _ in whole] == [200] * count
    assert (status, cut["error"]["code"]) == (400, "invalid_body")


@pytest.mark.parametrize("how", ["HTTP/1.0", "Connection: close"])
def test_a_check_that_asks_for_the_end_gets_it(check, connection, how):
    old = check().replace(b"HTTP/1.1", b"HTTP/1.0")
    connection.sendall(old if how == "HTTP/1.0" else check(Connection="close"))
    connection.settimeout(5)
    assert list(wire.replies(connection)) == [ALLOWED]


def test_an_idle_connection_outlasts_a_head_that_stalls(server, serve, check, connection):
    brief = serve("--idle-timeout", "1s")
    with wire.connect(server) as stalling, wire.connect(brief) as short:
        assert answers(connection, check()) == answers(stalling, check()) == [ALLOWED]
        assert answers(short, wire.request(brief, "GET", "/healthz")) == [(200, {"data": True})]
        assert short.recv(1) == b""
        stalling.sendall(b"GE")
        assert stalling.recv(1) == b""
    assert answers(connection, check()) == [ALLOWED]


def test_idle_connections_make_room_in_a_full_worker(serve):
    server = serve(preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (100, 100)))
    probe = wire.request(server, "GET", "/healthz")
    with ExitStack() as stack:
        for _ in range(40):  # 28 fit
            assert answers(stack.enter_context(wire.connect(server)), probe)[0][0] == 200


def test_checks_alone_keep_a_connection_open(serve):
    server = serve("--idle-timeout", "3s")
    org = Org(server.http)
    org.load(users=["ana"])
    check = wire.request(server, "GET", org.base + "/users/ana/check/read/docs")
    with wire.connect(server) as busy, wire.connect(server) as idle:
        assert answers(busy, check) == answers(idle, check) == [DENIED]
        while not select.select([idle], [], [], 0.25)[0]:
            assert answers(busy, check) == [DENIED]
        assert idle.recv(1) == b""
        assert answers(busy, check) == [DENIED]


def test_a_client_that_never_reads_fills_no_memory_and_leaves_no_error(serve):
    server = serve()
    org = Org(server.http)
    org.load(users=["ana"], permissions=[grant("user:ana", "read", "/~")])
    assert org.allowed("ana", "read", "/docs")
    [worker] = psutil.Process(server.process.pid).children()
    before = worker.memory_info().rss
    url = org.base + "/users/ana/check/read/docs"
    requests = wire.request(server, "GET", url, X_Request_Id="i" * 8000) * 100
    with wire.connect(server) as connection:
        connection.settimeout(2)
        with suppress(TimeoutError, ConnectionError):
            for _ in range(250):  # 200 MB of replies
                connection.sendall(requests)
        assert worker.memory_info().rss - before < 50 << 20
    assert org.allowed("ana", "read", "/docs")
    assert "Traceback" not in server.output


def test_connections_past_the_bound_wait_and_leave_room_for_the_database(serve):
    few_files = partial(resource.setrlimit, resource.RLIMIT_NOFILE, (128, 128))
    server = serve(preexec_fn=few_files)
    with ExitStack() as stack:
        first = stack.enter_context(wire.connect(server))
        crowd = [stack.enter_context(wire.connect(server)) for _ in range(150)]
        last = stack.enter_context(wire.begin(server, "GET", "/healthz"))
        body = json.dumps({"id": "acme"}).encode()
        post = wire.request(server, "POST", "/orgs", body, Content_Length=len(body))
        assert answers(first, post)[0][0] == 200
        assert not select.select([last], [], [], 0)[0]
        for each in crowd:
            each.shutdown(socket.SHUT_RDWR)
        assert wire.reply_to(last)[0] == 200
    assert "could not be taken" not in server.output  # as it would say with no file left
