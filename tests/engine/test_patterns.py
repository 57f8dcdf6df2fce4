import tracemalloc
from datetime import UTC, datetime
from itertools import product
from random import Random

import pytest

from grantree.engine.catalog import Catalog
from grantree.engine.inventory import effective
from grantree.engine.trie import Grants, PatternTrie
from grantree.model.paths import covers, exact, meet, segments
from grantree.model.rows import Grant
from tests.engine.oracle import matches
from tests.engine.under_test import Engine
from tests.engine.worlds import TIMES, new_world, paths_over

PATTERNS = paths_over("ab~", 4)
PATHS = paths_over("abz", 5)


@pytest.fixture(scope="module")
def matched():
    return {pattern: {path for path in PATHS if matches(pattern, path)} for pattern in PATTERNS}


@pytest.mark.parametrize(
    ("pattern", "inside", "outside"),
    [
        ("/a/b", ["/a/b"], ["/a/b/c", "/a"]),
        ("/a/~", ["/a", "/a/b", "/a/b/c"], ["/ab", "/"]),
        ("/a/~/c", ["/a/x/c"], ["/a/c", "/a/x/y/c"]),
        ("/~", ["/", "/a/b"], []),
    ],
)
def test_the_oracle_matches_as_the_manual_says(pattern, inside, outside):
    assert [path for path in inside + outside if matches(pattern, path)] == inside


def test_a_pattern_covers_another_when_it_matches_all_its_paths(matched):
    for outer, inner in product(PATTERNS, repeat=2):
        assert covers(outer, inner) == (matched[inner] <= matched[outer]), (outer, inner)


def test_the_meet_of_two_patterns_matches_just_what_both_do(matched):
    for one, other in product(PATTERNS, repeat=2):
        both = meet(one, other)
        assert (matched[both] if both else set()) == matched[one] & matched[other], (one, other)


def test_a_pattern_is_exact_when_it_matches_one_path(matched):
    for pattern in PATTERNS:
        assert bool(exact(pattern)) == (len(matched[pattern]) == 1)


def test_the_trie_finds_each_matching_pattern_once(matched):
    trie = PatternTrie((segments(pattern), pattern) for pattern in PATTERNS)
    for path in PATHS:
        wanted = [pattern for pattern in PATTERNS if path in matched[pattern]]
        assert sorted(trie.covering(path)) == sorted(wanted)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("block", [4, 2048])
def test_the_catalog_leaps_over_no_match(seed, block, monkeypatch):
    monkeypatch.setattr("grantree.engine.catalog.MAX_BLOCK", block)
    # "!", "-" and "." sort before "/", and "0" just after it, which is where a leap can go wrong.
    names = ["a", "a!", "a-b", "a.", "a0", "a~", "b", "!", "é"]
    random = Random(seed)

    def any_path(names):
        return "/" + "/".join(random.choices(names, k=random.randint(1, 4)))

    for _ in range(40):
        few = random.sample(names, random.randint(2, 5))
        paths, found = sorted({any_path(few) for _ in range(random.randint(0, 80))}), Catalog()
        for path in random.sample(paths, len(paths)):
            found.add(path)
        for path in random.sample(paths, len(paths) // 4):
            found.remove(path)
            paths.remove(path)
        for _ in range(40):
            pattern, after = any_path([*few, "~", "~"]), random.choice(["", any_path(few)])
            wanted = [path for path in paths if path >= after and matches(pattern, path)]
            assert [p for p, hit in found.search(pattern, after) if hit] == wanted, (pattern, after)
            assert list(found.since(after)) == [path for path in paths if path >= after]
            assert (after in found) == (after in paths)


@pytest.mark.parametrize("seed", range(4))
def test_grants_are_found_by_any_pattern_that_they_overlap_each_once(seed):
    names = ["a", "a b", "a-b", "a0", "a~", "~a", "~~", "é"]  # around "/" and around "~"
    random, at = Random(seed), datetime.now(UTC)
    people = ["user:ana", "role:r", "role:s"]

    for _ in range(40):
        few = [*random.sample(names, random.randint(1, 4)), "~"]
        patterns = ["/" + "/".join(random.choices(few, k=random.randint(1, 4))) for _ in range(100)]
        rows = {
            Grant(random.choice(people), p, "a", "allow", None, None, at) for p in patterns[40:]
        }
        rows, grants = sorted(rows, key=lambda row: row.key), Grants()
        for row in random.sample(rows, len(rows)):
            grants.add(row)
        for row in random.sample(rows, len(rows) // 4):
            grants.remove(row)
            rows.remove(row)
        for pattern in patterns[:40]:
            whose = random.choice([None, set(people[:2])])
            assert sorted(grants.overlapping(pattern, whose), key=lambda row: row.key) == [
                row
                for row in rows
                if row.principal in (whose or people) and meet(row.resource, pattern)
            ], pattern


@pytest.mark.parametrize("pattern", ["/d/7/~", "/d/7/~/f", "/~/7/~"])
@pytest.mark.parametrize("whose", [None, {"user:ana"}], ids=["everybody's", "a user's"])
def test_a_query_reads_few_of_the_grants_that_lie_elsewhere(pattern, whose):
    read, grants, at = set(), Grants(), datetime.now(UTC)

    class Watched(str):
        __hash__ = object.__hash__  # So that the index cannot share an earlier test's text.

        def __getitem__(self, part):
            read.add(self)
            return super().__getitem__(part)

        def __lt__(self, other):
            read.add(self)
            return super().__lt__(other)

    for number in range(2000):
        watched = Watched(f"/d/{number}/watched/~")
        grants.add(Grant("user:ana", watched, "read", "allow", None, None, at))
    read.clear()
    assert [each.resource for each in grants.overlapping(pattern, whose)] == ["/d/7/watched/~"]
    assert 0 < len(read) < 100


def test_an_inventory_does_not_double_its_memory_with_each_wildcard():
    org = new_world()
    grant = {"userId": "ana", "action": "read", "resourceId": "/~" * 18 + "/x"}
    org.put({"permissions": [grant]})
    index, at = Engine.loaded(org).index, TIMES[0]
    tracemalloc.start()
    try:
        assert len(effective(index, index.subjects.local("ana", at), None, "/~", at)) == 1
        assert tracemalloc.get_traced_memory()[1] < 2**18
    finally:
        tracemalloc.stop()


def test_a_principals_grants_come_and_go_however_many_they_are():
    grants, at = Grants(), datetime.now(UTC)
    rows = [Grant("user:ana", f"/p/{n}", "read", "allow", None, None, at) for n in range(600)]
    for count, row in enumerate(rows, start=1):
        grants.add(row)
        assert len(grants.of("user:ana")) == count
    for row in rows[1:]:
        grants.remove(row)
    assert list(grants.of("user:ana")) == rows[:1]
