"""A CSV of grants and memberships, as an org document."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection
from datetime import datetime, tzinfo
from typing import Final

from grantree.formats.cells import Row, read_rows
from grantree.formats.json_text import Steps
from grantree.formats.sheet_header import COLUMNS, column_of, find_header
from grantree.formats.text import Text
from grantree.model import documents as d
from grantree.model.errors import Invalid, quoted
from grantree.model.names import STORED, NameParser
from grantree.model.paths import exact
from grantree.model.times import parse_time

_NO_CELLS: Final = dict.fromkeys(COLUMNS, "")
_LOCAL_TIME = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?)?", re.ASCII)


class Sheet:
    """The document, with the users, roles and resources that its rows name.

    `parser` tells which paths are patterns, and `zone` is that of times which have no offset.
    """

    def __init__(
        self,
        text: Text,
        parser: NameParser = STORED,
        zone: tzinfo | None = None,
        ignore: Collection[str] = (),
    ) -> None:
        self.document = d.Document()
        self.header = find_header(text, ignore)
        self.lookalikes: list[str] = []  # a warning for each name that may be another, mistyped
        self._text = text
        self._spelling = parser
        self._zone = zone
        self._lines: dict[str | int, list[int]] = defaultdict(list)
        self._named: set[tuple[str, str]] = set()
        self._first_like: dict[tuple[str, str], str] = {}
        rows = read_rows(text, self.header.delimiter, self.header.offset)
        names = next(rows).cells
        self._width = max(self.header.columns.values()) + 1
        self._expected = {*self.header.columns.values(), *self.header.ignored}
        for row in rows:
            try:
                if row.cells != names:  # Files that were joined repeat their header.
                    self._add(row.line, self._cells(row))
            except Invalid as error:
                raise text.error_at(row.line, error.message) from None

    def place(self, steps: Steps) -> str:
        """The file and the line of an entry such as ("permissions", 3)."""
        return self._text.place(self._lines[steps[0]][int(steps[1])] if steps[1:] else None)

    def _cells(self, row: Row) -> dict[str, str]:
        cells = row.cells
        if len(cells) < self._width:
            # Some programs leave out a row's empty end. But this one may have lost its deny.
            if not row.ended:
                raise _wrong("the last row has fewer cells than the header; is the file cut off?")
            cells = cells + [""] * (self._width - len(cells))
        for position, cell in enumerate(cells):
            if cell and position not in self._expected:
                raise _wrong(
                    f"{quoted(cell)} is in column {position + 1}, which has no name; "
                    f"name it, or put a cell that has {quoted(self.header.delimiter)} in quotes"
                )
            if position in self.header.ignored and cell.lower() == "deny":
                raise _wrong(f"the ignored column {position + 1} has a deny; name it effect")
        named = {column: cells[position] for column, position in self.header.columns.items()}
        if all(column_of(cell) for cell in named.values() if cell) and (
            sum(map(bool, named.values())) >= min(3, len(named))
        ):
            raise _wrong("this is a second header; put each table in a file of its own")
        return _NO_CELLS | named

    def _add(self, line: int, cells: dict[str, str]) -> None:
        user, role, action, resource, effect, expires, condition = map(cells.__getitem__, COLUMNS)
        if effect.lower() not in ("", "allow", "deny"):
            raise _wrong(f"effect {quoted(effect)} must be allow or deny")
        denies = effect.lower() == "deny"
        expires_at = self._expiry(expires) if expires else None
        if user and role:
            if action or resource or denies or condition:
                raise _wrong(
                    "a row with both a user and a role is a membership, and has no action, "
                    "resource, deny or condition; for a grant, leave one of the two empty"
                )
            entry = d.AssignmentEntry(user_id=user, role_id=role, expires_at=expires_at)
            self.document.assignments.append(entry)
            self._lines["assignments"].append(line)
        elif (user or role) and action and resource:
            grant = d.GrantEntry(
                user_id=user or None,
                role_id=role or None,
                action=action,
                resource_id=resource,
                effect="deny" if denies else "allow",
                expires_at=expires_at,
                condition=condition or None,
            )
            self._is_new("actions", self._spelling.action(action), line)
            self.document.permissions.append(grant)
            self._lines["permissions"].append(line)
        else:
            raise _wrong(self._lack(cells))
        if user and self._is_new("users", self._spelling.id(user, "user"), line):
            self.document.users.append(d.UserEntry(id=user))
        if role and self._is_new("roles", self._spelling.id(role, "role"), line):
            self.document.roles.append(d.RoleEntry(id=role))
        path = resource and exact(self._spelling.pattern(resource, "resource"))
        if path and self._is_new("resources", self._spelling.resource(resource, "resource"), line):
            self.document.resources.append(d.ResourceEntry(id=resource))

    def _is_new(self, section: str, name: str, line: int) -> bool:
        if (section, name) in self._named:
            return False
        self._named.add((section, name))
        self._lines[section].append(line)
        likeness = unicodedata.normalize("NFKC", name).casefold().rstrip(".")
        if (first := self._first_like.setdefault((section, likeness), name)) != name:
            warning = f"{quoted(name)} and {quoted(first)} are two different {section}."
            self.lookalikes.append(f"{self._text.place(line)}: {warning}")
        return True

    def _lack(self, cells: dict[str, str]) -> str:
        filled = ", ".join(f"{column} {quoted(cell)}" for column, cell in cells.items() if cell)
        need = "a membership needs a user and a role"
        if "action" in self.header.columns:
            need = "a grant needs a user or a role, an action and a resource"
        return f"{need}, and this row has {f'only {filled}' if filled else 'none'}"

    def _expiry(self, cell: str) -> str:
        if not _LOCAL_TIME.fullmatch(cell):
            parse_time(cell, "expires")
            return cell
        if self._zone is None:
            raise _wrong(
                f"expires {quoted(cell)} has no time zone; write it as 2030-01-31T17:00:00Z, "
                "or give --timezone"
            )
        try:
            moment = datetime.fromisoformat(cell).replace(tzinfo=self._zone)
        except ValueError as error:
            raise _wrong(f"expires {quoted(cell)} is not a time: {error}") from None
        if moment.utcoffset() != moment.replace(fold=1).utcoffset():
            raise _wrong(f"expires {quoted(cell)} is when the clocks change; add its offset")
        return moment.isoformat()


def _wrong(cause: str) -> Invalid:
    return Invalid("invalid_file", cause)
