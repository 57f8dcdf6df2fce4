"""Workbooks for tests, sound and damaged."""

from io import BytesIO
from zipfile import ZIP_DEFLATED, ZipFile

from openpyxl import Workbook
from openpyxl.xml.constants import SHARED_STRINGS, SHEET_MAIN_NS

SHEET_PART = "xl/worksheets/sheet1.xml"


def workbook(rows, change=None):
    book = Workbook()
    for row in rows:
        book.active.append(row)
    if change:
        change(book.active)
    file = BytesIO()
    book.save(file)
    return file.getvalue()


def edited(raw, old, new, part=SHEET_PART):
    file = BytesIO()
    with ZipFile(BytesIO(raw)) as source, ZipFile(file, "w", ZIP_DEFLATED) as target:
        assert old in source.read(part)
        for name in source.namelist():
            content = source.read(name)
            target.writestr(name, content.replace(old, new, 1) if name == part else content)
    return file.getvalue()


def with_shared_string(raw, item):
    """Excel keeps text in a table, and openpyxl writes it into the cells."""
    listed = f'<Override PartName="/xl/strings.xml" ContentType="{SHARED_STRINGS}"/></Types>'
    file = BytesIO(edited(raw, b"</Types>", listed.encode(), "[Content_Types].xml"))
    with ZipFile(file, "a", ZIP_DEFLATED) as archive:
        table = b'<sst xmlns="%s"><si>%s</si></sst>' % (SHEET_MAIN_NS.encode(), item)
        archive.writestr("xl/strings.xml", table)
    return file.getvalue()
