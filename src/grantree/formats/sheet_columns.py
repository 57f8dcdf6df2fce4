"""What the names in a sheet's header mean."""

import re
from collections.abc import Collection, Mapping
from difflib import get_close_matches
from shlex import quote
from typing import Final, NamedTuple

from grantree.model.errors import Invalid, quoted

COLUMNS: Final = ("user", "role", "action", "resource", "effect", "expires", "condition")
NEEDED: Final = "user or role, action and resource for grants, or user and role for memberships"
NEEDED_IN_A_MATRIX: Final = "resource, action and a column for each role"

_SPELLINGS: Final = {name: name for name in COLUMNS} | {
    "userid": "user",
    "roleid": "role",
    "resourceid": "resource",
    "expiresat": "expires",
}
_SYNONYMS: Final = {
    "username": "user",
    "users": "user",
    "rolename": "role",
    "roles": "role",
    "actions": "action",
    "permission": "action",
    "permissions": "action",
    "path": "resource",
    "resources": "resource",
}
# What may be one of these, misspelt, cannot be ignored: its rows would become plain allows.
_NARROWING: Final = ("effect", "expires", "condition")


class Layout(NamedTuple):
    columns: dict[str, int]  # where each stands
    roles: dict[str, int]  # a matrix's other columns
    ignored: set[int]
    renamed: bool  # whether a column has a synonym or a mapped name


class ColumnNames:
    """`mapped` gives the column for each of a sheet's own names."""

    def __init__(self, ignore: Collection[str], mapped: Mapping[str, str], matrix: bool) -> None:
        self.matrix = matrix
        self._ignore = set(map(_plain, ignore))
        self._given = mapped
        self._mapped = {_plain(name): column for name, column in mapped.items()}
        # In a matrix, `User` is a role like any other. A mapped column may replace an ignored one.
        absent = {"user", "role"} if matrix else set()
        replaced = set(mapped.values()).difference(_NARROWING)
        self._exact = {
            name: column
            for name, column in _SPELLINGS.items()
            if column not in absent and not (column in replaced and name in self._ignore)
        } | self._mapped
        self._synonyms = {
            name: column
            for name, column in _SYNONYMS.items()
            if column not in absent and name not in self._ignore
        }

    def column_of(self, name: str, synonyms: bool) -> str | None:
        plain = _plain(name)
        return self._exact.get(plain) or (self._synonyms.get(plain) if synonyms else None)

    def layout(self, names: list[str]) -> Layout:
        self._check_mapping(names)
        exact = {self.column_of(name, synonyms=False) for name in names}
        columns: dict[str, int] = {}
        roles: dict[str, int] = {}
        ignored, unknown = set(), []
        for position, name in enumerate(names):
            column = self.column_of(name, synonyms=True)
            if column and (column not in exact or self.column_of(name, synonyms=False)):
                if columns.setdefault(column, position) != position:
                    raise _wrong(f"there are two {column} columns; keep one")
            elif _plain(name) in self._ignore and not _near(name, _NARROWING):
                ignored.add(position)
            elif name and self.matrix:
                _add_role(roles, name, position)
            elif name:
                unknown.append(name)
        if unknown:
            raise _unknown(unknown[0], columns)
        self._check_complete(columns, roles)
        renamed = any(_SPELLINGS.get(_plain(names[at])) != name for name, at in columns.items())
        return Layout(columns, roles, ignored, renamed)

    def _check_mapping(self, names: list[str]) -> None:
        for name, column in self._given.items():
            if _plain(name) not in map(_plain, names):
                raise _wrong(f"--column names {quoted(name)}, which this header does not have")
            if (own := _SPELLINGS.get(_plain(name))) in _NARROWING and own != column:
                raise _wrong(f"the {own} column cannot be read as {column}; rename it")

    def _check_complete(self, columns: dict[str, int], roles: dict[str, int]) -> None:
        has, holders = ", ".join(columns), {"user", "role"} & columns.keys()
        has_target = {"action", "resource"} <= columns.keys()
        if self.matrix:
            if holders or not (has_target and roles):
                raise _wrong(f"the header has {has}, and --matrix needs {NEEDED_IN_A_MATRIX}")
        elif not ((has_target and holders) or columns.keys() - {"expires"} == {"user", "role"}):
            raise _wrong(f"the header has {has}, and it needs {NEEDED}")


def _add_role(roles: dict[str, int], name: str, position: int) -> None:
    if _plain(name) in ("allow", "allowed", "deny", "denied"):
        raise _wrong(f"the column {quoted(name)} would be a role; use a column named effect")
    if roles.setdefault(name, position) != position:
        raise _wrong(f"there are two columns for the role {quoted(name)}; keep one")


def _unknown(name: str, columns: Collection[str]) -> Invalid:
    if near := _near(name, COLUMNS):
        advice = f"is it {near}? Rename it, or delete it"
    else:
        lacking = next(c for c in (*COLUMNS, "COLUMN") if c not in columns)
        shown = name if name.isprintable() and len(name) < 80 else "NAME"
        advice = (
            f"use {', '.join(COLUMNS)}, map it as in --column {quote(f'{shown}={lacking}')}, "
            "or --ignore-column if it has no bearing on rights"
        )
    if "action" in columns and "resource" in columns and "role" not in columns:
        advice += ". If each role has a column, give --matrix"
    return _wrong(f"the column {quoted(name)} is not known; {advice}")


def _near(name: str, columns: Collection[str]) -> str | None:
    return next(iter(get_close_matches(_plain(name), columns, 1)), None)


def _plain(name: str) -> str:
    return re.sub(r"[\s_\ufeff-]", "", name).casefold()


def _wrong(cause: str) -> Invalid:
    return Invalid("invalid_file", cause)
