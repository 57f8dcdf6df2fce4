"""`grantree grant` and `grantree revoke`."""

from collections.abc import Callable
from typing import Any

import rich_click as click

from grantree.cli.expiry import expires_option
from grantree.cli.explaining import print_grants
from grantree.cli.output import json_option, print_done, print_json
from grantree.cli.remote import with_client
from grantree.cli.warning import strict_and_force
from grantree.client import Client
from grantree.model.errors import NotFound


def _naming_a_grant(command: Callable[..., Any]) -> Callable[..., Any]:
    # `multiple`, so that a flag given twice is refused: click would keep the last in silence.
    parameters = [
        click.argument("org"),
        click.argument("action"),
        click.argument("path"),
        click.option("--user", multiple=True, metavar="ID", help="The user that it is for."),
        click.option("--role", multiple=True, metavar="ID", help="Or the role."),
        click.option("--tenant", multiple=True, metavar="ORG", help="Or all users of this org."),
        click.option("--sub-tenants", is_flag=True, help="With --tenant: and of the orgs below."),
        click.option("--deny", is_flag=True, help="The grant is a deny, which beats any allow."),
    ]
    for parameter in reversed(parameters):
        command = parameter(command)
    return command


def _terms(options: dict[str, Any]) -> dict[str, Any]:
    """The flags, as the client's arguments."""
    whose = [(f"{kind}_id", id) for kind in ("user", "role", "tenant") for id in options.pop(kind)]
    if len(whose) != 1:
        raise click.UsageError("give exactly one --user, --role or --tenant")
    if options["sub_tenants"] and "tenant_id" not in dict(whose):
        raise click.UsageError("--sub-tenants goes with --tenant")
    effect = "deny" if options.pop("deny") else "allow"
    return options | dict(whose) | {"effect": effect, "wildcards": True}


@click.command()
@_naming_a_grant
@expires_option
@click.option("--condition", metavar="CEL", help="The grant applies only where this holds.")
@strict_and_force
@json_option
@with_client
def grant(
    client: Client, org: str, strict: bool, force: bool, as_json: bool, **options: Any
) -> None:
    """Grant an action on a path or a pattern.

    '~' is the wildcard: as the action, any action; within a path, any one segment; at its end, that
    folder and all below it. Quote it, as the shell would expand it. Granting again replaces the
    expiry and the condition.

    \b
    grantree grant example.com read /docs/handbook --user dev
    grantree grant example.com '~' '/projects/~' --role contractors --deny
    """
    try:
        record = client.org(org).writing(strict=strict, force=force).grant(**_terms(options))
    except NotFound as error:
        if error.code != "resource_not_found":
            raise
        ways = "register it with `grantree resources create`, or end it in /~ for all below it too"
        raise NotFound(error.code, error.message.replace("create it first", ways)) from None
    if as_json:
        print_json(record)
    else:
        print_grants([record])


@click.command()
@_naming_a_grant
@json_option
@with_client
def revoke(client: Client, org: str, as_json: bool, **options: Any) -> None:
    """Delete one grant, named just as it was granted.

    Other grants may still allow the same; `grantree check --explain` shows them.

    \b
    grantree revoke example.com read /docs/handbook --user dev
    grantree revoke example.com '~' '/projects/~' --role contractors --deny
    """
    client.org(org).revoke(**_terms(options))
    print_done({"revoked": True}, as_json, "Revoked.")
