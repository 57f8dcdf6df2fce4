"""A workbook's zip archive, with limits: openpyxl parses whatever it is given."""

from io import BytesIO
from typing import IO, Any, Final
from xml.parsers import expat
from zipfile import ZIP_DEFLATED, ZIP_STORED, ZipFile

from grantree.formats.text import MAX_WORKBOOK_BYTES
from grantree.model.errors import Invalid

MAX_ELEMENTS: Final = 2_000_000
# Rows and strings are parsed one at a time. This many elements may be in one, or outside them all.
MAX_ELEMENTS_HELD: Final = 100_000
MAX_DEPTH: Final = 64


def too_large() -> Invalid:
    return Invalid("invalid_file", "the workbook is too large; save the sheet as CSV")


class BoundedArchive(ZipFile):
    """Checks each part as it is opened, so pictures and other unread parts cost nothing."""

    def __init__(self, raw: bytes) -> None:
        if len(raw) > MAX_WORKBOOK_BYTES:
            raise too_large()
        super().__init__(BytesIO(raw))
        if len(self.NameToInfo) != len(self.filelist):
            raise ValueError("two parts have one name")
        self._checked: dict[str, bytes] = {}
        self._bytes = self._elements = 0

    def open(self, name: Any, *_args: Any, **_options: Any) -> IO[bytes]:
        if name not in self._checked:
            self._checked[name] = self._unpack(name)
        return BytesIO(self._checked[name])

    def _unpack(self, name: str) -> bytes:
        part = self.getinfo(name)
        self._bytes += part.file_size
        if self._bytes > MAX_WORKBOOK_BYTES:
            raise too_large()
        if part.compress_type not in (ZIP_STORED, ZIP_DEFLATED):  # The others unpack unbounded.
            raise ValueError("its compression is not a workbook's")
        with super().open(part) as file:
            xml = file.read(part.file_size)
        self._check(xml)
        return xml

    def _check(self, xml: bytes) -> None:
        held = [0]  # the elements outside any row or string, then those in each that is open
        depth = 0

        def start(tag: str, _attributes: object) -> None:
            nonlocal depth
            depth += 1
            self._elements += 1
            if tag.endswith((" row", " si")):
                held.append(0)
            held[-1] += 1
            if self._elements > MAX_ELEMENTS or held[-1] > MAX_ELEMENTS_HELD or depth > MAX_DEPTH:
                raise too_large()

        def end(tag: str) -> None:
            nonlocal depth
            depth -= 1
            if tag.endswith((" row", " si")):
                held.pop()

        def doctype(*_declared: object) -> None:
            raise ValueError("its XML has a DOCTYPE")

        parser = expat.ParserCreate(namespace_separator=" ")
        parser.StartElementHandler, parser.EndElementHandler = start, end
        parser.StartDoctypeDeclHandler = doctype
        parser.Parse(xml, True)
