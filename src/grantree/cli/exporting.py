"""Writes an org's export to a file or to standard output."""

import os
import sys
import tempfile
from pathlib import Path
from typing import Any

import click
import msgspec

from grantree.cli.outcomes import working
from grantree.cli.output import plain, say
from grantree.client import Client
from grantree.formats.files import syntax_named
from grantree.formats.sheet_export import left_out, tally, write_sheet
from grantree.model.documents import Document
from grantree.model.names import NameParser
from grantree.model.paths import WILDCARD


def export_org(
    client: Client, org: str, syntax: str | None, output: Path | None, wildcard: str
) -> None:
    syntax = syntax or (syntax_named(output) if output else None) or "json"
    with working(f"Exporting {org}"):
        text, missing = _rendered(
            client.org(org).export(), syntax, NameParser(wildcard or WILDCARD)
        )
    if output and str(output) != "-":
        _save(output, text.encode())
    elif sys.stdout.isatty():
        click.echo("\n".join(map(plain, text.lstrip("\ufeff").splitlines())))
    else:
        click.echo(text.encode(), nl=False)
    if syntax == "csv":
        also = f", or these ({tally(missing)})" if missing else ""
        say(f"A CSV does not hold times of creation{also}. JSON and YAML hold all.", err=True)


def _rendered(data: dict[str, Any], syntax: str, parser: NameParser) -> tuple[str, dict[str, int]]:
    if syntax == "json":
        return msgspec.json.format(msgspec.json.encode(data)).decode() + "\n", {}
    if syntax == "yaml":
        from grantree.formats import yaml_text

        return yaml_text.write(data), {}
    document = msgspec.convert(data, Document)
    text = write_sheet(document, parser)
    # Without the mark, Excel reads UTF-8 as its own code page.
    return text if text.isascii() else "\ufeff" + text, left_out(document)


def _save(path: Path, content: bytes) -> None:
    """An earlier export stays until this one is whole. It has hidden properties, so is private."""
    try:
        if path.exists() and not path.is_file():
            path.write_bytes(content)
            return
        target = path.resolve()
        descriptor, draft = tempfile.mkstemp(dir=target.parent, prefix=".grantree-")
        try:
            with os.fdopen(descriptor, "wb") as file:
                file.write(content)
                file.flush()
                os.fsync(descriptor)
            Path(draft).replace(target)
        finally:
            Path(draft).unlink(missing_ok=True)
    except OSError as error:
        raise click.ClickException(f"cannot write {path}: {error.strerror}") from None
