"""CSV text as rows of cells, and the way back.

The standard library's reader cannot tell a quoted cell from a bare one. That matters here: spaces
around a bare cell are layout, and within quotes they are part of a name.
"""

import re
from collections.abc import Iterable, Iterator
from functools import cache
from typing import Final, NamedTuple

from grantree.formats.text import Text

DELIMITERS: Final = ",;\t|"
LINE: Final = re.compile(r"([^\r\n]*)(\r\n?|\n|\Z)")

# A spreadsheet that expects another delimiter starts a cell after any of these, quotes or not.
_CELL_START: Final = r"(?:\A|(?<=[;|\t\r\n]))"
_FORMULA: Final = r"""(?=['"\s]*+[-=+@\uff0b\uff0d\uff1d\uff20])"""
_UNGUARDED = re.compile(_CELL_START + _FORMULA)
_GUARD = re.compile(f"{_CELL_START}'{_FORMULA}")
_KEPT_AS_TEXT = re.compile(r'="([^"]*)"')  # how people keep a spreadsheet from turning 007 into 7
_NEEDS_QUOTES = re.compile(r'[",;|\t\r\n]|\A\s|\s\Z')


class Row(NamedTuple):
    line: int
    cells: list[str]
    ended: bool  # by a line break


class Doubt(NamedTuple):
    """Cells of a workbook whose text may mislead: an error, if their column is read."""

    last_row: int
    positions: range
    cause: str
    is_date: bool = False  # which is no error in the expires column


def read_rows(text: Text, delimiter: str, offset: int = 0) -> Iterator[Row]:
    """The rows from that offset on, but for those with nothing in them."""
    content, line = text.content, text.line_at(offset)
    while offset < len(content):
        found = LINE.match(content, offset)
        assert found is not None
        if '"' in found[1] or "'" in found[1]:
            cells, end = _quoted_row(text, delimiter, offset)
            lines = sum(1 for each in LINE.finditer(content, offset, end) if each[2])
        else:
            cells, end, lines = [c.strip() for c in found[1].split(delimiter)], found.end(), 1
        if any(cells):
            yield Row(line, cells, content[end - 1] in "\r\n")
        offset, line = end, line + lines


def _quoted_row(text: Text, delimiter: str, offset: int) -> tuple[list[str], int]:
    cells = []
    while found := _cell(delimiter).match(text.content, offset):
        inside, bare, after = found.groups()
        cell = bare.strip() if inside is None else inside.replace('""', '"')
        cells.append(kept[1] if (kept := _KEPT_AS_TEXT.fullmatch(cell)) else _GUARD.sub("", cell))
        offset = found.end()
        if after != delimiter:
            return cells, offset
    raise text.error_at(
        text.line_at(offset),
        'a quote here is not closed at the end of its cell; within quotes, write a quote as ""',
    )


@cache
def _cell(delimiter: str) -> re.Pattern[str]:
    stop = re.escape(delimiter) + r"\r\n"
    padding = rf"[^\S{stop}]*+"
    return re.compile(
        rf'{padding}(?:"((?:[^"]++|"")*+)"{padding}|(?!")([^{stop}]*+))(\r\n|[{stop}]|\Z)'
    )


def write_rows(rows: Iterable[Iterable[str]]) -> str:
    """An apostrophe goes before whatever a spreadsheet would run; reading takes it off again."""
    return "".join(",".join(map(_written, cells)) + "\r\n" for cells in rows)


def _written(cell: str) -> str:
    cell = _UNGUARDED.sub("'", cell)
    return '"' + cell.replace('"', '""') + '"' if _NEEDS_QUOTES.search(cell) else cell
