"""The gateway route with tokens that it has seen before, beside the bare server."""

import json
import tempfile
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from urllib.parse import quote

from bench import works
from bench.asking import gets
from bench.in_process import engine
from bench.machine import drive, grantree, in_turns, on_granian
from tests.gateways.programs import Provider
from tests.harness import postgres
from tests.harness.orgs import Org, unwrapped


def gateways(report, options):
    work = works.flat()
    check = engine(work)
    expected = [200 if check(*question) else 403 for question in work.questions]
    with ExitStack() as stack:
        provider = stack.enter_context(Provider())
        users = {user for user, _, _ in work.questions}
        tokens = {user: provider.token(user, groups=work.roles_of(user)) for user in users}
        file = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "gateways.json"
        file.write_text(json.dumps({"shop": _gateway(work, provider)}))
        database = stack.enter_context(postgres.new_database(options.cluster))
        server = stack.enter_context(grantree(database, "--gateways", file))
        Org(server.http, work.name).load(**work.document)
        postgres.sql(database, "VACUUM ANALYZE")
        wanted = {"name": "proxy", "scope": "check", "orgId": work.name}
        key = unwrapped(server.http.post("/keys", json=wanted))["secret"]
        heads = [_headers(key, tokens[user], path) for user, _, path in work.questions]
        # This also shows it every token.
        found = [server.http.get("/gateways/shop", headers=each).status_code for each in heads]
        assert found == expected, "the gateway gives other answers"

        requests = [("GET", "/gateways/shop", "", *map(": ".join, each.items())) for each in heads]
        bare = stack.enter_context(on_granian("bare"))
        runs = {
            "ours": partial(drive, server.url, requests, options.seconds, may_refuse=True),
            "bare": partial(drive, bare, requests, options.seconds),
            "least": partial(drive, bare, gets(work), options.seconds),
        }
        ours, bare, least = in_turns(runs, options.rounds).values()
    denied = expected.count(403) / len(expected)
    assert all(abs(rate.refused - denied) < 0.03 for rate in ours), "requests failed under load"
    text = f"{ours.median():,.0f} a second; p99 {ours.median('p99') * 1000:.1f} ms"
    report.figure(f"Gateway, on {work.name} with {len(tokens):,} tokens", text)
    text = f"it serves {bare.median():,.0f} a second"
    report.at_least("Gateway, against a bare app on granian", ours.against(bare), 0.5, text)
    text = f"{ours.against(least):.2f} (it serves {least.median():,.0f} a second)"
    report.figure("The same, with the bare app spared the proxy's headers", text)


def _gateway(work, provider):
    tokens = {"issuer": provider.url, "audience": "shop", "rolesClaim": "groups"}
    return {"orgId": work.name, "proxy": "traefik", "actions": {"GET": "use"}, "tokens": tokens}


def _headers(key, token, path):
    """What Traefik sends, as deploy/gateways sets it up. nginx sends fewer, and Caddy more."""
    return {
        "User-Agent": "Go-http-client/1.1",
        "Accept-Encoding": "gzip",
        "Authorization": f"Bearer {token}",
        "Grantree-Key": key,
        "X-Forwarded-For": "127.0.0.1",
        "X-Forwarded-Host": "shop.example.com",
        "X-Forwarded-Method": "GET",
        "X-Forwarded-Port": "443",
        "X-Forwarded-Proto": "https",
        "X-Forwarded-Uri": quote(path) + "?page=2",
    }
