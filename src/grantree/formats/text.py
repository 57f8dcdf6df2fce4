"""The one place where a file's bytes become text."""

import codecs
import re
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import BinaryIO, Final, NamedTuple

from grantree.model.errors import Invalid, quoted

MAX_WORKBOOK_BYTES: Final = 32 * 2**20  # as a file, and unpacked
ZIP_START: Final = b"PK\x03\x04"

# UTF-32 comes first, as one of its marks starts with one of UTF-16's.
_MARKS: Final = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_NOT_TEXT: Final = {
    ZIP_START: "a workbook or a zip archive; save the sheet as CSV",
    b"\xd0\xcf\x11\xe0": "an .xls workbook, or has a password; save it as plain .xlsx or CSV",
    b"\x1f\x8b": "compressed; unpack it first",
}
_LINE_END = re.compile(r"\r\n?|\n")
# No-break space, quotation marks, ellipsis and dashes: what Western text sets right beside a word.
_SIGNS: Final = "\xa0«»\u2039\u203a“”\u2018\u2019…\u2013—®™"
_BESIDE_A_SIGN: Final = f"[À-ÿŒœ]{{0,3}}[{_SIGNS}„]+[À-ÿŒœ]{{0,3}}"
# What other code pages look like in Windows-1252, and Western text does not: whole words without
# an ASCII letter, or a sign or a capital among small letters.
_FOREIGN = re.compile(
    rf"(?<![^\x00-\x7f])(?!(?<=[A-Za-z]){_BESIDE_A_SIGN}(?![^\x00-\x7f])|{_BESIDE_A_SIGN}[A-Za-z])"
    r"[^\x00-\x7f]{4}|[a-z][À-ÞŽŠŒŸ]|[A-Za-z][\u201aƒ„‡\u02c6‰\u02dc]"
    r"|[A-Za-z][†\u2039\u203a¡-¦¨-\xad¯±³µ¶\xb8¹¼-¿\xd7÷]+[a-zß-ÿ]"
)
_UTF8_SEQUENCE = re.compile(
    rb"[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}"
)
# In Windows-1252, a word's last letter and the signs after it can be valid UTF-8 by chance: `ß“`.
# Left out are those that UTF-8 text is likely to have: Â to Å, which start its Latin letters,
# â, which starts its punctuation, and the Romanian and Azerbaijani letters under È and É.
_WORD_END = re.compile(
    rf"(?<=[A-Za-zÀ-ÿ])(?:ß|[àáã-ô][{_SIGNS}]{{2}})"
    rf"|(?<=[A-ZÀ-Þ])(?![ÈÉ]™|È\u203a)[Æ-Þ](?:[\xa0\u2019\u2013—]|[{_SIGNS}](?![A-Za-z]))"
)


class Text(NamedTuple):
    """A file's content. `assumed` tells of an encoding that the file itself does not prove."""

    name: str
    content: str
    assumed: str | None = None
    rows: Sequence[int] = ()  # for a workbook's sheet, the row that each line comes from

    def line_at(self, offset: int) -> int:
        return 1 + sum(1 for _ in _LINE_END.finditer(self.content, 0, offset))

    def row_at(self, line: int) -> int:
        return self.rows[line - 1] if self.rows else line

    def line_name(self, line: int) -> str:
        return f"{'row' if self.rows else 'line'} {self.row_at(line)}"

    def place(self, line: int | None) -> str:
        return self.name if line is None else f"{self.name}, {self.line_name(line)}"

    def error_at(self, line: int | None, cause: str) -> Invalid:
        return Invalid("invalid_file", f"{self.place(line)}: {cause}")


def read_text(path: str | Path, encoding: str | None = None) -> Text:
    """The text of a file, or of standard input for `-`."""
    return decode(*read_bytes(path), encoding)


def read_bytes(path: str | Path) -> tuple[str, bytes]:
    """The name and the content. Of a workbook, only enough to tell that it is too large."""
    if str(path) == "-":
        return "standard input", _content(sys.stdin.buffer)
    try:
        with Path(path).open("rb") as file:
            return str(path), _content(file)
    except OSError as error:
        raise Invalid("invalid_file", f"cannot read {path}: {error.strerror}") from None


def _content(file: BinaryIO) -> bytes:
    start = file.read(MAX_WORKBOOK_BYTES + 1)
    return start if start.startswith(ZIP_START) else start + file.read()


def decode(name: str, raw: bytes, encoding: str | None = None) -> Text:
    """A byte-order mark decides; then `encoding`; then UTF-16, UTF-8 or Windows-1252, as fits."""
    for start, what in _NOT_TEXT.items():
        if raw.startswith(start):
            raise Invalid("invalid_file", f"{name} is {what}")
    marked = next((codec for mark, codec in _MARKS.items() if raw.startswith(mark)), None)
    known = marked or encoding or _unmarked_utf16(raw)
    try:
        text = Text(name, raw.decode(known or "utf-8").lstrip("\ufeff"))
    except LookupError:
        raise Invalid("invalid_file", f"the encoding {quoted(known)} is not known") from None
    except UnicodeDecodeError as error:
        # One stray byte among UTF-8 would turn every other accent into two wrong letters.
        if known or _has_utf8(raw):
            raise _undecodable(name, raw, error.start, known or "utf-8") from None
        text = _western(name, raw)
    if (offset := text.content.find("\0")) >= 0:
        raise text.error_at(text.line_at(offset), "there is a NUL, so this is not a text file")
    return text


def _unmarked_utf16(raw: bytes) -> str | None:
    even, odd = raw[0:400:2].count(0), raw[1:400:2].count(0)
    if max(even, odd) * 8 <= len(raw[:400]):
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def _has_utf8(raw: bytes) -> bool:
    western = raw.decode("cp1252", "replace")  # A character a byte, so offsets are the same.
    return any(
        found[0].decode("utf-8", "ignore") and not _WORD_END.match(western, found.start())
        for found in _UTF8_SEQUENCE.finditer(raw)
    )


def _western(name: str, raw: bytes) -> Text:
    try:
        text = Text(name, raw.decode("cp1252"))
    except UnicodeDecodeError as error:
        raise _undecodable(name, raw, error.start, "cp1252") from None
    if odd := _FOREIGN.search(text.content):
        raise text.error_at(
            text.line_at(odd.start()),
            f"the file is not UTF-8, and as Windows-1252 it has {quoted(odd[0])}; "
            "save it as UTF-8, or name its --encoding",
        )
    sample = re.search(r"\w{0,20}[^\x00-\x7f]\w{0,20}", text.content)
    assert sample is not None
    return text._replace(
        assumed=f"{name} is not UTF-8, so it is read as Windows-1252: line "
        f"{text.line_at(sample.start())} has {quoted(sample[0])}. If not so, name its --encoding."
    )


def _undecodable(name: str, raw: bytes, offset: int, encoding: str) -> Invalid:
    before = Text(name, raw[:offset].decode(encoding, "replace"))
    return before.error_at(
        before.line_at(len(before.content)),
        f"the byte 0x{raw[offset]:02X} is not {encoding}; "
        "save the file as UTF-8, or name its --encoding",
    )
