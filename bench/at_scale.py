"""A million grants in one org, and ten thousand small orgs."""

import asyncio
import io
import json
import sys
import time
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from itertools import chain
from statistics import median

import asyncpg
from prometheus_client.parser import text_string_to_metric_families

from bench import works
from bench.asking import gets
from bench.machine import drive, grantree, in_turns, worker_memory, wrk
from grantree.model.pacing import slices
from grantree.store.migrations import migrate
from tests.harness import postgres, release
from tests.harness.orgs import Org, grant, unwrapped

_NO_WARNINGS = """
from grantree.api.admin import writer
async def nothing(*_): pass
writer.OrgWriter._review, writer.needs_index = nothing, lambda _: False
from grantree.cli.main import main
main()
"""
_TABLES = ("users", "roles", "resources", "memberships", "grants")


def timed(action):
    began = time.perf_counter()
    action()
    return time.perf_counter() - began


def _import(server, work):
    body = json.dumps({"put": work.document})
    url = f"/orgs/{work.name}/batch"
    return timed(lambda: unwrapped(server.http.post(url, content=body, timeout=1800)))


def _export(server, work):
    url = f"/orgs/{work.name}/export"
    return timed(lambda: server.http.get(url, timeout=1800).raise_for_status())


def _first_check(server, work):
    return timed(lambda: Org(server.http, work.name).allowed(*work.questions[0]))


async def _copy(source_url, target_url):
    """The seconds that Postgres alone needs for the same rows, already in its binary format."""
    await migrate(target_url)
    source, target = await asyncpg.connect(source_url), await asyncpg.connect(target_url)
    files = {table: io.BytesIO() for table in _TABLES}
    for table, file in files.items():
        await source.copy_from_table(table, output=file, format="binary")
        file.seek(0)
    await target.execute("CHECKPOINT")
    began = time.perf_counter()
    async with target.transaction():
        for table, file in files.items():
            await target.copy_to_table(table, source=file, format="binary")
    seconds = time.perf_counter() - began
    await asyncio.gather(source.close(), target.close())
    return seconds


def _ask_about_everyone(server, work):
    """Holds the answers to a naive reading of the document, and has every user's roles found."""
    grants = defaultdict(list)
    for each in work.document["permissions"]:
        grants[each["action"], each["resourceId"]].append(each)

    def allowed(user, action, path):
        roles, matching = (
            work.roles_of(user),
            (grants[action, p] for p in works.patterns_over(path)),
        )
        own = [g for g in chain(*matching) if g.get("userId") == user or g.get("roleId") in roles]
        return bool(own) and not any("effect" in g for g in own)

    everyone = [(user["id"], *work.questions[0][1:]) for user in work.document["users"]]
    for questions in slices(work.questions + everyone, 500):
        checks = [grant(f"user:{user}", action, path) for user, action, path in questions]
        results = Org(server.http, work.name).post("/check", {"checks": checks})["results"]
        assert [each["allowed"] for each in results] == [allowed(*each) for each in questions]


def _afresh(action, database, work, env=None):
    with grantree(database, env=env) as server:
        return action(server, work)


def warnings(report, options):
    """Into a new org, and again into that org, beside a service whose review finds nothing.

    The review takes the org's names from the tables for the second, and from memory for the third.
    """
    work, ratios = works.tree(options.grants // 10), defaultdict(list)
    with (
        postgres.new_database(options.cluster) as one,
        postgres.new_database(options.cluster) as other,
        grantree(one) as ours,
        grantree(other, command=(sys.executable, "-c", _NO_WARNINGS)) as silent,
    ):
        for number in range(8):
            org = replace(work, name=f"org-{number}")
            for name in "a new org", "an org that is not in memory", "an org in use":
                for server in (ours, silent) if name == "an org in use" else ():
                    Org(server.http, org.name).allowed(*work.questions[0])
                order = (ours, silent) if number % 2 else (silent, ours)
                seconds = {server: _import(server, org) for server in order}
                ratios[name].append(seconds[ours] / seconds[silent])
    for name, found in ratios.items():
        title = f"Import of {options.grants // 10:,} grants into {name}, against no warnings"
        report.at_most(title, median(found), 1.1)


def _import_anew(cluster, work):
    with postgres.new_database(cluster) as database:
        postgres.sql(database, "CHECKPOINT")
        return _afresh(_import, database, work)


def large_org(report, options):
    small, runs, orgs = works.tree(10_000), {}, {}
    with ExitStack() as stack:
        for size in (10_000, options.grants // 10, options.grants):
            work = works.tree(size)
            database = stack.enter_context(postgres.new_database(options.cluster))
            postgres.sql(database, "CHECKPOINT")
            with grantree(database) as server:
                importing = _import(server, work)
                peak = worker_memory(server, "VmHWM")
            with postgres.new_database(options.cluster) as empty:
                copying = asyncio.run(_copy(database, empty))
            postgres.sql(database, "VACUUM ANALYZE")
            with grantree(database) as server:
                _import(server, small)
            server = stack.enter_context(grantree(database))
            before = worker_memory(server)
            _first_check(server, work)
            _ask_about_everyone(server, work)
            memory = worker_memory(server) - before
            runs[size] = partial(drive, server.url, gets(work), options.seconds)
            orgs[size] = database, work
        rates = in_turns(runs, options.rounds)
        sizes = options.grants // 10, options.grants
        large = [orgs[size][1] for size in sizes]
        times = {"Import": [[_import_anew(options.cluster, w) for w in large] for _ in range(3)]}
        for name, action in (("Cold load", _first_check), ("Export", _export)):
            times[name] = [[_afresh(action, *orgs[size]) for size in sizes] for _ in range(3)]
        ours, theirs = _loads_beside_the_release(options.cluster, database, work)
        with grantree(database) as server:
            _first_check(server, small)
            quiet = drive(server.url, gets(small), 5 * options.seconds)
            with wrk(server.url, gets(small), 600) as result:
                time.sleep(1)
                _until_loaded(server, work)
                loading = result(stop=True)
            waits = _waits_after_large_batches(server, database, work)

    grants, few, many = f"{options.grants:,} grants", rates[10_000], rates[options.grants]
    text = "; ".join(f"{rate.median():,.0f} a second at {size:,}" for size, rate in rates.items())
    report.at_least(f"GET check at {grants}, against 10,000", many.against(few), 0.8, text)
    report.at_most(f"Index memory at {grants}, bytes a grant", memory / options.grants, 400)
    report.at_most(
        f"Import of {grants}, against COPY",
        importing / copying,
        3,
        f"{importing:.1f} s and {copying:.1f} s",
    )
    report.figure("Peak memory of the worker during that import", f"{peak / 2**20:,.0f} MiB")
    for name, rounds in times.items():
        short, long = sorted(rounds, key=lambda pair: pair[1] / pair[0])[len(rounds) // 2]
        report.at_most(
            f"{name}, for ten times the data", long / short, 12, f"{long:.1f} s and {short:.2f} s"
        )
    text = f"{ours:.1f} s and {theirs:.1f} s"
    report.at_most(f"Cold load of {grants}, against the release", ours / theirs, 0.5, text)
    for name, wait in waits.items():
        text = f"{wait * 1000:.0f} ms"
        report.at_most(
            f"Longest check on that org after {name}, in the release's cold loads",
            wait / theirs,
            0.05,
            text,
        )
    text = f"{loading.longest * 1000:.0f} ms; the quiet p99 is {quiet.p99 * 1000:.1f} ms"
    report.at_most(
        f"Longest check on a small org while {grants} load, in quiet p99s",
        loading.longest / quiet.p99,
        100,
        text,
    )


def _loads_beside_the_release(cluster, database, work):
    """Our seconds and the release's, in the middle one of three rounds. It needs its own schema."""
    with release.unpacked() as folder, postgres.new_database(cluster) as its_own:
        env = release.environment(folder)
        _afresh(_import, its_own, work, env)
        postgres.sql(its_own, "VACUUM ANALYZE")
        subjects = (database, work), (its_own, work, env)
        rounds = [[_afresh(_first_check, *each) for each in subjects] for _ in range(3)]
    return sorted(rounds, key=lambda pair: pair[0] / pair[1])[1]


def _waits_after_large_batches(server, database, work):
    """In seconds. The writes go through another replica."""
    members = [{"id": f"new-{n}", "roleIds": ["synced"]} for n in range(10_000)]
    with grantree(database, place=None) as other:
        org, waits = Org(other.http, work.name), {}
        org.load(roles=["synced"], users=members[6000:])
        _until_loaded(server, work)
        for name, write in {
            "adding 6,000 users": lambda: org.load(users=members[:6000]),
            "deleting a role of 10,000": lambda: org.delete("/roles/synced"),
        }.items():
            with wrk(server.url, gets(work), 600, connections=4) as result:
                time.sleep(1)
                write()
                _until_loaded(server, work)
                time.sleep(0.5)
                waits[name] = result(stop=True).longest
    return waits


def _until_loaded(server, work):
    path = "/orgs/{}/users/{}/check/{}{}".format(work.name, *work.questions[0])
    while (reply := server.http.get(path, timeout=600)).status_code == 503:
        pass
    unwrapped(reply)


def small_orgs(report, options, count=10_000, budget=32):
    document = {
        "roles": [{"id": "r"}],
        "users": [{"id": f"u{n}", "roleIds": ["r"]} for n in range(5)],
        "permissions": [grant("role:r", "read", f"/p{n}/~") for n in range(20)],
    }
    with postgres.new_database(options.cluster) as database:
        with grantree(database) as server, ThreadPoolExecutor(16) as pool:
            list(pool.map(lambda n: Org(server.http, f"o{n}").load(**document), range(count)))
        postgres.sql(database, "VACUUM ANALYZE")
        with grantree(database, "--memory-budget", budget) as server, ThreadPoolExecutor(4) as pool:

            def is_right(n):
                org = Org(server.http, f"o{n}")
                return org.allowed("u1", "read", "/p7/x") and not org.allowed("u1", "read", "/q")

            assert all(pool.map(is_right, range(10)))
            before, began = worker_memory(server), time.perf_counter()
            assert all(pool.map(is_right, range(count)))
            seconds, grown = time.perf_counter() - began, worker_memory(server) - before
            families = text_string_to_metric_families(server.http.get("/metrics").text)
            [held] = [f.samples[0].value for f in families if f.name == "grantree_index_orgs"]
    text = f"{held:,.0f} orgs held; {count / seconds:,.0f} loaded a second"
    report.at_most(
        f"MiB that {count:,} small orgs add, under a budget of {budget}",
        grown / 2**20,
        budget,
        text,
    )
