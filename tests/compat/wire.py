"""Requests that are sent byte for byte, so that no library tidies a bad one."""

import json
import socket
import time
from contextlib import suppress
from dataclasses import dataclass, field
from http.client import HTTPException, HTTPResponse
from typing import Any
from urllib.parse import quote, urlencode, urlsplit

# The server hangs up after 10 idle seconds, and a request must not race with that.
MAX_IDLE_SECONDS = 3


@dataclass
class Request:
    method: str
    target: str  # path and query as sent; a lone surrogate stands for a byte that is not UTF-8
    headers: list[tuple[str, str]] = field(default_factory=list)
    body: bytes | None = None
    route: str = ""  # what it was made from, such as "GET /orgs/{orgId}/users"
    fault: str = ""  # what was broken on purpose, such as "query limit=0"
    has_other_faults: bool = False  # if so, any refusal will do

    @property
    def json(self):
        return json.loads(self.body)

    @property
    def is_write(self):
        asks = self.route.endswith("/check") or "/access/v1/" in self.route
        return self.method not in ("GET", "HEAD", "OPTIONS") and not asks

    def header(self, name):
        return next((value for key, value in self.headers if key == name), None)

    def encode(self):
        # The same Host for every server, since AuthZEN discovery repeats it.
        headers = [("Host", "localhost"), *self.headers]
        if self.body is not None:
            headers.append(("Content-Length", len(self.body)))
        lines = [f"{self.method} {self.target} HTTP/1.1", *(f"{k}: {v}" for k, v in headers)]
        return "\r\n".join([*lines, "", ""]).encode(errors="surrogateescape") + (self.body or b"")


@dataclass
class Reply:
    status: int  # 0 if there was no reply
    headers: dict[str, Any] = field(default_factory=dict)  # names in lower case
    body: Any = None  # parsed if it is JSON, and text otherwise

    @property
    def ok(self):
        return self.status == 200

    @property
    def code(self):
        """The error's code, if there is one."""
        with suppress(KeyError, TypeError):
            return self.body["error"]["code"]

    @property
    def next_target(self):
        link = self.headers.get("link")
        return link and link.partition(">")[0].removeprefix("<")

    @property
    def next_token(self):
        """AuthZEN's cursor."""
        with suppress(KeyError, TypeError):
            return self.body["page"]["next_token"]


def to_json(value):
    return json.dumps(value, ensure_ascii=False).encode()


def to_target(template, params, query=None):
    """Leaves the signs that a URL may hold, such as `+`, `=` and `@`, as they are."""
    path = template.format_map(
        {name: quote(value, safe="/,;*+=@:") for name, value in params.items()}
    )
    return f"{path}?{urlencode(query)}" if query else path


class Connection:
    """`send` and `receive` are separate so that two servers can work at the same time."""

    def __init__(self, url):
        parts = urlsplit(url)
        self._address = parts.hostname, parts.port
        self._socket = None
        self._last_used = 0

    def send(self, data):
        if self._socket is None or time.monotonic() - self._last_used > MAX_IDLE_SECONDS:
            self.close()
            self._socket = socket.create_connection(self._address, timeout=60)
        self._last_used = time.monotonic()
        self._socket.sendall(data)

    def receive(self, method):
        try:
            with HTTPResponse(self._socket, method=method) as response:
                response.begin()
                content = response.read()
        except (ConnectionError, HTTPException) as error:
            self.close()
            return Reply(0, body=repr(error))
        if response.will_close:
            self.close()
        headers = {name.lower(): response.getheader(name) for name in response.headers}
        try:
            return Reply(response.status, headers, json.loads(content))
        except ValueError:
            return Reply(response.status, headers, content.decode(errors="replace"))

    def request(self, request):
        self.send(request.encode())
        return self.receive(request.method)

    def close(self):
        if self._socket:
            self._socket.close()
        self._socket = None
