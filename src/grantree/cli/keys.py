"""`grantree keys`."""

from typing import get_args

import rich_click as click

from grantree.cli.expiry import expires_option
from grantree.cli.output import json_option, print_done, print_json, print_list, say
from grantree.cli.remote import with_client
from grantree.cli.warning import strict_and_force
from grantree.client import Client
from grantree.model.rows import Scope


@click.group()
def keys() -> None:
    """Create, list and revoke keys to the service.

    \b
    grantree keys create billing --scope check --org example.com
    grantree keys list
    """


@keys.command()
@click.argument("name")
@click.option(
    "--scope",
    type=click.Choice(get_args(Scope)),
    required=True,
    help="check may ask decisions, read may also read records, and admin may also write.",
)
@click.option("--org", metavar="ORG", help="Keep the key to this org.")
@expires_option
@strict_and_force
@json_option
@with_client
def create(
    client: Client,
    name: str,
    scope: Scope,
    org: str | None,
    expires_at: str | None,
    as_json: bool,
    **terms: bool,
) -> None:
    """Make a key, and print its secret, which is shown only this once.

    \b
    grantree keys create billing --scope check --org example.com > billing.key
    """
    key = client.keys.writing(**terms).create(name, scope, org_id=org, expires_at=expires_at)
    if as_json:
        return print_json(key)
    say(f"Created key {key.id}. Its secret is shown only this once.", err=True)
    say(key.secret or "")


@keys.command("list")
@json_option
@with_client
def list_(client: Client, as_json: bool) -> None:
    """List keys, without their secrets.

    \b
    grantree keys list --json
    """
    print_list(
        client.keys.list(),
        as_json,
        "No keys.",
        ID=lambda key: key.id,
        NAME=lambda key: key.name,
        SCOPE=lambda key: key.scope,
        ORG=lambda key: key.org_id or "",
        CREATED=lambda key: key.created_at,
        EXPIRES=lambda key: key.expires_at or "",
    )


@keys.command()
@click.argument("id")
@json_option
@with_client
def revoke(client: Client, id: str, as_json: bool) -> None:
    """Revoke the key with this id, as `grantree keys list` shows it.

    \b
    grantree keys revoke 3f9a1c0b7d2e4a65
    """
    client.keys.delete(id)
    print_done({"revoked": True}, as_json, "Revoked.")
