"""Takes a file to the service as one batch, and brings a refusal back to the file's line."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import tzinfo
from functools import partial
from pathlib import Path
from typing import Final

import click
import msgspec

from grantree.cli.outcomes import (
    difference_lines,
    summary,
    working,
)
from grantree.cli.output import print_json, say
from grantree.cli.warning import printing
from grantree.cli.wildcard import parser_of
from grantree.client import Client, Org
from grantree.formats.cells import Doubt
from grantree.formats.files import parse_data, place_in, steps_of, syntax_named, typed
from grantree.formats.json_text import Steps
from grantree.formats.sheet import Sheet
from grantree.formats.sheet_export import lost_by_replacing
from grantree.formats.sheet_times import DateOrder
from grantree.formats.text import ZIP_START, Text, decode, read_bytes
from grantree.model.documents import Document, size_of
from grantree.model.errors import GrantreeError, Invalid, NotFound
from grantree.model.replies import BatchRecord

Location = Callable[[Steps], str]

_RECORD: Final = re.compile(r"put\.(\w+(?:\[[0-9]+\])?): ")
_OTHER_RECORD: Final = re.compile(r"(?<=is also in )put\.(\w+\[[0-9]+\])")
# A key and a colon come first in YAML, after any comments; a CSV's title may look like one too.
_YAML_START: Final = re.compile(
    r"(?:\s*+#.*+)*+\s*+(?:---|%YAML|[{\[]|[\"']?(?:"
    + "|".join(Document.__struct_encode_fields__)
    + r")[\"']? *:)"
)


@dataclass
class Import:
    client: Client
    org: str
    file: str
    dry_run: bool
    replace: bool
    accept_loss: bool
    safety_key: str | None
    syntax: str | None
    encoding: str | None
    zone: tzinfo | None
    ignore: tuple[str, ...]
    worksheet: str | None
    mapped: dict[str, str]
    split: str | None
    matrix: bool
    date_order: DateOrder | None
    strict: bool
    force: bool
    as_json: bool

    def run(self) -> None:
        org = self.client.org(self.org)
        name, raw = read_bytes(self.file)
        notes: list[str] = []
        with working(f"Reading {name}"):
            document, place = self._read(name, raw, org, notes)
        del raw
        with (
            printing(partial(_with_lines, place)),
            working(f"Sending {size_of(document):,} records"),
        ):
            outcome = self._send(org, document, place)
        for line in notes:
            say(line, err=True)
        if self.as_json:
            return print_json(
                {"org": self.org, "dryRun": self.dry_run} | msgspec.to_builtins(outcome)
            )
        for line in difference_lines(outcome.difference) if outcome.difference else ():
            say(line)
        say(summary(self.org, outcome, self.dry_run))

    def _read(self, name: str, raw: bytes, org: Org, notes: list[str]) -> tuple[Document, Location]:
        if raw.startswith(ZIP_START) and self.syntax in (None, "csv"):
            from grantree.formats.workbook import read_worksheet  # openpyxl is slow to import

            sheet = read_worksheet(name, raw, self.worksheet)
            notes += sheet.notes
            return self._sheet(sheet.text, sheet.doubts, org, notes)
        text = decode(name, raw, self.encoding)
        if self.worksheet is not None:
            raise click.UsageError(f"--sheet is for .xlsx workbooks, and {name} is not one")
        notes += [text.assumed] if text.assumed else []
        if (syntax := self.syntax or _syntax_of(text)) == "csv":
            return self._sheet(text, [], org, notes)
        return self._document(text, syntax)

    def _document(self, text: Text, syntax: str | None) -> tuple[Document, Location]:
        flags = {
            "--timezone": self.zone,
            "--date-order": self.date_order,
            "--column": self.mapped,
            "--ignore-column": self.ignore,
            "--split": self.split,
            "--matrix": self.matrix,
        }
        if given := [flag for flag, value in flags.items() if value]:
            raise click.UsageError(f"{given[0]} is for CSV files and workbooks")
        data = parse_data(text, syntax)
        return typed(data, Document), lambda steps: place_in(data, *steps)

    def _sheet(
        self, text: Text, doubts: list[Doubt], org: Org, notes: list[str]
    ) -> tuple[Document, Location]:
        sheet = Sheet(
            text,
            parser_of(org),
            self.zone,
            self.ignore,
            mapped=self.mapped,
            split=self.split,
            matrix=self.matrix,
            date_order=self.date_order,
            doubts=doubts,
        )
        if title := sheet.header.title:
            unit = "row" if text.rows else "line"
            first, last = text.row_at(title[0]), text.row_at(title[-1])
            lines = f"{unit}s {first} to {last} are" if last > first else f"{unit} {first} is"
            notes.append(f"{text.name}: {lines} above the header, and not imported.")
        notes += sheet.lookalikes
        if self.replace and not self.accept_loss and (loss := _loss(org, sheet.document)):
            if not self.dry_run:
                raise Invalid("csv_would_lose", loss)
            notes.append(loss)
        return sheet.document, sheet.place

    def _send(self, org: Org, document: Document, place: Location) -> BatchRecord:
        try:
            return org.writing(strict=self.strict, force=self.force).batch(
                put=document,
                replace=self.replace,
                dry_run=self.dry_run,
                difference=self.dry_run,
                safety_key=self.safety_key,
            )
        except GrantreeError as error:
            raise in_our_terms(error, place) from None


def in_our_terms(error: GrantreeError, place: Location | None = None) -> GrantreeError:
    """The service's refusal, with lines for its records and a flag for its query parameter."""
    message = error.message
    if error.code == "safety_key_required":
        message = "--replace needs the service's safety key, as --safety-key"
    elif place:
        message = _with_lines(place, message)
    reworded = type(error)(error.code, message)
    reworded.warnings = error.warnings
    return reworded


def _with_lines(place: Location, message: str) -> str:
    if (record := _RECORD.match(message)) is None:
        return message
    cause = _OTHER_RECORD.sub(lambda other: place(steps_of(other[1])), message[record.end() :])
    return f"{place(steps_of(record[1]))}: {cause}"


def _syntax_of(text: Text) -> str | None:
    """None for JSON or YAML, which `parse_data` tells apart."""
    return syntax_named(Path(text.name)) or (None if _YAML_START.match(text.content) else "csv")


def _loss(org: Org, sheet: Document) -> str | None:
    try:
        stored = msgspec.convert(org.export(), Document)
    except NotFound:
        return None
    what = lost_by_replacing(stored, sheet)
    return what and f"--replace would delete {what}; use JSON or YAML, or add --accept-loss"
