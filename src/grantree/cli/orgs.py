"""`grantree orgs`."""

import sys
from typing import Any

import rich_click as click

from grantree.cli.output import json_option, print_done, print_list
from grantree.cli.remote import with_client
from grantree.client import Client


@click.group()
def orgs() -> None:
    """Create, list and delete orgs.

    An org holds users, roles and grants, apart from every other org's.

    \b
    grantree orgs create acme --strict
    grantree orgs list
    """


@orgs.command("list")
@json_option
@with_client
def list_(client: Client, as_json: bool) -> None:
    """List orgs.

    \b
    grantree orgs list
    """
    print_list(
        client.orgs.list(),
        as_json,
        "No orgs.",
        ID=lambda org: org.id,
        STRICT=lambda org: "yes" if org.strict else "",
        PARENT=lambda org: org.parent_id or "",
    )


@orgs.command()
@click.argument("id")
@click.option(
    "--strict/--no-strict",
    default=None,
    help="Refuse writes that are probably mistakes. By default, as the service is set.",
)
@click.option("--parent", "parent_id", metavar="ORG", help="The org that it is below.")
@json_option
@with_client
def create(client: Client, id: str, as_json: bool, **fields: Any) -> None:
    """Create an org.

    \b
    grantree orgs create acme --strict
    """
    given = {name: value for name, value in fields.items() if value is not None}
    print_done(client.orgs.create(id, **given), as_json, f"Created org {id}.")


@orgs.command()
@click.argument("id")
@click.option("--yes", is_flag=True, help="Do not ask. Without a terminal, this is needed.")
@click.option(
    "--safety-key",
    envvar="GRANTREE_SAFETY_KEY",
    metavar="KEY",
    help="If the service has one; also GRANTREE_SAFETY_KEY.",
)
@json_option
@with_client
def delete(client: Client, id: str, yes: bool, safety_key: str | None, as_json: bool) -> None:
    """Delete an org and all that it has.

    \b
    grantree orgs delete acme --yes
    """
    question = f"Delete {id!r}, with all its users, roles and grants?"
    if not (yes or (sys.stdin.isatty() and click.confirm(question, err=True))):
        raise click.ClickException("nothing is deleted; to delete the org, add --yes")
    client.orgs.delete(id, safety_key=safety_key)
    print_done({"deleted": True}, as_json, f"Deleted org {id}.")
