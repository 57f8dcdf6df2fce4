"""Finds a sheet's header, and so its delimiter and what its columns mean."""

import re
from collections.abc import Iterator
from itertools import islice
from typing import Final, NamedTuple

from grantree.formats.cells import DELIMITERS, LINE, Row, read_rows
from grantree.formats.sheet_columns import NEEDED, NEEDED_IN_A_MATRIX, ColumnNames
from grantree.formats.text import Text
from grantree.model.errors import Invalid, quoted

MAX_TITLE_LINES: Final = 20
_KEY_COLUMN = re.compile(r"user|role|resource|path", re.IGNORECASE)


class Header(NamedTuple):
    offset: int
    delimiter: str
    columns: dict[str, int]  # where each stands
    roles: dict[str, int]  # a matrix's other columns
    ignored: set[int]
    renamed: bool  # whether a column has a synonym or a mapped name
    title: list[int]  # the lines above it that have something in them

    def positions(self) -> set[int]:
        """Of the columns that are read."""
        return {*self.columns.values(), *self.roles.values()}


def find_header(text: Text, names: ColumnNames) -> Header:
    """The first line that names two columns. Synonyms come second, as a title may have them."""
    if header := _search(text, names, synonyms=False) or _search(text, names, synonyms=True):
        return header
    if (first := next(_filled_lines(text), None)) is None:
        raise text.error_at(None, "the file is empty")
    advice = f"{NEEDED}. Map other names as in --column Email=user, or see --matrix"
    if names.matrix:
        advice = f"{NEEDED_IN_A_MATRIX}. Map other names as in --column Page=resource"
    raise text.error_at(
        text.line_at(first.start()),
        f"{quoted(first[1][:80])} is not a header, and none follows; it names {advice}",
    )


def _search(text: Text, names: ColumnNames, synonyms: bool) -> Header | None:
    title: list[re.Match[str]] = []
    for line in _filled_lines(text):
        # A sort can put the header anywhere, so a long file is searched to its end, but cheaply.
        if len(title) > MAX_TITLE_LINES and not _KEY_COLUMN.search(line[1]):
            continue
        named = {each: _columns_named(line[1], each, names, synonyms) for each in DELIMITERS}
        delimiter = max(DELIMITERS, key=named.__getitem__)
        if named[delimiter] >= 2:
            row = next(read_rows(text, delimiter, line.start()))
            try:
                layout = names.layout(row.cells)
            except Invalid as error:
                raise text.error_at(row.line, error.message) from None
            lines = [text.line_at(above.start()) for above in title]
            header = Header(line.start(), delimiter, *layout, lines)
            _refuse_all_but_a_title(text, header, row.line)
            return header
        if len(title) <= MAX_TITLE_LINES:
            title.append(line)
    return None


def _filled_lines(text: Text) -> Iterator[re.Match[str]]:
    return (line for line in LINE.finditer(text.content) if line[1].strip(DELIMITERS + ' "'))


def _columns_named(line: str, delimiter: str, names: ColumnNames, synonyms: bool) -> int:
    cells = line.replace('"', "").split(delimiter)
    return sum(names.column_of(cell, synonyms) is not None for cell in cells if cell)


def _refuse_all_but_a_title(text: Text, header: Header, header_line: int) -> None:
    """Sorting a sheet can put rows above its header, and one that is lost may have denied."""
    lines = [each[1] for each in islice(LINE.finditer(text.content), header_line)]
    unspaced = re.compile(rf"{re.escape(header.delimiter)}[^ {header.delimiter}]").search
    above = text._replace(content=text.content[: header.offset])
    try:
        rows, open_quotes = list(read_rows(above, header.delimiter)), set()
    except Invalid:  # A title need not close its quotes.
        bare = above._replace(content=above.content.replace('"', ""))
        rows = list(read_rows(bare, header.delimiter))
        open_quotes = {n for n, line in enumerate(lines, 1) if line.count('"') % 2}
    for row in rows:
        if header.roles and any(cell.lower() in ("deny", "denied") for cell in row.cells):
            raise text.error_at(row.line, "a deny is above the header; put it in an effect column")
        # A row with an error counts too, unless it is spaced as prose and the header is not.
        is_prose = not unspaced(lines[row.line - 1]) and unspaced(lines[-1])
        is_title = is_prose and (row.line in open_quotes or _misfits(row, header))
        if _has_a_path_or_deny(row) or (_fills_a_record(row, header) and not is_title):
            raise text.error_at(
                row.line,
                f"this row is above the header, as after a sort; move the header "
                f"({text.line_name(header_line)}) to the top, or if this is a title, delete it or "
                "make it one cell",
            )
    if len(header.title) > MAX_TITLE_LINES:
        raise text.error_at(
            header_line, f"more than {MAX_TITLE_LINES} lines are above this header; delete them"
        )


def _named(row: Row, header: Header) -> dict[str, str]:
    filled = {at: cell for at, cell in enumerate(row.cells) if cell}
    return {column: filled[at] for column, at in header.columns.items() if at in filled}


def _has_a_path_or_deny(row: Row) -> bool:
    filled = [cell for cell in row.cells if cell]
    return len(filled) >= 3 and any(cell[0] == "/" or cell.lower() == "deny" for cell in filled)


def _fills_a_record(row: Row, header: Header) -> bool:
    named = _named(row, header).keys()
    is_grant = {"action", "resource"} <= named and bool(header.roles or {"user", "role"} & named)
    return is_grant or {"user", "role"} <= named


def _misfits(row: Row, header: Header) -> bool:
    named, expected = _named(row, header), header.positions() | header.ignored
    return (
        any(cell and at not in expected for at, cell in enumerate(row.cells))
        or {"user", "role", "action"} <= named.keys()
        or named.get("effect", "allow").lower() not in ("allow", "deny")
        or not any(map(str.isdigit, named.get("expires", "0")))
    )
