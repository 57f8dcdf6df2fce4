"""One operation from start to end: its attempts, its pages and its reply. There is no I/O here.

`exchange` yields each request to send and each pause to make, so the same steps serve the
blocking client and the async one.
"""

import random
import time
from collections.abc import Callable, Generator, Mapping
from dataclasses import dataclass, field
from typing import Any, Final, Generic, TypeVar

import httpx
import msgspec

from grantree.model.errors import GrantreeError, Invalid, Unavailable
from grantree.model.replies import Data, Failure, Verdict, Verdicts

T = TypeVar("T")

Outcome = httpx.Response | httpx.RequestError | None
Steps = Generator[httpx.Request | float, Outcome, T]

_NEVER_SENT: Final = (httpx.ConnectError, httpx.ConnectTimeout, httpx.PoolTimeout)
_PASSING: Final = (502, 503, 504)
_REFUSALS: Final = {kind.status: kind for kind in GrantreeError.__subclasses__()}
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
    least_timeout: float = 0
    finish: Callable[[Any], T] = lambda data: data

    @property
    def repeatable(self) -> bool:
        # Not even PUT or DELETE: a repeat could undo what someone else wrote in between.
        return self.method == "GET" or self.only_asks


@dataclass(frozen=True)
class Terms:
    url: str
    timeout: float
    retries: int
    headers: Mapping[str, bytes] = field(repr=False)


def exchange(operation: Operation[T], terms: Terms) -> Steps[T]:
    given = {k: v for k, v in operation.query.items() if v is not None and v is not False}
    try:
        query = str(httpx.QueryParams(given))
        content = None if operation.body is None else msgspec.json.encode(operation.body)
    except (TypeError, ValueError, RecursionError) as error:
        raise Invalid("invalid_body", f"the request cannot be encoded: {error}") from None
    response = yield from _attempts(operation, terms, query, content)
    data, seen = _read(operation, response), {query}
    while operation.paged and (link := response.links.get("next")):
        # Only the link's query is used: the key goes nowhere else, and a proxy's prefix stays.
        query = link["url"].partition("?")[2]
        if query in seen or not (query.isascii() and query.isprintable()):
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
        if isinstance(each, Verdict):
            each.stale = True


def _attempts(
    operation: Operation[Any], terms: Terms, query: str, content: bytes | None
) -> Steps[httpx.Response]:
    url = terms.url + operation.path + (query and f"?{query}")
    left = max(terms.timeout, operation.least_timeout)
    deadline, attempt = time.monotonic() + left, 0
    while True:
        timeout = httpx.Timeout(left, connect=min(left, terms.timeout)).as_dict()
        try:
            request = httpx.Request(
                operation.method,
                url,
                content=content,
                headers={name.encode(): value for name, value in terms.headers.items()},
                extensions={"timeout": timeout},
            )
        except httpx.InvalidURL as error:
            raise Invalid("invalid_url", str(error)) from None
        outcome = yield request
        pause = _pause(operation, outcome, attempt) if attempt < terms.retries else None
        if pause is None or (left := deadline - time.monotonic() - pause) <= 0:
            break
        yield pause
        attempt += 1
    if isinstance(outcome, httpx.Response):
        return outcome
    in_doubt = not (operation.repeatable or isinstance(outcome, _NEVER_SENT))
    code = "timeout" if isinstance(outcome, httpx.TimeoutException) else "unreachable"
    why = "timed out" if code == "timeout" else str(outcome) or "the connection broke"
    message = f"no answer from {terms.url}: {why.rstrip('.')}{_IN_DOUBT if in_doubt else ''}"
    raise Unavailable(code, message) from outcome


def _pause(operation: Operation[Any], outcome: Outcome, attempt: int) -> float | None:
    """How long to wait before another attempt; None if there is to be none."""
    backoff: float = _FIRST_PAUSE * 2**attempt * random.uniform(0.5, 1)
    if not isinstance(outcome, httpx.Response):
        return backoff if operation.repeatable or isinstance(outcome, _NEVER_SENT) else None
    if not (operation.repeatable and outcome.status_code in _PASSING):
        return None
    asked = outcome.headers.get("retry-after", "")
    return backoff + (float(asked) if asked.isdecimal() else 0)


def _read(operation: Operation[Any], response: httpx.Response) -> Any:
    content, status = response.content, response.status_code
    try:
        if status != 200:
            error = msgspec.json.decode(content, type=Failure).error
            raise _REFUSALS.get(status, GrantreeError)(error.code, error.message)
        if operation.bare and not content.lstrip(b"{ \t\r\n").startswith(b'"data"'):
            return msgspec.json.decode(content, type=operation.reply)
        wrapped: Any = Data
        return msgspec.json.decode(content, type=wrapped[operation.reply]).data
    except (msgspec.DecodeError, ValueError, RecursionError) as error:
        why = f"HTTP {status}, {error}" if status == 200 else f"HTTP {status}"
        why += "; redirects are not followed" if response.is_redirect else ""
        raise bad_reply(why + ("" if operation.repeatable else _IN_DOUBT)) from None
