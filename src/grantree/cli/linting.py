"""`grantree lint`."""

from collections import Counter
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import rich_click as click

from grantree.cli.output import json_option, print_json, say
from grantree.cli.remote import with_client
from grantree.client import Client

if TYPE_CHECKING:
    from grantree.model.mistakes import Mistake


@click.command()
@click.argument("org")
@click.option(
    "--wildcard",
    envvar="GRANTREE_WILDCARD",
    default="~",
    metavar="SIGN",
    help="The service's --wildcard, if it is not ~.",
)
@json_option
@with_client
def lint(client: Client, org: str, wildcard: str, as_json: bool) -> int:
    """Find probable mistakes in what an org has stored.

    These are the warnings that its records would get if they were written now. The exit status is
    0 if there are none, 1 if there are some, and 2 for any error.

    \b
    grantree lint example.com
    """
    found = list(_mistakes(org, client.org(org).export(), wildcard or "~"))
    if as_json:
        print_json([{"code": each.code, "message": each.message} for each in found])
    else:
        for each in found:
            say(f"{each.code}: {each.message}")
        say(f"{org}: {len(found):,} warning{'' if len(found) == 1 else 's'}", err=True)
    return 1 if found else 0


def _mistakes(org: str, export: dict[str, Any], wildcard: str) -> Iterator["Mistake"]:
    # Slow to import, and `--help` does without them.
    import msgspec

    from grantree.engine import mistakes
    from grantree.engine.index import OrgIndex
    from grantree.engine.names_kept import names_kept
    from grantree.formats.document import read_batch
    from grantree.model.documents import BatchBody
    from grantree.model.names import STORED
    from grantree.model.times import now

    body, org_id = msgspec.convert({"put": export}, BatchBody), STORED.id(org, "ORG")
    puts, at = read_batch(org_id, body, STORED, None).puts, now()

    def rows_of(kinds: tuple[Any, ...]) -> Iterator[Any]:
        return (put.row for kind in kinds for put in puts[kind].values())

    for row in rows_of(mistakes.EXPIRING):
        yield from mistakes.of_record(row, wildcard, at)
    for noun, kinds in mistakes.NAMED_BY.items():
        names = mistakes.NewNames(noun, rows_of(kinds))
        none = names_kept(OrgIndex(org_id), noun, Counter())
        for name in names.rows:
            yield from names.mistakes(name, none)
