"""The `grantree` command."""

import os
import sys
from contextlib import suppress
from importlib import import_module
from typing import Any, Final, NoReturn

import rich_click as click
from click.exceptions import NoArgsIsHelpError

from grantree import __version__
from grantree.cli.output import plain
from grantree.model.errors import CannotStart, GrantreeError
from grantree.model.mistakes import TO_FORCE
from grantree.replica.gc_tuning import raise_gc_threshold

_PANELS: Final = {
    "Run the service": {"serve": "serving.serve", "migrate": "serving.migrate"},
    "Manage": {
        "orgs": "orgs.orgs",
        "users": "principals.users",
        "roles": "principals.roles",
        "resources": "resources.resources",
        "assign": "principals.assign",
        "unassign": "principals.unassign",
        "grant": "granting.grant",
        "revoke": "granting.revoke",
        "move": "resources.move",
        "keys": "keys.keys",
    },
    "Ask": {
        "check": "asking.check",
        "who-can": "asking.who_can",
        "permissions": "asking.permissions",
        "changes": "changes.changes",
        "lint": "linting.lint",
    },
    "Work with files": {
        "import": "transfer.import_",
        "export": "transfer.export",
        "import-tankman": "transfer.import_tankman",
        "test": "testing.test",
    },
}
_COMMANDS: Final = {name: place for panel in _PANELS.values() for name, place in panel.items()}


class _Commands(click.RichGroup):
    """Imports only the command that is run, so that `check` starts quickly."""

    def list_commands(self, ctx: Any) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: Any, cmd_name: str) -> Any:
        if cmd_name not in _COMMANDS:
            return None
        module, name = _COMMANDS[cmd_name].split(".")
        return getattr(import_module(f"grantree.cli.{module}"), name)

    def invoke(self, ctx: Any) -> Any:
        try:
            return super().invoke(ctx)
        except BrokenPipeError:
            # Click would exit with 1, which means "denied". Python flushes once more as it ends.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            _fail("the output was closed before all was written")


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="grantree")
def grantree() -> None:
    """A role and permission service. Try `grantree serve --demo`.

    In a grant, '~' is the wildcard: any action, any one segment of a path, or at a path's end that
    folder and all below it. Quote it, as the shell would expand it.
    """


for _title, _panel in _PANELS.items():
    grantree.add_panel(click.RichCommandPanel(_title, commands=list(_panel)))


def main() -> None:
    """Runs a command. Whatever goes wrong is said in one line, and the exit status is then 2."""
    # httpx and Litestar load these if they can, which takes a third of a start. We use none.
    for unused in ("httpx._main", "pydantic", "attrs"):
        sys.modules.setdefault(unused, None)  # type: ignore[arg-type]
    raise_gc_threshold()
    try:
        sys.exit(grantree.main(prog_name="grantree", standalone_mode=False))
    except NoArgsIsHelpError as error:
        click.echo(error.ctx.get_help())
    except click.ClickException as error:
        _fail(error.format_message())
    except GrantreeError as error:
        _fail(f"{error}{' (--key or GRANTREE_KEY gives one)' if error.status == 401 else ''}")
    except CannotStart as error:
        _fail(str(error))
    except (click.Abort, KeyboardInterrupt):
        sys.exit(130)
    except Exception as error:
        # A traceback would end with status 1, which means "denied".
        if os.environ.get("GRANTREE_TRACEBACK"):
            sys.excepthook(*sys.exc_info())
        _fail(f"{type(error).__name__}: {error} (GRANTREE_TRACEBACK=1 shows where)")


def _fail(message: str) -> NoReturn:
    message = message.replace(TO_FORCE, TO_FORCE.replace("?force=true", "--force"))
    with suppress(OSError):
        click.echo("grantree: " + plain(" ".join(map(str.strip, message.splitlines()))), err=True)
    sys.exit(2)
