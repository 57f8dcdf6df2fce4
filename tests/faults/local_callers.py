"""Callers that decide in their own process: one in this, and one forked with its copies."""

import json
import os
import signal
import subprocess
import sys
import threading
import time

from grantree.client import Client, GrantreeError


class LocalCaller:
    def __init__(self):
        self._clients, self._locals = {}, {}

    def check(self, url, org_id, path):
        """The verdict and the copy's revision; None where there is no lease to be had."""
        if url not in self._clients:
            self._clients[url] = Client(url, retries=0)
        org = self._clients[url].org(org_id)
        local = self._locals.get(org_id) or self._locals.setdefault(org_id, org.local())
        local._org = org  # As behind a load balancer, any replica may be asked for the next lease.
        try:
            return local.check("u", "read", path).allowed, local._copy.position.revision
        except GrantreeError as error:
            if error.status != 503:
                raise
        except AttributeError:  # Another thread is taking in a reply just now.
            pass
        return None


class ForkedCaller:
    def __init__(self, url, org_ids):
        command = [sys.executable, "-m", __name__, url, *org_ids]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        self._process = subprocess.Popen(command, text=True, bufsize=1, **pipes)
        self._pid, self._lock = int(self._process.stdout.readline()), threading.Lock()

    def check(self, *question):
        with self._lock:
            print(json.dumps(question), file=self._process.stdin)
            return json.loads(self._process.stdout.readline())

    def pause(self, seconds):
        os.kill(self._pid, signal.SIGSTOP)
        try:
            time.sleep(seconds)
        finally:
            os.kill(self._pid, signal.SIGCONT)

    def close(self):
        self._process.communicate()
        assert self._process.returncode == 0


if __name__ == "__main__":
    caller = LocalCaller()
    for org_id in sys.argv[2:]:
        assert caller.check(sys.argv[1], org_id, "/warm")
    if os.fork():
        sys.exit(os.waitstatus_to_exitcode(os.wait()[1]))
    print(os.getpid(), flush=True)
    for line in sys.stdin:
        print(json.dumps(caller.check(*json.loads(line))), flush=True)
