"""The steps of docs/gateways.md give what it prints."""

import os
import re
import subprocess

from tests.gateways import programs

PAGE = programs.HERE.parents[1] / "docs" / "gateways.md"


def printed_by(script, **variables):
    env = {"PATH": os.environ["PATH"], **variables}
    return subprocess.check_output(["sh", "-ec", script], env=env, text=True)


def test_the_steps_guard_an_app(provider, serve, tmp_path):
    page = PAGE.read_text().replace("https://id.example.com", provider.url)
    file, setup, session = re.findall(r"```\w+\n(.*?)```", page, re.S)
    (tmp_path / "own.yaml").write_text(file)
    server = serve("--gateways", tmp_path / "own.yaml", key="admin")
    made = printed_by(
        setup.replace("http://127.0.0.1:1989", server.url), GRANTREE_ADMIN_KEY="admin"
    )
    [key] = re.findall(r'"secret":"(.*?)"', made)
    token = provider.token("ana", groups=["staff"], email_verified=True)
    with (
        programs.app() as app,
        programs.proxy("nginx", tmp_path, programs.port_of(server), app.server_port, key) as port,
    ):
        script = "\n".join(re.findall(r"^\$ (.*)", session, re.M)).replace(":8080", f":{port}")
        assert printed_by(script, TOKEN=token) == re.sub(r"(?m)^\$ .*\n", "", session)
        assert [each[:2] for each in app.seen] == [("GET", "/catalog/hats"), ("PUT", "/orders/7")]
