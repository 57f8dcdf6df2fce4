"""Tries conditions that would exhaust memory or time, under limits that end this process if so."""

import json
import resource
import sys
from random import Random

from grantree.engine import conditions
from grantree.model.errors import Invalid

TEXT = "a" * 1_000_000
TURNS = [0] * 5000
NINE = "[1,2,3,4,5,6,7,8,9]"

# No request could afford these.
REFUSED = {
    "doubling": "['ab']" + ".map(s, s + s)" * 28 + " == []",
    "doubling, in brackets": "['ab']" + ".map((s), s + s)" * 28 + " == []",
    "a shared value, compared": "[[1]]" + f".map(a, {NINE}.map(b, a))" * 12 + ".all(z, z == z)",
    "a shared value, returned": "dyn([[1]]" + f".map(a, {NINE}.map(b, a))" * 12 + ")",
    "a doubling type": "[1]" + ".map(a, {a: a})" * 26 + " == []",
    "a doubling type of types": "[1]" + ".map(a, {type(a): type(a)})" * 26 + " == []",
    "a long regular expression": f"{NINE}.all(a, {NINE}.all(b, !'a'.matches(r'\\pL{{400}}')))",
    "nested repeats": f"{NINE}.all(a, !'a'.matches(r'(\\pL{{20}}){{20}}'))",
    "a sent regular expression": "context.a.matches(context.b)",
    "doubling, by a name with a dot": "['ab']" + ".map(s, .dyn(s) + .dyn(s))" * 28 + " == []",
    "doubling an optional": "optional.of('ab')" + ".optMap(s, s + s)" * 28 + ".hasValue()",
    "replacing": "'aa'" + ".replace('a', 'aaaaaaaa')" * 12 + " == ''",
    "splitting and joining": "'aa'" + ".split('').join('aaaaaaaa')" * 12 + " == ''",
    "quoting": "['a']" + ".map(s, strings.quote(s))" * 28 + " == []",
    "formatting": "['ab']" + ".map(s, '%x'.format([s]))" * 28 + " == []",
}

# These are fine for small values.
STOPPED = {
    "joining": ("size(" + "+".join(["context.a"] * 30) + ") > 0", TEXT, None),
    "joining in a loop": ("context.b.map(n, context.a + context.a) == []", TEXT, TURNS),
    "measuring in a loop": ("context.b.all(n, size(context.a) > 0)", TEXT, TURNS),
    "searching in a loop": ("context.b.all(n, !(1 in context.a))", TURNS * 100, TURNS),
    "searching an item": ("context.a.all(l, context.b.all(n, !(1 in l)))", [TURNS * 100], TURNS),
    "a list built by copying": ("context.a.map(n, n) == []", [0] * 9999, None),
    "a near miss at each place": ("context.a.contains(context.b)", TEXT, TEXT[:500_000] + "b"),
    "a near miss, by index": ("context.a.indexOf(context.b) > 0", TEXT, TEXT[:500_000] + "b"),
    "replacing each place": (
        "context.a.replace('', context.b) == ''",
        TEXT[:50_000],
        TEXT[:50_000],
    ),
    "a long separator": ("context.b.join(context.a) == ''", TEXT, ["a"] * 5000),
    "many ranges": ("context.b.exists(r, inCidr(context.a, r))", "::1", ["::2"] * 9000),
    "a slow match": (
        "context.a.matches('[ab]*a[ab]{900}c')",
        "".join(Random(0).choices("ab", k=1_000_000)),
        None,
    ),
}


def outcome(source, a=None, b=None):
    try:
        conditions.validate(source)
    except Invalid:
        return "refused"
    return conditions.evaluate(source, {"context": {"a": a, "b": b}})


def limit_this_process():
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    resource.setrlimit(resource.RLIMIT_CPU, (10, 10))
    if sys.platform == "linux":
        resource.setrlimit(resource.RLIMIT_AS, (1 << 30, 1 << 30))


if __name__ == "__main__":
    limit_this_process()
    outcomes = {name: outcome(source) for name, source in REFUSED.items()}
    json.dump(outcomes | {name: outcome(*trial) for name, trial in STOPPED.items()}, sys.stdout)
