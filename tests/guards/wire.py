"""HTTP by hand, for requests that no client library would send."""

import json
import socket
from http.client import HTTPResponse, parse_headers
from urllib.parse import urlsplit


def connect(server):
    address = urlsplit(server.url)
    connection = socket.create_connection((address.hostname, address.port), timeout=60)
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return connection


def request(server, method, target, body=b"", key=None, **headers):
    """The bytes of a head and this much of a body. `_` in a header's name is `-`."""
    headers = {"Host": urlsplit(server.url).netloc} | headers
    if key := server.key if key is None else key:
        headers["Authorization"] = f"Bearer {key}"
    lines = [f"{name.replace('_', '-')}: {value}" for name, value in headers.items()]
    return "\r\n".join([f"{method} {target} HTTP/1.1", *lines, "", ""]).encode() + body


def begin(server, *args, **headers):
    """Connects, and sends a `request`."""
    connection = connect(server)
    connection.sendall(request(server, *args, **headers))
    return connection


def replies(connection):
    """The status and the parsed body of each reply, until the server hangs up."""
    with connection.makefile("rb") as stream:
        while line := stream.readline():
            length = int(parse_headers(stream)["content-length"])
            yield int(line.split()[1]), json.loads(stream.read(length))


def reply_to(connection):
    """The status, the parsed body and the headers. It closes the connection."""
    with connection, HTTPResponse(connection) as reply:
        reply.begin()
        return reply.status, json.loads(reply.read() or "null"), reply.headers


def refusal_of(connection):
    status, body, _ = reply_to(connection)
    return status, body["error"]["code"]
