"""A file that came in a request, as an org document."""

import base64
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple
from zoneinfo import ZoneInfo

from msgspec import field

from grantree.formats.cells import Doubt
from grantree.formats.files import parse_data, place_in, syntax_named, typed
from grantree.formats.json_text import Steps
from grantree.formats.sheet import Sheet
from grantree.formats.sheet_columns import COLUMNS
from grantree.formats.sheet_times import DateOrder
from grantree.formats.text import ZIP_START, Text, decode
from grantree.model.documents import Body, Document
from grantree.model.errors import Invalid, quoted
from grantree.model.names import NameParser, free_text


class ImportBody(Body):
    """`content` is base64. For sheets, it takes the options of `grantree import`."""

    name: str
    content: str
    replace: bool = False
    dry_run: bool = False
    if_revision: int | None = None
    accept_loss: bool = False
    timezone: str | None = None
    date_order: DateOrder | None = None
    columns: dict[str, str] = field(default_factory=dict)
    sheet: str | None = None
    split: str | None = None
    matrix: bool = False
    ignore_columns: tuple[str, ...] = ()


class Upload(NamedTuple):
    document: Document
    place: Callable[[Steps], str]  # the file and line of a record
    notes: list[str]
    is_sheet: bool = False


def read_upload(body: ImportBody, parser: NameParser) -> Upload:
    name = free_text(body.name, "name", 1024)
    try:
        raw = base64.b64decode(body.content, validate=True)
    except ValueError:
        raise Invalid("invalid_body", "content must be the file's bytes in base64") from None
    if raw.startswith(ZIP_START):
        from grantree.formats.workbook import read_worksheet  # openpyxl is slow to import

        return _of_sheet(body, parser, *read_worksheet(name, raw, body.sheet))
    if (syntax := syntax_named(Path(name))) is None:
        raise Invalid("invalid_file", f"{quoted(name)} must end in .csv, .xlsx, .json or .yaml")
    text = decode(name, raw)
    notes = [text.assumed] if text.assumed else []
    if syntax == "csv":
        return _of_sheet(body, parser, text, [], notes)
    data = parse_data(text, syntax)
    return Upload(typed(data, Document), lambda steps: place_in(data, *steps), notes)


def _of_sheet(
    body: ImportBody, parser: NameParser, text: Text, doubts: list[Doubt], notes: list[str]
) -> Upload:
    if body.split is not None and len(body.split) != 1:
        raise Invalid("invalid_body", "split must be one character, such as ;")
    zone, ignore = _zone(body.timezone), body.ignore_columns
    mapped = {name.strip().casefold(): ours.strip().lower() for name, ours in body.columns.items()}
    if len(mapped) < len(body.columns) or not set(mapped.values()) <= set(COLUMNS):
        raise Invalid("invalid_body", f"columns must map each name once, to {', '.join(COLUMNS)}")
    sheet = Sheet(
        text,
        parser,
        zone,
        ignore,
        mapped=mapped,
        split=body.split,
        matrix=body.matrix,
        date_order=body.date_order,
        doubts=doubts,
    )
    if sheet.header.title:
        notes.append(f"{text.name}: what is above the header is not imported.")
    return Upload(sheet.document, sheet.place, notes + sheet.lookalikes, is_sheet=True)


def _zone(name: str | None) -> ZoneInfo | None:
    try:
        return None if name is None else ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise Invalid("invalid_body", "timezone must be a name such as Europe/Paris") from None
