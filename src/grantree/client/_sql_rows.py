"""The two ways in which a row names its path: one column has it, or columns of ids fill it in.

Each gives three clauses. `is_normal` and `matches` decide. Patterns of one shape share an IN list,
so that thousands take one parameter each. `narrowed` is implied by `matches`, and is there because
an index can serve it.
"""

import re
from collections.abc import Sequence
from typing import Final
from uuid import UUID

from sqlalchemy import (
    BigInteger,
    Enum,
    Integer,
    String,
    Text,
    Uuid,
    and_,
    case,
    false,
    func,
    or_,
    true,
    type_coerce,
)

from grantree.client._sql_dialects import EMPTY, SLASH, Clause, Dialect, Sql, constant
from grantree.model.errors import Invalid
from grantree.model.names import MAX_PATH_BYTES, MAX_SEGMENTS
from grantree.model.paths import WILDCARD, Pattern, exact, joined, shape

# SQLite refuses a thousand terms in one OR, and Postgres is slow to plan them.
MAX_TERMS: Final = 100

_ZERO: Final = constant(0)
_INTEGER = re.compile("0|-?[1-9][0-9]{0,18}")
_UUID = re.compile("[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}")


class PathColumn:
    def __init__(self, sql: Dialect, wildcard: str, column: Sql) -> None:
        if not _is_text(column):
            raise _wrong_type("a column of paths must be text", column)
        self._sql, self._wildcard = sql, wildcard
        self._column, self._path = type_coerce(column, Text), sql.text(column)

    def is_normal(self) -> Clause:
        sql, path = self._sql, self._path
        slashes = func.length(path) - func.length(func.replace(path, SLASH, EMPTY))
        below_top = and_(
            sql.position(path, SLASH) == constant(1),
            *(sql.position(path + SLASH, f"/{each}/") == _ZERO for each in _odd(self._wildcard)),
            ~sql.has_control(path),
            sql.size(path) <= constant(MAX_PATH_BYTES),
            slashes <= constant(MAX_SEGMENTS),
        )
        return and_(self._column.is_not(None), or_(path == SLASH, below_top))

    def matches(self, patterns: list[Pattern]) -> Clause:
        paths = [each for each in patterns if exact(each)]
        shapes: dict[tuple[tuple[int, ...], int, bool], list[str]] = {}
        for parts, is_subtree in (shape(each) for each in patterns if not exact(each)):
            named = tuple(at for at, part in enumerate(parts) if part != WILDCARD)
            key = "/".join(parts[at] for at in named)
            shapes.setdefault((named, len(parts), is_subtree), []).append(key)
        terms: list[Clause] = [self._path.in_(paths)] if paths else []
        for (named, depth, is_subtree), keys in shapes.items():
            tests = [_among([self._segment(at) for at in named], keys)]
            if not is_subtree:
                tests.append(self._segment(depth) == EMPTY)
            elif depth and depth - 1 not in named:
                tests.append(self._segment(depth - 1) != EMPTY)
            terms.append(and_(*tests))
        return _any(terms)

    def narrowed(self, patterns: list[Pattern]) -> Clause:
        split = (each[1:].split("/") for each in patterns if not exact(each))
        stems = {tuple(parts[: parts.index(WILDCARD)]) for parts in split}
        while len(stems) > MAX_TERMS:
            depth = max(map(len, stems)) - 1
            stems = {stem[:depth] for stem in stems}
        if () in stems:
            return true()
        tops = sorted(map(joined, stems))
        paths = [*tops, *filter(exact, patterns)]
        return or_(self._column.in_(paths), *(self._sql.is_below(self._column, t) for t in tops))

    def _segment(self, number: int) -> Sql:
        return self._sql.segment(self._path, number)


class _Id:
    """A column that holds one segment."""

    def __init__(self, sql: Dialect, column: Sql) -> None:
        self.column, self.text = column, sql.text(column)
        self.size = sql.size(self.text)
        if isinstance(column.type, Uuid):  # Without a native type, it is kept with no dashes.
            self.text = func.lower(func.replace(self.text, constant("-"), EMPTY), type_=Text)
            self.size = constant(36)
        elif not (isinstance(column.type, Integer) or _is_text(column)):
            raise _wrong_type("a column of ids must be text, an integer or a UUID", column)

    def key(self, name: str) -> str | None:
        """What `text` is for the value of this name. None if no value has it as canonical text."""
        if isinstance(self.column.type, Uuid):
            return name.replace("-", "") if _UUID.fullmatch(name) else None
        if isinstance(self.column.type, Integer):
            return name if _INTEGER.fullmatch(name) and -(2**63) <= int(name) < 2**63 else None
        return name

    def among(self, keys: list[str]) -> Clause:
        """In the column's own type and collation, as its index is."""
        kind = self.column.type
        if isinstance(kind, Uuid):
            return self.column.in_([UUID(key) if kind.as_uuid else str(UUID(key)) for key in keys])
        if isinstance(kind, Integer):
            return type_coerce(self.column, BigInteger).in_(list(map(int, keys)))
        return type_coerce(self.column, Text).in_(keys)


class IdColumns:
    def __init__(self, sql: Dialect, wildcard: str, template: Sequence[Sql | str]) -> None:
        self._sql, self._wildcard, self._depth = sql, wildcard, len(template)
        self._names = {at: part for at, part in enumerate(template) if isinstance(part, str)}
        self._ids = {
            at: _Id(sql, part) for at, part in enumerate(template) if not isinstance(part, str)
        }

    def is_normal(self) -> Clause:
        tests: list[Clause] = []
        size = constant(self._depth + sum(len(name.encode()) for name in self._names.values()))
        for id in self._ids.values():
            size += id.size
            tests += [  # For integers too: SQLite lets any column hold text.
                id.column.is_not(None),
                id.text.not_in(_odd(self._wildcard)),
                self._sql.position(id.text, SLASH) == _ZERO,
                ~self._sql.has_control(id.text),
            ]
        return and_(*tests, size <= constant(MAX_PATH_BYTES))

    def matches(self, patterns: list[Pattern]) -> Clause:
        return _any(
            [
                _among([self._ids[at].text for at in named], list(map("/".join, rows)))
                for named, rows in self._shapes(patterns).items()
            ]
        )

    def narrowed(self, patterns: list[Pattern]) -> Clause:
        shapes, terms = self._shapes(patterns), []
        if () in shapes or len(shapes) > MAX_TERMS:
            return true()
        for named, rows in shapes.items():
            keys = {at: sorted({row[n] for row in rows}) for n, at in enumerate(named)}
            # Only one long list, to stay within the databases' limits on parameters.
            longest = max(keys.values(), key=len)
            kept = (at for at in named if keys[at] is longest or len(keys[at]) <= MAX_TERMS)
            terms.append(and_(*(self._ids[at].among(keys[at]) for at in kept)))
        return _any(terms)

    def _shapes(self, patterns: list[Pattern]) -> dict[tuple[int, ...], list[list[str]]]:
        """Of the patterns that some row could match: the columns that they name, and the keys."""
        found: dict[tuple[int, ...], list[list[str]]] = {}
        for parts, is_subtree in map(shape, patterns):
            if len(parts) > self._depth or (len(parts) < self._depth and not is_subtree):
                continue
            names = {at: part for at, part in enumerate(parts) if part != WILDCARD}
            if any(names.get(at, name) != name for at, name in self._names.items()):
                continue
            named = tuple(at for at in names if at in self._ids)
            keys = [key for at in named if (key := self._ids[at].key(names[at])) is not None]
            if len(keys) == len(named):
                found.setdefault(named, []).append(keys)
        return found


def _odd(wildcard: str) -> list[str]:
    """The segments that no path has."""
    return sorted({"", ".", "..", WILDCARD, wildcard})


def _among(segments: list[Sql], keys: list[str]) -> Clause:
    """Whether the segments, with slashes between them, are one of the keys."""
    if not segments:
        return true()
    text = segments[0]
    for segment in segments[1:]:
        text = text + SLASH + segment
    return text.in_(keys)


def _any(terms: list[Clause]) -> Clause:
    if len(terms) <= MAX_TERMS:
        return or_(false(), *terms)
    some = (or_(*terms[at : at + MAX_TERMS]) for at in range(0, len(terms), MAX_TERMS))
    return case(*((each, constant(1)) for each in some), else_=_ZERO) == constant(1)


def _is_text(column: Sql) -> bool:
    """Not a custom or unknown type: what that stores may differ from the name in a deny."""
    kinds = column.type, *column.type._variant_mapping.values()
    return all(isinstance(kind, String) and not isinstance(kind, Enum) for kind in kinds)


def _wrong_type(rule: str, column: Sql) -> Invalid:
    kind = type(column.type).__name__
    kind += " with a variant" if column.type._variant_mapping else ""
    advice = "use type_coerce(column, Uuid) for UUIDs, or Text if it holds just what grants name"
    return Invalid("invalid_column", f"{rule}, not {kind}; {advice}")
