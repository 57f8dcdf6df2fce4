"""A wheel, and an install from a git URL, work from outside the checkout."""

import ast
import re
import shutil
import site
import subprocess
import sys
from importlib.metadata import Distribution, packages_distributions
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.harness.orgs import Org
from tests.harness.server import Server, environment

CHECKOUT = Path(__file__).parents[2]
SOURCE = CHECKOUT / "src" / "grantree"
PAGES = "/openapi.json", "/docs", "/console"


def pip(*args):
    subprocess.run([sys.executable, "-m", "pip", "--quiet", *map(str, args)], check=True)


def wheel(folder):
    pip("wheel", "--no-deps", "--no-build-isolation", "--wheel-dir", folder, CHECKOUT)
    return next(folder.glob("*.whl"))


def git_url(_):
    if not (CHECKOUT / ".git").exists():
        pytest.skip("this is not a git checkout")
    return f"git+{CHECKOUT.as_uri()}"


class Installed:
    """A copy in a folder of its own, which is also where its commands run."""

    def __init__(self, source, folder):
        self.folder, target = folder, folder / "installed"
        self.package = target / "grantree"
        pip("install", "--no-deps", "--no-build-isolation", "--target", target, source(folder))
        # -S skips the .pth file that leads to the checkout, so only this copy can be found.
        self.command = [sys.executable, "-S", target / "bin" / "grantree"]
        self.env = {"PYTHONPATH": ":".join([str(target), *site.getsitepackages()])}

    def serve(self, *args):
        return Server(*args, command=self.command, env=self.env, cwd=self.folder)

    def run(self, *args):
        env = environment(**self.env)
        return subprocess.check_output(
            [*self.command, *args], env=env, cwd=self.folder, text=True, timeout=120
        )


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    return Installed(wheel, tmp_path_factory.mktemp("wheel"))


@pytest.fixture(scope="module")
def served(installed):
    with installed.serve("--data-dir", "data", "--demo") as server:
        yield server


def test_an_install_from_a_git_url_serves(tmp_path, database):
    with Installed(git_url, tmp_path).serve("--database-url", database, "--demo") as server:
        assert Org(server.http, "example.com").allowed("ben", "write", "/docs/handbook")
        for page in PAGES:
            assert server.http.get(page).status_code == 200, page


def test_a_wheel_serves_from_its_embedded_postgres(installed, served):
    assert Org(served.http, "example.com").allowed("ben", "write", "/docs/handbook")
    assert list((installed.folder / "data").rglob("PG_VERSION"))


def test_a_wheel_serves_its_pages_and_every_file_of_the_console(served):
    for page in PAGES:
        assert served.http.get(page).status_code == 200, page
    console = SOURCE / "console"
    assets = [path for path in console.rglob("*.*") if path.suffix != ".html"]
    assert assets
    for path in assets:
        reply = served.http.get(f"/console/{path.relative_to(console)}")
        assert (reply.status_code, reply.content) == (200, path.read_bytes()), path


def test_a_wheel_imports_a_sheet(installed, served):
    (installed.folder / "a.csv").write_text("user,action,resource\nana,read,/docs/~\n")
    printed = installed.run("import", "acme", "a.csv", "--url", served.url)
    assert printed == "acme: 2 created, 0 changed, 0 removed\n"
    assert Org(served.http, "acme").allowed("ana", "read", "/docs/a")


def test_a_wheel_runs_a_scenario_file(installed):
    shutil.copy(CHECKOUT / "tests/scenarios/conditions.yaml", installed.folder)
    printed = installed.run("test", "conditions.yaml")
    assert re.fullmatch(r"conditions.yaml: ([1-9]\d*) of \1 expectations hold\n", printed)


def imported_by(path):
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (each.name.partition(".")[0] for each in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield node.module.partition(".")[0]


def test_every_module_that_a_wheel_imports_is_of_a_declared_dependency(installed):
    [metadata] = installed.package.parent.glob("grantree-*.dist-info")
    needs = map(Requirement, Distribution.at(metadata).requires)
    declared = {canonicalize_name(each.name) for each in needs if not each.marker}
    providers = packages_distributions()
    undeclared = {
        (path.relative_to(installed.package).as_posix(), module)
        for path in installed.package.rglob("*.py")
        for module in set(imported_by(path)) - sys.stdlib_module_names - {"grantree"}
        if not declared & set(map(canonicalize_name, providers.get(module, ())))
    }
    # Whoever imports a helper for a library has that library.
    for_sql = {
        (f"client/{n}.py", "sqlalchemy") for n in ("sqlalchemy", "_sql_rows", "_sql_dialects")
    }
    assert undeclared == {("client/fastapi.py", "fastapi"), *for_sql}
