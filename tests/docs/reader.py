"""Follows a page as its reader would: saves its files, and types its examples into one shell."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import httpx

from tests.docs.pages import blocks, is_shown
from tests.harness.server import environment

END = "-- the command has ended --"
# What would take a terminal of its own goes to the background, until the shell ends.
SETUP = r"""
exec 2>&1
set -o pipefail
trap 'failed=yes' ERR
trap '((${#started[@]})) && kill "${started[@]}"; wait' EXIT
background() {
    local log; log=$(mktemp -p .)
    command "$@" >"$log" 2>&1 &
    started+=($!)
    until grep -qE 'console is at|Uvicorn running' "$log"; do
        kill -0 $! || { cat "$log"; return 1; }
        sleep 0.1
    done
    cat "$log"
}
uvicorn() { background uvicorn "$@"; }
grantree() { if [[ $1 == serve ]]; then background grantree "$@"; else command grantree "$@"; fi; }
"""


class Reader:
    """`changed` has the text to put for a page's own, such as its ports."""

    def __init__(self, folder, changed, **variables):
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        self._folder, self._changed = folder, changed
        self._variables = environment(PATH=path, no_proxy="127.0.0.1") | variables
        self._last_reply = None
        self._shell = subprocess.Popen(
            ["bash"],
            cwd=folder,
            env=self._variables,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        self.type(SETUP)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._shell.communicate(timeout=60)

    def follow(self, page, without=()):
        program = ""
        for language, text, file in blocks(page):
            for old, new in self._changed.items():
                text = text.replace(old, new)
            if file:
                (self._folder / file).write_text(text)
            elif language == "python":
                program += text
            elif language not in without:
                getattr(self, f"_{language}")(text)
        if program:
            (self._folder / "page.py").write_text(program)
            assert self.type("python page.py") == ("", False)

    def type(self, commands):
        """Gives what they print, and whether any failed."""
        self._shell.stdin.write(f'failed=\n{commands}\necho; echo "{END}$failed"\n')
        self._shell.stdin.flush()
        printed = ""
        while not (line := self._shell.stdout.readline()).startswith(END):
            assert line, f"the shell has ended: {printed}"
            printed += line
        return printed.strip(), line.endswith("yes\n")

    def _console(self, text):
        for command, shown in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", text, re.M):
            printed, failed = self.type(command)
            assert is_shown(shown, printed), f"{command}\n{printed}"
            assert failed == printed.startswith(("denied", "grantree: ")), command

    def _sh(self, text):
        printed, failed = self.type(text)
        assert not failed, f"{text}\n{printed}"

    def _http(self, text):
        head, _, body = text.partition("\n\n")
        request, *lines = head.splitlines()
        method, target = request.split()
        headers = dict(line.split(": ") for line in lines)
        headers["Authorization"] = f"Bearer {self._variables['GRANTREE_KEY']}"
        url = self._variables["GRANTREE_URL"] + target
        reply = httpx.request(method, url, headers=headers, content=body, trust_env=False)
        assert (reply.status_code, reply.headers.get("grantree-warning")) == (200, None), reply.text
        self._last_reply = reply.text

    def _json(self, text):
        """The reply to the request before it."""
        untimed = re.sub(r'"createdAt":"[^"]+"', '"createdAt":"..."', self._last_reply)
        assert json.loads(untimed) == json.loads(text)
