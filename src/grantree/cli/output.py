"""What commands print. Users' text is never markup, and never a terminal's escape."""

import json
import sys
from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

import rich_click as click

T = TypeVar("T")

json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON, for scripts.")


def plain(text: str) -> str:
    """The text with what cannot be seen spelt out, as in `\\x1b`."""
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)


def say(line: str, err: bool = False) -> None:
    click.echo(plain(line), err=err)


def print_json(value: object) -> None:
    import msgspec

    click.echo(json.dumps(msgspec.to_builtins(value), indent=2))


def print_done(record: object, as_json: bool, words: str) -> None:
    if as_json:
        print_json(record)
    else:
        say(words)


def print_list(
    records: Sequence[T], as_json: bool, if_none: str, **columns: Callable[[T], str]
) -> None:
    if as_json:
        print_json(records)
    elif records:
        print_table(list(columns), ([cell(each) for cell in columns.values()] for each in records))
    else:
        say(if_none, err=True)


def print_table(heads: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """A column with nothing in it is left out. Off a terminal, each row is one line."""
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    rows = list(rows)
    filled = [n for n in range(len(heads)) if any(row[n] for row in rows)]
    table = Table(box=None, pad_edge=False)
    for n in filled:
        table.add_column(heads[n], overflow="fold")
    for row in rows:
        table.add_row(*(Text(plain(row[n])) for n in filled))
    console = Console(width=None if sys.stdout.isatty() else 1_000_000)
    # Rich itself would answer a closed pipe with status 1.
    with console.capture() as captured:
        console.print(table)
    click.echo("\n".join(line.rstrip() for line in captured.get().splitlines()))
