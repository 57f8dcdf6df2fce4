"""`--expires`, as people write it."""

import re
from datetime import UTC, datetime, timedelta
from typing import Final

import rich_click as click

_UNITS: Final = {"s": 1, "m": 60, "h": 3600, "d": 86400, "w": 7 * 86400}


def _time(_context: click.Context, _flag: click.Parameter, text: str | None) -> str | None:
    """Anything but a duration or a date is for the service to judge."""
    try:
        if found := re.fullmatch(r"([0-9]+)([smhdw])", text or ""):
            later = timedelta(seconds=int(found[1]) * _UNITS[found[2]])
            return (datetime.now(UTC).replace(microsecond=0) + later).isoformat()
        if text and re.fullmatch(r"[0-9]{4}-[0-9]{2}-[0-9]{2}", text):
            return datetime.fromisoformat(text).astimezone(UTC).isoformat()
    except (ValueError, OverflowError) as error:
        raise click.BadParameter(f"{text!r} is no time: {error}") from None
    if text is not None and not re.match(r"[0-9]{4}-[0-9]{2}-[0-9]{2}.", text):
        raise click.BadParameter(
            f"{text!r} is not like 7d, 12h, 2030-01-31 or 2030-01-31T17:00:00Z"
        )
    return text


expires_option = click.option(
    "--expires",
    "expires_at",
    metavar="WHEN",
    callback=_time,
    help="7d or 12h from now; 2030-01-31, as that day begins here; or 2030-01-31T17:00:00Z.",
)
