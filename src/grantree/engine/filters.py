"""Row filters: the paths within a query that checks would allow, as allow and deny patterns."""

from collections.abc import Generator, Iterable, Iterator
from itertools import chain
from typing import Final, TypeVar

from msgspec import Struct
from msgspec.structs import replace

from grantree.engine import conditions, grant_lists
from grantree.engine.decision import CheckRequest, decide, has_effect, obstacle, permits
from grantree.engine.index import OrgIndex
from grantree.model.names import Id, NameParser
from grantree.model.paths import ROOT, WILDCARD, Pattern, exact, meet, segments
from grantree.model.pattern_sets import PatternSet
from grantree.model.replies import FilterRecord
from grantree.model.rows import Grant

T = TypeVar("T")

# Work that may be paused wherever it yields.
Steps = Generator[None, None, T]

MAX_PATTERNS: Final = 10_000


class RowFilter(Struct):
    """Every allowed path matches some allow and no deny. If it is exact, no other path does."""

    allow: list[Pattern] = []
    deny: list[Pattern] = []
    exact: bool = True

    def spelled(self, parser: NameParser) -> FilterRecord:
        allow, deny = _spelled(parser, self.allow), _spelled(parser, self.deny)
        return FilterRecord(allow, deny, self.exact, parser.wildcard)


def _spelled(parser: NameParser, patterns: list[Pattern]) -> list[str]:
    """A name stored under another spelling may be today's wildcard. No check can ask about it."""
    if parser.wildcard == WILDCARD:
        return list(patterns)
    return [parser.spell_pattern(p) for p in patterns if parser.wildcard not in segments(p)]


def build(
    index: OrgIndex, request: CheckRequest, within: Pattern
) -> tuple[RowFilter, Iterable[None]]:
    """A filter that passes nothing as yet, and the steps that fill it. `request.path` is unused."""
    found = RowFilter()
    return found, _Builder(index, request, within).fill(found)


class _Patterns(PatternSet):
    """Lists each that no earlier one covers."""

    def __init__(self) -> None:
        super().__init__()
        self.listed: list[Pattern] = []

    def add(self, pattern: Pattern) -> None:
        if not self.covers(pattern):
            super().add(pattern)
            self.listed.append(pattern)


class _Builder:
    def __init__(self, index: OrgIndex, request: CheckRequest, within: Pattern) -> None:
        self.index, self.request, self.within = index, request, within
        self.actions = index.actions.covering(request.action)
        self.allow, self.deny = _Patterns(), _Patterns()
        # The allows that have a wildcard, by their action: one of them, and the reach of each.
        self.wide: dict[Id, tuple[Grant, list[Pattern]]] = {}
        self.reads_resource = False

    def fill(self, found: RowFilter) -> Steps[None]:
        if self.request.key and not permits(self.index, self.request.key, self.request):
            return
        denies = yield from self._add_grants()
        yield from self._add_shared()
        if len(self.allow.listed) > MAX_PATTERNS:
            # The allows are incomplete, and only the query itself surely has them all.
            self.allow.listed, found.exact = [self.within], False
        else:
            self.deny = _Patterns()
            for pattern in denies:
                yield None
                if self.allow.may_meet(pattern):
                    self.deny.add(pattern)
            yield from self._deny_typed()
        if allow := self.allow.listed:
            room = MAX_PATTERNS - len(allow)
            found.exact &= not self.reads_resource and len(self.deny.listed) <= room
            found.allow, found.deny = sorted(allow), sorted(self.deny.listed[:room])

    def _add_grants(self) -> Steps[list[Pattern]]:
        """Takes in the stored grants and the policies, and gives the denies."""
        # A pattern is covered only by a shorter one, or by one as long with more wildcards.
        by_width: dict[tuple[bool, int, int], list[Pattern]] = {}
        for grant in self._grants():
            yield None
            if grant and (reach := self._reach(grant)):
                is_allow, parts = grant.effect == "allow", segments(reach)
                is_subtree = parts[-1:] == [WILDCARD]
                width = is_allow, len(parts) - is_subtree, -parts.count(WILDCARD)
                by_width.setdefault(width, []).append(reach)
                if is_allow and not exact(reach):
                    self.wide.setdefault(grant.action, (grant, []))[1].append(reach)
        for width in sorted(by_width):  # The denies come first.
            for reach in by_width[width]:
                yield None
                if not self.deny.covers(reach):
                    (self.allow if width[0] else self.deny).add(reach)
        return self.deny.listed

    def _grants(self) -> Iterator[Grant | None]:
        index, principals = self.index, self.request.subject.principals
        for step in grant_lists.overlapping(index, self.within, principals, derived=False):
            yield step[1] if step else None
        yield from index.sharing.on(ROOT, principals)  # Only policies reach the top.

    def _add_shared(self) -> Steps[None]:
        """Takes in the paths of owners and ACLs, which may be very many, until there is no room."""
        if self.allow.covers(self.within) or self.deny.covers(self.within):
            return
        for who in self.request.subject.persona:
            yield None
            for right, overlaps in chain(*self.index.sharing.searches(who, self.within)):
                if len(self.allow.listed) > MAX_PATTERNS:
                    return
                yield None
                if overlaps and (reach := self._reach(right)) and not self.deny.covers(reach):
                    self.allow.add(reach)

    def _reach(self, grant: Grant) -> Pattern | None:
        """The part of the query in which an allow may apply, or a deny surely does."""
        if grant.action not in self.actions or not (reach := meet(grant.resource, self.within)):
            return None
        # The top is no resource, and so has no type. `_deny_typed` sees to those that have.
        request = replace(self.request, path=exact(reach) or ROOT)
        if not _reads_resource(grant):
            return None if obstacle(self.index, grant, request) else reach
        if obstacle(self.index, replace(grant, condition=None), request):
            return None
        self.reads_resource = True
        return reach if grant.effect == "allow" else None

    def _deny_typed(self) -> Steps[None]:
        """Denies each typed resource that an allow matches in vain, and nothing else allows."""
        index, request = self.index, self.request
        for paths in index.sharing.paths_by_type.values() if self.wide else ():
            one = next(iter(paths))
            settled = PatternSet()  # where none of this type needs a look
            working: list[list[Pattern]] = []
            in_vain: list[list[Pattern]] = []
            for grant, reaches in self.wide.values():
                yield None
                works = has_effect(index, grant, request.action, one)
                (working if works else in_vain).append(reaches)
            for reach in chain(*working) if in_vain else ():
                yield None
                settled.add(reach)
            for reach in chain(*in_vain):
                yield None
                if settled.covers(reach) or not self.allow.covers(reach):
                    continue
                for path, overlaps in paths.search(reach):
                    if len(self.allow.listed) + len(self.deny.listed) > MAX_PATTERNS:
                        return
                    yield None
                    if overlaps and not decide(index, replace(request, path=path)).allowed:
                        self.deny.add(path)
                settled.add(reach)


def _reads_resource(grant: Grant) -> bool:
    condition = grant.condition
    return condition is not None and conditions.names_read(condition, ("resource",)) != set()
