"""`grantree import`, `grantree export` and `grantree import-tankman`: their flags and help.

Each imports its work when it runs, so that the other commands start without it.
"""

from datetime import tzinfo
from pathlib import Path
from typing import Any, Final

import rich_click as click

from grantree.cli.output import json_option
from grantree.cli.remote import with_client
from grantree.cli.warning import strict_and_force

_FORMAT: Final = click.Choice(["json", "yaml", "csv"], case_sensitive=False)

_safety_key = click.option(
    "--safety-key",
    envvar="GRANTREE_SAFETY_KEY",
    metavar="KEY",
    help="For --replace, if the service has one; also GRANTREE_SAFETY_KEY.",
)


def _zone(_context: click.Context, _flag: click.Parameter, name: str | None) -> tzinfo | None:
    from zoneinfo import ZoneInfo

    try:
        return None if name is None else ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise click.BadParameter(f"{name!r} is not a zone such as UTC or Europe/Paris") from None


def _mapping(
    _context: click.Context, _flag: click.Parameter, pairs: tuple[str, ...]
) -> dict[str, str]:
    from grantree.formats.sheet_columns import COLUMNS

    mapped: dict[str, str] = {}
    for pair in pairs:
        name, _, column = pair.rpartition("=")
        column = column.strip().lower()
        if not name.strip() or column not in COLUMNS:
            raise click.BadParameter(
                f"{pair!r} must be as in Email=user, ending in one of {', '.join(COLUMNS)}"
            )
        if mapped.setdefault(name.strip().casefold(), column) != column:
            raise click.BadParameter(f"{name!r} is mapped twice; keep one")
    return mapped


def _separator(_context: click.Context, _flag: click.Parameter, sign: str | None) -> str | None:
    if sign is not None and (len(sign) != 1 or sign.isalnum()):
        raise click.BadParameter(f"{sign!r} must be one character, such as ';'")
    return sign


@click.command("import")
@click.argument("org")
@click.argument("file")
@click.option("--dry-run", is_flag=True, help="Show the difference, and write nothing.")
@click.option("--replace", is_flag=True, help="Also delete all that the file does not have.")
@click.option(
    "--accept-loss", is_flag=True, help="Let --replace with a CSV delete what no CSV can hold."
)
@_safety_key
@click.option(
    "--format", "syntax", type=_FORMAT, help="By default, the file's name or start tells."
)
@click.option("--encoding", metavar="NAME", help="Such as cp1251 or mac-roman.")
@click.option(
    "--timezone", "zone", metavar="ZONE", callback=_zone, help="Of a sheet's times that have none."
)
@click.option(
    "--ignore-column", "ignore", metavar="NAME", multiple=True, help="Ignore this column."
)
@click.option(
    "--column",
    "mapped",
    metavar="NAME=COLUMN",
    multiple=True,
    callback=_mapping,
    help="Read a column as another, as in Email=user.",
)
@click.option("--sheet", "worksheet", metavar="NAME", help="The sheet to read, of several.")
@click.option(
    "--split",
    metavar="SIGN",
    callback=_separator,
    help="The character between several users, roles or actions in a cell.",
)
@click.option("--matrix", is_flag=True, help="Each role has a column, with x or yes in its cells.")
@click.option(
    "--date-order",
    type=click.Choice(["mdy", "dmy"], case_sensitive=False),
    help="Whether 1/2/2030 starts with the month or the day.",
)
@strict_and_force
@json_option
@with_client
def import_(**options: Any) -> None:
    """Load a JSON, YAML, CSV or .xlsx file into an org, all or nothing.

    JSON and YAML hold an org document. A sheet has a header: user or role, action, resource, and
    optionally effect, expires and condition, for grants; user and role alone for memberships.
    The org is made if it is new. FILE may be - for standard input.

    \b
    grantree import acme grants.csv --dry-run
    grantree import acme grants.csv --ignore-column notes --timezone Europe/Paris
    grantree import acme staff.xlsx --sheet Members --column Email=user --split ';'
    grantree import acme acme.yaml --replace
    """
    from grantree.cli.importing import Import

    Import(**options).run()


@click.command()
@click.argument("org")
@click.option("--format", "syntax", type=_FORMAT, help="By default as --output ends, or else json.")
@click.option(
    "--output",
    "-o",
    type=click.Path(dir_okay=False, readable=False, path_type=Path),
    help="Write this file, for its owner alone, and not standard output.",
)
@click.option(
    "--wildcard",
    envvar="GRANTREE_WILDCARD",
    default="~",
    metavar="SIGN",
    help="For a CSV: the service's --wildcard, if it is not ~.",
)
@with_client
def export(**options: Any) -> None:
    """Write a whole org, from one snapshot, as a file that import reads.

    JSON and YAML hold everything. A CSV holds grants and memberships, and the command says what
    it leaves out.

    \b
    grantree export acme > acme.json
    grantree export acme --format yaml
    grantree export acme --output grants.csv
    """
    from grantree.cli.exporting import export_org

    export_org(**options)


@click.command("import-tankman")
@click.argument("source_url", envvar="GRANTREE_SOURCE_URL")
@click.option("--org", "only", metavar="ID", multiple=True, help="Copy this org, and not all.")
@click.option("--dry-run", is_flag=True, help="Judge and count, and write nothing.")
@click.option(
    "--skip-refused", is_flag=True, help="Go on without refused names and what depends on them."
)
@click.option("--skip-existing", is_flag=True, help="Leave alone the orgs that are here already.")
@click.option("--replace", is_flag=True, help="Make those orgs equal to Tankman's.")
@_safety_key
@strict_and_force
@json_option
@with_client
def import_tankman(**options: Any) -> None:
    """Copy every org from a Tankman database, which is only read.

    Nothing is written if a name is refused or an org is here already; each is listed. PGPASSWORD
    or GRANTREE_SOURCE_URL keeps the password off the command line.

    \b
    grantree import-tankman postgresql://tankman@db/tankmandb --dry-run
    grantree import-tankman postgresql://tankman@db/tankmandb --org acme --replace
    """
    from grantree.cli.tankman import TankmanImport

    TankmanImport(**options).run()
