"""`grantree changes`: the audit trail."""

import json
from collections.abc import Iterator
from typing import Any, Final

import msgspec
import rich_click as click

from grantree.cli.outcomes import difference_lines
from grantree.cli.output import say
from grantree.cli.remote import with_client
from grantree.client import Client
from grantree.model.documents import Document
from grantree.model.replies import ChangeRecord, Difference

WAIT: Final = 30


@click.command()
@click.argument("org")
@click.option("--follow", "-f", is_flag=True, help="Go on printing changes as they are made.")
@click.option(
    "--limit",
    type=click.IntRange(1, 10_000),
    default=20,
    show_default=True,
    help="The last so many.",
)
@click.option("--user", "user_id", metavar="ID", help="Only those to this user, or made by them.")
@click.option("--role", "role_id", metavar="ID", help="Only those to this role.")
@click.option("--path", "within", metavar="PATTERN", help="Only those on a path, or on '/docs/~'.")
@click.option("--since", metavar="TIME", help="Such as 2030-01-31T17:00:00Z.")
@click.option("--until", metavar="TIME", help="Only those before this time.")
@click.option("--json", "as_json", is_flag=True, help="Print a line of JSON for each.")
@with_client
def changes(
    client: Client, org: str, follow: bool, limit: int, as_json: bool, **filters: Any
) -> None:
    """Show who changed what, and when, oldest first.

    \b
    grantree changes acme
    grantree changes acme --user ana --follow
    """
    feed = client.org(org).changes
    # Taken first, so that following begins no later than the list ends.
    after = max((each.revision for each in feed(order="desc", limit=1)), default=None)
    found: list[ChangeRecord] = []
    while len(found) < limit:  # A page of large changes may be short.
        before = found[-1].revision if found else None
        if not (page := feed(order="desc", before=before, limit=limit - len(found), **filters)):
            break
        found += page
    found.reverse()
    while True:
        for change in found:
            for line in [json.dumps(msgspec.to_builtins(change))] if as_json else _lines(change):
                say(line)
            after = max(after or 0, change.revision)
        if not follow:
            return
        found = feed(after=after, wait=WAIT, **filters)


def _lines(change: ChangeRecord) -> Iterator[str]:
    by = f" by key {change.key}" if change.key else ""
    acting = f" as {change.acting_user}" if change.acting_user else ""
    yield f"Revision {change.revision}, {change.time[:19]}Z{by}{acting}"
    nothing, counts = Document(), change.counts
    lines = [*difference_lines(Difference(change.remove or nothing, nothing))]
    lines += [*difference_lines(Difference(change.previous or nothing, change.put or nothing))]
    lines += [f"+ key           {id}" for id in change.keys_created]
    lines += [f"- key           {id}" for id in change.keys_removed]
    if change.org_removed:
        lines = ["- the org, and all that it had"]
    elif change.reload:
        lines = [
            f"{counts.created:,} created, {counts.changed:,} changed, {counts.removed:,} removed"
        ]
    yield from (f"  {line}" for line in lines)
