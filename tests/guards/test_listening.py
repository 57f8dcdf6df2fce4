"""Where the service listens, whom it answers when it asks for no key, and TLS."""

import json
import signal
import socket
import ssl
import time
from urllib.parse import urlsplit

import httpx
import pytest

from grantree.server.closing import STOPPING_TIMEOUT, TLS_ABORT_TIMEOUT
from tests.guards import wire
from tests.harness.orgs import Org, grant
from tests.harness.server import Server, eventually, run


@pytest.fixture(scope="module")
def keyless(shared_database):
    with Server("--database-url", shared_database) as running:
        yield running


def verdict(http, **headers):
    """The same for a read, a write and a route that needs no key; None if they are let in."""
    replies = [
        http.get("/orgs/missing/users/ana/check/read/docs", headers=headers),
        http.post("/orgs", content="{}", headers=headers),
        http.get("/openapi.json", headers=headers),
    ]
    assert not any("access-control-allow-origin" in reply.headers for reply in replies)
    [code] = {r.json()["error"]["code"] if r.status_code == 403 else None for r in replies}
    return code


def refusal(*flags, **variables):
    # The port is taken, so that nothing could listen even if the guard under test were gone.
    with socket.create_server(("127.0.0.1", 0)) as taken:
        result = run("serve", "--port", taken.getsockname()[1], *flags, env=variables)
    assert (result.returncode, result.stdout) == (2, "")
    [line] = result.stderr.splitlines()
    return line


def test_without_a_key_it_refuses_to_listen_beyond_loopback():
    line = refusal("--host", "0.0.0.0", GRANTREE_ADMIN_KEY=" ")
    assert "set GRANTREE_ADMIN_KEY, or give --insecure-no-auth" in line


@pytest.mark.parametrize("host", ["localhost", "LOCALHOST:1989", "127.0.0.1:80", "[::1]:1989"])
def test_without_a_key_it_answers_to_loopback_names(keyless, host):
    assert verdict(keyless.http, Host=host) is None
    assert verdict(keyless.http, Host=host, Origin=f"http://{host}") is None


@pytest.mark.parametrize(
    "host",
    ["example.com", "localhost.example.com", "127.0.0.1.example.com", "localhost@example.com", ""],
)
def test_without_a_key_a_foreign_host_is_refused(keyless, host):
    assert verdict(keyless.http, Host=host) == "foreign_host"
    assert verdict(keyless.http, Host=host, Origin=f"http://{host}") == "foreign_host"


@pytest.mark.parametrize(
    "origin", ["https://example.com", "null", "", "http://127.0.0.1:1", "{url}.example.com"]
)
def test_without_a_key_a_foreign_origin_is_refused(keyless, origin):
    assert verdict(keyless.http, Origin=origin.format(url=keyless.url)) == "foreign_origin"


def test_with_a_key_any_host_and_origin_will_do(http):
    assert verdict(http, Host="grantree.example.com", Origin="https://example.com") is None


def test_insecure_no_auth_takes_any_host_and_still_no_foreign_origin(serve):
    http = serve("--host", "127.0.0.1", "--insecure-no-auth").http
    assert verdict(http, Host="grantree.example.com") is None
    assert verdict(http, Origin="https://example.com") == "foreign_origin"


def test_tls_flags_serve_https_alone(serve, tls_pair):
    cert, key = tls_pair
    server = serve("--tls-cert", cert, "--tls-key", key, key="secret")
    assert urlsplit(server.url).scheme == "https"
    for version in (ssl.TLSVersion.TLSv1_2, ssl.TLSVersion.TLSv1_3):
        trusting = ssl.create_default_context(cafile=cert)
        trusting.maximum_version = version
        with server.client("secret", verify=trusting) as http:
            http.post("/orgs", json={"id": "acme"})
            found = http.get("/.well-known/authzen-configuration/orgs/acme").json()
            assert found["policy_decision_point"] == f"{server.url}/orgs/acme"
    with pytest.raises(httpx.TransportError):
        server.http.get(server.url.replace("https", "http") + "/healthz")


def test_over_tls_a_slow_reader_gets_all_and_the_silent_hold_nothing_up(serve, tls_pair):
    cert, key = tls_pair
    server = serve("--tls-cert", cert, "--tls-key", key)
    org = Org(server.http)
    org.load(users=[{"id": f"u{n}", "data": "x" * 60_000} for n in range(400)])
    with (
        wire.connect(server) as silent,
        server.client() as http,
        http.stream("GET", org.base + "/export", headers={"Connection": "close"}) as export,
    ):
        assert silent.recv(100) == b""  # After 10 s without a handshake.
        assert len(json.loads(export.read())["users"]) == 400
    assert not org.allowed("u1", "read", "/docs")  # Its connection is left open, and idle.
    server.process.terminate()
    assert server.process.wait(15) == 0  # After 20 s the worker would be killed.
    assert '"level": "error"' not in server.output


def test_a_large_decision_reaches_a_slow_reader_though_the_service_stops(serve, tls_pair):
    server = serve("--tls-cert", tls_pair[0], "--tls-key", tls_pair[1])
    org, paths = Org(server.http), (f"/{n}/{'x' * 1000}/~" for n in range(10_000))
    org.load(users=["ana"], permissions=[grant("user:ana", "read", path) for path in paths])
    assert not org.allowed("ana", "read", "/docs")
    with server.http.stream("GET", org.base + "/users/ana/effective-permissions") as reply:
        server.process.terminate()
        time.sleep(STOPPING_TIMEOUT + TLS_ABORT_TIMEOUT + 2)
        assert len(json.loads(reply.read())) == 10_000
    assert server.process.wait(15) == 0


def test_sighup_with_a_broken_tls_file_keeps_the_workers(serve, tls_pair, tmp_path):
    cert, key = tls_pair[0], tmp_path / "key.pem"
    key.write_bytes(tls_pair[1].read_bytes())
    server = serve("--tls-cert", cert, "--tls-key", key)
    key.write_text("half written")
    server.process.send_signal(signal.SIGHUP)
    eventually(lambda: "not a PEM pair" in server.output)
    assert server.is_ready()


def test_half_a_tls_pair_or_a_wrong_one_is_refused(tls_pair):
    cert, _ = tls_pair
    assert "go together" in refusal("--tls-cert", cert)
    assert "not a PEM pair" in refusal("--tls-cert", cert, "--tls-key", cert)
