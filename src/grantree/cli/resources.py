"""`grantree resources` and `grantree move`."""

import rich_click as click

from grantree.cli.outcomes import dry_run_option, print_counts
from grantree.cli.output import json_option, print_done, print_list
from grantree.cli.remote import none_in, with_client, with_org
from grantree.client import Client, Org, Who


@click.group()
def resources() -> None:
    """Register, list and delete resources.

    A grant on one exact path needs that path to be registered. One with a wildcard does not.

    \b
    grantree resources create acme /docs/handbook
    grantree resources list acme '/docs/~'
    """


@resources.command("list")
@click.argument("org")
@click.argument("pattern", required=False)
@json_option
@with_client
def list_(client: Client, org: str, pattern: str | None, as_json: bool) -> None:
    """List the registered resources, or those that match a pattern.

    \b
    grantree resources list acme '/docs/~'
    """
    print_list(
        client.org(org).resources.list(pattern) or none_in(client, org),
        as_json,
        "No resources.",
        PATH=lambda each: each.id,
        OWNER=lambda each: _named(each.owner) if each.owner else "",
        TYPE=lambda each: each.type or "",
        TAGS=lambda each: ", ".join(each.tags or ()),
    )


def _named(who: Who) -> str:
    return f"role {who.role_id}" if who.user_id is None else f"user {who.user_id}"


@resources.command()
@with_org
@click.argument("path")
@click.option("--owner", metavar="USER", help="The user who may do everything to it.")
@json_option
def create(org: Org, path: str, owner: str | None, as_json: bool) -> None:
    """Register a resource.

    \b
    grantree resources create acme /docs/handbook --owner ana
    """
    record = org.resources.create(path, owner=None if owner is None else Who(owner))
    print_done(record, as_json, f"Registered {record.id}.")


@resources.command()
@with_org
@click.argument("path")
@click.option("--recursive", is_flag=True, help="Also all below it, with its grants and quotas.")
@dry_run_option
@json_option
def delete(org: Org, path: str, recursive: bool, dry_run: bool, as_json: bool) -> None:
    """Delete a resource, and the grants on exactly its path.

    \b
    grantree resources delete acme /docs/old --recursive --dry-run
    """
    if recursive:
        counts = org.resources.delete_subtree(path, dry_run=dry_run)
        _require_some(counts.removed, path)
        return print_counts(counts, as_json, dry_run, f"Deleted {path}")
    if dry_run:
        raise click.UsageError("--dry-run goes with --recursive")
    org.resources.delete(path)
    print_done({"deleted": True}, as_json, f"Deleted {path}.")


@click.command()
@with_org
@click.argument("source", metavar="FROM")
@click.argument("target", metavar="TO")
@dry_run_option
@json_option
def move(org: Org, source: str, target: str, dry_run: bool, as_json: bool) -> None:
    """Move a path, with the resources, grants and quotas at or below it.

    \b
    grantree move acme /projects/apollo /archive/apollo --dry-run
    """
    counts = org.move(source, target, dry_run=dry_run)
    _require_some(counts.removed, source)
    print_counts(counts, as_json, dry_run, f"Moved {source} to {target}")


def _require_some(records: int, path: str) -> None:
    if not records:
        raise click.ClickException(f"nothing is at or below {path!r}")
