import json
import subprocess
import sys
from collections import Counter
from datetime import UTC, datetime
from pathlib import Path

import pytest

from grantree.engine import conditions
from tests.engine import costly_conditions

FACTS = {
    "subject": {"id": "ana", "properties": {"email": "ana@example.com", "bio": "x" * 65_536}},
    "resource": {"id": "/a", "tags": [f"tag-{n}" for n in range(100)]},
    "context": {"groups": [f"tag-{n}" for n in range(99, 199)], "key": "id", "none": None},
    "now": datetime(2030, 1, 1, 12, tzinfo=UTC),
}


def test_no_condition_exhausts_memory_or_time():
    command = [sys.executable, costly_conditions.__file__]
    child = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert child.returncode == 0, child.stderr
    assert json.loads(child.stdout) == {
        **dict.fromkeys(costly_conditions.REFUSED, "refused"),
        **dict.fromkeys(costly_conditions.STOPPED, "too costly for values as large as these"),
    }


@pytest.mark.parametrize("seed", range(3))
def test_no_random_condition_outgrows_its_estimate(seed):
    command = [sys.executable, "-m", "tests.engine.random_conditions", str(seed)]
    child = subprocess.run(command, capture_output=True, text=True, cwd=Path(__file__).parents[2])
    assert child.returncode == 0, child.stderr
    counts = Counter(json.loads(child.stdout))
    assert counts["ran"] > 200, counts
    assert min(counts["refused"], counts["stopped"]) > 10, counts


@pytest.mark.parametrize(
    "source",
    [
        "context.groups.exists(g, g in resource.tags)",
        "context.groups.exists(g, resource.tags.exists(t, t == g))",
        "context.groups.exists_one(g, g == 'tag-99')",
        "context.groups.filter(g, g.endsWith('9')).map(g, g + '!').size() == 10",
        r"subject.properties.email.matches(r'^[\pL.]+@example\.com$')",
        "!subject.id.matches('^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$')",
        "subject.properties.email.trim().lowerAscii().split('@')[1] == 'example.com'",
        "resource.id.split('/').all(segment, !segment.startsWith('.'))",
        "resource.id == '/%s'.format([subject.id.replace('na', '').replace('-', '_')])",
        "!subject.properties.bio.contains('spam')",
        "now.getHours('+01:00') == 13 && now - duration('1h') < now",
        " || ".join(f"context.key == '{n}'" for n in [*range(80), "id"]),
        "subject[context.key] == 'ana' && subject['id'] == 'ana'",
        "size(context) == 3 && context.key == 'id'",
        "has(context.none) && !has(context.other) && has(subject.properties)",
        "[{'key': 1}].all(context, context.key == 1) && .context.key == 'id'",
        "1.5 > 1.0 && b'\\xff' != b'' && 1u == 1u && null == null && '' == '' && {} == {}",
    ],
    ids=lambda source: source[:40],
)
def test_everyday_conditions_are_well_within_the_bound(source):
    conditions.validate(source)
    assert conditions.evaluate(source, FACTS) is True


@pytest.mark.parametrize(
    ("source", "reads"),
    [
        ("'a' in resource.tags", True),
        ("'a' in (resource)['tags']", True),
        ("'a' in resource[context.field]", True),
        ("[resource].all(r, 'a' in r.tags)", True),
        ("resource.id == 'resource.tags'", False),
        ("context.resource.tags == []", False),
    ],
)
def test_it_is_known_which_conditions_may_read_a_field(source, reads):
    assert conditions.reads(source, "resource", {"tags"}) is reads
