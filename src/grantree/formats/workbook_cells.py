"""A worksheet's cells, as the text that a CSV of it would have."""

import re
from datetime import date, datetime, time
from typing import IO, Any, NamedTuple

from openpyxl.cell.read_only import ReadOnlyCell
from openpyxl.utils import get_column_letter
from openpyxl.worksheet._reader import FORMULA_TAG, VALUE_TAG, WorkSheetParser

from grantree.formats.text import MAX_WORKBOOK_BYTES
from grantree.formats.workbook_archive import too_large
from grantree.model.errors import Invalid, quoted

_ESCAPE = re.compile(r"_x(00[01][0-9A-Fa-f])_")  # how Excel stores a control character


class Cell(NamedTuple):
    row: int
    column: int
    text: str
    doubt: str | None  # why the text may not be what its author meant
    is_date: bool


class CellParser(WorkSheetParser):
    """openpyxl's public readers do not do here.

    The full one makes an object for every cell of a merged range. The read-only one hides merges,
    and drops rows that are out of order or beyond the size that the sheet claims. Both give a
    formula with no saved result as an empty cell.
    """

    def __init__(self, xml: IO[bytes], strings: list[str], book: Any) -> None:
        super().__init__(xml, strings, True, book.epoch, book._date_formats)
        self.parent = book  # where ReadOnlyCell looks for styles
        self._characters = 0

    def parse_cell(self, element: Any) -> Any:
        found: Any = super().parse_cell(element)
        row, column, value = found["row"], found["column"], found["value"]
        is_formula = element.find(FORMULA_TAG) is not None
        is_empty_text = element.get("t") == "str" and element.find(VALUE_TAG) is not None
        if found["data_type"] == "e":
            raise _wrong(row, column, f"has the error {quoted(str(value))}; correct it")
        if is_formula and value is None and not is_empty_text:
            raise _wrong(
                row, column, "is a formula with no saved result; open and save it in a spreadsheet"
            )
        if value is None:
            if not is_formula and "".join(element.itertext()).strip():
                raise ValueError(f"cell {cell_name(row, column)} does not hold what its type says")
            return None
        # One shared string can fill any number of cells.
        self._characters += len(value) if isinstance(value, str) else 0
        if self._characters > MAX_WORKBOOK_BYTES:
            raise too_large()
        styled = ReadOnlyCell(self, row, column, value, style_id=found["style_id"] or 0)  # type: ignore[arg-type]
        text, doubt = _text(value, styled.number_format)
        if styled.font.strike:
            doubt = "is struck through; delete the row, or remove the strikethrough"
        elif is_formula and text == "0":  # what some programs save for any formula
            doubt = "is a formula with the result 0; recalculate it, or enter it as text"
        return Cell(row, column, text, doubt, isinstance(value, date)) if text else None


def cell_name(row: int, column: int) -> str:
    return f"{get_column_letter(column)}{row}"


def _text(value: object, number_format: str) -> tuple[str, str | None]:
    match value:
        case str():
            return _ESCAPE.sub(lambda code: chr(int(code[1], 16)), value).strip(), None
        case bool():
            return str(value).upper(), None
        case datetime() if value.time() == time():
            return value.date().isoformat(), None
        case date():
            return str(value), None
        # A spreadsheet keeps 15 digits, and 1.10 as 1.1.
        case int() | float() if abs(value) < 10**15 and value == int(value):
            if number_format in ("General", "GENERAL", "@"):
                return str(int(value)), None
            if value >= 0 and re.fullmatch("0{1,64}", number_format):
                return str(int(value)).zfill(len(number_format)), None
    return str(value), "is a number that may not be as it was typed; enter it as text or a date"


def _wrong(row: int, column: int, cause: str) -> Invalid:
    return Invalid("invalid_file", f"cell {cell_name(row, column)} {cause}")
