"""The flags that name a database, in our spelling and in Tankman's."""

import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, Final, TypeVar
from urllib.parse import quote

import rich_click as click
from click import get_current_context
from click.core import ParameterSource

from grantree.api.settings import Settings

F = TypeVar("F", bound=Callable[..., Any])

_PARTS: Final = ("dbhost", "dbport", "dbname", "dbuser", "dbpass")
_KEYWORDS: Final = {
    "server": "dbhost",
    "host": "dbhost",
    "port": "dbport",
    "database": "dbname",
    "userid": "dbuser",
    "username": "dbuser",
    "password": "dbpass",
    "sslmode": "sslmode",
}
_SETTING = re.compile(r"""\s*([^=;]+?)\s*=\s*("(?:""|[^"])*"|'(?:''|[^'])*'|[^;]*?)\s*(?:;|$)""")


def setting(flag: str, *also: str, **options: Any) -> Callable[[F], F]:
    """A flag that is also the variable GRANTREE_<NAME>, with its default from `Settings`."""
    name = flag.removeprefix("--").replace("-", "_")
    if (default := getattr(Settings, name, None)) and "default" not in options:
        options |= {"default": default, "show_default": True}
    return click.option(flag, envvar=[f"GRANTREE_{name.upper()}", *also], **options)


def _schema(_context: click.Context, _flag: click.Parameter, text: str) -> str:
    if not re.fullmatch(r"(?!pg_)[a-z_][a-z0-9_]{0,62}|", text):
        raise click.BadParameter(f"{text!r} is not a name such as grantree, in lower case")
    return text


def database_options(command: F) -> F:
    options = [
        setting("--database-url", metavar="URL", help="An outside Postgres: postgresql://..."),
        setting(
            "--database-schema",
            default="",
            callback=_schema,
            metavar="NAME",
            help="A schema of Grantree's own, in a database that it shares.",
        ),
        setting(
            "--data-dir",
            type=click.Path(path_type=Path),
            help="The embedded Postgres's folder, used when no database is named.",
        ),
        setting("--dbhost", help="Tankman's spelling of a database: its host."),
        setting("--dbport", type=click.IntRange(1, 65535), help="Its port."),
        setting("--dbname", help="Its name; tankmandb by default."),
        setting("--dbuser", help="Its user."),
        setting("--dbpass", help="Its password."),
    ]
    for option in reversed(options):
        command = option(command)
    return command


def take_database_url(options: dict[str, Any]) -> str:
    """Takes the database's flags out of the options, and gives its URL; empty if none is named."""
    url: str | None = options.pop("database_url")
    parts = {name: value for name in _PARTS if (value := options.pop(name)) is not None}
    source = get_current_context().get_parameter_source
    if url and parts:
        on_line = [source(name) is ParameterSource.COMMANDLINE for name in parts]
        if (source("database_url") is ParameterSource.COMMANDLINE) == any(on_line):
            raise click.UsageError("give --database-url or the --db flags, not both")
        url = None if any(on_line) else url
    if url:
        return url
    parts = _connection_string(os.environ.get("TANKMAN_CONN_STR", "")) | parts
    return _url(parts) if parts else ""


def _connection_string(text: str) -> dict[str, str]:
    parts = {}
    for keyword, value in _SETTING.findall(text):
        if value[:1] in ("'", '"') and value[-1] == value[0]:
            value = value[1:-1].replace(value[0] * 2, value[0])
        # Settings of the .NET driver, such as its pool's, have no meaning here.
        if name := _KEYWORDS.get(keyword.replace(" ", "").lower()):
            parts[name] = value
    if text.strip() and not parts:
        raise click.UsageError(
            "TANKMAN_CONN_STR is not of the form Server=h;Port=5432;Database=d;User Id=u;Password=p"
        )
    return parts


def _url(parts: dict[str, Any]) -> str:
    query = {
        "host": parts.get("dbhost", "localhost"),
        "port": parts.get("dbport", 5432),
        "user": parts.get("dbuser"),
        "password": parts.get("dbpass"),
        "sslmode": re.sub("^verify-?", "verify-", parts.get("sslmode", "").lower()),
    }
    settings = "&".join(
        f"{key}={quote(str(value), safe='')}" for key, value in query.items() if value
    )
    return f"postgresql:///{quote(parts.get('dbname', 'tankmandb'), safe='')}?{settings}"
