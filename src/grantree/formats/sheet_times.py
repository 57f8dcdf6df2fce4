"""A sheet's `expires` cells as RFC 3339 times."""

import re
from collections.abc import Iterable
from datetime import datetime, tzinfo
from functools import cached_property
from typing import Final, Literal

from grantree.model.errors import Invalid, quoted
from grantree.model.times import parse_time

DateOrder = Literal["mdy", "dmy"]

_ISO: Final = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?)?", re.ASCII)
_REGIONAL: Final = re.compile(
    r"(?P<first>\d\d?)(?P<mark>[/.-])(?P<second>\d\d?)(?P=mark)(?P<year>\d{4}|\d\d)"
    r"(?:,? +(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<seconds>\d\d))?[ \u202f]?(?P<half>[AP]M)?)?",
    re.ASCII | re.IGNORECASE,
)


class ExpiryParser:
    """`column` is all the sheet's expiries. It is read only if a date's order is in doubt."""

    def __init__(self, zone: tzinfo | None, order: DateOrder | None, column: Iterable[str]) -> None:
        self._zone = zone
        self._order = order
        self._column = column

    def parse(self, cell: str) -> str:
        regional = _REGIONAL.fullmatch(cell)
        if not (regional or _ISO.fullmatch(cell)):
            parse_time(cell, "expires")
            return cell
        if self._zone is None:
            raise _wrong(
                cell, "has no time zone; write it as 2030-01-31T17:00:00Z, or give --timezone"
            )
        try:
            local = datetime.fromisoformat(self._as_iso(regional) if regional else cell)
        except ValueError as error:
            order = f" in the order {self._order}" if regional and self._order else ""
            raise _wrong(cell, f"is not a time{order}: {error}") from None
        moment = local.replace(tzinfo=self._zone)
        if moment.utcoffset() != moment.replace(fold=1).utcoffset():
            raise _wrong(cell, "is when the clocks change; add its offset")
        return moment.isoformat()

    def _as_iso(self, date: re.Match[str]) -> str:
        if len(date["year"]) < 4:
            raise _wrong(date[0], "has no century; write the year in full")
        month, day, hour = int(date["first"]), int(date["second"]), int(date["hour"] or 0)
        if month != day and (self._order or self._column_order(date[0])) == "dmy":
            month, day = day, month
        if date["half"]:
            if not 1 <= hour <= 12:
                raise _wrong(date[0], "is not a time: with AM or PM, the hour is 1 to 12")
            hour = hour % 12 + (12 if date["half"].upper() == "PM" else 0)
        time = f"{hour:02}:{date['minute'] or '00'}:{date['seconds'] or '00'}"
        return f"{date['year']}-{month:02}-{day:02}T{time}"

    def _column_order(self, cell: str) -> DateOrder:
        if not self._examples:
            raise _wrong(cell, "has two readings; give --date-order mdy or --date-order dmy")
        if len(self._examples) > 1:
            both = " and ".join(map(quoted, self._examples.values()))
            raise _wrong(cell, f"is in a column that has both {both}; write all in one order")
        return next(iter(self._examples))

    @cached_property
    def _examples(self) -> dict[DateOrder, str]:
        """For each order, the first date that can be read in no other."""
        examples: dict[DateOrder, str] = {}
        for date in filter(None, map(_REGIONAL.fullmatch, self._column)):
            if int(date["first"]) > 12:
                examples.setdefault("dmy", date[0])
            elif int(date["second"]) > 12:
                examples.setdefault("mdy", date[0])
        return examples


def _wrong(cell: str, cause: str) -> Invalid:
    return Invalid("invalid_file", f"expires {quoted(cell)} {cause}")
