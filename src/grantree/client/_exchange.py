"""One operation from start to end: its attempts, its pages and its reply. There is no I/O here.

`exchange` yields each request to send and each pause to make, so the same steps serve the
blocking client and the async one.
"""

import random
import re
import time
from collections.abc import Callable, Generator, Mapping
from dataclasses import dataclass, field
from typing import Any, Final, Generic, TypeVar
from urllib.parse import urlencode

import msgspec

from grantree.client._ids import with_text_ids
from grantree.client._transport import NoAnswer, Request, Response
from grantree.client._warnings import warn, warnings_in
from grantree.model.errors import GrantreeError, Invalid, Unavailable
from grantree.model.replies import Data, Failure, FilterRecord, Verdict, Verdicts

T = TypeVar("T")

Outcome = Response | NoAnswer | None
Steps = Generator[Request | float, Outcome, T]

_NEXT_PAGE: Final = re.compile(r"""<([^>]*)>[^<]*;\s*rel=["']?next\b""")
_PASSING: Final = (502, 503, 504)
_REFUSALS: Final = {kind.status: kind for kind in GrantreeError.__subclasses__()}
MAX_TARGET_BYTES: Final = 65_534
_FOR_EVER: Final = 2_000_000  # seconds; sockets and event loops take no infinity
_INSTANT: Final = 0.001
_FIRST_PAUSE: Final = 0.1
_IN_DOUBT: Final = "; the write may or may not have been made"


@dataclass(frozen=True)
class Operation(Generic[T]):
    method: str
    path: str  # already quoted
    reply: Any  # the type of the reply's `data`
    query: Mapping[str, Any] = field(default_factory=dict)  # None and False are left out
    body: object = None
    bare: bool = False  # the reply may come without its `data` wrapper
    paged: bool = False
    only_asks: bool = False  # a POST that changes nothing
    is_decision: bool = False
    least_timeout: float = 0
    finish: Callable[[Any], T] = lambda data: data

    @property
    def repeatable(self) -> bool:
        # Not even PUT or DELETE: a repeat could undo what someone else wrote in between.
        return self.method == "GET" or self.only_asks


@dataclass(frozen=True)
class Terms:
    origin: str
    prefix: str  # of the path
    timeout: float
    retries: int
    headers: Mapping[str, str] = field(repr=False)
    on_writes: Mapping[str, bool] = field(default_factory=dict)  # added to their queries


def exchange(operation: Operation[T], terms: Terms) -> Steps[T]:
    body = operation.body
    asks = operation.method == "GET" or operation.is_decision
    given = {
        k: "true" if v is True else v
        for k, v in {**operation.query, **({} if asks else terms.on_writes)}.items()
        if v is not None and v is not False
    }
    try:
        query = urlencode(given, doseq=True) if given else ""
        content = None if body is None else msgspec.json.encode(with_text_ids(body))
    except (TypeError, ValueError, RecursionError) as error:
        raise Invalid("invalid_body", f"the request cannot be encoded: {error}") from None
    response = yield from _attempts(operation, terms, query, content)
    data, seen = _read(operation, response), {query}
    for warning in warnings_in(response.headers):
        warn(warning)
    while operation.paged and (link := _NEXT_PAGE.search(response.headers.get("link", ""))):
        # Only the link's query is used: the key goes nowhere else, and a proxy's prefix stays.
        query = link[1].partition("?")[2]
        if query in seen or not (query.isascii() and query.isprintable() and " " not in query):
            raise bad_reply("its link to the next page leads nowhere new")
        seen.add(query)
        response = yield from _attempts(operation, terms, query, content)
        data += _read(operation, response)
    if "grantree-stale" in response.headers:
        _mark_stale(data)
    return operation.finish(data)


def bad_reply(why: str) -> Unavailable:
    return Unavailable("bad_reply", f"the reply is not Grantree's: {why}")


def _mark_stale(data: object) -> None:
    for each in data.results if isinstance(data, Verdicts) else [data]:
        if isinstance(each, Verdict | FilterRecord):
            each.stale = True


def _attempts(
    operation: Operation[Any], terms: Terms, query: str, content: bytes | None
) -> Steps[Response]:
    target = terms.prefix + operation.path + (query and f"?{query}")
    if len(target) > MAX_TARGET_BYTES:
        raise Invalid("invalid_url", "the URL is too long; send shorter filters")
    left = min(max(terms.timeout, operation.least_timeout, _INSTANT), _FOR_EVER)
    deadline, attempt = time.monotonic() + left, 0
    while True:
        connect_timeout = min(left, max(terms.timeout, _INSTANT))
        outcome = yield Request(
            operation.method, target, terms.headers, content, left, connect_timeout
        )
        assert outcome is not None
        pause = _pause(operation, outcome, attempt) if attempt < terms.retries else None
        if pause is None or (left := deadline - time.monotonic() - pause) <= 0:
            break
        yield pause
        attempt += 1
    if isinstance(outcome, Response):
        return outcome
    in_doubt = _IN_DOUBT if outcome.maybe_sent and not operation.repeatable else ""
    message = f"no answer from {terms.origin}{terms.prefix}: {str(outcome).rstrip('.')}{in_doubt}"
    raise Unavailable("timeout" if outcome.timed_out else "unreachable", message) from outcome


def _pause(operation: Operation[Any], outcome: Response | NoAnswer, attempt: int) -> float | None:
    """How long to wait before another attempt; None if there is to be none."""
    asked = ""
    if isinstance(outcome, Response):
        if not (outcome.status in _PASSING and operation.repeatable):
            return None
        asked = outcome.headers.get("retry-after", "")
    elif outcome.maybe_sent and not operation.repeatable:
        return None
    backoff: float = _FIRST_PAUSE * 2**attempt * random.uniform(0.5, 1)
    return backoff + (float(asked) if asked.isdecimal() else 0)


def _read(operation: Operation[Any], response: Response) -> Any:
    content, status = response.content, response.status
    try:
        if status != 200:
            error = msgspec.json.decode(content, type=Failure).error
            refusal = _REFUSALS.get(status, GrantreeError)(error.code, error.message)
            refusal.warnings = warnings_in(response.headers)
            raise refusal
        if operation.bare and not content.lstrip(b"{ \t\r\n").startswith(b'"data"'):
            return msgspec.json.decode(content, type=operation.reply)
        wrapped: Any = Data
        return msgspec.json.decode(content, type=wrapped[operation.reply]).data
    except (msgspec.DecodeError, ValueError, RecursionError) as error:
        why = f"HTTP {status}, {error}" if status == 200 else f"HTTP {status}"
        why += "; redirects are not followed" if 300 <= status < 400 else ""
        raise bad_reply(why + ("" if operation.repeatable else _IN_DOUBT)) from None
