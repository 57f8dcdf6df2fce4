"""`grantree test`."""

import json
import re
import subprocess
from pathlib import Path

import pytest

from grantree.cli.scenarios import ScenarioFile
from grantree.cli.throwaway import throwaway_service
from grantree.client import GrantreeError
from tests.harness.server import GRANTREE, environment, eventually, run

ROOT = Path(__file__).parents[2]
EXPECT = "expect: [{userId: ben, action: write, resourceId: /docs/a, allowed: true}]\n"

REFUSED = {
    "line 3: document.permissions[0]: .*'nobody'": """document:
  permissions:
    - {userId: nobody, action: a, resourceId: /~}
""",
    "document.*cycle": "document: {roles: [{id: a, roleIds: [b]}, {id: b, roleIds: [a]}]}\n",
    "document.permissions[0]: .*condition": """document:
  users: [{id: u}]
  permissions: [{userId: u, action: a, resourceId: /~, condition: "1 +"}]
""",
    "line 2: subOrgs[0]: .*'gone'": "document: {}\nsubOrgs: [{id: eu, parentId: gone}]\n",
    "subOrgs[0].document.users[0]: ": """document: {}
subOrgs: [{id: eu, document: {users: [{id: a/b}]}}]
""",
}


def test_the_manuals_scenario_and_ours_hold_and_leave_nothing_behind(tmp_path):
    manual = (ROOT / "docs" / "testing.md").read_text()
    (tmp_path / "permissions.yaml").write_text(re.search("```yaml\n(.*?)```", manual, re.S)[1])
    ours = sorted(ROOT.glob("tests/scenarios/*.yaml"))
    ran = run("test", "permissions.yaml", *ours, cwd=tmp_path, env={"TMPDIR": str(tmp_path)})
    assert (ran.returncode, ran.stderr) == (0, "")
    assert f"$ grantree test permissions.yaml\n{ran.stdout.splitlines()[0]}\n" in manual
    assert len(ran.stdout.splitlines()) == len(ours) + 1
    assert [path.name for path in tmp_path.iterdir()] == ["permissions.yaml"]


def test_each_file_stands_alone_and_a_failure_has_its_place_and_reason(tmp_path):
    (tmp_path / "a.yaml").write_text(
        "document:\n  users: [{id: ben}]\n"
        "  permissions: [{userId: ben, action: write, resourceId: /~}]\n" + EXPECT
    )
    (tmp_path / "b.yaml").write_text("document: {}\n" + EXPECT)
    ran = run("test", "a.yaml", "b.yaml", cwd=tmp_path)
    assert ran.returncode == 1
    assert ran.stdout.splitlines() == [
        "a.yaml: 1 of 1 expectations hold",
        "b.yaml, line 2: expect[0]: ben write /docs/a should be allowed",
        "denied: there is no such user",
        "",
        "b.yaml: 0 of 1 expectations hold",
    ]
    [report] = json.loads(run("test", "b.yaml", "--json", cwd=tmp_path).stdout)
    assert report["failures"][0]["verdict"]["reason"] == "unknown_user"


async def test_what_the_service_refuses_is_refused_with_its_place(tmp_path):
    fine = "  - {userId: u, action: a, resourceId: /a, allowed: false}\n"
    late = "document: {}\nexpect:\n" + fine * 1001 + fine.replace("/a", "/~")
    cases = {cause: text + EXPECT for cause, text in REFUSED.items()}
    async with throwaway_service() as service:
        for cause, text in (cases | {"line 1004: expect[1001]: .*wildcard": late}).items():
            (tmp_path / "s.yaml").write_text(text)
            await service.empty()
            with pytest.raises(GrantreeError, match=cause.replace("[", r"\[")):
                await ScenarioFile(tmp_path / "s.yaml").failures(service)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (None, "s.yaml"),
        ("document: {}\nexpect: []", "nothing is tested"),
        ("document: {}\n" + EXPECT.replace("true", "maybe"), "line 2"),
        ("document: {}\n" + EXPECT.replace(", allowed: true", ""), "allowed"),
        ("document: {}\nexpects: []", "is it expect?"),
    ],
)
def test_a_wrong_file_is_an_error_of_one_line(grantree, tmp_path, text, cause):
    if text:
        (tmp_path / "s.yaml").write_text(text)
    ran = grantree("test", str(tmp_path / "s.yaml"))
    assert (ran.status, ran.out, ran.err.count("\n")) == (2, "", 1)
    assert cause in ran.err


def test_a_cancelled_run_deletes_its_database(tmp_path):
    (tmp_path / "s.yaml").write_text("document: {}\n" + EXPECT)
    command, env = [*GRANTREE, "test", *["s.yaml"] * 300], environment(TMPDIR=str(tmp_path))
    with subprocess.Popen(command, cwd=tmp_path, env=env) as process:
        eventually(lambda: list(tmp_path.glob("grantree-test-*/postgres/postmaster.pid")), 90)
        process.terminate()
    assert process.returncode == 130
    assert [path.name for path in tmp_path.iterdir()] == ["s.yaml"]
