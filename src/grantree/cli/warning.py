"""The service's warnings, on standard error, and the flags that say what they stop."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import rich_click as click

from grantree.cli.output import say
from grantree.model.errors import GrantreeError, GrantreeWarning


def strict_and_force(command: Callable[..., Any]) -> Callable[..., Any]:
    strict = click.option("--strict", is_flag=True, help="Write nothing if there is a warning.")
    force = click.option("--force", is_flag=True, help="Write in spite of warnings.")
    return strict(force(command))


@contextmanager
def collecting() -> Iterator[list[GrantreeWarning]]:
    """The list is filled as the block ends. A refusal's first warning is its own message."""
    found: list[GrantreeWarning] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", GrantreeWarning)
        try:
            yield found
        except GrantreeError as error:
            found += error.warnings[1:]
            error.warnings = ()
            raise
        finally:
            found[:0] = [w.message for w in caught if isinstance(w.message, GrantreeWarning)]


@contextmanager
def printing(reword: Callable[[str], str] = str) -> Iterator[None]:
    found: list[GrantreeWarning] = []
    try:
        with collecting() as found:
            yield
    finally:
        for each in found:
            print_warning(each.code, reword(each.message))


def print_warning(code: str, message: str) -> None:
    say(f"warning: {message} [{code}]", err=True)
