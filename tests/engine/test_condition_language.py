"""What conditions have beyond standard CEL: extensions, addresses, zones and mixed numbers."""

import os
import subprocess
import sys
from datetime import UTC, datetime
from importlib.resources import files
from zoneinfo import ZoneInfo

import pytest

from grantree.engine import conditions, cost, zones
from grantree.model.errors import Invalid

NOW = datetime(2030, 7, 1, 12, tzinfo=UTC)
CONTEXT = {"s": "a,b", "n": 2, "list": [1, 2.5], "map": {"k": {"j": 1}}, "key": "k", "none": None}


def outcome(source, **context):
    conditions.validate(source)
    return conditions.evaluate(source, {"context": CONTEXT | context, "now": NOW})


@pytest.mark.parametrize(
    "source",
    [
        "context.s.split(',').join('-').upperAscii().lowerAscii().reverse() == 'b-a'",
        "context.s.replace(',', ' ').substring(1).trim().charAt(0) == 'b'",
        "context.s.indexOf('b') == context.s.lastIndexOf('b')",
        "'%s %.1f'.format([strings.quote('a'), 0.5]) == '\"a\" 0.5'",
        "math.greatest(context.list) == 2.5 && math.least(context.n, 3, 4) == 2",
        "math.abs(-1) == math.sign(2) && math.sqrt(4) == math.ceil(1.5)",
        "math.floor(1.5) == math.trunc(1.5) && math.round(1.5) == 2.0",
        "math.isFinite(1.0) && !math.isInf(1.0) && !math.isNaN(1.0)",
        "math.bitAnd(math.bitOr(1, 2), math.bitXor(math.bitNot(0), 1)) == 2",
        "math.bitShiftLeft(1, 2) == math.bitShiftRight(8, 1)",
        "[1].all(math, math.abs(math) == 1)",
        "context.?missing.orValue(1) == 1 && context[?'n'].value() == 2",
        "context.?map.k.j.value() == 1 && context.?map['k']['j'].value() == 1",
        "context.map[?context.key].hasValue() && !context.?map['other'].hasValue()",
        "context.?list[0].hasValue() && !context.?list[5].hasValue()",
        "context.?n.optMap(n, n + context.list[0]).value() == 3",
        "context.?map.optFlatMap(context, context.?k).hasValue()",
        "{?'a': context.?missing, ?'b': context.?n} == {'b': 2} && [?context.?missing] == []",
        "optional.none().or(optional.ofNonZeroValue(1)) == optional.of(1)",
        "context.list.first().value() < context.list.last().value()",
        "!context[?'s\\x00'].hasValue()",
        "1 < 1.5 && 2u > 1 && 1 == 1.0 && 1 != 1.5 && double(context.n) >= 2",
        "1.0 in [1, 2] && [1] == [1.0] && 1u in {1: 'a'}",
        "inCidr('10.0.0.1', '10.0.0.0/8')",
        "now.getHours('US/Central') == 7",
        "['Asia/Tokyo'].all(zone, {1: [now.getHours(zone)]} == {1: [21]})",
    ],
)
def test_an_addition_works_and_is_known_to_be_new(source):
    assert outcome(source) is True
    assert conditions.is_new(source)


@pytest.mark.parametrize(
    "source",
    [
        "context.n < 2.5 && context.n == 2.0 && 9 / 10 == 0",
        "now.getHours() == now.getHours('UTC') && now.getMinutes('-05:30') == 30",
        "[{'abs': 1}].all(math, math.abs == 1) && ['a'].all(strings, strings.size() == 1)",
        "context.s != 'inCidr(context.?a)'",
    ],
)
def test_standard_cel_is_not_new(source):
    assert outcome(source) is True
    assert not conditions.is_new(source)


@pytest.mark.parametrize(
    "source", ["size('a') == '1'", "1 == 1.0 && 1 == 'a'", "1 == [1.0]", "1 + 1.0 == 2.0", "f(1)"]
)
def test_other_mixed_types_and_unknown_names_are_refused_with_their_place(source):
    with pytest.raises(Invalid, match="line 1, column"):
        conditions.validate(source)


def test_a_function_of_unknown_cost_is_refused(monkeypatch):
    monkeypatch.setattr(cost, "_SCALAR_RESULT", cost._SCALAR_RESULT - {"math.sqrt"})
    with pytest.raises(Invalid, match=r"cost of math\.sqrt"):
        conditions.validate("math.sqrt(81.0) == 9.0")


@pytest.mark.parametrize("value", [None, "text", 1, {"k": None}, {"k": "text"}])
@pytest.mark.parametrize(
    "chain", [".?k.?j", ".k.j", "['k']['j']", "[?'k']['j']", ".k['j']", "[context.key].j"]
)
def test_an_optional_chain_through_a_scalar_is_an_error(chain, value):
    assert isinstance(outcome(f"context.?x{chain}.hasValue()", x=value), str)


def test_an_optional_in_a_variable_is_indexed_as_any_other():
    assert outcome("[context.?list].all(o, o[5].hasValue())") is False


@pytest.mark.parametrize(
    "source", ["context.?x.orValue('') == 'a'", "context[?'x'].optMap(x, x == 'a').value()"]
)
def test_a_nul_is_an_error_behind_an_optional_too(source):
    assert outcome(source, x="a\0b") == "context.x has a NUL character"


@pytest.mark.parametrize(
    ("address", "cidr", "inside"),
    [
        ("10.255.0.1", "10.0.0.0/8", True),
        ("11.0.0.1", "10.0.0.0/8", False),
        ("10.0.0.1", "10.0.0.1", True),
        ("2001:DB8::1", "2001:db8::/32", True),
        ("fe80::1%eth0", "fe80::/10", True),
        ("2001:db8::1", "0.0.0.0/0", False),
        ("10.0.0.1", "::/0", False),
        ("::ffff:10.0.0.1", "10.0.0.0/8", True),
        ("0:0:0:0:0:FFFF:a00:1", "10.0.0.0/8", True),
        ("10.0.0.1", "::ffff:10.0.0.0/104", True),
        ("::ffff:10.0.0.1", "::ffff:0:0/96", True),
        ("010.0.0.1", "10.0.0.0/8", None),
        ("10.0.0.1:80", "10.0.0.0/8", None),
        (167772161, "10.0.0.0/8", None),
        ("10.0.0.1", "10.0.0.1/8", None),
        ("10.0.0.1", "10.0.0.0/33", None),
        ("10.0.0.1", "10.0.0.0/0.0.0.255", None),
    ],
)
def test_in_cidr(address, cidr, inside):
    result = outcome("inCidr(context.a, context.b)", a=address, b=cidr)
    assert isinstance(result, str) if inside is None else result is inside


def test_every_zone_is_that_of_tzdata():
    source = (
        "[now.getDate(context.z), now.getHours(context.z), now.getMinutes(context.z)] == context.t"
    )
    assert "US/Central" in zones.NAMES
    for name in zones.NAMES:
        with (files("tzdata") / "zoneinfo" / name).open("rb") as file:
            local = NOW.astimezone(ZoneInfo.from_file(file))
        assert outcome(source, z=name, t=[local.day, local.hour, local.minute]) is True, name


@pytest.mark.parametrize("zone", ["localtime", "../zoneinfo/UTC", zones.resolve("Asia/Tokyo")])
def test_a_zone_is_never_a_file_of_the_host(zone):
    assert "unknown time zone" in outcome("now.getHours(context.z) >= 0", z=zone)
    assert "unknown time zone" in outcome(f"now.getHours({zone!r}) >= 0")


def test_zones_work_on_a_host_that_has_none(tmp_path):
    script = """from grantree.engine.conditions import evaluate
print(evaluate("timestamp(0).getHours('US/Central') == 18", {}))"""
    environment = os.environ | {"TZDIR": str(tmp_path)}
    assert subprocess.check_output([sys.executable, "-c", script], env=environment) == b"True\n"


@pytest.mark.parametrize(
    ("source", "names"),
    [
        ("resource.?properties.?a.hasValue() || resource.properties[?'b'].hasValue()", {"a", "b"}),
        ("context.?x.optMap(x, x == resource.properties.a).value()", {"a"}),
        ("{?'k': resource.properties.?a} == {}", {"a"}),
        ("math.greatest(resource.properties.a, 1, resource.properties.b) > 1", {"a", "b"}),
        ("context.?x.optMap(resource, resource.properties.a).value()", set()),
        ("resource.properties[?context.k].hasValue()", None),
        ("resource.?properties.optMap(p, p.a).value()", None),
        ("resource.properties[?'a\\x00'].hasValue()", None),
    ],
)
def test_the_names_read_are_found_behind_new_syntax(source, names):
    assert conditions.names_read(source, ("resource", "properties")) == names


@pytest.mark.parametrize(
    ("source", "lapses"),
    [
        ("context.?t.optMap(t, now < timestamp(t)).orValue(false)", False),
        ("context.?h.optMap(h, now.getHours() < h).orValue(false)", True),
        ("optional.of(now).optMap(t, t < timestamp(0) || t > timestamp(9)).value()", True),
    ],
)
def test_uses_of_now_are_found_behind_new_syntax(source, lapses):
    assert conditions.may_lapse(source) is conditions.may_pass(source) is lapses
