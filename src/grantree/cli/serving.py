"""`grantree serve` and `grantree migrate`."""

import asyncio
import os
import re
from collections.abc import Callable
from datetime import timedelta
from pathlib import Path
from typing import Any, Final

import rich_click as click

from grantree.api.gateways.config import GatewayConfig
from grantree.api.settings import Settings
from grantree.cli.database import F, database_options, setting, take_database_url
from grantree.model.errors import Invalid
from grantree.model.names import STORED, Id

_FILE: Final = click.Path(exists=True, dir_okay=False, path_type=Path)
_POSITIVE: Final = click.IntRange(min=1)
_UNITS: Final = {"": 1, "s": 1, "m": 60, "h": 3600, "d": 86400}

_TRY_THESE: Final = """
The sample org is example.com. Try:

  curl {url}/orgs/example.com/users/ben/check/write/docs/handbook
  curl '{url}/orgs/example.com/users/cleo/check/read/docs/payroll?explain=true'
  curl {url}/orgs/example.com/users/ben/effective-permissions
  curl {url}/orgs/example.com/users/dev/roles -d '{{"roleId": "editors"}}'
  curl {url}/orgs/example.com/grantees/write/docs/handbook

Ctrl-C stops it.
"""


def _duration(_context: click.Context, _flag: click.Parameter, text: str) -> timedelta:
    found = re.fullmatch(r"([0-9]{1,9}(?:\.[0-9]+)?)([smhd]?)", text)
    if not found or not 0 < (seconds := float(found[1]) * _UNITS[found[2]]) <= 36500 * 86400:
        raise click.BadParameter(f"{text!r} is not a time such as 90d, 12h, 30m or 45s")
    return timedelta(seconds=seconds)


def _symbol(_context: click.Context, _flag: click.Parameter, text: str) -> str:
    if not re.fullmatch(r"[^\s/%?#.]+", text) or not text.isprintable():
        raise click.BadParameter(f"{text!r} cannot stand in a URL; use a sign such as * or ;")
    return text


def _orgs(_context: click.Context, _flag: click.Parameter, text: str) -> str | tuple[Id, ...]:
    if text == "large":
        return text
    try:
        return tuple(STORED.id(id, "an org") for id in text.split(",") if id and text != "none")
    except Invalid as error:
        raise click.BadParameter(error.message) from None


def _web_address(_context: click.Context, _flag: click.Parameter, text: str | None) -> str | None:
    if text and not re.fullmatch(r"https?://[^\s?#]+", text):
        raise click.BadParameter(f"{text!r} is not a URL such as https://grantree.example.com")
    return text


def _gateways(
    _context: click.Context, _flag: click.Parameter, path: Path | None
) -> dict[str, GatewayConfig]:
    if path is None:
        return {}
    from grantree.api.gateways.file import read_gateways  # Slow to import.

    return read_gateways(path)


def _panel(title: str, flags: str) -> Callable[[F], F]:
    return click.option_panel(title, options=[f"--{flag}" for flag in flags.split()])


@click.command()
@_panel("Listening", "host port workers idle-timeout public-url gateways")
@_panel("Database", "database-url database-schema data-dir pool-size retention serve-stale")
@_panel("Orgs", "demo strict-new-orgs memory-budget preload")
@_panel("Security", "tls-cert tls-key safety-key insecure-no-auth")
@_panel("Logs", "log-level decision-log")
@_panel("API", "max-results wildcard separator permission-tag-prefix")
@_panel("Tankman's spellings", "tankman-replies initdb dbhost dbport dbname dbuser dbpass")
@setting("--host", "TANKMAN_HOST", help="The address to listen on.")
@setting("--port", "TANKMAN_PORT", type=click.IntRange(0, 65535), help="0 picks a free one.")
@setting("--workers", type=_POSITIVE, help="Processes; each holds its own indexes.")
@database_options
@setting("--initdb", is_flag=True, help="Tankman's spelling of `grantree migrate`.")
@setting("--pool-size", type=_POSITIVE, help="Database connections a worker; it opens one more.")
@setting("--demo", is_flag=True, help="Load a sample org, example.com.")
@setting("--insecure-no-auth", is_flag=True, help="Listen beyond loopback with no admin key.")
@setting("--safety-key", help="Needed as ?safetyKey= to delete or replace an org.")
@setting("--tls-cert", type=_FILE, help="Serve HTTPS with this PEM certificate chain.")
@setting("--tls-key", type=_FILE, help="Its PEM key.")
@setting("--public-url", callback=_web_address, help="The base URL that AuthZEN discovery gives.")
@setting("--gateways", type=_FILE, callback=_gateways, help="A YAML file of proxies that may ask.")
@setting("--strict-new-orgs", is_flag=True, help="A new org refuses writes that have warnings.")
@setting("--max-results", type=click.IntRange(1, 1_000_000), help="The most records on a page.")
@setting("--wildcard", callback=_symbol, help="The sign for any action, segment or subtree.")
@setting("--separator", callback=_symbol, help="The sign between ids in a list, as in ana,ben.")
@setting("--tankman-replies", is_flag=True, help="Reply as Tankman's server does, not its manual.")
@setting("--permission-tag-prefix", help="What a permission tag starts with.")
@setting(
    "--serve-stale",
    type=click.FloatRange(min=0),
    default=0,
    metavar="SECONDS",
    help="Go on deciding for so long into an outage. Revocations may then be missed.",
)
@setting(
    "--retention",
    default="90d",
    show_default=True,
    callback=_duration,
    help="How long changes are kept.",
)
@setting("--memory-budget", type=_POSITIVE, metavar="MIB", help="For each worker's indexes.")
@setting(
    "--preload",
    callback=_orgs,
    metavar="ORGS",
    help="Load these before /readyz is 200: large, none, or ids such as acme,beta.",
)
@setting(
    "--idle-timeout",
    default="620s",
    show_default=True,
    callback=_duration,
    help="How long a connection is kept between requests. Make it longer than a proxy's.",
)
@setting("--decision-log", is_flag=True, help="Log every check.")
@setting(
    "--log-level", type=click.Choice(["info", "warning", "error"]), help="The lowest level logged."
)
def serve(initdb: bool, **options: Any) -> None:
    """Migrate the database, and serve until stopped.

    Each flag is also a variable, such as GRANTREE_DATABASE_URL. With GRANTREE_ADMIN_KEY set,
    requests need a key; without it the service listens on loopback only.

    \b
    grantree serve --demo
    grantree serve --database-url postgresql://grantree@db/grantree --workers 4
    """
    from grantree.server import start  # Slow to import, and the other commands do without it.

    url = take_database_url(options)
    admin_key = os.environ.get("GRANTREE_ADMIN_KEY", "").strip() or None
    settings = Settings(database_url=url, admin_key=admin_key, **options)
    if settings.separator in (settings.wildcard, "~") or settings.wildcard == ",":
        raise click.UsageError("--wildcard and --separator must differ, and not swap ~ and ,")
    if initdb:
        return _migrate(settings)

    def announce(url: str) -> None:
        console = f"The console is at {url}/console, and every route at {url}/docs"
        click.echo(f"Grantree is serving at {url}\n{console}")
        if settings.demo:
            click.echo(_TRY_THESE.format(url=url))

    start.serve(settings, announce)


@click.command()
@database_options
def migrate(**options: Any) -> None:
    """Bring the database to this version's schema, and do nothing else.

    \b
    grantree migrate --database-url postgresql://grantree@db/grantree
    """
    _migrate(Settings(database_url=take_database_url(options), **options))


def _migrate(settings: Settings) -> None:
    from grantree.server.start import database_of
    from grantree.store import migrations

    with database_of(settings) as url:
        applied = asyncio.run(migrations.migrate(url, settings.database_schema))
    click.echo(f"Applied {', '.join(applied)}." if applied else "The database is up to date.")
