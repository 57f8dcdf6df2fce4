"""Finds the replies that differ, and describes them."""

import json
from collections import defaultdict

from tests.compat.differences import INTENDED, INTENDED_WITH_FLAGS

MAX_SHOWN = 40
MAX_LINE = 700


class Report:
    def __init__(self):
        self.matched_entries = set()
        self.mismatches = []  # (seed, request number, exchange)

    def add(self, seed, exchanges):
        for number, each in enumerate(exchanges, start=1):
            if _agree(each):
                continue
            entries = {
                entry
                for entry in (*INTENDED, *INTENDED_WITH_FLAGS)
                if entry(each.request, each.release, each.checkout)
            }
            self.matched_entries |= entries
            if not entries or (each.request.is_write and each.release.ok != each.checkout.ok):
                self.mismatches.append((seed, number, each))

    def __str__(self):
        """Shows one of each kind, so that a common difference does not hide the others."""
        kinds = defaultdict(list)
        for seed, number, each in self.mismatches:
            outcomes = [(reply.status, reply.code) for reply in (each.release, each.checkout)]
            kinds[each.request.fault or each.request.route, *outcomes].append((seed, number, each))
        shown = [_describe(*alike[0], len(alike)) for alike in list(kinds.values())[:MAX_SHOWN]]
        title = f"{len(self.mismatches)} replies differ, of {len(kinds)} kinds"
        return "\n\n".join([f"{title}; showing {len(shown)}", *shown])


def _agree(exchange):
    replies = exchange.release, exchange.checkout
    if exchange.request.has_other_faults and all(400 <= reply.status < 500 for reply in replies):
        return True
    return _text(vars(exchange.release)) == _text(vars(exchange.checkout))


def _text(value):
    """As JSON, since in Python `1 == 1.0 == True`."""
    return json.dumps(value, sort_keys=True)


def _describe(seed, number, exchange, count):
    request, old, new = exchange.request, exchange.release, exchange.checkout
    lines = [
        f"seed {seed}, request {number}, and {count - 1} more like it",
        f"  route:    {request.route!r}, fault: {request.fault!a}",
        f"  request:  {request.method} {request.target!a} {request.headers!a}",
        *([f"  body:     {request.body}"] if request.body is not None else []),
        f"  release:  {old.status} {_text(old.headers)} {_text(old.body)}",
        f"  checkout: {new.status} {_text(new.headers)} {_text(new.body)}",
        f"  first at: {_first_difference('reply', vars(old), vars(new))}",
    ]
    if request.is_write and old.ok != new.ok:
        lines.append("  Only one took this write, so the run ended. If intended, add to WITHHELD.")
    return "\n".join(line if len(line) <= MAX_LINE else line[:MAX_LINE] + "..." for line in lines)


def _first_difference(where, old, new):
    if type(old) is type(new) is list:
        old, new = dict(enumerate(old)), dict(enumerate(new))
    if type(old) is type(new) is dict:
        for key in old | new:
            left, right = old.get(key, "<absent>"), new.get(key, "<absent>")
            if _text(left) != _text(right):
                return _first_difference(f"{where}.{key}", left, right)
    return f"{where}: {_text(old)} became {_text(new)}"
