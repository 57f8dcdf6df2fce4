"""Finds a sheet's header, and so its delimiter and what its columns mean."""

import re
from collections.abc import Collection, Iterator
from difflib import get_close_matches
from itertools import islice
from typing import Final, NamedTuple

from grantree.formats.cells import DELIMITERS, LINE, Row, read_rows
from grantree.formats.text import Text
from grantree.model.errors import Invalid, quoted

COLUMNS: Final = ("user", "role", "action", "resource", "effect", "expires", "condition")

_SPELLINGS: Final = {name: name for name in COLUMNS} | {
    "userid": "user",
    "roleid": "role",
    "resourceid": "resource",
    "expiresat": "expires",
}
# What may be one of these, misspelt, cannot be ignored: its rows would become plain allows.
_NARROWING: Final = ("effect", "expires", "condition")
MAX_TITLE_LINES: Final = 20
_HOLDER = re.compile(r"(?:user|role)(?:[ _-]?id)?\b", re.IGNORECASE)
_NEEDED: Final = "user or role, action and resource for grants, or user and role for memberships"


class Header(NamedTuple):
    offset: int
    delimiter: str
    columns: dict[str, int]  # where each stands
    ignored: set[int]
    title: list[int]  # the lines above it that have something in them


def column_of(name: str) -> str | None:
    return _SPELLINGS.get(_plain(name))


def find_header(text: Text, ignore: Collection[str] = ()) -> Header:
    """The first line that names two columns. Any other column must be among those to `ignore`."""
    title: list[re.Match[str]] = []
    for line in _filled_lines(text):
        # A sort can put the header anywhere, so a long file is searched to its end, but cheaply.
        if len(title) > MAX_TITLE_LINES and not _HOLDER.search(line[1]):
            continue
        delimiter = max(DELIMITERS, key=lambda each: _columns_named(line[1], each))
        if _columns_named(line[1], delimiter) >= 2:
            row = next(read_rows(text, delimiter, line.start()))
            columns, ignored = _columns(text, row.line, row.cells, set(map(_plain, ignore)))
            lines = [text.line_at(above.start()) for above in title]
            header = Header(line.start(), delimiter, columns, ignored, lines)
            _refuse_all_but_a_title(text, header, row.line)
            return header
        if len(title) <= MAX_TITLE_LINES:
            title.append(line)
    if not title:
        raise text.error_at(None, "the file is empty")
    raise text.error_at(
        text.line_at(title[0].start()),
        f"{quoted(title[0][1][:80])} is not a header, and none follows; it names {_NEEDED}",
    )


def _plain(name: str) -> str:
    return re.sub(r"[\s_\ufeff-]", "", name).casefold()


def _filled_lines(text: Text) -> Iterator[re.Match[str]]:
    return (line for line in LINE.finditer(text.content) if line[1].strip(DELIMITERS + ' "'))


def _columns_named(line: str, delimiter: str) -> int:
    return sum(column_of(cell) is not None for cell in line.replace('"', "").split(delimiter))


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
        # A row with an error counts too, unless it is spaced as prose and the header is not.
        is_prose = not unspaced(lines[row.line - 1]) and unspaced(lines[-1])
        is_title = is_prose and (row.line in open_quotes or _misfits(row, header))
        if _has_a_path_or_deny(row) or (_fills_a_record(row, header) and not is_title):
            raise text.error_at(
                row.line,
                f"this row is above the header, as after a sort; move the header (line "
                f"{header_line}) to the top, or if this is a title, delete it or make it one cell",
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
    is_grant = {"action", "resource"} <= named and bool({"user", "role"} & named)
    return is_grant or {"user", "role"} <= named


def _misfits(row: Row, header: Header) -> bool:
    named, expected = _named(row, header), {*header.columns.values(), *header.ignored}
    return (
        any(cell and at not in expected for at, cell in enumerate(row.cells))
        or {"user", "role", "action"} <= named.keys()
        or named.get("effect", "allow").lower() not in ("allow", "deny")
        or not any(map(str.isdigit, named.get("expires", "0")))
    )


def _columns(
    text: Text, line: int, names: list[str], ignore: set[str]
) -> tuple[dict[str, int], set[int]]:
    columns: dict[str, int] = {}
    ignored = set()
    for position, name in enumerate(names):
        if column := column_of(name):
            if columns.setdefault(column, position) != position:
                raise text.error_at(line, f"there are two {column} columns; keep one")
        elif _plain(name) in ignore and not get_close_matches(_plain(name), _NARROWING, 1):
            ignored.add(position)
        elif name:
            raise _unknown(text, line, name)
    for_grants = {"action", "resource"} <= columns.keys() and {"user", "role"} & columns.keys()
    if not (for_grants or columns.keys() - {"expires"} == {"user", "role"}):
        raise text.error_at(line, f"the header has {', '.join(columns)}, and it needs {_NEEDED}")
    return columns, ignored


def _unknown(text: Text, line: int, name: str) -> Invalid:
    if near := get_close_matches(_plain(name), COLUMNS, 1):
        advice = f"is it {near[0]}? Rename it, or delete it"
    else:
        advice = f"use {', '.join(COLUMNS)}, or --ignore-column if it has no bearing on rights"
    return text.error_at(line, f"the column {quoted(name)} is not known; {advice}")
