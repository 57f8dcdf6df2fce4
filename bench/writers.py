"""A steady 100 writes a second, in the org that is asked, while checks are measured."""

import json
import socket
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urlsplit

from bench.machine import KEYS

_WRITERS = 10
_A_SECOND = 100


def _cycle(work, number):
    """A grant, a role assignment, and the undoing of each."""
    role = work.document["roles"][0]["id"]
    user = [user["id"] for user in work.document["users"] if role not in user["roleIds"]][number]
    permissions = f"/orgs/{work.name}/roles/{role}/permissions"
    roles = f"/orgs/{work.name}/users/{user}/roles"
    return [
        ("POST", permissions, json.dumps({"action": f"a{number}", "resourceId": "/w/~"})),
        ("DELETE", f"{permissions}/a{number}/w/~", ""),
        ("POST", roles, json.dumps({"roleId": role})),
        ("DELETE", f"{roles}/{role}", ""),
    ]


def beside_writes(checking, seconds, work, url, refused=False):
    """The Rate of `checking`. With `refused`, each write has a bad name, and so meets no SQL."""
    done, address = threading.Event(), urlsplit(url)
    cycles = [_cycle(work, number) for number in range(_WRITERS)]
    head = f"HTTP/1.1\r\nHost: {address.netloc}\r\nAuthorization: Bearer {KEYS[url]}\r\n"
    status = b"HTTP/1.1 400" if refused else b"HTTP/1.1 200"

    def write(number):
        requests, ends = [], []
        for method, path, body in cycles[number]:
            path = path.replace(work.name, "a,b", 1) if refused else path
            requests.append(f"{method} {path} {head}Content-Length: {len(body)}\r\n\r\n{body}")
        # By hand, since an HTTP library would take a noticeable share of the core from wrk.
        with socket.create_connection((address.hostname, address.port)) as connection:
            # The last cycle is finished, so that the next run's writes all change something.
            while not done.is_set() or len(ends) % len(requests):
                due = began + (len(ends) * _WRITERS + number) / _A_SECOND
                done.wait(max(due - time.monotonic(), 0))
                connection.sendall(requests[len(ends) % len(requests)].encode())
                reply = connection.recv(4096)
                assert reply.startswith(status), reply
                assert reply.endswith(b"}"), "the reply came in pieces"
                ends.append(time.monotonic())
        return ends

    began = time.monotonic()
    with ThreadPoolExecutor(_WRITERS) as pool:
        ends = pool.map(write, range(_WRITERS))
        try:
            rate = checking()
        finally:
            over = time.monotonic()
            done.set()
        made = sum(over - seconds < end <= over for each in ends for end in each)
    rate.writes_per_second = made / seconds
    return rate
