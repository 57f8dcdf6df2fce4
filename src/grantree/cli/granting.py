"""`grantree grant` and `grantree revoke`."""

from collections.abc import Callable
from typing import Any

import rich_click as click

from grantree.cli.explaining import print_grants
from grantree.cli.output import json_option, print_json, say
from grantree.cli.remote import with_client
from grantree.cli.warning import strict_and_force
from grantree.client import Client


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
@click.option("--expires", "expires_at", metavar="TIME", help="Such as 2030-01-31T17:00:00Z.")
@click.option("--condition", metavar="CEL", help="The grant applies only where this holds.")
@strict_and_force
@json_option
@with_client
def grant(
    client: Client, org: str, strict: bool, force: bool, as_json: bool, **options: Any
) -> None:
    """Grant an action on a path or a pattern.

    Granting again replaces the expiry and the condition. Quote '~', which the shell would expand.

    \b
    grantree grant example.com read /docs/handbook --user dev
    grantree grant example.com '~' '/projects/~' --role contractors --deny
    """
    record = client.org(org).writing(strict=strict, force=force).grant(**_terms(options))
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
    if as_json:
        print_json({"revoked": True})
    else:
        say("Revoked.")
