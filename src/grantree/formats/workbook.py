"""One sheet of an .xlsx workbook as CSV text, so that the same rules read both."""

import csv
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO, StringIO
from typing import Any, Final, NamedTuple

from openpyxl.reader.excel import ExcelReader
from openpyxl.styles.stylesheet import apply_stylesheet

from grantree.formats.cells import LINE, Doubt
from grantree.formats.text import Text
from grantree.formats.workbook_archive import BoundedArchive, too_large
from grantree.formats.workbook_cells import Cell, CellParser, cell_name
from grantree.model.errors import Invalid, quoted

MAX_CELLS: Final = 5_000_000  # with the empty ones to the left of each
MAX_SHEETS: Final = 1000


class Worksheet(NamedTuple):
    text: Text
    doubts: list[Doubt]
    notes: list[str]


def read_worksheet(name: str, raw: bytes, wanted: str | None = None) -> Worksheet:
    """The sheet of that name, or else the only one that has anything in it."""
    with _errors_of(name):
        book = _Book(raw)
        title = book.choose(wanted)
    place = f"{name}, sheet {quoted(title)}"
    with _errors_of(place):
        sheet = _read(place, book.parser(title))
    if wanted is not None and (others := [each for each in book.parts if each != title]):
        sheet.notes.append(f"{name}: the other sheets are not imported: {book.listed(others)}.")
    return sheet


@contextmanager
def _errors_of(place: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions that it drops
            yield
    except Invalid as error:
        raise Invalid("invalid_file", f"{place}: {error.message}") from None
    except Exception as error:  # A damaged file can make openpyxl raise any kind.
        raise Invalid(
            "invalid_file",
            f"{place}: this is damaged, or not an .xlsx workbook ({quoted(str(error))}); "
            "save it again as .xlsx or CSV",
        ) from None


class _Book:
    def __init__(self, raw: bytes) -> None:
        archive = BoundedArchive(raw)
        self._reader: Any = ExcelReader(BytesIO(raw), read_only=True, keep_links=False)
        self._reader.archive = archive
        self._reader.read_manifest()
        self._reader.read_strings()
        self._reader.read_workbook()
        apply_stylesheet(archive, self._reader.wb)
        sheets = list(self._reader.parser.find_sheets())
        if len(sheets) > MAX_SHEETS:
            raise too_large()
        names, targets = {sheet.name for sheet, _ in sheets}, {link.target for _, link in sheets}
        if not len(names) == len(targets) == len(self._reader.parser.sheets):
            raise ValueError("a sheet has no part or name of its own")
        self.parts = {s.name: link.target for s, link in sheets if "chartsheet" not in link.Type}
        self._hidden = {sheet.name for sheet, _ in sheets if sheet.state != "visible"}

    def choose(self, wanted: str | None) -> str:
        titles = list(self.parts)
        if wanted is not None:
            alike = [title for title in titles if title.casefold() == wanted.casefold()]
            if len(alike) != 1:
                raise _wrong(f"there is no sheet {quoted(wanted)}; it has {self.listed(titles)}")
            return alike[0]
        filled = titles if len(titles) == 1 else list(filter(self._is_filled, titles))
        if not filled:
            raise _wrong("the workbook is empty")
        if len(filled) > 1:
            raise _wrong(f"there are several sheets; give --sheet, one of {self.listed(filled)}")
        return filled[0]

    def listed(self, titles: list[str]) -> str:
        return ", ".join(quoted(title) + " (hidden)" * (title in self._hidden) for title in titles)

    def parser(self, title: str) -> CellParser:
        reader = self._reader
        return CellParser(reader.archive.open(self.parts[title]), reader.shared_strings, reader.wb)

    def _is_filled(self, title: str) -> bool:
        parser = self.parser(title)
        try:
            return any(_rows(parser))
        except Invalid:  # An error cell is something too.
            return True


def _rows(parser: Any) -> Iterator[list[Cell]]:
    """Those with something in them."""
    last = (0, 0)
    for number, found in parser.parse():
        if cells := list(filter(None, found)):
            for cell in cells:
                if cell.row != number or (number, cell.column) <= last:
                    raise ValueError(f"cell {cell_name(cell.row, cell.column)} is out of order")
                last = (number, cell.column)
            yield cells
            last = (number + 1, 0)


def _read(place: str, parser: Any) -> Worksheet:
    content = StringIO()
    writer = csv.writer(content, quoting=csv.QUOTE_ALL)
    numbers: list[int] = []
    doubts: list[Doubt] = []
    filled_columns: set[int] = set()
    count = 0
    for cells in _rows(parser):
        count += cells[-1].column
        if count > MAX_CELLS:
            raise too_large()
        texts = [""] * cells[-1].column
        for cell in cells:
            texts[cell.column - 1] = cell.text
            filled_columns.add(cell.column)
            if cell.doubt or cell.is_date:
                doubts.append(_doubt(cell))
        writer.writerow(texts)
        lines = 1 + sum(bool(line[2]) for line in LINE.finditer(",".join(texts)))
        numbers += [cells[0].row] * lines
        count += lines
    for merged in parser.merged_cells.mergeCell if parser.merged_cells else ():
        cause = f"the cells {merged.ref} are merged; unmerge them, and fill in each"
        doubts.append(Doubt(merged.max_row, range(merged.min_col - 1, merged.max_col), cause))
    notes = [
        f"{place}: hidden {what} are imported too, such as {first}."
        for what, first in _hidden(parser, numbers, filled_columns)
    ]
    return Worksheet(Text(place, content.getvalue(), rows=numbers), doubts, notes)


def _doubt(cell: Cell) -> Doubt:
    cause = cell.doubt or "is a date, and only expires takes one; enter it as text"
    cause = f"cell {cell_name(cell.row, cell.column)} {cause}"
    return Doubt(cell.row, range(cell.column - 1, cell.column), cause, not cell.doubt)


def _hidden(parser: Any, rows: list[int], columns: set[int]) -> Iterator[tuple[str, str]]:
    """The first hidden row and the first hidden column that have something in them."""
    for row in rows:
        if parser.row_dimensions.get(str(row), {}).get("hidden") in ("1", "true"):
            yield "rows", f"row {row}"
            break
    for letter, span in parser.column_dimensions.items():
        spanned = range(int(span["min"]), int(span["max"]) + 1)
        if span.get("hidden") in ("1", "true") and any(column in spanned for column in columns):
            yield "columns", f"column {letter}"
            break


def _wrong(cause: str) -> Invalid:
    return Invalid("invalid_file", cause)
