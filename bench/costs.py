"""Where a worker's processor time goes: the app alone, called with no HTTP server before it."""

import json
import time
from itertools import cycle, islice

import uvloop

from bench import works
from bench.asking import batches, gets
from bench.in_process import engine, seconds_a_check
from grantree.api.app import create_app
from grantree.api.context import RequestContext
from grantree.api.decisions.table import dispatch
from grantree.api.metrics import Metrics
from grantree.api.service import Service
from grantree.api.settings import Settings
from grantree.model.times import clock
from grantree.store.migrations import migrate
from tests.harness import postgres


def costs(report, options):
    work = works.flat()
    with postgres.new_database(options.cluster) as database:
        found = uvloop.run(_measure(database, work))
    found["the decision alone"] = seconds_a_check(engine(work), work.questions)
    for name, seconds in found.items():
        report.figure(f"Processor time, {name}", f"{seconds * 1e6:,.1f} µs")


async def _measure(database, work):
    await migrate(database)
    service = Service(Settings(database_url=database, admin_key="admin"), Metrics(1), bool)
    app = create_app(service)
    await service.database.open()

    headers = [(b"authorization", b"Bearer admin")]

    async def send(message):
        assert message.get("status", 200) == 200

    async def call(method, url, body):
        async def receive():
            return {"type": "http.request", "body": body.encode()}

        scope = {"type": "http", "method": method, "raw_path": url.encode(), "query_string": b""}
        scope |= {"scheme": "http", "headers": headers}
        await app(scope, receive, send)

    async def check(method, url, body):
        if (arrived := clock()) > service.replica.fresh_until:
            await service.replica.freshen(arrived)
        request = method, "http", url.encode(), b"", headers, arrived, body.encode()
        assert dispatch(RequestContext(service, *request))[0] == 200

    async def each(requests, action=call):
        began = time.process_time()
        for request in requests:
            await action(*request)
        return (time.process_time() - began) / len(requests)

    grants = f"/orgs/{work.name}/roles/{work.document['roles'][0]['id']}/permissions"
    writes = [
        ("POST", grants, '{"action": "a", "resourceId": "/~"}'),
        ("DELETE", f"{grants}/a/~", ""),
    ]
    await call("POST", f"/orgs/{work.name}/batch", json.dumps({"put": work.document}))
    await each(gets(work))  # Loads the org.
    found = {
        "a GET check, as the connection asks": await each(gets(work), check),
        "a GET check, through the middleware": await each(gets(work)),
        "each check of a batch of 100": await each(batches(work), check) / 100,
        "a catch-up read that finds nothing": await each([()] * 2000, service.replica.catch_up),
        "a write, and reading it back": await each(list(islice(cycle(writes), 200))),
    }
    service.database.close()
    return found
