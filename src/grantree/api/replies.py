"""How every reply ends: an error's body, the count and the log line."""

import logging
from typing import Final

import msgspec

from grantree.api.context import RequestContext
from grantree.api.metrics import DECISION, OTHER
from grantree.api.urls import GATEWAYS
from grantree.model.errors import GrantreeError
from grantree.model.replies import ErrorDetail, Failure
from grantree.model.times import clock

log = logging.getLogger("grantree.requests")

# The status and the JSON body. The headers are in the request's context.
Reply = tuple[int, bytes]

# Decisions have a log of their own, and probes would drown the rest.
_UNLOGGED: Final = (DECISION, OTHER)
_ERROR_HEADERS: Final = {401: b"www-authenticate: Bearer\r\n", 503: b"retry-after: 1\r\n"}

DENIED: Final = "denied"  # the error code of a gateway's decision, which is not a failure
_REFUSALS: Final = {
    status: msgspec.json.encode(Failure(ErrorDetail(code, message)))
    for status, code, message in (
        (401, "unauthenticated", "sign in to continue"),
        (403, "forbidden", "this is not allowed"),
        (503, "unavailable", "try again later"),
    )
}


def refusal(context: RequestContext, status: int) -> Reply:
    """A gateway's reply. A proxy may show it to the end user, so only the log has the cause."""
    status = 503 if status >= 500 else 401 if status == 401 else 403
    context.reply_headers = _ERROR_HEADERS.get(status, b"")
    return status, b"" if context.method == "HEAD" else _REFUSALS[status]


def failure(context: RequestContext, error: BaseException | None) -> Reply:
    """The reply for an error. One that is a bug of ours is logged, and not shown."""
    if not isinstance(error, GrantreeError):
        fields = {"requestId": context.request_id}
        log.error("a request failed", exc_info=error, extra={"fields": fields})
        error = GrantreeError("internal_error", "the service has a bug; its log has this request")
    context.error_code = error.code
    if context.raw_path.startswith(GATEWAYS):
        return refusal(context, error.status)
    context.reply_headers += _ERROR_HEADERS.get(error.status, b"")
    return error.status, msgspec.json.encode(Failure(ErrorDetail(error.code, error.message)))


def account(context: RequestContext, status: int) -> None:
    """Counts a request that has been answered, and logs it."""
    seconds = clock() - context.arrived
    context.service.metrics.answered(context.kind, status, seconds)
    if (status < 400 or context.error_code == DENIED) and context.kind in _UNLOGGED:
        return
    fields = {
        "requestId": context.request_id,
        "method": context.method or None,
        # Without the query, which can hold the safety key.
        "path": context.raw_path[:2000].decode(errors="replace"),
        "status": status,
        "error": context.error_code,
        "key": context.caller.name,
        "keyId": context.caller.key_id,
        "ms": round(seconds * 1000, 2),
    }
    log.info("request", extra={"fields": fields})
