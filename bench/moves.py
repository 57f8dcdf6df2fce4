"""A move of many resources beside their import, and how long another org's checks wait for it."""

import json
import time

from bench import works
from bench.asking import gets
from bench.machine import drive, grantree, wrk
from tests.harness import postgres
from tests.harness.orgs import Org, grant, unwrapped


def moves(report, options):
    small, size = works.tree(10_000), options.grants // 10
    resources = [
        {"id": f"/old/d{n // 100}/f{n}", "owner": {"userId": f"u{n % 100}"}} for n in range(size)
    ]
    with postgres.new_database(options.cluster) as database, grantree(database) as server:
        Org(server.http, small.name).load(**small.document)
        drive(server.url, gets(small), 2)
        quiet = drive(server.url, gets(small), 5 * options.seconds).p99
        org = Org(server.http, "moving")
        org.load(
            users=[f"u{n}" for n in range(100)], permissions=[grant("user:u1", "see", "/old/~")]
        )
        assert org.allowed("u1", "see", "/old")

        imported = _timed(org, "/batch", {"put": {"resources": resources}}, "/old")
        postgres.sql(database, "VACUUM ANALYZE")
        moved = _timed(org, "/move", {"from": "/old", "to": "/new"}, "/new")
        # A second move, as the checks take their share of the core from the work beside them.
        with wrk(server.url, gets(small), 3600) as result:
            time.sleep(0.2)
            took = _timed(org, "/move", {"from": "/new", "to": "/old"}, "/old")
            time.sleep(0.2 if took < 1 else 8)  # What it left behind is freed afterwards.
            longest = result(stop=True).longest
    report.at_most(
        f"A move of {size:,} resources, in imports of them",
        moved / imported,
        2,
        f"{moved:.2f} s and {imported:.2f} s",
    )
    report.at_most(
        "Longest check on another org beside that move, in quiet p99s",
        longest / quiet,
        100,
        f"{longest * 1000:.0f} ms and {quiet * 1000:.1f} ms",
    )


def _timed(org, path, body, folder):
    """In seconds, until a check finds the resources in that folder."""
    options = {"content": json.dumps(body), "headers": {"Content-Type": "application/json"}}
    began = time.perf_counter()
    unwrapped(org.http.post(org.base + path, timeout=1800, **options))
    assert org.allowed("u0", "see", f"{folder}/d0/f0")
    return time.perf_counter() - began
