"""Checks and writes over HTTP, beside the bare server and the peers."""

import json
from contextlib import ExitStack
from functools import partial
from operator import itemgetter

from bench import works
from bench.asking import allowed, answers, batches, evaluations, gets
from bench.in_process import engine
from bench.machine import (
    Rounds,
    drive,
    grantree,
    in_turns,
    on_granian,
    on_server_core,
    on_uvicorn,
    tuned,
)
from bench.peers import cerbos
from bench.writers import beside_writes
from tests.harness import postgres, release
from tests.harness.orgs import Org

_COMPARED = 2000
_BARE = {"granian": on_granian, "uvicorn": on_uvicorn}


def checks(report, options):
    work = works.flat()
    check = engine(work)
    expected = [check(*question) for question in work.questions[:_COMPARED]]
    with ExitStack() as stack:
        database = stack.enter_context(postgres.new_database(options.cluster))
        server = stack.enter_context(grantree(database))
        Org(server.http, work.name).load(**work.document)
        postgres.sql(database, "VACUUM ANALYZE")
        subjects = {
            "Grantree, GET check": (server.url, gets(work), allowed),
            "Grantree, AuthZEN evaluation": (server.url, evaluations(work), itemgetter("decision")),
            "Grantree, effective-permissions": (
                server.url,
                gets(work, "effective-permissions"),
                bool,
            ),
        }
        if options.peers:
            url = stack.enter_context(on_granian("sql", database))
            subjects["One SQL query"] = (url, gets(work), allowed)
            requests = [cerbos.request(work, *question) for question in work.questions]
            for name, place in (("Cerbos", on_server_core), ("Cerbos, tuned", tuned)):
                url = stack.enter_context(cerbos.serving(work, place))
                subjects[name] = (url, requests, cerbos.allowed)
        for name, (url, requests, read) in subjects.items():
            assert answers(url, requests[:_COMPARED], read) == expected, (
                f"{name} gives other answers"
            )
        results = answers(
            server.url, batches(work)[: _COMPARED // 100], lambda r: r["data"]["results"]
        )
        assert [each["allowed"] for batch in results for each in batch] == expected

        released = release.environment(stack.enter_context(release.unpacked()))
        its_own = stack.enter_context(postgres.new_database(options.cluster))
        old = stack.enter_context(grantree(its_own, env=released))
        Org(old.http, work.name).load(**work.document)
        answers(old.url, batches(work), allowed)  # Loads the org.
        urls = {"batch": (server.url, batches(work)), "old batch": (old.url, batches(work))}
        for name, serving in _BARE.items():
            urls[f"Bare app on {name}"] = stack.enter_context(serving("bare")), gets(work)
        urls |= {name: (url, requests) for name, (url, requests, _) in subjects.items()}
        second = stack.enter_context(grantree(database, place=None))  # beside wrk and Postgres
        checking = partial(drive, server.url, gets(work), options.seconds)
        beside = partial(beside_writes, checking, options.seconds, work)
        runs = {
            "another replica": partial(beside, second.url),
            "the same process": partial(beside, server.url),
            "refused": partial(beside, server.url, refused=True),
        }
        runs |= {name: partial(drive, *each, options.seconds) for name, each in urls.items()}
        rates = in_turns(runs, options.rounds)
    _report_checks(report, work, rates)


def _report_checks(report, work, rates):
    batch, old_batch, apart, together, refused = map(
        rates.pop, ("batch", "old batch", "another replica", "the same process", "refused")
    )
    if "Cerbos" in rates:
        both = rates["Cerbos"], rates.pop("Cerbos, tuned")
        rates["Cerbos"] = max(both, key=Rounds.median)
    for name, rate in rates.items():
        report.rates[name] = rate.median()
        text = f"{rate.median():,.0f} a second; p99 {rate.median('p99') * 1000:.1f} ms"
        report.figure(f"{name}, on {work.name}", text)
    ours = rates["Grantree, GET check"]
    for server in _BARE:
        name, bare = f"a bare app on {server}", rates[f"Bare app on {server}"]
        report.at_least(f"GET check, against {name}: rate", ours.against(bare), 0.65)
        report.at_most(f"GET check, against {name}: p99", ours.against(bare, "p99"), 2.5)
    if "Cerbos" in rates:
        report.at_least("GET check, against Cerbos", ours.against(rates["Cerbos"]), 8)
        authzen = rates["Grantree, AuthZEN evaluation"]
        report.at_least("AuthZEN evaluation, against Cerbos", authzen.against(rates["Cerbos"]), 8)
    effective = rates["Grantree, effective-permissions"].against(ours)
    report.at_least("GET effective-permissions, against GET check", effective, 0.8)
    text = f"{batch.median() * 100:,.0f} decisions a second"
    report.at_least("Batch of 100, against single checks", batch.against(ours) * 100, 5, text)
    report.at_least("Batch of 100, against the release", batch.against(old_batch), 0.85)
    name, made = "Checks beside 100 writes a second through", "{:.0f} writes a second were made"
    writes = apart.median("writes_per_second")
    report.at_least(
        f"{name} another replica", apart.against(ours), 0.8, made.format(writes), valid=writes >= 95
    )
    text = made.format(together.median("writes_per_second"))
    report.figure(f"{name} the same process", f"{together.against(ours):.2f} ({text})")
    for name, busy in (("a write", together), ("a write refused before the store", refused)):
        lost = (1 - busy.against(ours)) / busy.median("writes_per_second")
        report.figure(f"Time that checks lose to {name}", f"{lost * 1e3:.1f} ms")


def writes(report, options):
    """Each request is a new grant, so each takes a revision and is flushed to disk."""
    with postgres.new_database(options.cluster) as database, grantree(database) as server:
        orgs = [Org(server.http) for _ in range(32)]
        for org in orgs:
            org.load(users=["u"])
        for run, (name, connections, among) in enumerate(
            [
                ("1 writer", 1, orgs[:1]),
                ("32 writers, one org", 32, orgs[:1]),
                ("32 writers, 32 orgs", 32, orgs),
            ]
        ):
            requests = [
                (
                    "POST",
                    f"{among[n % len(among)].base}/users/u/permissions",
                    json.dumps({"action": "a", "resourceId": f"/{run}/{n}/~"}),
                )
                for n in range(15_000 * options.seconds)
            ]
            rate = drive(server.url, requests, 3 * options.seconds, connections)
            report.figure(
                f"Writes, {name}",
                f"{rate.per_second:,.0f} a second; "
                f"median {rate.p50 * 1000:.0f} ms, p99 {rate.p99 * 1000:.0f} ms",
            )
