import argparse
import os
import platform
import re
from pathlib import Path

from bench import (
    at_scale,
    baseline,
    client,
    costs,
    decisions,
    gateways,
    in_process,
    local,
    moves,
    over_http,
    stalls,
)
from bench.machine import LOAD_CORE
from bench.report import Report
from tests.harness import postgres

PARTS = {
    "decisions": decisions.ways_to_ask,
    "checks": over_http.checks,
    "baseline": baseline.baseline,
    "writes": over_http.writes,
    "costs": costs.costs,
    "client": client.client,
    "local": local.local,
    "gateways": gateways.gateways,
    "engine": in_process.beside_peers,
    "roles": in_process.many_roles,
    "large": at_scale.large_org,
    "warnings": at_scale.warnings,
    "stalls": stalls.stalls,
    "moves": moves.moves,
    "small": at_scale.small_orgs,
}

parser = argparse.ArgumentParser(
    prog="python -m bench", description="Needs Linux, two cores and wrk."
)
parser.add_argument("parts", nargs="*", help=f"of {', '.join(PARTS)}; all by default")
parser.add_argument("--seconds", type=int, default=1, help="of each run of wrk")
parser.add_argument("--rounds", type=int, default=25, help="whose median is taken")
parser.add_argument("--grants", type=int, default=1_000_000, help="in the large org")
parser.add_argument("--baseline", default="HEAD", help="the commit to compare checks with")
parser.add_argument("--no-peers", dest="peers", action="store_false", help="only the bare server")
parser.add_argument("--chart", type=Path, help="write an SVG of the rates over HTTP here")
options = parser.parse_args()
if unknown := set(options.parts) - set(PARTS):
    parser.error(f"there is no part {min(unknown)}")

os.sched_setaffinity(0, {LOAD_CORE})  # Postgres and wrk inherit it.
report = Report()
with postgres.cluster() as options.cluster:
    for name in options.parts or PARTS:
        PARTS[name](report, options)

processor = re.search("model name.*: (.*)", Path("/proc/cpuinfo").read_text())
print(
    f"\n{processor[1] if processor else platform.machine()}, Python {platform.python_version()}\n"
)
print(report.table())
if options.chart and report.rates:
    options.chart.write_text(report.chart())
