"""`grantree` as a real process."""

import os
import re
import signal
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import httpx

GRANTREE = (sys.executable, "-m", "grantree")


def environment(**variables):
    """The caller's environment without its Grantree and Tankman settings, and with these."""
    kept = {k: v for k, v in os.environ.items() if not k.startswith(("GRANTREE_", "TANKMAN_"))}
    return kept | variables


def run(*args, env=None, **options):
    """Runs one command to its end."""
    command = [*GRANTREE, *map(str, args)]
    return subprocess.run(
        command,
        env=environment(**env or {}),
        capture_output=True,
        text=True,
        timeout=120,
        **options,
    )


def free_port():
    """A port that for a minute is given to nobody who asks for any, yet a server may bind.

    The end of a connection that closes first stays in TIME_WAIT, and so keeps its port.
    """
    with socket.create_server(("127.0.0.1", 0)) as listener:
        address = listener.getsockname()
        with socket.create_connection(address):
            listener.accept()[0].close()
    return address[1]


def eventually(condition, timeout=30):
    """Polls until the condition gives something true, and gives that."""
    deadline = time.monotonic() + timeout
    while not (result := condition()):
        assert time.monotonic() < deadline, f"not so after {timeout} s"
        time.sleep(0.02)
    return result


class Server:
    """`grantree serve` on a free port. As a context manager it is ready inside, and gone after."""

    def __init__(self, *args, env=None, key=None, command=GRANTREE, ready=True, **options):
        self.key = key
        variables = {"GRANTREE_PORT": str(free_port())}
        variables |= {"GRANTREE_ADMIN_KEY": key} if key else {}
        self._output = tempfile.NamedTemporaryFile("w+")  # noqa: SIM115 - it outlives the process
        self._wait_until_ready = ready
        self.process = subprocess.Popen(
            [*command, "serve", *map(str, args)],
            env=environment(**variables | (env or {})),
            stdout=self._output,
            stderr=subprocess.STDOUT,
            start_new_session=True,
            **options,
        )

    def __enter__(self):
        try:
            self.url = eventually(self._announced, timeout=90)
            self.http = self.client(self.key)
            if self._wait_until_ready:
                eventually(self.is_ready)
        except BaseException:
            self.stop()
            raise
        return self

    def __exit__(self, *_):
        self.http.close()
        self.stop()

    def client(self, key=None, **options):
        headers = {"Authorization": f"Bearer {key}"} if key else {}
        options = {"timeout": 60, "trust_env": False, "verify": False} | options
        return httpx.Client(base_url=self.url, headers=headers, **options)

    def is_ready(self):
        assert self.process.poll() is None, self.output
        with suppress(httpx.TransportError):
            return self.http.get("/readyz").status_code == 200

    @property
    def output(self):
        return Path(self._output.name).read_text(encoding="utf-8")

    def signal_all(self, number):
        """Signals the server and its workers, as a terminal does."""
        os.killpg(self.process.pid, number)

    def kill(self):
        """kill -9 of the main process alone."""
        self.process.kill()
        self.process.wait()

    def stop(self):
        if self.process.poll() is None:
            self.signal_all(signal.SIGCONT)
            self.process.terminate()
            try:
                self.process.wait(40)
            finally:
                self.process.kill()

    def _announced(self):
        assert self.process.poll() is None, self.output
        found = re.search(r"serving at (\S+)\n", self.output)
        return found and found[1].replace("0.0.0.0", "127.0.0.1")
