"""`grantree test`."""

import asyncio
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from threading import Event

import rich_click as click

from grantree.cli.explaining import print_verdict, word
from grantree.cli.output import json_option, print_json, say
from grantree.cli.scenarios import Failure, ScenarioFile
from grantree.cli.warning import print_warning

_TERMINATED = Event()


@click.command()
@click.argument("files", nargs=-1, required=True, type=click.Path(path_type=Path))
@json_option
def test(files: tuple[Path, ...], as_json: bool) -> int:
    """Run the expectations of scenario files, with no server.

    Each file is loaded by itself into a private service, which is deleted afterwards. The exit
    status is 0 if all expectations hold, 1 if some do not, and 2 for any error.

    \b
    grantree test permissions.yaml
    grantree test scenarios/*.yaml --json
    """
    scenarios = [ScenarioFile(path) for path in files]
    with _working():
        results = list(zip(scenarios, asyncio.run(_run(scenarios)), strict=True))
    for each in (warning for file in scenarios for warning in file.warnings):
        print_warning(each.code, each.message)
    if as_json:
        print_json(
            [
                {"file": str(file.path), "expectations": len(file.scenario.expect), "failures": bad}
                for file, bad in results
            ]
        )
    else:
        for file, failures in results:
            _report(file, failures)
    return 1 if any(failures for _, failures in results) else 0


async def _run(scenarios: list[ScenarioFile]) -> list[list[Failure]]:
    from grantree.cli.throwaway import throwaway_service  # Slow, and `--help` does without it.

    found = []
    async with throwaway_service() as service:
        for each in scenarios:
            if _TERMINATED.is_set():  # The interrupt came where a library swallowed it.
                raise KeyboardInterrupt
            await service.empty()
            found.append(await each.failures(service))
    return found


def _interrupt(*_: object) -> None:
    _TERMINATED.set()
    signal.raise_signal(signal.SIGINT)


@contextmanager
def _working() -> Iterator[None]:
    from rich.console import Console

    # CI cancels a job with SIGTERM, and the database is to be deleted then too.
    signal.signal(signal.SIGTERM, _interrupt)
    with Console(stderr=True, quiet=not sys.stderr.isatty()).status("Running a private service"):
        yield


def _report(file: ScenarioFile, failures: list[Failure]) -> None:
    for failure in failures:
        wanted = failure.expected
        question = f"{wanted.user_id} {wanted.action} {wanted.resource_id}"
        say(f"{failure.place}: {question} should be {word(wanted.allowed)}")
        print_verdict(failure.verdict)
        say("")
    total = len(file.scenario.expect)
    say(f"{file.path}: {total - len(failures)} of {total} expectations hold")
