"""`grantree-client` guards a route with nothing on its path but what it asks for."""

import subprocess
import sys
import tomllib
from importlib.metadata import Distribution, distribution

import pytest
from packaging.requirements import Requirement

from tests.harness.server import environment
from tests.process.test_packaging import CHECKOUT, git_url, pip

PROJECT = CHECKOUT / "deploy" / "client"
GUARDED = """
import asyncio, importlib.util, sys
from fastapi import Depends, FastAPI
from fastapi.testclient import TestClient
from grantree.client import AsyncClient, Client
from grantree.client.fastapi import requires

assert not any(map(importlib.util.find_spec, ["grantree.store", "asyncpg", "pygtrie"]))
url, key, org = sys.argv[1:]
app, async_org = FastAPI(), AsyncClient(url, key).org(org)
guard = requires(async_org, "read", "/docs/{name}", user=lambda: "cleo")
app.get("/{name}", dependencies=[Depends(guard)])(lambda name: name)
print([TestClient(app).get(path).status_code for path in ("/handbook", "/payroll")])
print(Client(url, key).org(org).check("cleo", "read", "/docs/payroll").allowed)
"""


def wheel(folder):
    pip("wheel", "--no-deps", "--no-build-isolation", "--wheel-dir", folder, PROJECT)
    return next(folder.glob("*.whl"))


def git_subdirectory(folder):
    return git_url(folder) + "#subdirectory=deploy/client"


def needed_by(*distributions):
    """By name, with all that they need in turn, as it is installed here."""
    found = {}
    for each in distributions:
        needs = map(Requirement, each.requires or ())
        names = (n.name for n in needs if not n.marker or n.marker.evaluate({"extra": ""}))
        found |= {each.name: each} | needed_by(*map(distribution, names))
    return found


def files_of(distributions):
    files = ((name, each) for each in distributions.values() for name in each.files)
    return {name: each.locate_file(name) for name, each in files if name.parts[0] != ".."}


@pytest.mark.parametrize("source", [wheel, git_subdirectory])
def test_it_is_small_and_guards_a_route_from_elsewhere(source, tmp_path, server, demo_id):
    target, path = tmp_path / "installed", tmp_path / "path"
    pip("install", "--no-deps", "--no-build-isolation", "--target", target, source(tmp_path))
    installed = needed_by(Distribution.at(next(target.glob("grantree_client-*.dist-info"))))
    assert sum(file.stat().st_size for file in files_of(installed).values()) < 20_000_000

    path.mkdir()
    callers = needed_by(distribution("fastapi"), distribution("httpx"))
    for name, file in files_of(installed | callers).items():
        if not (link := path / name.parts[0]).exists():
            link.symlink_to(file.parents[len(name.parts) - 1] / name.parts[0])
    printed = subprocess.check_output(
        [sys.executable, "-S", "-c", GUARDED, server.url, server.key, demo_id],
        env=environment(PYTHONPATH=str(path)),
        cwd=tmp_path,
        text=True,
    )
    assert printed == "[200, 403]\nFalse\n"


def test_it_asks_for_the_versions_that_the_whole_does():
    whole, part = (
        tomllib.loads((folder / "pyproject.toml").read_text())["project"]
        for folder in (CHECKOUT, PROJECT)
    )
    needs = part["dependencies"] + part["optional-dependencies"]["local"]
    assert set(needs) <= set(whole["dependencies"])
    assert part["requires-python"] == whole["requires-python"]
