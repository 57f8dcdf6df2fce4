"""An admin's first day, with commands alone."""

import json
import re
import subprocess
from datetime import UTC, datetime, timedelta

import pytest

from tests.harness.orgs import grant
from tests.harness.server import GRANTREE, environment


def test_on_an_empty_service(serve, grantree, monkeypatch):
    monkeypatch.setenv("GRANTREE_URL", serve().url)

    def out(line, status=0):
        ran = grantree(line)
        assert ran.status == status, ran
        return " ".join((ran.out + ran.err).split())

    assert out("orgs list") == "No orgs."
    assert out("orgs create acme --strict") == "Created org acme."
    assert out("roles create acme editors") == "Created role editors."
    assert out("users create acme ana --property email=a=b@x.com") == "Created user ana."
    assert out("assign acme ana editors") == "ana has the role editors."
    assert "grantree resources create" in out("grant acme write /docs --role editors", 2)
    out("grant acme write '/docs/~' --role editors")
    out("resources create acme /docs/pay")
    out("grant acme write /docs/pay --user ana --deny")
    assert out("check acme ana write /docs/a --explain").endswith("editors write /docs/~ editors")
    assert out("permissions acme ana").endswith(
        "allow role editors write /docs/~ deny user ana write /docs/pay"
    )
    out("revoke acme write '/docs/~' --role editors")
    assert out("check acme ana write /docs/a", 1) == "denied"
    trail = out("changes acme")
    assert trail.count("Revision") == 8
    assert trail.endswith("- permissions roleId=editors action=write resourceId=/docs/~")
    assert 'value="a=b@x.com"' in trail

    assert "add --force" in out("users create acme Ana", 2)
    assert "add --force" in out("users rename acme ana anna", 2)
    assert out("users rename acme ana anna --force").startswith("Renamed ana to anna: 4 records.")
    assert out("roles rename acme editors writers --dry-run").endswith("nothing is written)")
    assert out("move acme /docs /files") == "Moved /docs to /files: 2 records."
    assert out("resources list acme") == "PATH /files/pay"
    out("users suspend acme anna")
    assert out("users list acme") == "ID ROLES STATE anna editors suspended"
    assert out("permissions acme anna") == "None: the user is suspended."
    out("users resume acme anna")
    assert "active=false" in out("changes acme --limit 1")
    out("unassign acme anna editors")
    assert "user 'anna' does not have role 'editors'" in out("unassign acme anna editors", 2)
    out("resources delete acme /files --recursive --force")
    out("users delete acme anna")
    out("roles delete acme editors")
    assert (out("users list acme"), out("roles list acme --json")) == ("No users.", "[]")
    assert "--yes" in out("orgs delete acme", 2)
    assert out("orgs list") == "ID STRICT acme yes"
    out("orgs delete acme --yes")
    lists = [f"{kind} list acme" for kind in ("users", "roles", "resources")]
    for line in *lists, "permissions acme ana", "move acme /a /b":
        assert "does not exist" in out(line, 2)


@pytest.mark.parametrize(
    "command",
    ["grant {} read '/~' --user ana", "assign {} ana r", "keys create k --scope read --org {}"],
)
def test_expires_takes_a_duration_or_a_date(org, grantree, command):
    org.load(users=["ana"], roles=["r"])

    def expiry(text):
        ran = grantree(f"{command.format(org.id)} --json --expires {text}")
        return datetime.fromisoformat(json.loads(ran.out)["expiresAt"])

    before = datetime.now(UTC) - timedelta(seconds=1)
    assert before < expiry("7d") - timedelta(days=7) <= datetime.now(UTC)
    assert expiry("2099-01-31") == datetime(2099, 1, 31).astimezone()
    assert expiry("2099-01-31T17:00:00Z") == datetime(2099, 1, 31, 17, tzinfo=UTC)
    for bad in "7", "tomorrow", "2099-02-30", "9" * 30 + "d", "1/2/2099", "''":
        ran = grantree(f"{command.format(org.id)} --expires {bad}")
        assert (ran.status, "--expires" in ran.err) == (2, True)


def test_a_move_of_nothing_is_an_error(org, grantree):
    ran = grantree(f"move {org.id} /dcos /docs")
    assert (ran.status, "nothing is at or below '/dcos'" in ran.err) == (2, True)


def test_changes_are_followed_and_filtered(server, org):
    org.load(users=["ana", "ben"])
    command = [*GRANTREE, "changes", org.id, "--follow", "--user", "ana", "--json"]
    env = environment(GRANTREE_URL=server.url, GRANTREE_KEY=server.key)
    with subprocess.Popen(command, env=env, stdout=subprocess.PIPE, text=True) as following:
        try:
            assert len(json.loads(following.stdout.readline())["put"]["users"]) == 2
            for action in "read", "write":
                for id in "ben", "ana":
                    org.load(permissions=[grant(f"user:{id}", action, "/~")])
                [found] = json.loads(following.stdout.readline())["put"]["permissions"]
                assert (found["userId"], found["action"]) == ("ana", action)
        finally:
            following.terminate()


def test_every_flag_of_serve_is_in_a_group(grantree):
    last = grantree("serve --help").out.rpartition("Options")[2]
    assert re.findall(r"--[\w-]+", last) == ["--help"]


def test_the_shell_completes_commands():
    words = {"COMP_WORDS": "grantree users su", "COMP_CWORD": "2"}
    env = environment(_GRANTREE_COMPLETE="bash_complete", **words)
    assert subprocess.check_output(GRANTREE, env=env, text=True) == "plain,suspend\n"
