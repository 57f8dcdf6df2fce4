"""An org's grants, found by path or by principal."""

from bisect import bisect_left, insort
from collections.abc import Collection, Container, Iterator, MutableMapping, Sequence
from collections.abc import Set as AbstractSet
from functools import lru_cache
from itertools import chain, groupby, takewhile
from operator import attrgetter
from typing import TYPE_CHECKING, Any, Final, TypeVar

import pygtrie

from grantree.engine.catalog import Catalog, Looks, scan
from grantree.engine.searches import TooMany, at_most
from grantree.model.names import Id
from grantree.model.paths import WILDCARD, Path, Pattern, exact, joined, segments, shape
from grantree.model.principals import Principal, is_tenant
from grantree.model.rows import Grant

T = TypeVar("T")

# The grants on one pattern. Most patterns have a few, and a tuple holds those in a sixth of the
# memory; past FEW they are filed by action and principal, so that a check never scans many.
Few = tuple[Grant, ...]
Many = dict[Id, dict[Principal, Few]]
Bucket = Few | Many
FEW: Final = 6

_EMPTY: Final = pygtrie._NOVAL
_LEAF: Final = pygtrie._NO_CHILDREN

_pattern_of: Final = attrgetter("resource")


def _itself(value: T) -> T:
    return value


# Gives an equal object seen lately, to save memory. Unlike sys.intern on 3.12, it cannot leak.
shared = lru_cache(maxsize=1 << 16)(_itself) if not TYPE_CHECKING else _itself


class PatternTrie(pygtrie.Trie[Sequence[str], Bucket, str]):
    """Keyed by segments. pygtrie's own walks follow one branch, and wildcards need two."""

    def covering(self, path: Path, exact: Bucket | None = None) -> list[Bucket]:
        """The bucket of every pattern that matches the path, each once, after the exact one."""
        found = [] if exact is None else [exact]
        root = self._root
        if root.children is not _LEAF or root.value is not _EMPTY:  # `if self`, in no calls
            _walk(root, path[1:].split("/") if path != "/" else [], False, found)
        return found

    def prefixes_below(self, stem: list[str]) -> set[str]:
        """How patterns that go on below a path begin: for /a/b, such as `/a/b/` and `/~/b/`."""
        nodes: list[tuple[str, Any]] = [("/", self._root)]
        for segment in stem:
            nodes = [
                (f"{prefix}{step}/", child)
                for prefix, node in nodes
                for step in (segment, WILDCARD)
                if (child := node.children.get(step)) is not None and child.children is not _LEAF
            ]
        # Grants with no wildcard are not in the trie.
        return {"/".join(["", *stem, ""]), *(prefix for prefix, _ in nodes)}


def _walk(node: Any, path: list[str], counted: bool, found: list[Bucket]) -> None:
    """Follows the names, and branches off at each `~`, whose bucket is counted on the way in."""
    for depth, segment in enumerate(path, 1):
        children = node.children
        if (wild := children.get(WILDCARD)) is not None:
            if wild.value is not _EMPTY:
                found.append(wild.value)
            if wild.children is not _LEAF:
                _walk(wild, path[depth:], depth == len(path), found)
        if (node := children.get(segment)) is None:
            return
    if node.value is not _EMPTY and not counted:
        found.append(node.value)
    # A subtree holds its own top.
    if node.children is not _LEAF and (wild := node.children.get(WILDCARD)) is not None:
        found += () if wild.value is _EMPTY else (wild.value,)


class Grants:
    def __init__(self) -> None:
        # A grant with no wildcard has no branch to follow, and is found in one step.
        self._exact: dict[Pattern, Bucket] = {}
        self._trie = PatternTrie()
        # For queries with a wildcard. Both are in the order of the patterns.
        self.patterns: Catalog[Pattern] = Catalog()
        self._by_principal: dict[Principal, list[Grant]] = {}
        self.tenants: set[Principal] = set()  # that have a grant

    def add(self, *grants: Grant) -> None:
        """It is quickest for many at once, in the order of their patterns, as a load has them."""
        by_principal = self._by_principal
        for text, same in groupby(grants, _pattern_of):
            pattern, added = shared(text), []
            for given in same:
                own = by_principal.get(given.principal)
                grant = Grant(
                    own[-1].principal if own else shared(given.principal),
                    pattern,
                    shared(given.action),
                    "allow" if given.effect == "allow" else "deny",
                    given.expires_at and shared(given.expires_at),
                    given.condition and shared(given.condition),
                    shared(given.created_at),
                    given.granted_by and shared(given.granted_by),
                )
                added.append(grant)
                if not own:
                    by_principal[grant.principal] = [grant]
                    if is_tenant(grant.principal):
                        self.tenants.add(grant.principal)
                elif own[-1].resource > pattern:
                    insort(own, grant, key=_pattern_of)
                else:
                    own.append(grant)
            self._fill_bucket(pattern, tuple(added))

    def _fill_bucket(self, pattern: Pattern, added: Few) -> None:
        buckets, key = self._place(pattern)
        bucket = buckets.setdefault(key, added)
        if bucket is added:
            self.patterns.add(pattern)
        elif isinstance(bucket, dict):
            return _file(bucket, added)
        else:
            added = buckets[key] = bucket + added
        if len(added) > FEW:
            many: Many = {}
            _file(many, added)
            buckets[key] = many

    def remove(self, grant: Grant) -> None:
        """Takes out a grant that was added. It is an error if there is none equal to it."""
        own = self._by_principal[grant.principal]
        del own[own.index(grant, bisect_left(own, grant.resource, key=_pattern_of))]
        if not own:
            del self._by_principal[grant.principal]
            self.tenants.discard(grant.principal)
        buckets, key = self._place(grant.resource)
        bucket = buckets[key]
        if isinstance(bucket, dict):
            _unfile(bucket, grant)
        else:
            bucket = buckets[key] = _without(bucket, grant)
        if not bucket:
            del buckets[key]
            self.patterns.remove(grant.resource)

    def _place(self, pattern: Pattern) -> tuple[MutableMapping[Any, Bucket], Any]:
        """Where a pattern's bucket is kept, and under which key."""
        if exact(pattern):
            return self._exact, pattern
        return self._trie, list(map(shared, segments(pattern)))

    def matching(
        self, path: Path, actions: Collection[Id], principals: AbstractSet[Principal]
    ) -> list[Grant]:
        """The grants that match the path, one of the actions and one of the principals."""
        found = []
        for bucket in self._trie.covering(path, self._exact.get(path)):
            if isinstance(bucket, tuple):
                for grant in bucket:
                    if grant.principal in principals and grant.action in actions:
                        found.append(grant)
                continue
            for action in actions:
                if action in bucket:
                    by_principal = bucket[action]
                    for principal in by_principal.keys() & principals:
                        found += by_principal[principal]
        return found

    def overlapping(
        self,
        pattern: Pattern,
        principals: AbstractSet[Principal] | None,
        most: int | None = None,
        actions: Container[Id] | None = None,
    ) -> list[Grant]:
        """The grants of any action that have a path in common with a pattern.

        They are everybody's, or these principals'. Past `most` to look at, it raises TooMany.
        """
        if principals is None:
            found_in = (_all_in(bucket, actions) for bucket in self._buckets(pattern, most))
            return at_most(chain.from_iterable(found_in), most)
        if path := exact(pattern):
            return self._on(path, principals)
        # The trie gives the grants at or above the segments before the first wildcard, and how
        # the patterns below them begin. Those are a range of each principal's list.
        query = parts, is_subtree = shape(pattern)
        stem = list(takewhile(WILDCARD.__ne__, parts))
        takes_all = is_subtree and stem == parts
        found = [
            grant
            for grant in self._on(Path(joined(stem)), principals)
            if grant.resource.count("/") <= len(stem)
            and (grant.resource.endswith("/~") or takes_all)
        ]
        prefixes, looked_at = self._trie.prefixes_below(stem), 0
        for principal in self._by_principal.keys() & principals:
            own = self._by_principal[principal]
            for prefix in prefixes:
                at = bisect_left(own, prefix, key=_pattern_of)
                if at < len(own) and own[at].resource.startswith(prefix):
                    end = bisect_left(own, prefix[:-1] + "0", at, key=_pattern_of)
                    if most is not None and (looked_at := looked_at + end - at) > most:
                        raise TooMany
                    if takes_all:
                        found += own[at:end]
                    else:
                        looks = scan(own, _pattern_of, query, at, end)
                        found += [grant for grant, overlaps in looks if overlaps]
        return found

    def reaching_into(self, path: Path) -> Iterator[Grant]:
        """The grants that overlap a path's subtree, and are not written at or below that path."""
        stem = segments(path)
        above = self._trie.covering(path)
        for grant in chain.from_iterable(_all_in(bucket, None) for bucket in above):
            if grant.resource.count("/") <= len(stem):
                yield grant
        for prefix in self._trie.prefixes_below(stem) - {path + "/"}:
            for pattern in takewhile(lambda p: p.startswith(prefix), self.patterns.since(prefix)):  # noqa: B023
                buckets, key = self._place(pattern)
                yield from _all_in(buckets[key], None)

    def search(self, principal: Principal, pattern: Pattern, start: str) -> Looks[Grant]:
        """One principal's grants in the order of their patterns, from `start` on."""
        own = self._by_principal.get(principal, [])
        at = bisect_left(own, start, key=_pattern_of)
        return scan(own, _pattern_of, shape(pattern), at, len(own))

    def of(self, principal: Principal) -> Collection[Grant]:
        return self._by_principal.get(principal, ())

    def _on(self, path: Path, principals: AbstractSet[Principal]) -> list[Grant]:
        found = []
        for bucket in self._trie.covering(path, self._exact.get(path)):
            if isinstance(bucket, tuple):
                for grant in bucket:
                    if grant.principal in principals:
                        found.append(grant)
                continue
            for by_principal in bucket.values():
                for principal in by_principal.keys() & principals:
                    found += by_principal[principal]
        return found

    def _buckets(self, pattern: Pattern, most: int | None) -> list[Bucket]:
        if path := exact(pattern):
            return self._trie.covering(path, self._exact.get(path))
        looks = at_most(self.patterns.search(pattern), most)
        places = (self._place(each) for each, overlaps in looks if overlaps)
        return [buckets[key] for buckets, key in places]


def _all_in(bucket: Bucket, actions: Container[Id] | None) -> Iterator[Grant]:
    if isinstance(bucket, tuple):
        return iter(bucket)
    wanted = (filed for action, filed in bucket.items() if actions is None or action in actions)
    return (grant for filed in wanted for few in filed.values() for grant in few)


def _file(many: Many, grants: Few) -> None:
    for grant in grants:
        by_principal = many.setdefault(grant.action, {})
        by_principal[grant.principal] = (*by_principal.get(grant.principal, ()), grant)


def _unfile(many: Many, grant: Grant) -> None:
    by_principal = many[grant.action]
    if rest := _without(by_principal.pop(grant.principal), grant):
        by_principal[grant.principal] = rest
    elif not by_principal:
        del many[grant.action]


def _without(few: Few, grant: Grant) -> Few:
    return tuple(each for each in few if each != grant)
