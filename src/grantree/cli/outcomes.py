"""What imports and exports tell a person: progress, counts and differences."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Final

import msgspec
import rich_click as click

from grantree.cli.output import plain, print_done
from grantree.model.replies import BatchRecord, Difference

_UNSAID: Final[tuple[object, ...]] = ("", None, [], {})

dry_run_option = click.option("--dry-run", is_flag=True, help="Count, and write nothing.")


@contextmanager
def working(what: str) -> Iterator[None]:
    """Shows a spinner and the time taken, on a terminal only."""
    if not sys.stderr.isatty():
        yield
        return
    from rich.console import Console
    from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    columns = SpinnerColumn(), TextColumn("{task.description}", markup=False), TimeElapsedColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True) as progress:
        progress.add_task(plain(what), total=None)
        yield


def summary(org_id: str, outcome: BatchRecord, dry_run: bool) -> str:
    counts = (
        f"{outcome.created:,} created, {outcome.changed:,} changed, {outcome.removed:,} removed"
    )
    return f"{org_id}: {counts}{' (dry run: nothing is written)' if dry_run else ''}"


def print_counts(outcome: BatchRecord, as_json: bool, dry_run: bool, what: str) -> None:
    """For a rename, a move or a deletion, in which a record that gets a new name counts once."""
    records = outcome.removed + outcome.changed
    words = f"{what}: {records:,} record{'' if records == 1 else 's'}"
    print_done(outcome, as_json, words + (" (dry run: nothing is written)" if dry_run else "."))


def difference_lines(difference: Difference) -> Iterator[str]:
    """`-` for each record that goes, and `+` for each that is new or changed, as it will be."""
    for sign, document in (("-", difference.remove), ("+", difference.put)):
        for section, entries in msgspec.to_builtins(document).items():
            for entry in entries if isinstance(entries, list) else [entries]:
                yield f"{sign} {section:<13} {_members(entry)}".rstrip()


def _members(entry: dict[str, Any]) -> str:
    said = {k: v for k, v in entry.items() if k != "createdAt" and v not in _UNSAID}
    return " ".join(f"{name}={_value(value)}" for name, value in said.items())


def _value(value: object) -> str:
    bare = isinstance(value, str) and not set(value) & set(' "=\\')
    return str(value) if bare else msgspec.json.encode(value).decode()
