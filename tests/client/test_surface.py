import subprocess
import sys
from pathlib import Path

import pytest

import grantree.client

ROOT = Path(__file__).parents[2]

TYPED_USE = """
from typing import assert_type
from grantree.client import AsyncClient, Client, Filter, Verdict

async def use(blocking: Client, waiting: AsyncClient) -> None:
    assert_type(blocking.org("o").check("u", "a", "/p"), Verdict)
    assert_type(await waiting.org("o").acting_as("u").check("u", "a", "/p"), Verdict)
    assert_type((await waiting.org("o").users.list(search="a"))[0].role_ids, list[str])
    assert_type(blocking.org("o").filter("u", "a", "/~"), Filter)
    assert_type(await waiting.org("o").local().filter("u", "a", "/~"), Filter)
    if acl := blocking.org("o").acls.get("a"):
        assert_type(acl.tags, list[str])
    blocking.org("o").check("u", "a")  # type: ignore[call-arg]
    blocking.org("o").users.create("u", dta="")  # type: ignore[call-arg]
    waiting.org("o").check("u", "a", "/p").allowed  # type: ignore[attr-defined]
"""


def test_importing_the_client_loads_none_of_the_server():
    code = "import sys, grantree.client; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    heavy = {"litestar", "asyncpg", "uvicorn", "cel_expr_python", "pygtrie", "fastapi", "uvloop"}
    heavy |= {"aiohttp", "httpx", "sqlalchemy"}
    assert not heavy & {name.split(".")[0] for name in loaded}
    assert {name.split(".")[1] for name in loaded if name.startswith("grantree.")} == {
        "client",
        "model",
    }


def test_the_public_names_are_these():
    names = (
        "AsyncClient AsyncOrg Check Client Filter GrantreeError GrantreeWarning Org Verdict "
        "Verdicts Who escaped_id"
    )
    assert " ".join(grantree.client.__all__) == names


def test_a_type_checker_knows_both_forms_of_each_method(tmp_path):
    pytest.importorskip("mypy")
    (tmp_path / "use.py").write_text(TYPED_USE)
    command = [sys.executable, "-m", "mypy", tmp_path / "use.py"]
    checked = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert checked.returncode == 0, checked.stdout
