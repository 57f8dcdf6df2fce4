"""Reduces a reply to what callers rely on, and masks what must differ between two servers."""

import json
import re
from bisect import bisect_right
from datetime import UTC, datetime
from urllib.parse import parse_qsl, unquote, urlsplit

from tests.compat.differences import without_added_fields
from tests.compat.wire import Reply

EXACT_HEADERS = ("content-type", "www-authenticate", "retry-after")
BODY_NOT_COMPARED = ("/openapi.json", "/docs", "/metrics", "/console")
TIMESTAMP = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{6}Z")


class Masker:
    """For one server. It replaces a time or a request id with the number of its request.

    So a `createdAt` that one server keeps and the other renews is still a difference.
    """

    def __init__(self):
        self._sent_at = []
        self._request_ids = {}

    def note_sending(self):
        self._sent_at.append(datetime.now(UTC))

    def mask(self, request, reply):
        request_id = reply.headers.get("x-request-id")
        if request_id and not request.header("X-Request-ID"):
            self._request_ids[request_id] = f"<id of request {len(self._sent_at)}>"
        headers = {name: reply.headers[name] for name in EXACT_HEADERS if name in reply.headers}
        if request_id:
            headers["x-request-id"] = request_id if request.header("X-Request-ID") else "<id>"
        if "allow" in reply.headers:
            headers["allow"] = sorted({name.strip() for name in reply.headers["allow"].split(",")})
        if not reply.ok:
            return Reply(reply.status, headers, _error(reply))
        if "grantree-revision" in reply.headers:
            headers["grantree-revision"] = reply.headers["grantree-revision"]
        if reply.next_target:
            headers["link"] = _link(reply)
        if request.target.startswith(BODY_NOT_COMPARED):
            return Reply(reply.status, headers)
        return Reply(reply.status, headers, self._value(None, without_added_fields(reply.body)))

    def _value(self, name, value):
        match name, value:
            case "put" | "remove", dict():  # The rows of one change come in no fixed order.
                return {key: _unordered(self._value(key, rows)) for key, rows in value.items()}
            case _, dict():
                return {key: self._value(key, item) for key, item in value.items()}
            case _, list():
                return [self._value(None, item) for item in value]
            case "createdAt", str() if TIMESTAMP.fullmatch(value):
                number = bisect_right(self._sent_at, datetime.fromisoformat(value))
                return f"<time of request {number}>" if number else value
            case "time", str() if TIMESTAMP.fullmatch(value):
                return "<time>"  # Postgres may have a clock of its own.
            case "requestId", str():
                return self._request_ids.get(value, value)
            case "next_token", str() if value:
                return "<cursor>"
            case "error" | "message", str() if value:  # in explanations and AuthZEN's lists
                return "<message>"
        return value


def _unordered(rows):
    if not isinstance(rows, list):
        return rows
    return sorted(rows, key=lambda row: json.dumps(row, sort_keys=True))


def _error(reply):
    if not reply.code:
        return reply.body
    error = {name: f"<{name}>" for name in reply.body["error"]} | {"code": reply.code}
    return reply.body | {"error": error}


def _link(reply):
    url = urlsplit(reply.next_target)
    query = parse_qsl(url.query, keep_blank_values=True)
    return {
        "origin": url.netloc,
        "path": [unquote(segment) for segment in url.path.split("/")],
        "query": sorted([name, "<cursor>" if name == "cursor" else text] for name, text in query),
        "rel": reply.headers["link"].partition(">")[2],
    }
