"""The programs around a gateway, on loopback: an OIDC provider, an app, and the four proxies."""

import json
import os
import re
import shutil
import socket
import subprocess
import sys
import tempfile
from contextlib import ExitStack, contextmanager, suppress
from http.client import HTTPResponse
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from threading import Thread

import httpx
import pytest
from joserfc.jwk import RSAKey

from tests.harness.server import eventually, free_port

HERE = Path(__file__).parent
CONFIGS = HERE.parents[1] / "deploy" / "gateways"
# Each runs in a folder with the files of deploy/gateways.
COMMANDS = {
    "nginx": "nginx -p {folder} -c nginx.conf -e stderr",
    "caddy": "caddy run --config Caddyfile",
    "traefik": "traefik --configFile traefik.yaml",
    "envoy": "envoy --config-path envoy.yaml --disable-hot-restart --concurrency 1",
}


def missing(what):
    give_up = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
    give_up(f"{what} is not installed; `make proxies` installs all but nginx and node")


def installed(name):
    folders = [str(Path(sys.executable).parent), os.environ["PATH"], "/usr/sbin"]
    return shutil.which(name, path=os.pathsep.join(folders)) or missing(name)


@contextmanager
def running(command, port, env, cwd=None):
    """A program, from when it listens. It is given no variable that names an outside proxy."""

    def listens():
        if process.poll() is not None:
            output.seek(0)
            raise AssertionError(output.read().decode())
        with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
            return True

    with tempfile.TemporaryFile() as output:
        env = {"PATH": os.environ["PATH"]} | env
        process = subprocess.Popen(command, env=env, cwd=cwd, stdout=output, stderr=output)
        try:
            eventually(listens)
            yield
        finally:
            process.terminate()
            process.wait(30)


def new_key():
    return RSAKey.generate_key(2048, auto_kid=True)


class Provider(ExitStack):
    """npm's oidc-provider."""

    def __init__(self):
        super().__init__()
        if not (HERE / "node_modules" / "oidc-provider").is_dir():
            missing("oidc-provider")
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self.start(new_key())

    def start(self, *keys):
        """Starts anew with these keys, of which the first signs."""
        self.close()
        self.keys = keys
        jwks = json.dumps({"keys": [key.as_dict(private=True) for key in keys]})
        command = [installed("node"), HERE / "provider.mjs"]
        self.enter_context(running(command, self.port, {"PORT": str(self.port), "JWKS": jwks}))
        client = httpx.Client(base_url=self.url, auth=("tests", "secret"), trust_env=False)
        self._http = self.enter_context(client)

    def token(self, sub, **claims):
        headers = {"x-claims": json.dumps({"sub": sub, **claims})}
        form = {"grant_type": "client_credentials"}
        reply = self._http.post("/token", data=form, headers=headers)
        return reply.raise_for_status().json()["access_token"]


@contextmanager
def app():
    """It guards nothing, and keeps each request in `seen`: the method, target, headers and body."""

    class Handler(BaseHTTPRequestHandler):
        def answer(self):
            body = self.rfile.read(int(self.headers.get("content-length", 0)))
            server.seen.append((self.command, self.path, self.headers.items(), body))
            self.send_response(200)
            self.send_header("content-length", "0")
            self.end_headers()

        do_GET = do_HEAD = do_POST = do_PUT = do_DELETE = do_PROPFIND = answer  # noqa: N815

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.seen = []
        Thread(target=server.serve_forever, args=[0.02]).start()
        try:
            yield server
        finally:
            server.shutdown()


@contextmanager
def proxy(name, folder, grantree_port, app_port, key):
    """From deploy/gateways, with only the ports and the key changed. Gives its port."""
    port = free_port()
    values = {"8080": port, "1989": grantree_port, "3000": app_port, "SERVICE_KEY": key}
    for file in CONFIGS.iterdir():
        text = re.sub("|".join(values), lambda found: str(values[found[0]]), file.read_text())
        (folder / file.name).write_text(text)
    program, *flags = COMMANDS[name].format(folder=folder).split()
    with running([installed(program), *flags], port, {"HOME": str(folder)}, folder):
        eventually(lambda: send(port, "GET", "/").status != 404)  # Traefik routes a bit later.
        yield port


def send(port, method, target, headers=(), body=b"", version="1.1"):
    """One request, byte for byte as it is given, on a connection of its own."""
    lines = [f"{method} {target} HTTP/{version}", "Host: 127.0.0.1", *map(": ".join, headers)]
    lines += [f"Content-Length: {len(body)}"] if body else []
    with socket.create_connection(("127.0.0.1", port), timeout=30) as connection:
        connection.sendall("\r\n".join([*lines, "", ""]).encode(errors="surrogateescape") + body)
        reply = HTTPResponse(connection, method=method)
        reply.begin()
        reply.body = reply.read()
        return reply


def bearer(token):
    return [("Authorization", f"Bearer {token}")]


def port_of(server):
    return httpx.URL(server.url).port
