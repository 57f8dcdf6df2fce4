"""The requests that `grantree serve --demo` prints, run as printed."""

import json
import re
import shlex
import shutil
import subprocess

import pytest

from tests.harness.orgs import Org
from tests.harness.server import environment, eventually


def answer(command):
    words = [*shlex.split(command), "--silent", "--show-error", "--fail"]
    env = environment(no_proxy="*")
    return json.loads(subprocess.check_output(words, env=env, timeout=60))


@pytest.mark.skipif(not shutil.which("curl"), reason="curl is not installed")
def test_the_printed_requests_give_the_sample_orgs_answers(serve):
    server = serve("--demo")
    eventually(lambda: "Ctrl-C" in server.output)
    org = Org(server.http, "example.com")
    assert not org.allowed("dev", "write", "/docs/handbook")

    commands = re.findall(r"^  (curl .*)$", server.output, re.MULTILINE)
    check, explained, inventory, assigned, grantees = map(answer, commands)

    assert check == {"data": {"allowed": True}}
    assert (explained["data"]["allowed"], explained["data"]["reason"]) == (False, "deny_grant")
    assert [grant["roleId"] for grant in explained["data"]["grants"]] == ["contractors"]
    assert {(each.get("roleId"), each["action"], each["resourceId"]) for each in inventory} == {
        (None, "~", "/docs/plans/roadmap"),
        ("editors", "edit", "/docs/~"),
        ("viewers", "read", "/docs/~"),
    }
    assert (assigned["data"]["userId"], assigned["data"]["roleId"]) == ("dev", "editors")
    assert [each["userId"] for each in grantees["data"]] == ["ana", "ben", "dev"]

    [pages] = re.findall(r"The console is at (\S+), and every route at (\S+)\n", server.output)
    for url in pages:
        reply = server.http.get(url)
        assert (reply.status_code, "<title>Grantree" in reply.text) == (200, True), url
