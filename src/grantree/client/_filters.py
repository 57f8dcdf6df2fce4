"""A row filter, as a caller holds it."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NoReturn

from grantree.client._names import path_text
from grantree.model.errors import Invalid
from grantree.model.names import STORED, NameParser
from grantree.model.paths import WILDCARD, Pattern, joined
from grantree.model.pattern_sets import PatternSet
from grantree.model.replies import FilterRecord


@dataclass(frozen=True)
class Filter:
    """A path passes when it matches some pattern of `allow`, and none of `deny`.

    Every allowed path within the query passes. Unless `exact`, so may others: check each.
    """

    allow: list[str]
    deny: list[str]
    exact: bool
    wildcard: str = field(default=WILDCARD, repr=False)  # as the patterns spell it
    stale: bool = field(default=False, repr=False)

    def matches(self, path: str | None) -> bool:
        """Whether a path passes. None never does, nor text that is not a normal path."""
        if path is None:
            return False
        text = path_text(path)
        try:
            normal = self._parser.path(text)
        except Invalid:
            return False
        allow, deny = self._sets
        return normal == text and allow.covers(normal) and not deny.covers(normal)

    def __bool__(self) -> NoReturn:
        raise TypeError("a Filter is neither true nor false; use matches(path), or look at allow")

    @cached_property
    def _parser(self) -> NameParser:
        return STORED if self.wildcard == WILDCARD else NameParser(self.wildcard)

    @cached_property
    def _sets(self) -> tuple[PatternSet, PatternSet]:
        return PatternSet(self._stored(self.allow)), PatternSet(self._stored(self.deny))

    def _stored(self, patterns: list[str]) -> list[Pattern]:
        """Not by the parser: a pattern that was clipped to the query may be too long for it."""
        return [
            joined(WILDCARD if part == self.wildcard else part for part in text.split("/") if part)
            for text in patterns
        ]


def filter_from(record: FilterRecord) -> Filter:
    return Filter(record.allow, record.deny, record.exact, record.wildcard, record.stale)
