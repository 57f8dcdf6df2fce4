"""The pages of shell examples run, and each reply has the text of its command's comment."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests.harness.server import environment

ROOT = Path(__file__).parents[2]
# A call of `api` that prints, with the lines that continue it.
CALL = re.compile(r"^(?:AS=\w+ )?api [A-Z].*(?:\n  .*)*", re.MULTILINE)


@pytest.mark.parametrize("name", ["sharing-how-to.md", "life-cycle.md"])
def test_the_examples_give_what_their_comments_say(serve, name):
    page = (ROOT / "docs" / name).read_text()
    script = "".join(re.findall(r"```sh\n(.*?)```", page, re.DOTALL))
    script = script.replace("http://127.0.0.1:1989", serve().url)
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    variables = environment(PATH=path, no_proxy="127.0.0.1")
    ran = subprocess.run(
        ["bash", "-e", "-c", script], cwd=ROOT, env=variables, capture_output=True, text=True
    )
    assert (ran.returncode, ran.stderr) == (0, "")
    calls = CALL.findall(script)
    assert calls
    for call, reply in zip(calls, ran.stdout.splitlines(), strict=True):
        comment = call.partition("    # ")[2]
        is_error_code = re.fullmatch("[a-z_]+", comment) is not None
        assert comment in reply, call
        assert reply.startswith('{"error"') == is_error_code, (call, reply)
