"""Whichever worker is scraped, the figures are those of all."""

import psutil
from prometheus_client.parser import text_string_to_metric_families

from tests.guards import sample, wire
from tests.harness.orgs import Org
from tests.harness.server import eventually


def scrape(server):
    """Each sample by its name and its labels' values. A new connection may reach any worker."""
    with server.client(server.key) as http:
        families = text_string_to_metric_families(http.get("/metrics").text)
    return {
        (each.name.removeprefix("grantree_"), *each.labels.values()): each.value
        for family in families
        for each in family.samples
    }


def gauge(samples, name):
    return [value for key, value in samples.items() if key[0] == name]


def check_on_every_worker(server, org):
    """Sends allowed checks until each worker has answered some, and gives their number."""
    workers, sent = set(), 0

    def one_more():
        nonlocal sent
        request = wire.begin(server, "GET", f"{org.base}/users/ana/check/edit/docs")
        _, body, headers = wire.reply_to(request)
        assert body["data"]["allowed"]
        sent += 1
        workers.add(headers["x-request-id"].partition("-")[0])
        return len(workers) == 2

    eventually(one_more)
    return sent


def test_counters_add_up_over_workers(watched):
    org = sample.load(Org(watched.http).create())
    before = scrape(watched)
    sent = check_on_every_worker(watched, org)
    checks = [{"userId": who, "action": "edit", "resourceId": "/docs"} for who in ("ana", "ben")]
    org.post("/check", {"checks": checks * 3})
    org.refusal(400, "GET", "/users/~/check/edit/docs")
    org.refusal(409, "POST", "/users", {"id": "ana"})
    org.get("/users")
    expected = {
        ("decisions_total", "allowed"): sent + 3,
        ("decisions_total", "denied"): 3,
        ("requests_total", "decision", "2xx"): sent + 1,
        ("requests_total", "decision", "4xx"): 1,
        ("requests_total", "write", "4xx"): 1,
        ("requests_total", "read", "2xx"): 1,
        ("request_seconds_count", "decision"): sent + 2,
        ("request_seconds_bucket", "decision", "+Inf"): sent + 2,
        ("request_seconds_bucket", "write", "0.005"): 0,  # A write waits out the window.
    }

    def risen():
        after = scrape(watched)
        return {key: after[key] - before[key] for key in expected}

    eventually(lambda: risen() == expected, timeout=10)
    assert [risen() for _ in range(6)] == [expected] * 6


def test_gauges_follow_each_worker(watched):
    org = sample.load(Org(watched.http).create())
    check_on_every_worker(watched, org)
    newest = org.get("/changes")[-1]["revision"]
    eventually(lambda: gauge(scrape(watched), "revision") == [newest, newest])
    eventually(lambda: all(gauge(scrape(watched), "index_bytes")))
    samples = scrape(watched)
    assert all(gauge(samples, "index_orgs"))
    assert all(1 <= size <= 8 for size in gauge(samples, "pool_connections"))
    assert all(0 <= lag < 30 for lag in gauge(samples, "lag_seconds"))


def test_counts_outlive_a_killed_worker_and_its_successor_adds_to_them(watched):
    org, allowed = sample.load(Org(watched.http).create()), ("decisions_total", "allowed")
    start = scrape(watched)[allowed]
    sent = check_on_every_worker(watched, org)
    main = psutil.Process(watched.process.pid)
    victim = main.children()[0]
    victim.kill()
    eventually(lambda: len(main.children()) == 2 and victim not in main.children())
    sent += check_on_every_worker(watched, org)
    samples = scrape(watched)
    assert samples[allowed] - start == sent
    assert len(gauge(samples, "lag_seconds")) == 2
