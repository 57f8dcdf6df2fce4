from collections import Counter
from dataclasses import replace

import pytest

from grantree.engine import filters
from grantree.model.paths import covers
from tests.engine.oracle import Ask, matches
from tests.engine.test_against_oracle import histories, seeded
from tests.engine.under_test import Engine
from tests.engine.worlds import PATHS, TIMES, new_world
from tests.harness.orgs import grant


def filter_of(engine, ask, within):
    found, steps = engine.view(ask.at).filter(engine.question(ask), within)
    return found, sum(1 for _ in steps)


@seeded
@pytest.mark.parametrize(("most", "at_once"), [(10_000, 1000), (10_000, 0), (1, 3)])
def test_a_filter_passes_what_the_oracle_allows(seed, most, at_once, monkeypatch):
    monkeypatch.setattr("grantree.engine.filters.MAX_PATTERNS", most)
    monkeypatch.setattr("grantree.engine.searches.MAX_AT_ONCE", at_once)
    seen = Counter()
    for dice, org, engine in histories(seed, orgs=4):
        for ask in (dice.ask(org) for _ in range(12)):
            within = dice.pick(["/~", dice.pattern()])
            found, _ = filter_of(engine, ask, within)
            assert len(found.allow) + len(found.deny) <= most
            assert all(covers(within, each) for each in found.allow)
            for path in (path for path in PATHS[:40] + PATHS[40::7] if matches(within, path)):
                allow, deny = (any(matches(p, path) for p in x) for x in (found.allow, found.deny))
                allowed = org.allows(replace(ask, path=path))
                if found.exact or allowed:
                    assert (allow and not deny) == allowed, (ask, within, path, found)
            seen["exact" if found.exact else "inexact"] += bool(found.allow)
    assert min(seen["exact"], seen["inexact"]) >= 5, seen


def filtered(permissions, resources=(), within="/~"):
    """What ana may read, and in how many steps. No allow of `read` has an effect on a `vm`."""
    org = new_world()
    org.document |= {
        "resourceTypes": [{"id": "vm", "actions": ["start"]}],
        "resources": list(resources),
        "permissions": permissions,
    }
    found, steps = filter_of(Engine.loaded(org), Ask("ana", "read", "/", TIMES[0]), within)
    return (found.allow, found.deny, found.exact), steps


def read(pattern, **fields):
    return grant("user:ana", "read", pattern, **fields)


def owned(count):
    return [{"id": f"/d/{n}", "owner": {"userId": "ana"}} for n in range(count)]


def test_a_typed_resource_is_denied_unless_something_else_allows_it():
    vms = [{"id": id, "type": "vm"} for id in ("/d", "/d/x", "/e/x")]
    own = {"id": "/d/own", "type": "vm", "owner": {"userId": "ana"}}
    assert filtered([read("/d/~")], [*vms, own])[0] == (["/d/~"], ["/d", "/d/x"], True)


@pytest.mark.parametrize(
    ("condition", "as_allow", "as_deny"),
    [
        ("subject.id == 'ana'", (["/d/~"], [], True), (["/~"], ["/d/~"], True)),
        ("subject.id == 'bo'", ([], [], True), (["/~"], [], True)),
        ("context.missing", ([], [], True), (["/~"], ["/d/~"], True)),
        ("has(resource.owner)", (["/d/~"], [], False), (["/~"], [], False)),
        ("'owner' in resource", (["/d/~"], [], False), (["/~"], [], False)),
        ("[resource].all(r, r.id != '/')", (["/d/~"], [], False), (["/~"], [], False)),
    ],
)
def test_only_a_condition_that_reads_the_resource_makes_it_inexact(condition, as_allow, as_deny):
    assert filtered([read("/d/~", condition=condition)])[0] == as_allow
    assert filtered([read("/~"), read("/d/~", condition=condition, effect="deny")])[0] == as_deny


def test_patterns_that_change_nothing_are_left_out():
    allows = [read(each) for each in ("/a/b/~", "/a/~", "/a/~/c", "/b/x/~")]
    denies = [read(each, effect="deny") for each in ("/a/x/y/~", "/a/x/~", "/b/~", "/c/~")]
    assert filtered(allows + denies)[0] == (["/a/~"], ["/a/x/~"], True)


def test_past_the_limit_it_is_inexact():
    assert filters.MAX_PATTERNS == 10_000
    (allow, _, exact), _ = filtered([], owned(10_000))
    assert (len(allow), exact) == (10_000, True)
    assert filtered([], owned(10_001), "/d/~")[0] == (["/d/~"], [], False)
    vms = [{"id": f"/d/{n}", "type": "vm"} for n in range(10_000)]
    (allow, deny, exact), _ = filtered([read("/d/~")], vms)
    assert (allow, len(deny), exact) == (["/d/~"], 9999, False)


def test_the_work_does_not_grow_with_what_is_left_out():
    for permissions, within in ([read("/~")], "/d/~"), ([read("/e/~")], "/e/~"):
        few, many = (filtered(permissions, owned(count), within) for count in (10, 2000))
        assert few == many
