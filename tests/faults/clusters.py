"""A Postgres of a test's own, to kill, dump, restore, copy and promote."""

import subprocess
import tempfile
from contextlib import contextmanager, suppress
from pathlib import Path

import asyncpg
import psutil

from grantree.store.embedded import binaries, embedded_postgres
from tests.harness.postgres import sql
from tests.harness.server import eventually


def tool(program, url, *args):
    """Runs one of Postgres's client programs on a database, and gives what it printed."""
    command = [binaries() / program, "--dbname", url, *map(str, args)]
    result = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=120)
    assert result.returncode == 0, result.stderr
    return result.stdout


class Cluster:
    def __init__(self, url, folder):
        self.url = url
        self._pid_file = folder / "postgres" / "postmaster.pid"

    def answers(self):
        with suppress(OSError, asyncpg.PostgresError, asyncpg.InterfaceError):
            return sql(self.url, "SELECT 1")

    def crash(self):
        """kill -9 of all its processes. The embedded launcher then starts it again."""
        eventually(self.answers, timeout=120)
        main = psutil.Process(int(self._pid_file.read_text().split()[0]))
        main.suspend()  # It must start no child that this would miss.
        for process in [*main.children(), main]:
            with suppress(psutil.NoSuchProcess):
                process.kill()

    @contextmanager
    def crashed(self):
        """A crash, after which it cannot start again until the end of the block."""
        eventually(self.answers, timeout=120)
        settings = self._pid_file.with_name("postgresql.conf")
        aside = settings.rename(settings.with_suffix(".aside"))
        try:
            self.crash()
            yield
        finally:
            aside.rename(settings)


@contextmanager
def private_cluster(standby_of=None):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        if standby_of:
            options = "--write-recovery-conf", "--checkpoint=fast", "--no-sync"
            tool("pg_basebackup", standby_of.url, "--pgdata", folder / "postgres", *options)
        with embedded_postgres(folder) as url:
            yield Cluster(url, folder)
