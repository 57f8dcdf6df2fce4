"""The release's own tests of its client pass with either half replaced by today's."""

import subprocess
import sys
from pathlib import Path

import pytest

from tests.harness.server import environment

# Servers that the tests start take their code from PYTHONPATH; the client is imported before.
RUN = """
import os, sys, types, pytest, grantree.client
assert grantree.client.__file__.startswith(os.environ["PYTHONPATH"])
os.environ["PYTHONPATH"] = sys.argv[1]
# The release's conftest.py tunes the garbage collector through a private module.
sys.modules["grantree.replica.garbage"] = types.SimpleNamespace(collect_seldom=lambda: None)
sys.exit(pytest.main(["-q", "-p", "no:cacheprovider", *sys.argv[2:]]))
"""
FILES = [f"tests/client/test_{name}.py" for name in ("operations", "names", "stale")]


@pytest.mark.parametrize("released", ["client", "service"])
def test_a_client_works_with_the_service_of_the_other_version(released, release_env, checkout_env):
    client, service = (release_env, checkout_env)[:: 1 if released == "client" else -1]
    done = subprocess.run(
        [sys.executable, "-c", RUN, service["PYTHONPATH"], *FILES],
        cwd=Path(release_env["PYTHONPATH"]).parent,
        env=environment(**client),
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    assert "skipped" not in done.stdout
