"""The service starts with each manifest's own arguments and variables, outside any container.

Only the host, the port and the secrets' values are replaced.
"""

import re
import socket
import subprocess
import sys
from urllib.parse import urlsplit

import pytest

from tests.deploy.manifests import BIN, OVERLAYS, command, compose_services, instruction, pod
from tests.harness.orgs import Org, grant
from tests.harness.server import Server, environment

KEY = "deployed-admin-key"


def container(args, variables, folder):
    """As the image starts it. It has nowhere to write, and `folder` shows whether it tries."""
    [program], (subcommand, *flags) = command("ENTRYPOINT"), args
    assert subcommand == "serve"
    of_image = dict(each.split("=") for each in instruction("ENV").split() if "GRANTREE_" in each)
    nowhere = {"HOME": str(folder), "TMPDIR": str(folder)}
    variables = of_image | nowhere | variables | {"GRANTREE_HOST": "127.0.0.1"}
    return Server(*flags, env=variables, command=[BIN / program], cwd=folder)


def assert_it_works(server, folder):
    assert server.http.get("/orgs").status_code == 401
    with server.client(KEY) as http:
        org = Org(http)
        org.load(users=["ana"], permissions=[grant("user:ana", "read", "/~")])
        assert org.allowed("ana", "read", "/docs")
    assert list(folder.iterdir()) == []


@pytest.mark.parametrize("overlay", [*OVERLAYS, "helm"])
def test_a_pod_starts_passes_its_probes_and_stops_cleanly(overlay, database, tmp_path):
    [described] = pod(overlay)["containers"]
    replaced = {"--host": "--host=127.0.0.1", "--port": "--port=0"}
    args = [replaced.get(each.partition("=")[0], each) for each in described["args"]]
    secrets = {"admin-key": KEY, "uri": database}
    variables = {
        each["name"]: each.get("value") or secrets[each["valueFrom"]["secretKeyRef"]["key"]]
        for each in described["env"]
    }
    # A service link, should someone turn those on again.
    variables["GRANTREE_PORT"] = "tcp://127.0.0.1:1989"
    with container(args, variables, tmp_path) as server:
        for probe in ("startupProbe", "livenessProbe", "readinessProbe"):
            # The kubelet sends no key, and the pod's address as Host.
            path = described[probe]["httpGet"]["path"]
            assert server.http.get(path, headers={"Host": "pod.example:1989"}).status_code == 200
        assert_it_works(server, tmp_path)
    assert server.process.returncode == 0


def test_the_compose_service_starts_and_passes_the_images_health_check(database, tmp_path):
    def health(port):
        _, *args = command("HEALTHCHECK")
        variables = environment(GRANTREE_PORT=str(port))
        return subprocess.run(
            [sys.executable, *args], env=variables, capture_output=True
        ).returncode

    services = compose_services()
    variables, postgres = services["grantree"]["environment"], services["postgres"]["environment"]
    assert variables["PGPASSWORD"] == postgres["POSTGRES_PASSWORD"]
    expected = "postgresql://{POSTGRES_USER}@postgres:5432/{POSTGRES_DB}".format(**postgres)
    assert variables["GRANTREE_DATABASE_URL"] == expected

    variables = {name: re.sub(r"\${.*}", KEY, value) for name, value in variables.items()}
    variables["GRANTREE_DATABASE_URL"] = database
    with container(command("CMD"), variables, tmp_path) as server:
        assert health(urlsplit(server.url).port) == 0
        assert_it_works(server, tmp_path)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        assert health(deaf.getsockname()[1]) == 1
