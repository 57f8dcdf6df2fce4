"""Runs seeded random conditions under process limits, and holds their sizes to the estimate."""

import json
import sys
from datetime import UTC, datetime
from random import Random

import msgspec

from grantree.engine import compiler, conditions
from grantree.engine.cost import Cost, Extent
from grantree.model.errors import Invalid
from tests.engine.costly_conditions import limit_this_process

# Ways to make a string (S), a list of strings (L), an optional string (O) and an integer (N).
FORMS = {
    "S": [
        *("S.replace(S, S)", "S.replace('', S)", "S.replace('a', 'aaa')", "S.replace(S, S, N)"),
        *("L.join()", "L.join(S)", "S.lowerAscii()", "S.upperAscii()", "S.trim()", "S.reverse()"),
        *("S.substring(0)", "S.charAt(0)", "strings.quote(S)", "(S + S)", "O.orValue(S)"),
        *("'%s%x'.format([L, S])", "'%.999f'.format([1e308])", "context.f.format([1e308, S])"),
        *("'%s'.format([L.map(v, now)])", "string(N)", "string(inCidr('::1', '::/0'))"),
    ],
    "L": ["S.split('')", "S.split(S)", "L.map(v, S)", "L.map(v, v + S)", "[?O, S]", "(L + L)"],
    "O": [
        *("optional.of(S)", "O.optMap(v, v + v)", "O.optFlatMap(v, optional.of(v + S))"),
        *(
            "L.first()",
            "L.last()",
            "L[?N]",
            "{?'k': O}.?k",
            "O.or(O)",
            "optional.ofNonZeroValue(S)",
        ),
    ],
    "N": ["S.indexOf(S)", "S.lastIndexOf(S)", "math.greatest(N, N, 0)", "math.abs(N)", "size(L)"],
}
LEAVES = {
    "S": ["string(context.a)", "string(context.b)", "'a'", "'\\n\"'"],
    "L": ["context.l.map(v, string(v))", "['a', 'b']"],
    "O": ["context.?a.optMap(v, string(v))"],
    "N": ["0", "1"],
}


def expression(random, kind, depth):
    if depth == 0 or random.random() < 0.2:
        return random.choice(LEAVES[kind])
    form = random.choice(FORMS[kind])
    # A capital letter is a kind, unless it is within a name.
    return "".join(
        expression(random, letter, depth - 1)
        if letter in FORMS and not form[at - 1 : at].isalpha()
        else letter
        for at, letter in enumerate(form)
    )


def trial(random):
    text = expression(random, "S", random.randint(1, 5))
    a, b, items = (random.choice([0, 1, 30, 1000, 30_000]) for _ in range(3))
    context = {"a": "a" * a, "b": "a" * b + "b", "l": ["a"] * (items // 10), "f": "%.999f%s"}
    facts = {"context": context, "now": datetime(2030, 1, 1, tzinfo=UTC)}
    source = f"size(bytes({text})) <= context.most"
    try:
        conditions.validate(source)
    except Invalid as error:
        if "cost" not in str(error) and "deep" not in str(error):
            raise
        return "refused"
    extents = {
        ("context", name): Extent(len(msgspec.json.encode(v)), len(v) if name == "l" else 0)
        for name, v in context.items()
    }
    context["most"] = Cost(compiler.parse(text), extents | {("now",): Extent(22, 0)}).largest
    outcome = conditions.evaluate(source, facts)
    assert outcome is not False, f"larger than its estimate: {text} with {a}, {b}, {items}"
    assert "alloc" not in str(outcome), source
    return "ran" if outcome is True else "stopped" if "too costly" in outcome else "error"


if __name__ == "__main__":
    limit_this_process()
    seeded = Random(int(sys.argv[1]))
    json.dump([trial(seeded) for _ in range(500)], sys.stdout)
