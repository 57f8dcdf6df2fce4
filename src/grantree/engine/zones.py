"""Time zones for conditions, from the tzdata package and never from the host.

The CEL library looks a name up in the host's files, but takes an absolute path as it is. So it is
given paths, and nothing that the process shares, such as TZDIR, has to change.
"""

import re
from importlib.resources import files
from typing import Final

# The methods of a timestamp that take a zone.
GETTERS: Final = frozenset(
    {"getFullYear", "getMonth", "getDayOfYear", "getDayOfMonth", "getDate", "getDayOfWeek"}
    | {"getHours", "getMinutes", "getSeconds", "getMilliseconds"}
)
_PACKAGE: Final = files("tzdata")
_FOLDER: Final = str(_PACKAGE / "zoneinfo")
NAMES: Final = frozenset((_PACKAGE / "zones").read_text("utf-8").split())
_FIXED = re.compile(r"|UTC0?|(Fixed/UTC)?[-+]?[0-9.]{1,9}:[0-9.:]{1,9}")


def is_fixed(zone: str) -> bool:
    """Whether it is UTC or an offset such as `+05:30`, which the library needs no file for."""
    return _FIXED.fullmatch(zone) is not None


def resolve(zone: str) -> str:
    """What the library is given in place of the zone."""
    if is_fixed(zone):
        return zone
    if (name := zone.removeprefix("posix/")) not in NAMES:
        raise ValueError("unknown time zone")
    return f"{_FOLDER}/{name}"
