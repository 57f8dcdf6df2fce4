"""A loopback server that says what a test tells it to, as a broken proxy might."""

import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

ALLOWED = 200, '{"data": {"allowed": true}}', {}
HANG_UP, SILENCE = "hang up", "silence"


class Impostor(ThreadingHTTPServer):
    """`replies` are given in turn, and the last one for ever. One may be a function of the path."""

    request_queue_size = 256

    def __init__(self, host="127.0.0.1"):
        super().__init__((host, 0), _Handler)
        self.url = f"http://{host}:{self.server_port}"
        self.replies, self.requests = [ALLOWED], []
        self.headers, self.ports = [], []  # of each request, the second at the client's end
        self.ended = threading.Event()

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=[0.005], daemon=True).start()
        return self

    def handle_error(self, *_):
        pass  # A client has hung up.

    def __exit__(self, *_):
        self.ended.set()
        self.shutdown()
        self.server_close()


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    wbufsize = -1

    def answer(self):
        self.rfile.read(int(self.headers.get("Content-Length", 0)))
        self.server.requests.append(f"{self.command} {self.path}")
        self.server.headers.append(self.headers)
        self.server.ports.append(self.client_address[1])
        replies = self.server.replies
        reply = replies.pop(0) if len(replies) > 1 else replies[0]
        reply = reply(self.path) if callable(reply) else reply
        is_cut_short = isinstance(reply, tuple) and "Content-Length" in reply[2]
        self.close_connection = is_cut_short or reply in (SILENCE, HANG_UP)
        if reply == SILENCE:
            self.server.ended.wait()
        elif isinstance(reply, list):  # Bytes as they are, and pauses in seconds.
            for piece in reply:
                self.wfile.write(piece) if isinstance(piece, bytes) else time.sleep(piece)
                self.wfile.flush()
        elif reply != HANG_UP:
            status, body, headers = reply
            self.send_response(status)
            for name, value in ({"Content-Length": len(body.encode())} | headers).items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(body.encode())

    do_GET = do_POST = do_PUT = do_DELETE = do_CONNECT = answer  # noqa: N815 - the library's names

    def log_message(self, *_):
        pass
