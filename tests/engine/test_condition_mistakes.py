import re
from pathlib import Path

import pytest
import yaml

from grantree.engine import conditions
from grantree.engine.condition_mistakes import mistakes
from grantree.engine.condition_mistakes import texts as texts_in
from tests.decisions.scenarios import texts

LONG = "x" * 200
UNTYPED = {
    "subject.properties.level >= resource.properties.min": "double()",
    "context.a / context.b <= 0.5": "'context.a'",
    "context.a + 1 > 5": "double()",
    "context.?a.orValue(0) < context[context.k]": "double()",
    "context.items.all(item, item.price <= context.max)": "'context.items'",
    "context.?a.optMap(a, a * 2).value() > 1": "'context.a'",
    f"context.{LONG} < context.b": "...",
    f"context.{LONG} * 2 < 1": "...",
}
FAILING = {
    "now < timestamp('2099-01-01')": "2099-01-01T00:00:00Z",
    "now < timestamp(context.t) + duration('30d')": "720h",
    "now.getHours('Europe/Pariss') > 8": "'Europe/Paris'",
    "now.getDayOfWeek('america/chicago') > 0": "'America/Chicago'",
    "subject.id.matches('[')": "escape",
    "matches(subject.id, '(?=a)')": "RE2",
    "inCidr(context.ip, '10.0.0.0/33')": "10.0.0.0/8",
    "inCidr('10.0.0.0/8', context.ip)": "inCidr(address, range)",
    "subject.propertes.a == 1": "properties",
    "has(resource.owner.id)": "userId, roleId",
    "action.?id.hasValue()": "name",
    "resource.tags.hot": "no fields",
    f"resource.{LONG}": "tags",
    f"now < timestamp('{LONG}')": "...",
    f"duration('{LONG}') > duration('1h')": "...",
    f"subject.id.matches('[{LONG}')": "...",
    f"inCidr(context.ip, '{LONG}')": "...",
    "now.getHours('America/Argentina/ComodRivadaviaaaaaaaaa') > 0": "Rivadavia'",
}


@pytest.mark.parametrize("source", UNTYPED | FAILING, ids=lambda source: source[:50])
def test_a_mistake_gets_one_short_warning_with_the_way_out(source):
    conditions.validate(source)
    ((code, message),) = mistakes(source)
    assert code == ("untyped_attribute" if source in UNTYPED else "failing_condition")
    assert message.startswith("the condition ")
    assert (UNTYPED | FAILING)[source] in message
    assert len(message) < 140


@pytest.mark.parametrize(
    "source",
    [
        "context.amount <= 100 && context.a == context.b",
        "double(context.a) / double(context.b) <= 0.5",
        "int(subject.properties.level) >= int(resource.properties.min)",
        "now < timestamp(context.t) + duration('1h30m')",
        "resource.id.startsWith('/home/' + subject.id)",
        "resource.id == '/teams/' + subject.properties.team + context.rest",
        "subject.id < resource.owner.userId && subject.id + context.a == ''",
        "size(context.a) + 1 > 2 && 'a' in context.list + ['b']",
        "[1, 2].all(context, context + 1 > context)",
        "[{'a': 1}].all(subject, subject.a == 1) && type(context.a) == string",
        "now.getHours('US/Central') < now.getHours('+01:00') + now.getHours(context.zone)",
        r"subject.id.matches(r'^\pL+\.\"é😀{2}$') && inCidr(context.ip, '2001:db8::/32')",
        "action.properties.any.thing && resource.owner.?roleId.hasValue()",
    ],
)
def test_a_sound_condition_gets_none(source):
    conditions.validate(source)
    assert mistakes(source) == []


def conditions_in(value):
    if isinstance(value, dict):
        yield from [value["condition"]] if value.get("condition") else []
        value = list(value.values())
    for each in value if isinstance(value, list) else ():
        yield from conditions_in(each)


def test_no_example_gets_a_warning():
    found = [each for text in texts().values() for each in conditions_in(yaml.safe_load(text))]
    for page in (Path(__file__).parents[2] / "docs").glob("*.md"):
        found += re.findall(r'"condition": "([^"]+)"', page.read_text("utf-8"))
    assert len(found) > 10
    assert {source: mistakes(source) for source in found if mistakes(source)} == {}


@pytest.mark.parametrize(
    ("source", "found"),
    [
        ("subject.id == 'ana'", True),
        (r"resource.id.startsWith('/home/\x61na/')", True),
        ("context.users.ana", True),
        ("context.?users[?'ana'].hasValue()", True),
        ("context.list.all(each, each.ana)", True),
        ("context.?x.optMap(x, x in {'ana': 1}).value()", True),
        ("context.list.all(ana, ana) // ana", False),
        ("subject.id == 'Ana'", False),
    ],
)
def test_a_name_is_mentioned_in_a_string_or_as_a_field(source, found):
    assert any("ana" in text for text in texts_in(source)) is found
