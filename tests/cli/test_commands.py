import json
import os
import re
import socket
import subprocess

import pytest

from grantree.cli import main
from tests.harness.server import GRANTREE, environment, run


def assert_failed(ran, cause):
    assert (ran.status, ran.out) == (2, "")
    assert re.fullmatch(r"grantree: .*\n", ran.err)
    assert cause in ran.err


def test_check_answers_by_its_status_and_loads_no_server(server, demo_id):
    env = {"GRANTREE_URL": server.url, "GRANTREE_KEY": server.key, "PYTHONPROFILEIMPORTTIME": "1"}
    yes, no = (run("check", demo_id, user, "write", "/docs/a", env=env) for user in ("ben", "dev"))
    assert (yes.returncode, yes.stdout, no.returncode, no.stdout) == (0, "allowed\n", 1, "denied\n")
    assert "urllib3" in yes.stderr
    assert not re.findall(r"litestar|asyncpg|uvicorn|cel_expr| yaml|pygments", yes.stderr)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("no-such-org ben read /docs", "does not exist"),
        ("ORG ben read", "PATH"),
        ("ORG '~' read /docs", "wildcard"),
        ("ORG ben read /docs/../a", "'..'"),
        ("ORG '' read /docs", "userId"),
        ("ORG --help read /docs", "--help"),
        ("ORG ben read -h", "-h"),
        ("ORG --version read /docs", "--version"),
        ("ORG ben read /docs --key wrong", "GRANTREE_KEY"),
        ("ORG ben read /docs --url nonsense", "URL"),
        ("ORG ben read /docs --context '[1]'", "JSON object"),
        ("ORG ben read /docs --context '{'", "JSON object"),
    ],
)
def test_check_fails_with_status_2_and_one_line(grantree, demo_id, line, cause):
    assert_failed(grantree("check " + line.replace("ORG", demo_id)), cause)


def test_check_fails_when_grantree_is_not_what_answers(grantree, impostor):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{closed.getsockname()[1]}"
        assert_failed(grantree("check o u a /p --url", url), "no answer")
    impostor.replies = [(200, "<html>", {})]
    assert_failed(grantree("check o u a /p --url", impostor.url), "not Grantree's")
    impostor.replies = [(400, json.dumps({"error": {"code": "x", "message": "a\n\x1b[2J"}}), {})]
    assert_failed(grantree("check o u a /p --url", impostor.url), r"a \x1b[2J")


@pytest.mark.parametrize(
    ("allowed", "status", "word"), [(True, 0, "allowed"), (False, 1, "denied")]
)
def test_check_says_when_its_answer_is_stale(grantree, impostor, allowed, status, word):
    question, body = f"check o u a /p --url {impostor.url}", {"data": {"allowed": allowed}}
    impostor.replies = [(200, json.dumps(body), {})]
    assert grantree(question) == (status, f"{word}\n", "")
    impostor.replies = [(200, json.dumps(body), {"Grantree-Stale": "7"})]
    ran = grantree(question)
    assert (ran.status, ran.out, "may be out of date" in ran.err) == (status, f"{word}\n", True)
    assert json.loads(grantree(question, "--json").out) == {"allowed": allowed, "stale": True}


def test_an_unexpected_fault_is_not_a_denial(grantree, monkeypatch, tmp_path, impostor):
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "missing.pem"))
    url = impostor.url.replace("http:", "https:")
    assert_failed(grantree("check o u a /p --url", url), "missing.pem")
    monkeypatch.setattr("ssl.create_default_context", lambda **_: 1 / 0)
    assert_failed(grantree("check o u a /p --url", url), "ZeroDivisionError")


def test_a_closed_pipe_is_not_a_denial(impostor):
    reading, writing = os.pipe()
    os.close(reading)
    command = [*GRANTREE, "check", "o", "u", "a", "/p", "--url", impostor.url]
    ended = subprocess.run(command, stdout=writing, stderr=subprocess.PIPE, env=environment())
    os.close(writing)
    assert (ended.returncode, ended.stderr.count(b"\n")) == (2, 1)


def test_grants_are_made_explained_and_revoked(grantree, demo_id):
    question = f"check {demo_id} dev go /docs/a"
    made = grantree(f"grant {demo_id} go /docs/~ --user dev --condition 'context.n < 5' --json")
    assert json.loads(made.out)["condition"] == "context.n < 5"
    assert grantree(question, "--context", '{"n": 4}').status == 0
    missed = grantree(question, "--explain", "--context", '{"n": 5}')
    assert (missed.status, "does not apply: condition false" in missed.out) == (1, True)
    deny = f"{demo_id} ~ /~ --tenant {demo_id} --sub-tenants --deny"
    assert f"tenant {demo_id} and below" in grantree(f"grant {deny}").out
    assert json.loads(grantree(question, "--explain", "--json").out)["reason"] == "deny_grant"
    assert grantree(f"who-can {demo_id} ~ /docs") == (0, "", "Nobody.\n")
    assert json.loads(grantree(f"revoke {deny} --json").out) == {"revoked": True}
    assert len(json.loads(grantree(f"who-can {demo_id} ~ /docs --json").out)) == 3
    assert_failed(grantree(f"revoke {deny}"), "has no deny of '~' on '/~'")


@pytest.mark.parametrize(
    "flags", ["", "--user a --role b", "--user a --user b", "--role a --sub-tenants"]
)
def test_a_grant_is_for_exactly_one_principal(grantree, flags):
    assert_failed(grantree(f"revoke o read /docs {flags}"), "--tenant")


def test_a_key_works_until_revoked_and_its_name_stays_text(grantree, demo_id):
    name = "[red]:smile:[/x]\x1b]0;t\x07\x9b\u202e\n" + "w" * 150
    made = grantree(f"keys create --scope check --org {demo_id}", name)
    question = f"check {demo_id} ben read /docs --key {made.out}"
    assert grantree(question).status == 0
    [row] = [line for line in grantree("keys list").out.split("\n") if demo_id in line]
    assert r"[red]:smile:[/x]\x1b]0;t\x07\x9b\u202e\n" + "w" * 150 in row
    listed = grantree("keys list --json").out
    assert listed.isascii()
    [key] = [key for key in json.loads(listed) if key.get("orgId") == demo_id]
    assert (key["name"], "secret" in key) == (name, False)
    assert grantree("keys revoke", key["id"]).status == 0
    assert grantree(question).status == 2


def commands(group=main.grantree):
    for name in group.list_commands(None):
        command = group.get_command(None, name)
        yield from [f"{name} {each}" for each in getattr(command, "commands", ())] or [name]


@pytest.mark.parametrize("command", list(commands()))
def test_help_has_an_example(grantree, command):
    ran = grantree(f"{command} --help")
    assert ran.status == 0
    assert re.search(rf"^ *grantree {command}\b", re.sub("\x1b.*?m", "", ran.out), re.M)
