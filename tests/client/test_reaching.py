"""TLS and proxies. The service is at 127.0.0.2, which proxy variables do not pass over."""

import os
import socket
import ssl
import threading
import traceback
from base64 import b64encode

import pytest

from tests.client.impostor import ALLOWED, HANG_UP, Impostor
from tests.client.test_failures import QUESTION, failure
from tests.harness.server import Server


def told(error):
    """The text of an error and of its causes, as a log would have it."""
    error.__traceback__ = None
    return "".join(traceback.format_exception(error))


@pytest.fixture(autouse=True)
def no_variables(monkeypatch):
    for name in os.environ:
        if name.lower().endswith("_proxy") or name.startswith("SSL_CERT_"):
            monkeypatch.delenv(name)


@pytest.fixture
def service():
    with Impostor("127.0.0.2") as running:
        yield running


@pytest.fixture(scope="module")
def tls_server(server, shared_database, tls_pair):
    flags = "--tls-cert", tls_pair[0], "--tls-key", tls_pair[1]
    with Server("--database-url", shared_database, *flags, key=server.key) as running:
        yield running


@pytest.mark.filterwarnings("ignore:Unverified HTTPS")
def test_a_certificate_is_trusted_only_when_told(
    connect, tls_server, tls_pair, demo_id, monkeypatch
):
    def org(url=tls_server.url, **options):
        return connect(url, tls_server.key, retries=0, **options).org(demo_id)

    error = failure(org().users.create, "eve")
    assert (error.code, "certificate" in error.message) == ("unreachable", True)
    assert "may or may not" not in error.message

    trusting = ssl.create_default_context(cafile=tls_pair[0])
    assert org(tls=trusting).check("ben", "write", "/docs/a")
    by_name = tls_server.url.replace("127.0.0.1", "localhost")
    assert failure(org(by_name, tls=trusting).check, *QUESTION).code == "unreachable"
    trusting.check_hostname = False
    assert org(by_name, tls=trusting).check("ben", "write", "/docs/a")

    assert org(tls=str(tls_pair[0])).check("ben", "write", "/docs/a")
    assert org(tls=False).check("ben", "write", "/docs/a")
    assert failure(org(tls=True).check, *QUESTION).code == "unreachable"
    assert failure(org, tls="missing.pem").code == "invalid_tls"
    monkeypatch.setenv("SSL_CERT_FILE", str(tls_pair[0]))
    assert org().check("ben", "write", "/docs/a")


@pytest.mark.parametrize("name", ["http_proxy", "HTTP_PROXY", "ALL_PROXY"])
def test_a_proxy_is_given_the_request_and_its_login(connect, impostor, service, monkeypatch, name):
    monkeypatch.setenv(name, impostor.url.replace("//", "//me:p%40[€%C3%A9@"))
    assert connect(service.url + "/prefix").org("o").check(*QUESTION)
    assert impostor.requests == [f"GET {service.url}/prefix/orgs/o/users/ana/check/read/a"]
    assert (
        impostor.headers[0]["Proxy-Authorization"]
        == "Basic " + b64encode("me:p@[€é".encode()).decode()
    )
    assert service.requests == []


def test_a_proxy_that_refuses_a_tunnel_learns_no_key(connect, impostor, service, monkeypatch):
    monkeypatch.setenv("HTTPS_PROXY", impostor.url.replace("//", "//me:secret@"))
    impostor.replies = [(407, "", {})]
    client = connect(service.url.replace("http", "https"), "key", retries=0)
    error = failure(client.org("o").check, *QUESTION)
    assert (error.code, "secret" in error.message) == ("unreachable", False)
    assert "secret" not in told(error)
    assert impostor.headers[0]["Proxy-Authorization"] == "Basic " + b64encode(b"me:secret").decode()
    assert impostor.requests == [f"CONNECT 127.0.0.2:{service.server_port}"]
    assert "Authorization" not in impostor.headers[0]


def test_a_write_that_a_proxy_has_had_is_not_repeated(connect, impostor, service, monkeypatch):
    monkeypatch.setenv("HTTP_PROXY", impostor.url)
    org = connect(service.url).org("o")
    impostor.replies = [ALLOWED, HANG_UP]
    assert org.check(*QUESTION)
    assert "may or may not" in failure(org.users.delete, "ana").message
    assert len(impostor.requests) == 2


@pytest.mark.parametrize(
    ("no_proxy", "direct"),
    [
        *[(each, True) for each in ("*", "127.0.0.2", "a.test, 127.0.0.0/8", "127.0.0.2:{port}")],
        *[(each, True) for each in ("fd00::/8,127.0.0.2", "http://127.0.0.2")],
        *[(each, False) for each in ("", "fd00::/8", "[::1]:80", "127.0.0.2:1", "27.0.0.2", ",")],
        ("https://127.0.0.2", False),
    ],
)
def test_no_proxy(connect, impostor, service, monkeypatch, no_proxy, direct):
    monkeypatch.setenv("HTTP_PROXY", impostor.url)
    monkeypatch.setenv("NO_PROXY", no_proxy.format(port=service.server_port))
    assert connect(service.url).org("o").check(*QUESTION)
    assert (len(service.requests), len(impostor.requests)) == (direct, not direct)


@pytest.mark.parametrize(
    "proxy", ["socks5://me:secret@127.0.0.1:1", "http://me:secret@[", "ftp://"]
)
def test_a_proxy_of_another_kind_is_refused_by_name(connect, service, monkeypatch, proxy):
    monkeypatch.setenv("ALL_PROXY", proxy)
    error = failure(connect, service.url)
    assert error.code == "invalid_proxy"
    assert ("ALL_PROXY" in error.message, "secret" in error.message) == (True, False)
    monkeypatch.setenv("NO_PROXY", "127.0.0.2")
    assert connect(service.url).org("o").check(*QUESTION)


def test_a_write_is_tried_again_after_a_failed_handshake(connect):
    accepted = []

    def hang_up():
        for _ in range(3):
            with listener.accept()[0] as connection:
                accepted.append(connection.recv(10_000))

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=hang_up, daemon=True).start()
        error = failure(connect(f"https://127.0.0.1:{listener.getsockname()[1]}").orgs.create, "o")
    assert (len(accepted), "may or may not" in error.message) == (3, False)


def test_no_error_tells_the_safety_key(connect, impostor):
    impostor.replies = [[b"not HTTP\r\n\r\n"]]
    assert "secret" not in told(
        failure(connect(impostor.url).orgs.delete, "o", safety_key="secret")
    )


def test_a_timeout_may_be_endless(connect, impostor):
    assert connect(impostor.url, timeout=float("inf")).org("o").check(*QUESTION)
