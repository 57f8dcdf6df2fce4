"""A loopback TCP proxy in front of Postgres, which can stall, be cut, or lead elsewhere."""

import re
import socket
import threading
import time
from contextlib import contextmanager, suppress
from urllib.parse import parse_qs, urlsplit


class Link:
    """`url` reaches the database at `target`, a URL which may be changed."""

    def __init__(self, target):
        self.target = target
        self.connect_delay = self.latency = 0  # seconds; the second is for each way
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        self.url = f"postgresql://grantree@127.0.0.1:{self.port}{urlsplit(target).path}"
        self._wires = set()
        self._flowing = threading.Event()
        self._flowing.set()
        self._is_cut = False
        self._trap = None

    def __enter__(self):
        threading.Thread(target=self._accept, daemon=True).start()
        return self

    def __exit__(self, *_):
        _close(self._listener)
        self.drop_connections()

    @contextmanager
    def stalled(self):
        """Nothing passes, and nobody is told. Afterwards all that was held back arrives."""
        self._flowing.clear()
        try:
            yield
        finally:
            self._flowing.set()

    @contextmanager
    def cut(self):
        self._is_cut = True
        self.drop_connections()
        try:
            yield
        finally:
            self._is_cut = False

    @contextmanager
    def holding(self, text, then=lambda: None):
        """Stalls the first connection to send this text, and no other; gives an event for that.

        The text itself still reaches Postgres, after `then` has been called.
        """
        caught, released = threading.Event(), threading.Event()
        self._trap = text.encode(), then, caught, released
        try:
            yield caught
        finally:
            self._trap = None
            released.set()

    def drop_connections(self):
        for wire in list(self._wires):
            wire.close()

    def _accept(self):
        with suppress(OSError):
            while True:
                client, _ = self._listener.accept()
                client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                time.sleep(self.connect_delay)
                family, address = _socket_of(urlsplit(self.target))
                wire = _Wire(client, socket.socket(family))
                self._wires.add(wire)
                if self._is_cut or wire.server.connect_ex(address):
                    wire.close()
                for ends in (client, wire.server), (wire.server, client):
                    threading.Thread(target=self._carry, args=(wire, *ends), daemon=True).start()

    def _carry(self, wire, source, sink):
        with suppress(OSError):
            while data := source.recv(1 << 16):
                self._await_passage(wire)
                sent = wire.spelt_out(data) if source is wire.client else b""
                if (trap := self._trap) and trap[0] in sent:
                    _, then, caught, wire.released = trap
                    self._trap = None
                    then()
                    caught.set()
                if self.latency:
                    time.sleep(self.latency)
                sink.sendall(data)
        self._await_passage(wire)  # A stalled link does not pass on a hang-up either.
        wire.close()
        self._wires.discard(wire)

    def _await_passage(self, wire):
        self._flowing.wait()
        if wire.released:
            wire.released.wait()


class _Wire:
    def __init__(self, client, server):
        self.client, self.server, self.released = client, server, None
        self._prepared = {}

    def spelt_out(self, data):
        """What the client sent, with the text of each prepared statement that it runs."""
        self._prepared.update(re.findall(rb"(?s)P\0\0..(__asyncpg_stmt_\w+)\0([^\0]*)", data))
        names = re.findall(rb"__asyncpg_stmt_\w+", data)
        return data + b"".join(self._prepared.get(name, b"") for name in names)

    def close(self):
        _close(self.client)
        _close(self.server)


def _socket_of(url):
    if url.port:
        return socket.AF_INET, (url.hostname, url.port)
    return socket.AF_UNIX, parse_qs(url.query)["host"][0] + "/.s.PGSQL.5432"


def _close(end):
    with suppress(OSError):
        end.shutdown(socket.SHUT_RDWR)  # Wakes the thread that reads from it.
    end.close()
