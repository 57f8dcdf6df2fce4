"""A row that stands for several records, as a row for each: lists in cells, and a matrix."""

from itertools import product
from math import prod
from typing import Final

from grantree.model.errors import Invalid, quoted

MAX_RECORDS_A_ROW: Final = 10_000

_LISTS: Final = ("user", "role", "action")
_MARKS: Final = {"x": True, "yes": True, "no": False, "": False}


def split_lists(cells: dict[str, str], separator: str) -> list[dict[str, str]]:
    # Split, /a;v=1 would allow /a. Whole, a deny on /a;/b would deny neither.
    if separator in cells["resource"]:
        raise _wrong(
            f"resource {quoted(cells['resource'])} has {quoted(separator)}, and --split does not "
            "split resources; give each a row"
        )
    lists = []
    for column in _LISTS:
        items = [item for each in cells[column].split(separator) if (item := each.strip())]
        if cells[column] and not items:
            raise _wrong(f"{column} {quoted(cells[column])} is a list with no names")
        lists.append(dict.fromkeys(items or [""]))
    if prod(map(len, lists)) > MAX_RECORDS_A_ROW:
        raise _wrong(f"this row makes more than {MAX_RECORDS_A_ROW:,} records; use several rows")
    return [cells | dict(zip(_LISTS, each, strict=True)) for each in product(*lists)]


def marked_roles(cells: dict[str, str], marks: dict[str, str]) -> list[dict[str, str]]:
    """`marks` has the row's cell under each role of a matrix."""
    if not (cells["action"] and cells["resource"]):  # A heading may say what its rows mean.
        raise _wrong("a matrix's row needs a resource and an action; fill them in, or delete it")
    for role, mark in marks.items():
        if mark.lower() not in _MARKS:
            raise _wrong(
                f"{quoted(mark)} under {quoted(role)} must be x, yes, no or empty; "
                "if that column is not a role, give --ignore-column"
            )
    rows = [cells | {"role": role} for role, mark in marks.items() if _MARKS[mark.lower()]]
    if not rows and cells["effect"].lower() not in ("", "allow"):
        raise _wrong(f"effect {quoted(cells['effect'])} is for no role; mark its roles with x")
    return rows


def _wrong(cause: str) -> Invalid:
    return Invalid("invalid_file", cause)
