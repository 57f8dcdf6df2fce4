"""`grantree users` and `grantree roles`, and `assign` and `unassign`, which join the two."""

from typing import Any

import rich_click as click

from grantree.cli.expiry import expires_option
from grantree.cli.outcomes import dry_run_option, print_counts
from grantree.cli.output import json_option, print_done, print_list
from grantree.cli.remote import none_in, with_client, with_org
from grantree.client import Client, Org


@click.group()
def users() -> None:
    """Create, list, rename, suspend and delete users.

    \b
    grantree users create acme ana --role editors
    grantree users suspend acme ana
    """


@click.group()
def roles() -> None:
    """Create, list, rename and delete roles.

    \b
    grantree roles create acme editors --include viewers
    grantree roles list acme
    """


def _properties(_context: click.Context, _flag: click.Parameter, pairs: tuple[str, ...]) -> Any:
    if bad := [pair for pair in pairs if "=" not in pair]:
        raise click.BadParameter(f"{bad[0]!r} is not like email=ana@example.com")
    return dict(pair.split("=", 1) for pair in pairs)


_search = click.option("--search", metavar="TEXT", default="", help="Only ids with this text.")


@users.command("list")
@click.argument("org")
@_search
@json_option
@with_client
def list_users(client: Client, org: str, search: str, as_json: bool) -> None:
    """List an org's users, with their roles.

    \b
    grantree users list acme
    """
    print_list(
        client.org(org).users.list(search=search) or none_in(client, org),
        as_json,
        "No users.",
        ID=lambda user: user.id,
        ROLES=lambda user: ", ".join(user.role_ids),
        STATE=lambda user: "" if user.active else "suspended",
    )


@roles.command("list")
@click.argument("org")
@_search
@json_option
@with_client
def list_roles(client: Client, org: str, search: str, as_json: bool) -> None:
    """List an org's roles.

    \b
    grantree roles list acme
    """
    found = client.org(org).roles.list(search=search) or none_in(client, org)
    print_list(found, as_json, "No roles.", ID=lambda role: role.id)


@users.command("create")
@with_org
@click.argument("id")
@click.option("--role", "role_ids", metavar="ID", multiple=True, help="A role to assign.")
@click.option(
    "--property",
    "properties",
    metavar="NAME=TEXT",
    multiple=True,
    callback=_properties,
    help="Such as email=ana@example.com.",
)
@json_option
def create_user(org: Org, id: str, as_json: bool, **fields: Any) -> None:
    """Create a user.

    \b
    grantree users create acme ana --role editors --property email=ana@example.com
    """
    print_done(org.users.create(id, **fields), as_json, f"Created user {id}.")


@roles.command("create")
@with_org
@click.argument("id")
@click.option(
    "--include", "role_ids", metavar="ID", multiple=True, help="A role whose grants it has too."
)
@json_option
def create_role(org: Org, id: str, role_ids: tuple[str, ...], as_json: bool) -> None:
    """Create a role.

    \b
    grantree roles create acme editors --include viewers
    """
    print_done(org.roles.create(id, role_ids=role_ids), as_json, f"Created role {id}.")


def _add_delete_and_rename(group: click.Group, noun: str, example: str) -> None:
    command = f"\n\n\b\ngrantree {noun}s {{}} acme {example}"

    @group.command(
        help=f"Delete a {noun}, with its grants and assignments.{command}".format("delete")
    )
    @with_org
    @click.argument("id")
    @json_option
    def delete(org: Org, id: str, as_json: bool) -> None:
        getattr(org, f"{noun}s").delete(id)
        print_done({"deleted": True}, as_json, f"Deleted {noun} {id}.")

    @group.command(
        help=f"Give a {noun} another id. All that names it follows.{command} NEW".format("rename")
    )
    @with_org
    @click.argument("id")
    @click.argument("new_id")
    @dry_run_option
    @json_option
    def rename(org: Org, id: str, new_id: str, dry_run: bool, as_json: bool) -> None:
        counts = getattr(org, f"{noun}s").rename(id, new_id, dry_run=dry_run)
        print_counts(counts, as_json, dry_run, f"Renamed {id} to {new_id}")


_add_delete_and_rename(users, "user", "ana")
_add_delete_and_rename(roles, "role", "editors")


@users.command()
@with_org
@click.argument("id")
@json_option
def suspend(org: Org, id: str, as_json: bool) -> None:
    """Deny a user everything, and keep their roles and grants.

    \b
    grantree users suspend acme ana
    """
    print_done(org.users.update(id, active=False), as_json, f"Suspended {id}.")


@users.command()
@with_org
@click.argument("id")
@json_option
def resume(org: Org, id: str, as_json: bool) -> None:
    """Give a suspended user their rights back.

    \b
    grantree users resume acme ana
    """
    print_done(org.users.update(id, active=True), as_json, f"Resumed {id}.")


@click.command()
@with_org
@click.argument("user")
@click.argument("role")
@expires_option
@click.option("--admin", is_flag=True, help="They may also manage the role's members.")
@json_option
def assign(org: Org, user: str, role: str, as_json: bool, **terms: Any) -> None:
    """Give a user a role.

    Assigning it again replaces the expiry and --admin.

    \b
    grantree assign acme ana editors
    grantree assign acme ben editors --expires 7d
    """
    record = org.users.assign(user, role, **terms)
    until = f" until {record.expires_at}" if record.expires_at else ""
    print_done(record, as_json, f"{user} has the role {role}{until}.")


@click.command()
@with_org
@click.argument("user")
@click.argument("role")
@json_option
def unassign(org: Org, user: str, role: str, as_json: bool) -> None:
    """Take a role from a user.

    \b
    grantree unassign acme ana editors
    """
    org.users.unassign(user, role)
    print_done({"unassigned": True}, as_json, f"Took the role {role} from {user}.")
