"""The released version, unpacked from git so that it can run beside the checkout.

with release.unpacked() as folder, Server(env=release.environment(folder)) as server: ...
"""

import compileall
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from functools import cache
from pathlib import Path

from tests.harness import server

COMMIT = "6424c5a"
CHECKOUT = Path(__file__).resolve().parents[2]


class Unavailable(Exception):
    """Git cannot give the release, as in a source archive or a shallow clone."""


@contextmanager
def unpacked(commit=COMMIT):
    """Yields a temporary folder that holds the release's files, or another commit's."""
    try:
        archive = subprocess.run(["git", "-C", CHECKOUT, "archive", commit], capture_output=True)
    except FileNotFoundError:
        raise Unavailable(f"unpacking commit {commit} needs git") from None
    if archive.returncode:
        cause = archive.stderr.decode(errors="replace").strip()
        raise Unavailable(f"git cannot give commit {commit}: {cause}")
    with tempfile.TemporaryDirectory(prefix="grantree-release-") as name:
        folder = Path(name).resolve()
        subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
        # Under PYTHONDONTWRITEBYTECODE, every process would otherwise compile it again.
        compileall.compile_dir(folder / "src", quiet=1)
        yield folder


def environment(folder):
    """The `env` with which `Server` and `run` use the code in this folder."""
    return {"PYTHONPATH": _verified_source(Path(folder).resolve())}


@cache
def _verified_source(folder):
    """If an installed copy won the import, the checkout would be compared with itself."""
    source = folder / "src"
    imported = subprocess.check_output(
        [sys.executable, "-c", "import grantree; print(grantree.__file__)"],
        env=server.environment(PYTHONPATH=str(source)),
        text=True,
    ).strip()
    assert Path(imported).is_relative_to(source), f"Python imports {imported}, not {source}"
    return str(source)
