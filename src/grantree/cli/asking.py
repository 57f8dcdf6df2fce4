"""`grantree check` and `grantree who-can`."""

from typing import Any

import msgspec
import rich_click as click

from grantree.cli.explaining import print_grants, print_verdict, reason_of
from grantree.cli.output import json_option, print_json, print_table, say
from grantree.cli.remote import with_client
from grantree.client import Client
from grantree.model.rows import Effect


class _StatusIsTheAnswer(click.RichCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        # Help ends with status 0, so a user named `--help` would be allowed everything.
        if len(args) > 1:
            ctx.help_option_names = []
        return super().parse_args(ctx, args)


def _json_object(_context: click.Context, _flag: click.Parameter, text: str | None) -> Any:
    try:
        return None if text is None else msgspec.json.decode(text, type=dict[str, Any])
    except ValueError as error:
        raise click.BadParameter(f'it must be a JSON object such as {{"id": 7}}: {error}') from None


@click.command(cls=_StatusIsTheAnswer)
@click.argument("org")
@click.argument("user")
@click.argument("action")
@click.argument("path")
@click.option("--explain", is_flag=True, help="Show the grants that decide, and the near misses.")
@click.option("--context", metavar="JSON", callback=_json_object, help="What conditions see.")
@click.option("--persona", metavar="self|role:ID", help="Count only these allows.")
@click.option("--user-org", "user_org_id", metavar="ORG", help="The user's org, if it is below.")
@json_option
@with_client
def check(
    client: Client, org: str, user: str, action: str, path: str, as_json: bool, **options: Any
) -> int:
    """Ask whether a user may do an action to a path.

    The exit status is 0 if allowed, 1 if denied, and 2 for any error. In a script, put `--` before
    names that come from outside.

    \b
    grantree check example.com ben write /docs/handbook
    grantree check example.com cleo read /docs/payroll --explain
    """
    verdict = client.org(org).check(user, action, path, **options)
    (print_json if as_json else print_verdict)(verdict)
    if verdict.stale:
        say("This answer may be out of date: the service cannot reach its database.", err=True)
    return 0 if verdict else 1


@click.command("who-can")
@click.argument("org")
@click.argument("action")
@click.argument("path")
@json_option
@with_client
def who_can(client: Client, org: str, action: str, path: str, as_json: bool) -> None:
    """List the users who may do an action to a path.

    The action '~' stands for any.

    \b
    grantree who-can example.com write /docs/handbook
    grantree who-can example.com '~' /docs/payroll --json
    """
    found = client.org(org).who_can(None if action == "~" else action, path)
    if as_json:
        print_json(found)
    elif found:
        rows = ((each.user_id, each.org_id, ", ".join(each.actions)) for each in found)
        print_table(("USER", "ORG", "ACTIONS"), rows)
    else:
        say("Nobody.", err=True)


@click.command()
@click.argument("org")
@click.argument("user")
@click.argument("pattern", required=False)
@click.option("--user-org", "user_org_id", metavar="ORG", help="The user's org, if it is below.")
@json_option
@with_client
def permissions(
    client: Client, org: str, user: str, pattern: str | None, user_org_id: str | None, as_json: bool
) -> None:
    """List a user's allows and denies, their roles' too.

    With a pattern, only those that overlap it. For a verdict, use `check`.

    \b
    grantree permissions example.com cleo
    grantree permissions example.com cleo '/docs/~'
    """
    effects: tuple[Effect, ...] = "allow", "deny"
    ask = client.org(org).effective_permissions
    found = [
        grant
        for effect in effects
        for grant in ask(user, within=pattern, user_org_id=user_org_id, effect=effect)
    ]
    if not found:  # A check says why, and fails for an org that does not exist.
        verdict = client.org(org).check(user, "any", "/", user_org_id=user_org_id, explain=True)
        say(f"None: {reason_of(verdict)}." if verdict.reason != "no_grant" else "None.", err=True)
    if as_json:
        print_json(found)
    elif found:
        print_grants(found)
