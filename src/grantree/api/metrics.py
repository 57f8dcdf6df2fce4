"""Prometheus metrics that are right with several workers.

Each worker counts in a row of its own in shared memory, and whichever is scraped adds them up.
prometheus_client's own multi-process mode would cost each check more than its decision does.
"""

import mmap
import multiprocessing
import os
from bisect import bisect_left
from collections.abc import Iterator
from itertools import accumulate
from typing import Final

from prometheus_client import Metric
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily
from prometheus_client.registry import Collector

from grantree.model.times import clock
from grantree.replica.replica import Replica
from grantree.store.database import Database

KINDS: Final = ("decision", "read", "write", "other")
DECISION, READ, WRITE, OTHER = range(len(KINDS))

_STATUSES: Final = ("2xx", "3xx", "4xx", "5xx")
_BOUNDS: Final = (0.00005, 0.0001, 0.00025, 0.001, 0.005, 0.025, 0.1, 0.5, 2.0, 10.0)
_GAUGES: Final = {
    "lag_seconds": "Time since the last good catch-up read began.",
    "revision": "The revision that the indexes are at.",
    "index_orgs": "Orgs held in memory.",
    "index_bytes": "Estimated size of the indexes.",
    "pool_connections": "Open connections in the pool.",
    "pool_connections_in_use": "Connections of the pool that are at work.",
}

# A worker's row: its pid, two decision counters, the gauges, and a block for each kind of request.
# A block has the sum of the seconds, and for each class of status a count in each bucket.
_PID, _DENIED, _FIRST_GAUGE = 0, 1, 3
_FIRST_BLOCK: Final = _FIRST_GAUGE + len(_GAUGES)
_BUCKETS: Final = len(_BOUNDS) + 1
_BLOCK: Final = 1 + len(_STATUSES) * _BUCKETS
_ROW: Final = _FIRST_BLOCK + len(KINDS) * _BLOCK


class Metrics(Collector):
    """Made before the workers are forked; each then calls `join`."""

    def __init__(self, workers: int) -> None:
        # A worker that is being replaced overlaps with its successor.
        cells = memoryview(mmap.mmap(-1, 8 * _ROW * 2 * workers)).cast("d")
        self._rows = [cells[start : start + _ROW] for start in range(0, len(cells), _ROW)]
        self._row = self._rows[0]
        self._joining = multiprocessing.Lock()

    def join(self) -> None:
        """Takes over a free row, with the counts of the worker that had it but not its gauges."""
        with self._joining:
            self._row = next(row for row in self._rows if not _is_running(int(row[_PID])))
            self._row[_FIRST_GAUGE] = clock()
            for cell in range(_FIRST_GAUGE + 1, _FIRST_BLOCK):
                self._row[cell] = 0
            self._row[_PID] = os.getpid()

    def decided(self, verdicts: list[bool]) -> None:
        if allowed := verdicts.count(True):
            self._row[_DENIED + 1] += allowed
        if allowed < len(verdicts):
            self._row[_DENIED] += len(verdicts) - allowed

    def answered(self, kind: int, status: int, seconds: float) -> None:
        row, block = self._row, _FIRST_BLOCK + kind * _BLOCK
        row[block] += seconds
        row[block + 1 + (status // 100 - 2) * _BUCKETS + bisect_left(_BOUNDS, seconds)] += 1.0

    def report(self, replica: Replica, database: Database) -> None:
        pool, in_use, indexes = database.pool, database.connections_in_use, replica.indexes
        values = (replica.confirmed_at, replica.revision, len(indexes), indexes.size)
        for offset, value in enumerate((*values, pool.get_size(), in_use)):
            self._row[_FIRST_GAUGE + offset] = value

    def collect(self) -> Iterator[Metric]:
        total = [sum(cells) for cells in zip(*self._rows, strict=True)]
        decisions = CounterMetricFamily("grantree_decisions", "Checks answered.", labels=["result"])
        decisions.add_metric(["denied"], total[_DENIED])
        decisions.add_metric(["allowed"], total[_DENIED + 1])
        requests = CounterMetricFamily("grantree_requests", "Requests.", labels=["kind", "status"])
        seconds = HistogramMetricFamily("grantree_request_seconds", "Latency.", labels=["kind"])
        for number, kind in enumerate(KINDS):
            time, *counts = total[_FIRST_BLOCK + number * _BLOCK :][:_BLOCK]
            for offset, status in enumerate(_STATUSES):
                requests.add_metric([kind, status], sum(counts[offset * _BUCKETS :][:_BUCKETS]))
            within = accumulate(sum(counts[bucket::_BUCKETS]) for bucket in range(_BUCKETS))
            bounds = (*map(str, _BOUNDS), "+Inf")
            seconds.add_metric([kind], list(zip(bounds, within, strict=True)), time)
        yield from (decisions, requests, seconds)

        live = [(str(n), row) for n, row in enumerate(self._rows) if _is_running(int(row[_PID]))]
        for cell, (name, meaning) in enumerate(_GAUGES.items(), start=_FIRST_GAUGE):
            gauge = GaugeMetricFamily(f"grantree_{name}", meaning, labels=["worker"])
            for worker, row in live:
                # Lag is kept as a time, so that it goes on growing for a worker that hangs.
                gauge.add_metric([worker], clock() - row[cell] if "lag" in name else row[cell])
            yield gauge


def _is_running(pid: int) -> bool:
    try:
        return pid != 0 and os.getpgid(pid) == os.getpgid(0)
    except ProcessLookupError:
        return False
