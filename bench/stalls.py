"""How long checks on a small org wait beside the longest work that a large one can ask for."""

import base64
import json
import time
from functools import partial

from bench import works
from bench.asking import gets
from bench.machine import drive, grantree, wrk
from tests.api import widest
from tests.harness import postgres
from tests.harness.orgs import Org, grant


def stalls(report, options):
    small, users = works.tree(10_000), options.grants // 10
    whole = json.dumps({"put": widest.document(users)}).encode()
    more = [grant(f"user:u{n % users}", "more", f"/d0/new/{n}/~") for n in range(5000)]
    with postgres.new_database(options.cluster) as database, grantree(database) as server:
        Org(server.http, small.name).load(**small.document)
        drive(server.url, gets(small), 2)
        quiet = drive(server.url, gets(small), 5 * options.seconds).p99
        wait = partial(_longest_wait, server, gets(small))
        batch = widest.ORG + "/batch"
        waits = {"an import": wait("POST", batch, whole)}
        postgres.sql(database, "VACUUM ANALYZE")
        waits["the cold load"] = wait("GET", widest.ORG + "/users/u0/check/see/x", None)
        reads = {
            f"{each[0]} {each[1][:80]}": wait(*each)
            for each in widest.requests(users, widest.position(server.http))
        }
        waits["an export"] = reads.pop(f"GET {widest.ORG}/export")
        slowest = max(reads, key=reads.get)
        waits[f"any of {len(reads)} widest reads"] = reads[slowest]
        waits["5,000 more grants"] = wait("POST", batch, {"put": {"permissions": more}})
        waits["an uploaded CSV"] = wait("POST", "/orgs/sheet/import", _upload(users))
        waits["the same import again"] = wait("POST", batch + "?difference=true", whole)
        waits["deleting the role that all have"] = wait(
            "DELETE", widest.ORG + "/roles/everyone", None
        )
        wait("GET", widest.ORG + "/users/u0/check/see/x", None)
        waits["deleting the org"] = wait("DELETE", widest.ORG, None)
    report.figure("Quiet p99 of checks on the small org", f"{quiet * 1000:.1f} ms")
    for name, longest in waits.items():
        text = f"{longest * 1000:.0f} ms"
        report.at_most(f"Longest check beside {name}, in quiet p99s", longest / quiet, 100, text)
    report.figure("The read beside which a check waited longest", slowest)


def _upload(rows):
    lines = (f"user-{n},read,/teams/{n % 100}/{n}/~\n" for n in range(rows))
    sheet = "user,action,resource\n" + "".join(lines)
    return {"name": "grants.csv", "content": base64.b64encode(sheet.encode()).decode()}


def _longest_wait(server, checks, method, url, body):
    """In seconds, from before the request until what it left behind has been freed."""
    content = body if body is None or isinstance(body, bytes) else json.dumps(body).encode()
    options = {"content": content, "headers": {"Content-Type": "application/json"}, "timeout": 1800}
    with wrk(server.url, checks, 3600) as result:
        time.sleep(0.2)
        began = time.perf_counter()
        with server.http.stream(method, url, **options) as reply:
            assert reply.status_code == 200, reply.read()
            size = sum(map(len, reply.iter_raw()))
        took = time.perf_counter() - began
        time.sleep(0.2 if took < 1 else 8)
        longest = result(stop=True).longest
    print(f"  {longest * 1000:4.0f} ms beside {method} {url[:80]}: {took:.2f} s, {size:,} bytes")
    return longest
