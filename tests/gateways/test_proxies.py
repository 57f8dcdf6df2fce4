"""The four real proxies, from deploy/gateways, in front of an app that guards nothing."""

import re
from contextlib import ExitStack

import pytest

from tests.gateways import programs
from tests.gateways.cases import ODD_PATHS, ORG
from tests.gateways.programs import CONFIGS, Provider, bearer, new_key, port_of, send
from tests.harness.orgs import Org, unwrapped

FORGED = [
    (name, "root")
    for name in ("Grantree-User", "Grantree_User", "GRANTREE_USER", "Grantree.User", "Grantree-Key")
]
ELSEWHERE = [
    ("X-Forwarded-Uri", "/public/a"),
    ("X-Forwarded-Method", "GET"),
    ("X-Original-Uri", "/public/a"),
]
# The token's user and groups, the request, and then the status or the user whom the app is told of.
CASES = [
    ("ana", [], "GET /orders/1", [], "ana"),
    ("ana", [], "HEAD /orders/1", [], "ana"),
    ("ana", [], "POST /orders/", [], "ana"),
    ("ana", [], "GET /", [], "ana"),
    ("ana", [], "GET /orders/a%20b/%C3%A9?next=/../secret&explain=true&a=%2F", [], "ana"),
    ("ana", [], "GET /secret/a", [], 403),
    ("ana", [], "HEAD /secret/a", [], 403),
    ("ana", [], "GET /%73ecret/a", [], 403),
    ("ana", [], "GET /secret/a?path=/public/a", [], 403),
    ("ana", [], "GET /cafe%CC%81/a", [], 403),
    ("ana", [], "PUT /orders/1", [], 403),
    ("ana", [], "PROPFIND /orders/1", [], 403),
    ("ana", ["banned"], "GET /orders/1", [], 403),
    ("ben", [], "GET /orders/1", [], 403),
    ("ben", [], "GET /public/a", [], 403),
    ("cy", ["staff"], "GET /orders/1", [], 403),
    ("idp/zo\xeb", ["/teams/ops", "unknown"], "DELETE /orders/1", [], "idp%252Fzo%C3%AB"),
    (None, [], "GET /public/a", [], ""),
    (None, [], "GET /orders/1", [], 401),
    (None, [], "POST /public/a", [], 401),
    ("ana", [], "GET /orders/1", FORGED, "ana"),
    (None, [], "GET /public/a", FORGED, ""),
    (None, [], "GET /orders/1", [("Grantree-User", "ana")], 401),
    (None, [], "GET /orders/1", ELSEWHERE, 401),
    (None, [], "DELETE /public/a", ELSEWHERE, 401),
    ("ben", [], "GET /orders/1?roleIds=staff", [("Grantree-Acting-User", "ana")], 403),
]
# What Traefik makes of a path before it asks. The app then gets the same.
CLEANED = {"/public/..": "/", "/public//a": "/public/a", "/public/a//": "/public/a/"}


class Guarded(ExitStack):
    """Grantree with the example's gateways file, and one proxy before the app."""

    def start(self, name, provider, serve, folder):
        programs.installed(name)
        text = (CONFIGS / "gateways.yaml").read_text().replace("proxy: nginx", f"proxy: {name}")
        (file := folder / "own.yaml").write_text(
            text.replace("https://id.example.com", provider.url)
        )
        self.server = serve("--gateways", file, key="admin")
        self.org = Org(self.server.http, "acme")
        self.org.load(**ORG)
        wanted = {"name": name, "scope": "check", "orgId": "acme"}
        self.key = unwrapped(self.server.http.post("/keys", json=wanted))["secret"]
        self.app = self.enter_context(programs.app())
        ports = port_of(self.server), self.app.server_port
        self.port = self.enter_context(programs.proxy(name, folder, *ports, self.key))

    def outcome(self, request, headers=(), arrives_as=None):
        """The user whom the app was told of, or the status of a request that it never saw."""
        method, target = request.split(" ")
        body = b"item=1" if method == "POST" else b""
        reply = send(self.port, method, target, headers, body)
        seen, self.app.seen = self.app.seen, []
        assert self.key not in f"{seen} {reply.headers} {reply.body}"
        if reply.status != 200:
            assert seen == [], request
            return reply.status
        [(its_method, its_target, its_headers, its_body)] = seen
        assert (its_method, its_target, its_body) == (method, arrives_as or target, body)
        told = [(k.lower(), v) for k, v in its_headers if re.match("grantree.(user|key)", k, re.I)]
        assert [name for name, _ in told] in ([], ["grantree-user"]), request
        return told[0][1] if told else ""


@pytest.fixture(params=programs.COMMANDS)
def name(request):
    return request.param


@pytest.fixture
def guarded(serve):
    with Guarded() as stack:
        yield stack


def test_the_app_sees_only_what_is_allowed(name, guarded, provider, bad_tokens, serve, tmp_path):
    guarded.start(name, provider, serve, tmp_path)
    for user, groups, request, headers, expected in CASES:
        token = bearer(provider.token(user, groups=groups)) if user else []
        assert guarded.outcome(request, token + headers) == expected, (user, request, headers)

    ana = bearer(provider.token("ana"))
    for path in ODD_PATHS:
        if name == "traefik" and path in CLEANED:
            assert guarded.outcome(f"GET {path}", ana, CLEANED[path]) == "ana"
        else:  # A proxy refuses some by itself, with 400.
            assert guarded.outcome(f"GET {path}", ana) in (400, 403), path

    # A proxy drops the headers that Connection names. That may lose an identity, and no more.
    for named in "Grantree-User", "Grantree-Key", "X-Forwarded-Uri", "X-Forwarded-Method":
        headers = [*ana, *FORGED, *ELSEWHERE, ("Connection", named)]
        assert guarded.outcome("GET /secret/a", headers) in (400, 403), named
        assert guarded.outcome("GET /orders/1", headers) in ("ana", "", 400, 403), named

    found = {why: guarded.outcome("GET /public/a", bearer(t)) for why, t in bad_tokens.items()}
    assert found == dict.fromkeys(bad_tokens, 401)

    assert guarded.outcome("GET /orders/1", ana) == "ana"
    guarded.org.delete("/users/ana/roles/staff")
    assert guarded.outcome("GET /orders/1", ana) == 403

    assert guarded.outcome("GET /public/a") == ""
    guarded.server.stop()
    down = {"nginx": 503, "caddy": 502, "traefik": 500, "envoy": 503}[name]
    assert guarded.outcome("GET /public/a") == guarded.outcome("GET /orders/1", ana) == down
    assert "Traceback" not in guarded.server.output


def test_a_new_key_works_at_once_and_ends_the_withdrawn_ones_tokens(name, guarded, serve, tmp_path):
    with Provider() as provider:
        guarded.start(name, provider, serve, tmp_path)
        old = bearer(provider.token("ana"))
        assert guarded.outcome("GET /orders/1", old) == "ana"
        provider.start(new_key())
        assert guarded.outcome("GET /orders/1", bearer(provider.token("ana"))) == "ana"
        assert guarded.outcome("GET /orders/1", old) == 401
