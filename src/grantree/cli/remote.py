"""The flags that name a running service."""

from collections.abc import Callable
from functools import wraps
from typing import Any

import rich_click as click

from grantree.cli.warning import printing, strict_and_force
from grantree.client import Client


def with_client(command: Callable[..., Any]) -> Callable[..., Any]:
    """Adds `--url` and `--key` to a command, and passes it an open `client`."""

    @click.option(
        "--url",
        envvar="GRANTREE_URL",
        default="http://127.0.0.1:1989",
        show_default=True,
        metavar="URL",
        help="The service; also GRANTREE_URL.",
    )
    @click.option(
        "--key",
        envvar="GRANTREE_KEY",
        metavar="KEY",
        help="Its key. Prefer GRANTREE_KEY, which `ps` does not show.",
    )
    @wraps(command)
    def connected(*args: Any, url: str, key: str | None, **options: Any) -> Any:
        with Client(url, key) as client, printing():
            return command(*args, client=client, **options)

    return connected


def with_org(command: Callable[..., Any]) -> Callable[..., Any]:
    """For a command that writes: adds ORG and the flags for warnings, and passes it `org`."""

    @click.argument("org")
    @strict_and_force
    @with_client
    @wraps(command)
    def writing(client: Client, org: str, strict: bool, force: bool, **options: Any) -> Any:
        return command(org=client.org(org).writing(strict=strict, force=force), **options)

    return writing


def none_in(client: Client, org: str) -> list[Any]:
    """For an empty list. To the API, a misspelt org is one with nothing in it."""
    if client.orgs.get(org) is None:
        raise click.ClickException(f"org {org!r} does not exist")
    return []
