import random
import tracemalloc
from contextlib import suppress
from datetime import UTC, date, datetime

import msgspec
import pytest
from openpyxl.styles import Font
from openpyxl.utils.datetime import MAC_EPOCH

from grantree.formats.sheet import Sheet
from grantree.formats.workbook import read_worksheet
from grantree.model.errors import Invalid
from tests.formats.test_sheet import read as read_csv
from tests.formats.workbooks import edited, with_shared_string, workbook

ROWS = [
    ["user", "role", "action", "resource", "effect", "expires"],
    ["007", "staff", None, None, None, date(2030, 1, 31)],
    [42, None, "read", "/a", "deny", datetime.fromisoformat("2030-01-31 17:00")],
    [None, "staff", "read", "/~"],
]
CSV = (
    "user,role,action,resource,effect,expires\n"
    "007,staff,,,,2030-01-31\n42,,read,/a,deny,2030-01-31 17:00\n,staff,read,/~,,\n"
)
CLEAN = workbook(ROWS)
DOCUMENT = read_csv(CSV, zone=UTC)
END = b"</sheetData>"


def sheet_of(raw, wanted=None, **options):
    text, doubts, _ = read_worksheet("a.xlsx", raw, wanted)
    return Sheet(text, zone=UTC, doubts=doubts, **options)


def read(raw, wanted=None, **options):
    return msgspec.to_builtins(sheet_of(raw, wanted, **options).document)


def with_cell(name, value, **style):
    def change(sheet):
        sheet[name] = value
        for attribute, setting in style.items():
            setattr(sheet[name], attribute, setting)

    return workbook(ROWS, change)


def with_merge(cells):
    return edited(CLEAN, END, END + b'<mergeCells><mergeCell ref="%s"/></mergeCells>' % cells)


FORMULA = with_cell("E3", "=A1")


def with_result(cell, result):
    return edited(with_cell(cell, "=A1"), b"><f>A1</f>", b' t="str"><f>A1</f><v>%s</v>' % result)


FORMS = {
    "clean": CLEAN,
    "a merged title": workbook([["Rights", None], [], *ROWS], lambda s: s.merge_cells("A1:F1")),
    "an empty first column": workbook([[None, *row] for row in ROWS]),
    "an empty second sheet": workbook(ROWS, lambda sheet: sheet.parent.create_sheet()),
    "dates from 1904": workbook(ROWS, lambda sheet: setattr(sheet.parent, "epoch", MAC_EPOCH)),
    "zeros from a format": with_cell("A2", 7, number_format="000"),
    "spaces": with_cell("E3", " deny\xa0"),
    "a far cell with only a style": with_cell("XFD1048576", None, font=Font(bold=True)),
    "too small a size": edited(CLEAN, b"A1:F4", b"A1:D2"),
    "too large a size": edited(CLEAN, b"A1:F4", b"A1:XFD1048576"),
    "a shared string": edited(
        with_shared_string(CLEAN, b"<r><t>de</t></r><r><t>ny_x000D_</t></r>"),
        b'"inlineStr"><is><t>deny</t></is>',
        b'"s"><v>0</v>',
    ),
    "a formula's result": with_result("E3", b"deny"),
    "a formula's empty result": with_result("E4", b""),
}
WRONG = {
    "cell E3 is a formula with no saved result": FORMULA,
    "cell A3 is a formula with the result 0": edited(
        with_cell("A3", "=A1"), b"</f>", b"</f><v>0</v>"
    ),
    "cell E3 has the error '#N/A'": with_cell("E3", "#N/A"),
    "cell A3 is a number that": with_cell("A3", 1.1),
    "cell A2 is a number that": with_cell("A2", 12345678901234567),
    "cell B2 is a date": with_cell("B2", date(2030, 3, 1)),
    "row 2: expires '47514'": with_cell("F2", 47514, number_format="General"),
    "cell B4 is struck through": with_cell("B4", "staff", font=Font(strike=True)),
    "the cells E3:E4 are merged": with_merge(b"E3:E4"),
    "the cells A1:XFD1048576 are merged": with_merge(b"A1:XFD1048576"),
    "row 1048576: 'deny' is in column 16384": with_cell("XFD1048576", "deny"),
    r"row 1: this row is above the header.*\(row 3\)": workbook([ROWS[2], [], *ROWS]),
    "cell A2 is out of order": edited(CLEAN, END, b'<row r="2"><c r="A2"><v>1</v></c></row>' + END),
    "the workbook is empty": workbook([], lambda sheet: sheet.parent.create_sheet()),
    "damaged.*cell E3 does not hold": edited(CLEAN, b"<is><t>deny</t></is>", b"<v>deny</v>"),
    "damaged.*not a zip file": CLEAN[:-100],
    "damaged.*mismatched tag": edited(CLEAN, END, b""),
    "damaged.*DOCTYPE": edited(CLEAN, b"<worksheet", b'<!DOCTYPE a [<!ENTITY a "a">]><worksheet'),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_form_gives_the_same_as_the_csv(form):
    assert read(FORMS[form]) == DOCUMENT


@pytest.mark.parametrize("said", WRONG)
def test_what_is_broken_or_in_doubt_has_its_cause(said):
    with pytest.raises(Invalid, match=f"^a.xlsx.*{said}"):
        read(WRONG[said])


def test_an_ignored_column_may_have_anything_and_entries_keep_their_rows():
    rows = [["user", "notes", "role"], ["a", "two\nlines", "r"], [], ["b", 1.5, "r"]]
    sheet = sheet_of(workbook(rows), ignore=["notes"])
    assert sheet.place(("assignments", 1)) == "a.xlsx, sheet 'Sheet', row 4"


def test_hidden_cells_are_imported_with_a_warning():
    def hide(sheet):
        sheet.row_dimensions[3].hidden = sheet.column_dimensions["E"].hidden = True

    raw = workbook(ROWS, hide)
    assert read(raw) == DOCUMENT
    assert [note.split(": ")[1] for note in read_worksheet("a.xlsx", raw).notes] == [
        "hidden rows are imported too, such as row 3.",
        "hidden columns are imported too, such as column E.",
    ]


def test_one_of_several_sheets_must_be_named():
    def add(sheet):
        other = sheet.parent.create_sheet("Denies")
        other["A1"], other.sheet_state = "user", "hidden"

    raw = workbook(ROWS, add)
    with pytest.raises(Invalid, match=r"give --sheet, one of 'Sheet', 'Denies' \(hidden\)"):
        read(raw)
    with pytest.raises(Invalid, match="there is no sheet 'Grants'"):
        read(raw, "Grants")
    assert read(raw, "sheet") == DOCUMENT
    assert "not imported: 'Denies'" in read_worksheet("a.xlsx", raw, "Sheet").notes[0]


@pytest.mark.parametrize(
    ("start", "piece", "times", "end"),
    [
        (b"", b" ", 40 * 2**20, b""),
        (b"<row>", b"<c/>", 200_000, b"</row>"),
        (b"", b"<a>", 100, b"</a>" * 100),
        (b"", b"<row>" + b"<c/>" * 16_000 + b"</row>", 130, b""),
    ],
    ids=["bytes", "a row", "depth", "elements"],
)
def test_an_oversized_workbook_is_refused_in_little_memory(start, piece, times, end):
    raw = edited(CLEAN, END, start + piece * times + end + END)
    tracemalloc.start()
    try:
        with pytest.raises(Invalid, match="too large; save the sheet as CSV"):
            read(raw)
        assert tracemalloc.get_traced_memory()[1] < 32 * 2**20
    finally:
        tracemalloc.stop()


def test_one_long_string_in_many_cells_is_refused():
    raw = with_shared_string(CLEAN, b"<t>%s</t>" % (b"a " * 2**19))
    with pytest.raises(Invalid, match="too large"):
        read(edited(raw, END, b"<row>" + b'<c t="s"><v>0</v></c>' * 10_000 + b"</row>" + END))


def test_many_far_cells_are_refused():
    rows = b"".join(b'<row r="%d"><c r="XFD%d"><v>1</v></c></row>' % (n, n) for n in range(5, 400))
    with pytest.raises(Invalid, match="too large"):
        read(edited(CLEAN, END, rows + END))


def test_a_damaged_byte_gives_an_error_or_the_same_result():
    chance = random.Random(1)
    for _ in range(200):
        raw = bytearray(CLEAN)
        raw[chance.randrange(len(raw))] ^= chance.randrange(1, 256)
        with suppress(Invalid):
            assert read(bytes(raw)) == DOCUMENT
