"""Every example in the docs runs, and gives what its page shows."""

import json
import re
import shlex
import sys
import textwrap
from pathlib import Path

import pytest
import yaml
from fastapi.testclient import TestClient

from grantree.store.embedded import binaries
from tests.client.conftest import demo_id  # noqa: F401 - a fixture
from tests.deploy.manifests import charted, tool
from tests.docs.pages import PAGES, ROOT, blocks
from tests.docs.reader import Reader
from tests.harness.orgs import Org, grant
from tests.harness.server import eventually, free_port
from tests.transfer.test_tankman import Tankman

URL = "http://127.0.0.1:1989"
ON_THE_SAMPLE_ORG = [
    *("README", "api", "authzen", "cli", "client", "decisions", "import"),
    *("local-checks", "row-filters", "sharing", "warnings"),
]
WITH_A_TEST_HERE = {
    *("tutorial", "guard-routes", "security", "operations", "tankman", "monitoring", "deploy"),
    *("design", "performance"),
}
TESTED_ELSEWHERE = {
    "gateways": "gateways/test_how_to.py",
    "life-cycle": "docs/test_api_sessions.py",
    "modelling": "decisions/scenarios.py",
    "sharing-how-to": "docs/test_api_sessions.py",
    "testing": "cli/test_scenario_files.py",
}
# These install or test, as .ci/run and tests/client/test_distribution.py do.
NOT_TYPED = {"README": ["sh"], "client": ["sh"]}


def test_no_page_with_examples_is_left_out():
    with_examples = {page for page in PAGES if blocks(page)}
    assert with_examples == {*ON_THE_SAMPLE_ORG, *WITH_A_TEST_HERE, *TESTED_ELSEWHERE}
    for page, test in TESTED_ELSEWHERE.items():
        assert f"{page}.md" in (ROOT / "tests" / test).read_text()
    for path in PAGES.values():  # An indented example would be missed.
        assert not re.search(r"\n\n    ", re.sub("```.*?```", "", path.read_text(), flags=re.S))


@pytest.mark.parametrize("page", ON_THE_SAMPLE_ORG)
def test_on_the_sample_org(page, serve, tmp_path):
    url = serve("--demo").url
    with Reader(tmp_path, {URL: url}, GRANTREE_URL=url, GRANTREE_KEY="unused") as reader:
        reader.follow(page, without=NOT_TYPED.get(page, ()))


def test_the_tutorial_from_an_empty_home(tmp_path):
    port = str(free_port())
    changed = {"1989": port, "8000": str(free_port())}
    variables = {"GRANTREE_PORT": port, "GRANTREE_URL": f"http://127.0.0.1:{port}"}
    with Reader(tmp_path, changed, HOME=str(tmp_path), XDG_DATA_HOME="", **variables) as reader:
        reader.follow("tutorial")
    assert (tmp_path / ".local/share/grantree").is_dir()


def test_make_demo_serves_and_the_other_targets_exist(database, tmp_path):
    port, make = free_port(), f"make -C {ROOT} BIN={Path(sys.executable).parent} -o .venv/.serve"
    pages = "".join(path.read_text() for path in PAGES.values())
    targets = set(re.findall(r"(?:`|```sh\n)make ([\w-]+)", pages)) - {"demo"}
    assert {"test", "bench", "soak"} < targets
    with Reader(tmp_path, {}, GRANTREE_PORT=str(port), GRANTREE_DATABASE_URL=database) as reader:
        assert not reader.type(f"{make} --dry-run {' '.join(targets)}")[1]
        assert "example.com" in reader.type(f"background {make} demo")[0]


def test_a_guarded_route(server, demo_id):  # noqa: F811
    [(_, code, _)] = blocks("guard-routes")
    code = code.replace(f'"{URL}", key=None', f"{server.url!r}, {server.key!r}")
    exec(code.replace("example.com", demo_id), names := {})
    with TestClient(names["app"]) as app:
        replies = [app.get(f"/pages/{n}", headers={"X-User": "cleo"}) for n in ("a", "payroll")]
        assert [reply.status_code for reply in [*replies, app.get("/pages/a")]] == [200, 403, 401]


def test_keys_and_tls(serve, database, tls_pair, tmp_path):
    server, port = serve("--demo", key="admin"), str(free_port())
    changed = {"0.0.0.0": "127.0.0.1", "chain.pem": str(tls_pair[0]), "key.pem": str(tls_pair[1])}
    variables = {"GRANTREE_PORT": port, "GRANTREE_DATABASE_URL": database}
    with Reader(
        tmp_path, changed, GRANTREE_URL=server.url, GRANTREE_KEY="admin", **variables
    ) as it:
        it.follow("security")
        probe = f"curl -s --cacert {tls_pair[0]} https://127.0.0.1:{port}/healthz"
        assert it.type(probe) == ('{"data":true}', False)


def test_backup_and_restore(serve, database, tmp_path):
    server = serve("--demo")
    changed = {name: str(binaries() / name) for name in ("pg_dump", "pg_restore")}
    with Reader(tmp_path, changed, GRANTREE_DATABASE_URL=database) as reader:
        reader.follow("operations")
    check = "/orgs/example.com/users/ben/check/read/docs"
    eventually(lambda: server.http.get(check).json() == {"data": {"allowed": True}})


def test_coming_from_tankman(server, database, tmp_path):
    org = Tankman(database).add(Org(server.http), users=["ana"])
    changed = {"postgresql://tankman@db/tankmandb": shlex.quote(database)}
    with Reader(tmp_path, changed, GRANTREE_URL=server.url, GRANTREE_KEY=server.key) as reader:
        reader.follow("tankman")
    assert [user["id"] for user in org.get("/users")] == ["ana"]


def test_the_scrape_and_the_log_lines(serve):
    server = serve("--decision-log", key="admin")
    org = Org(server.http).create()
    org.post("/check", {"checks": [grant("user:ben", "read", "/docs")]})
    scrape, *lines = (block.text for block in blocks("monitoring"))
    [job] = yaml.safe_load(scrape)["scrape_configs"]
    assert server.http.get(job.get("metrics_path", "/metrics")).status_code == 200
    logged = [json.loads(line) for line in re.findall("^{.*", server.output, re.M)]
    for shown in map(json.loads, lines):
        assert list(shown) in [list(each) for each in logged if each["logger"] == shown["logger"]]


def test_the_designs_examples_are_in_the_source():
    source = "".join(path.read_text() for path in ROOT.glob("src/grantree/api/**/*.py"))
    for each in blocks("design", "python"):
        assert textwrap.indent(each.text, "    ").rstrip() in source


def test_deploying_as_far_as_it_goes_with_no_container_or_cluster():
    script = "".join(block.text for block in blocks("deploy", "sh")).replace("\\\n", " ")
    assert all((ROOT / path).exists() for path in re.findall(r"deploy/[\w./-]+", script))
    commands = [shlex.split(line, comments=True) for line in script.splitlines()]
    for _, *arguments in (each for each in commands if each[:1] == ["kubectl"]):
        if "create" in arguments:
            assert tool("kubectl", *arguments, "--dry-run=client").returncode == 0
        elif "--kustomize" in arguments:
            assert tool("kubectl", "kustomize", ROOT / arguments[-1]).returncode == 0
    values = {}
    for group, name, value in re.findall(r"--set(?:-string)? (\w+)\.(\w+)=(\S+)", script):
        values.setdefault(group, {})[name] = value
    assert "REGISTRY/grantree:TAG" in charted(values)
