"""A sheet of grants and memberships, as an org document."""

import unicodedata
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from datetime import tzinfo
from typing import Final

from grantree.formats.cells import Doubt, Row, read_rows
from grantree.formats.json_text import Steps
from grantree.formats.sheet_columns import COLUMNS, ColumnNames
from grantree.formats.sheet_header import find_header
from grantree.formats.sheet_rows import marked_roles, split_lists
from grantree.formats.sheet_times import DateOrder, ExpiryParser
from grantree.formats.text import Text
from grantree.model import documents as d
from grantree.model.errors import Invalid, quoted
from grantree.model.names import STORED, NameParser
from grantree.model.paths import exact

_NO_CELLS: Final = dict.fromkeys(COLUMNS, "")


class Sheet:
    """The document, with the users, roles and resources that its rows name.

    `parser` tells which paths are patterns, and `zone` is that of times which have no offset.
    `mapped` gives the column for each of the sheet's own names, and `split` separates a list.
    """

    def __init__(
        self,
        text: Text,
        parser: NameParser = STORED,
        zone: tzinfo | None = None,
        ignore: Collection[str] = (),
        *,
        mapped: Mapping[str, str] | None = None,
        split: str | None = None,
        matrix: bool = False,
        date_order: DateOrder | None = None,
        doubts: Iterable[Doubt] = (),
    ) -> None:
        self.document = d.Document()
        self._names = ColumnNames(ignore, mapped or {}, matrix)
        self.header = find_header(text, self._names)
        self.lookalikes: list[str] = []  # a warning for each name that may be another, mistyped
        self._text = text
        self._spelling = parser
        self._split = split
        self._expiries = ExpiryParser(zone, date_order, self._expiry_cells())
        self._lines: dict[str | int, list[int]] = defaultdict(list)
        self._named: set[tuple[str, str]] = set()
        self._first_like: dict[tuple[str, str], str] = {}
        rows = read_rows(text, self.header.delimiter, self.header.offset)
        names = next(rows)
        self._refuse_doubts(doubts, text.row_at(names.line))
        self._width = max(self.header.positions()) + 1
        self._expected = self.header.positions() | self.header.ignored
        for row in rows:
            try:
                if row.cells != names.cells:  # Files that were joined repeat their header.
                    for cells in self._records(row):
                        self._add(row.line, cells)
            except Invalid as error:
                raise text.error_at(row.line, error.message) from None

    def place(self, steps: Steps) -> str:
        """The file and the line of an entry such as ("permissions", 3)."""
        return self._text.place(self._lines[steps[0]][int(steps[1])] if steps[1:] else None)

    def _refuse_doubts(self, doubts: Iterable[Doubt], header_row: int) -> None:
        read, expires = self.header.positions(), self.header.columns.get("expires")
        for doubt in doubts:
            touched = {position for position in read if position in doubt.positions}
            if doubt.last_row >= header_row and touched - {expires if doubt.is_date else None}:
                raise self._text.error_at(None, doubt.cause)

    def _expiry_cells(self) -> Iterator[str]:
        position = self.header.columns["expires"]
        for row in read_rows(self._text, self.header.delimiter, self.header.offset):
            yield from row.cells[position : position + 1]

    def _records(self, row: Row) -> list[dict[str, str]]:
        cells = self._cells(row)
        records = [self._named_cells(cells)]
        if self._split:
            records = split_lists(records[0], self._split)
        if self.header.roles:
            marks = {role: cells[position] for role, position in self.header.roles.items()}
            records = [each for record in records for each in marked_roles(record, marks)]
        return records

    def _cells(self, row: Row) -> list[str]:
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
        return cells

    def _named_cells(self, cells: list[str]) -> dict[str, str]:
        named = {column: cells[position] for column, position in self.header.columns.items()}
        if all(
            self._names.column_of(cell, self.header.renamed) for cell in named.values() if cell
        ) and (sum(map(bool, named.values())) >= min(3, len(named))):
            raise _wrong("this is a second header; put each table in a file of its own")
        return _NO_CELLS | named

    def _add(self, line: int, cells: dict[str, str]) -> None:
        user, role, action, resource, effect, expires, condition = map(cells.__getitem__, COLUMNS)
        if effect.lower() not in ("", "allow", "deny"):
            raise _wrong(f"effect {quoted(effect)} must be allow or deny")
        if self.header.renamed and action.lower() in ("allow", "deny"):
            # A column named `permission` may hold the effect.
            raise _wrong(f"the action is {quoted(action)}; name that column effect, or else action")
        denies = effect.lower() == "deny"
        expires_at = self._expiries.parse(expires) if expires else None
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
        first = self._first_like.setdefault((section, likeness), name)
        # Of a difference in case alone the service warns, unless it is between paths.
        if first != name and (section == "resources" or first.lower() != name.lower()):
            warning = f"{quoted(name)} and {quoted(first)} are two different {section}."
            self.lookalikes.append(f"{self._text.place(line)}: {warning}")
        return True

    def _lack(self, cells: dict[str, str]) -> str:
        filled = ", ".join(f"{column} {quoted(cell)}" for column, cell in cells.items() if cell)
        need = "a membership needs a user and a role"
        if "action" in self.header.columns:
            need = "a grant needs a user or a role, an action and a resource"
        return f"{need}, and this row has {f'only {filled}' if filled else 'none'}"


def _wrong(cause: str) -> Invalid:
    return Invalid("invalid_file", cause)
