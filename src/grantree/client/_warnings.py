"""The service's warnings, as Python's."""

import re
import sys
import warnings
from collections.abc import Mapping

from grantree.model.errors import GrantreeWarning
from grantree.model.mistakes import HEADER

_OURS = re.compile(r"(?:grantree\.client|asyncio)\b")


def warnings_in(headers: Mapping[str, str]) -> list[GrantreeWarning]:
    if HEADER not in headers:
        return []
    # httpx alone joins a repeated header in `items`.
    lines = getattr(headers, "multi_items", headers.items)()
    parts = (line.partition(": ") for name, line in lines if name.lower() == HEADER.lower())
    return [GrantreeWarning(code, message) for code, _, message in parts]


def warn(warning: GrantreeWarning) -> None:
    """Lays it at the line of the caller's own code."""
    level, frame = 1, sys._getframe()
    while frame.f_back and _OURS.match(frame.f_globals.get("__name__", "")):
        level, frame = level + 1, frame.f_back
    warnings.warn(warning, stacklevel=level)
