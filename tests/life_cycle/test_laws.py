"""Renames, moves and recursive deletes in seeded orgs, judged by everybody's rights."""

import json
import os

import pytest

from tests.engine.oracle import label
from tests.harness.orgs import unwrapped
from tests.sharing.snapshot import PATHS, RESOURCES, Person, Snapshot
from tests.sharing.strict_writes import ROLES, USERS, StrictDice
from tests.warnings.cases import codes

pytestmark = pytest.mark.parametrize("seed", range(int(os.environ.get("GRANTREE_TEST_SEEDS", 1))))
OWNS_IT = "resource.owner.userId == subject.id"


def orgs(http, seed, count):
    dice = StrictDice(seed)
    for _ in range(count):
        yield dice, *dice.orgs(http)


def forced(org, method, url, body=None, **params):
    """Gives the codes of the warnings."""
    unwrapped(reply := org.send(method, url, body, force="true", **params))
    return codes(reply)


def is_within(path, folder):
    return f"{path}/".startswith(f"{folder}/")


def differing(before, after, old, new):
    """The grants that apply to only one of two rights, as they were or else as they are."""
    was = before.allows.get(old, []) + before.denies.get(old, [])
    now = after.allows.get(new, []) + after.denies.get(new, [])
    return [g for g in was + now if (label(g) in map(label, was)) != (label(g) in map(label, now))]


def test_a_rename_changes_no_verdict_but_by_the_name(http, other_server, seed):
    followed = 0
    for number, (dice, org, child) in enumerate(orgs(http, seed, 4)):
        home, kind = [org, child][number % 2], ["users", "roles"][number // 2 % 2]
        old = dice.pick((USERS if kind == "users" else ROLES)[:2])
        home_id = None if home is org else child.id
        person, renamed = Person(old, home_id), Person("new", home_id)
        before = Snapshot(org, child)
        warnings = forced(home, "POST", f"/{kind}/{old}/rename", {"id": "new"})
        after = Snapshot(org, child)

        wanted = {r._replace(person=renamed) if r.person == person else r for r in before.rights}
        for right in wanted ^ after.rights:
            was = right._replace(person=person) if right.person == renamed else right
            conditions = {g.get("condition", "") for g in differing(before, after, was, right)}
            names_it = any(f"'{old}'" in each for each in conditions)
            # Warnings are of the org that is written to, so none tells of a condition above it.
            is_reported = "stale_condition" in warnings or home is child
            # Of a sub-org's user with the owner's id, that condition is neither true nor false.
            is_namesake = OWNS_IT in conditions and was.person == Person(old, child.id)
            assert (names_it and is_reported) or is_namesake, (kind, old, right, before.export)
        assert after.disputed(org.via(other_server.http)) == []
        followed += '"new"' in json.dumps(after.export)
    assert followed >= 2


def test_a_move_changes_no_verdict_but_by_the_path(http, other_server, seed):
    followed = 0
    for dice, org, child in orgs(http, seed, 5):
        source = dice.pick(RESOURCES[:3])
        target = dice.pick([t for t in ("/y", "/a/y", "/b/y", "/y/a") if not is_within(t, source)])
        moves = {p: target + p.removeprefix(source) if is_within(p, source) else p for p in PATHS}
        origins = {new: old for old, new in moves.items()}
        before = Snapshot(org, child)
        warnings = forced(org, "POST", "/move", {"from": source, "to": target})
        after = Snapshot(org, child, list(origins))

        wanted = {right._replace(path=moves[right.path]) for right in before.rights}
        for right in wanted ^ after.rights:
            was = right._replace(path=origins[right.path])
            story = source, target, right, warnings, before.export
            assert was != right, story
            assert any(
                is_above_or_across(grant, source, target) or reads_the_path(grant)
                for grant in differing(before, after, was, right)
            ), story
            if was in before.denies:
                assert "lifts_deny" in warnings, story
        assert after.disputed(org.via(other_server.http)) == []
        assert not [path for path in placed(after) if is_within(path, source)]
        assert len(placed(after)) == len(placed(before))
        followed += sum(is_within(right.path, target) for right in wanted & after.rights)
    assert followed > 100


def is_above_or_across(grant, source, target):
    pattern = grant["resourceId"]
    return "~" in pattern and not is_within(pattern, source) and not is_within(pattern, target)


def reads_the_path(grant):
    return "resource.id" in grant.get("condition", "")


def placed(snapshot):
    """The path or pattern of each record that has one."""
    members = {"resources": "id", "permissions": "resourceId", "quotas": "path"}
    return [e[name] for section, name in members.items() for e in snapshot.export.get(section, [])]


def test_nothing_of_a_deleted_subtree_comes_back(http, other_server, seed):
    ended = 0
    for dice, org, child in orgs(http, seed, 3):
        folder, there = dice.pick(RESOURCES[:3]), org.via(other_server.http)
        paths = sorted(path for path in RESOURCES if is_within(path, folder))
        before = Snapshot(org, child)
        assert before.disputed(there) == []
        forced(org, "DELETE", f"/resources{folder}", recursive="true")
        org.load(resources=paths)
        after = Snapshot(org, child)

        assert sorted(path for path in placed(after) if is_within(path, folder)) == paths
        for resource in after.export["resources"]:
            assert resource["id"] not in paths or set(resource) == {"id", "data", "createdAt"}
        assert all(is_within(right.path, folder) for right in before.rights ^ after.rights)
        for right in after.rights:
            if is_within(right.path, folder):
                assert all(is_above_or_across(g, folder, folder) for g in after.allows[right])
        assert after.disputed(there) == []
        ended += len(before.rights - after.rights)
    assert ended > 0
