"""Whatever goes wrong, the client raises, and repeats only what is safe to."""

import asyncio
import socket

import pytest

from grantree.client import AsyncClient, Check, Client, GrantreeError
from tests.client.impostor import ALLOWED, HANG_UP, SILENCE

BUSY = 503, '{"error": {"code": "overloaded", "message": "try again"}}', {}
QUESTION = "ana", "read", "/a"


def failure(call, *args, **options):
    with pytest.raises(GrantreeError) as caught:
        call(*args, **options)
    return caught.value


@pytest.mark.parametrize(
    "reply",
    [
        (200, "<html>Sign in</html>", {}),
        (200, "", {}),
        (200, "true", {}),
        (200, '{"allowed": true}', {}),
        (200, '{"data": {}}', {}),
        (200, '{"data": {"allowed": "false"}}', {}),
        (200, '{"data": {"allowed": 1}}', {}),
        (200, '{"data": {"allowed": true', {}),
        (201, ALLOWED[1], {}),
        (302, ALLOWED[1], {"Location": "/login"}),
        (500, ALLOWED[1], {}),
    ],
)
def test_a_reply_that_is_not_grantrees_raises(connect, impostor, reply):
    impostor.replies = [reply, ALLOWED]
    error = failure(connect(impostor.url).org("o").check, *QUESTION)
    assert (error.status, error.code, len(impostor.requests)) == (503, "bad_reply", 1)


@pytest.mark.parametrize("headers", [{"Content-Length": 99}, {"Content-Encoding": "gzip"}])
def test_a_damaged_reply_raises(connect, impostor, headers):
    impostor.replies = [(200, ALLOWED[1], headers)]
    assert failure(connect(impostor.url, retries=0).org("o").check, *QUESTION).status == 503


@pytest.mark.parametrize("results", ["", '{"allowed": false}', '{"allowed":true},{"allowed":true}'])
def test_results_that_do_not_match_the_checks_raise(connect, impostor, results):
    impostor.replies = [(200, f'{{"data": {{"allowed": true, "results": [{results}]}}}}', {})]
    org = connect(impostor.url).org("o")
    assert failure(org.check, *QUESTION, context={}).code == "bad_reply"
    checks = [Check(user_id="ana", action="read", resource_id="/a")]
    assert failure(org.check_many, checks).code == "bad_reply"


def test_any_other_object_is_not_taken_for_an_export(connect, impostor):
    impostor.replies = [(200, '{"status": "ok"}', {})]
    assert failure(connect(impostor.url).org("o").export).code == "bad_reply"


def test_a_service_that_is_down_or_silent_raises(connect, impostor):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        org = connect(f"http://127.0.0.1:{closed.getsockname()[1]}", retries=0).org("o")
        error = failure(org.users.create, "ana")
    assert error.code == "unreachable"
    assert "may or may not" not in error.message
    impostor.replies = [SILENCE]
    assert failure(connect(impostor.url, timeout=0.1).org("o").check, *QUESTION).code == "timeout"


def test_a_check_is_retried_so_many_times(connect, impostor):
    org = connect(impostor.url, timeout=60).org("o")
    impostor.replies = [HANG_UP, (502, "<html>", {}), ALLOWED]
    assert org.check(*QUESTION)
    impostor.replies = [BUSY]
    assert failure(org.check, *QUESTION, context={}).code == "overloaded"
    assert len(impostor.requests) == 6


def test_no_retry_is_made_past_the_timeout(connect, impostor):
    impostor.replies = [(*BUSY[:2], {"Retry-After": "3600"}), ALLOWED]
    assert failure(connect(impostor.url).org("o").check, *QUESTION).code == "overloaded"


@pytest.mark.parametrize("reply", [HANG_UP, BUSY, (504, "<html>", {})])
def test_a_write_that_was_sent_is_never_repeated(connect, impostor, reply):
    org = connect(impostor.url).org("o")
    for write in (
        org.users.create,
        org.users.update,
        org.users.delete,
        lambda _: org.batch(put={}),
    ):
        # On a connection that has been used, where libraries are readiest to try again.
        impostor.replies = [ALLOWED, reply]
        assert org.check(*QUESTION)
        assert ("may or may not" in failure(write, "ana").message) == (reply != BUSY)
    assert len(impostor.requests) == 8


def test_paging_keeps_to_its_own_url_and_ends(connect, impostor):
    impostor.replies = [(200, '{"data": ["a"]}', {"Link": '</keys?cursor=1>; rel="next"'})]
    org = connect(impostor.url + "/prefix/").org("o")
    assert failure(org.allowed_actions, "u", "/p").code == "bad_reply"
    first = "GET /prefix/orgs/o/users/u/allowed-actions/p"
    assert impostor.requests == [first, first + "?cursor=1"]


def test_loopback_is_not_asked_through_a_proxy(connect, impostor, server, demo_id, monkeypatch):
    for name in ("no_proxy", "NO_PROXY"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("http_proxy", impostor.url)
    assert not connect(server.url, server.key).org(demo_id).check("dev", "write", "/docs")


@pytest.mark.parametrize(
    "url", ["", "h:1989", "ftp://h", "http://u:secret@h", "http://h?a", "http://h:x", "http://a..b"]
)
def test_a_bad_url_is_refused_without_being_repeated(url):
    error = failure(Client, url)
    assert (error.code, "secret" in error.message) == ("invalid_url", False)


def test_a_bad_key_or_context_is_refused_before_sending(impostor):
    assert "secret" not in failure(Client, impostor.url, "secret\nX: y").message
    with Client(impostor.url) as client:
        assert failure(client.org("o").check, *QUESTION, context={"a": object()}).status == 400
    assert impostor.requests == []


async def test_a_forgotten_await_cannot_pass_for_allowed(impostor):
    async with AsyncClient(impostor.url) as client:
        org = client.org("o")
        for pending in (org.check(*QUESTION), org.check_many([]), org.who_can("read", "/a")):
            with pytest.raises(TypeError, match="await it"):
                bool(pending)
            pending.close()


async def test_async_calls_are_gathered_and_cancelled_like_any_coroutine(impostor):
    async with AsyncClient(impostor.url) as client:
        org = client.org("o")
        both = await asyncio.gather(org.check(*QUESTION), asyncio.create_task(org.check(*QUESTION)))
        assert [each.allowed for each in both] == [True, True]
        impostor.replies = [SILENCE]
        with pytest.raises(TimeoutError):
            await asyncio.wait_for(asyncio.create_task(org.check(*QUESTION)), 0.05)
