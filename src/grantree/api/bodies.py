"""Reads JSON bodies within their limits: of size, of depth and of time."""

import asyncio
import re
from collections.abc import Iterator, Mapping
from functools import cache
from typing import Any, Final

import msgspec
from litestar.types import Receive, ReceiveMessage

from grantree.api.context import BODY_ENDED, RequestContext
from grantree.api.limits import MAX_BODY_BYTES_HELD
from grantree.model.errors import Invalid, TooLarge, Unavailable
from grantree.model.times import clock
from grantree.replica.gc_tuning import no_full_collections

MIB: Final = 1 << 20
MAX_BYTES: Final = 8 * MIB
MAX_DEPTH: Final = 64
MAX_OBJECTS: Final = 5_000_000  # more than an export within the limit of a batch has records

# A body has this long to start, and must then keep up this pace.
PAUSE_TIMEOUT: Final = 5.0
MIN_BYTES_A_SECOND: Final = 64 * 1024

_BACKSLASH = ord("\\")
_ONE_BRACKET = bytes.maketrans(b"{}", b"[]")
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'[]{}"'))
_decoder = cache(msgspec.json.Decoder)


def announces_body(headers: Mapping[bytes, bytes]) -> bool:
    return b"transfer-encoding" in headers or headers.get(b"content-length", b"0") != b"0"


async def read_json(
    context: RequestContext, scope: Any, receive: Receive, wanted: Any, limit: int = MAX_BYTES
) -> Any:
    """The body as the type that is wanted, strictly, whatever its Content-Type."""
    body = await _read(context, scope, receive, limit)
    context.body = b""  # It has been read, and a large one need not be kept.
    if len(body) < MIB:
        return decode(body, wanted)
    with no_full_collections():
        return await asyncio.to_thread(decode, body, wanted)


async def _read(context: RequestContext, scope: Any, receive: Receive, limit: int) -> bytes:
    if int(context.headers.get(b"content-length", 0)) > limit:
        raise _too_large(limit)
    chunks, began, more, limiter = [], clock(), True, context.service.limiter
    while more:
        allowed = began + PAUSE_TIMEOUT + context.body_bytes / MIN_BYTES_A_SECOND - clock()
        message = await (receive() if BODY_ENDED in scope else _in_time(receive, allowed))
        if message["type"] != "http.request" or scope.get(BODY_ENDED) is False:
            raise Invalid("invalid_body", "the body was cut off")
        chunks.append(chunk := message.get("body", b""))
        context.body_bytes += len(chunk)
        limiter.body_bytes += len(chunk)
        if context.body_bytes > limit:
            raise _too_large(limit)
        if limiter.body_bytes > MAX_BODY_BYTES_HELD and context.body_bytes > 64 * 1024:
            raise Unavailable("overloaded", "too many large bodies at once; try again")
        more = message.get("more_body", False)
    if context.body_bytes < MIB:
        return b"".join(chunks)
    return await asyncio.to_thread(b"".join, chunks)


async def _in_time(receive: Receive, allowed: float) -> ReceiveMessage:
    try:
        async with asyncio.timeout(min(allowed, PAUSE_TIMEOUT)):
            return await receive()
    except TimeoutError:
        raise Invalid("body_too_slow", "the body came too slowly; send it at once") from None


def _too_large(limit: int) -> TooLarge:
    """Never kept in a variable: that would tie it, its frame and the body into a cycle."""
    return TooLarge("body_too_large", f"the body is past the limit of {limit // MIB} MiB")


def decode(body: bytes, wanted: Any) -> Any:
    if not body:
        raise Invalid("invalid_body", "the body is empty; send JSON")
    _check_shape(body)
    try:
        return _decoder(wanted).decode(body.removeprefix(b"\xef\xbb\xbf"))
    except msgspec.ValidationError as error:
        raise Invalid("invalid_body", f"the body is wrong: {error!s:.500}") from None
    except (ValueError, RecursionError, msgspec.DecodeError) as error:
        raise Invalid("invalid_json", f"the body is not JSON in UTF-8: {error!s:.200}") from None


def _check_shape(body: bytes) -> None:
    """Strips all but the brackets outside strings, and counts and measures those."""
    structure = _structure(body) if len(body) < MIB else b"".join(map(_structure, _pieces(body)))
    if len(structure) <= MAX_DEPTH:
        return
    brackets = re.sub(rb'"[^"]*"', b"", structure)
    if _too_deep(brackets):
        raise Invalid("body_too_deep", f"the JSON is nested more than {MAX_DEPTH} deep")
    # Decoded, `{}` takes fifty times its size.
    if brackets.count(b"[") > MAX_OBJECTS:
        raise TooLarge(
            "body_too_large", f"the body has more than {MAX_OBJECTS:,} objects and lists; split it"
        )


def _structure(text: bytes) -> bytes:
    if _BACKSLASH in text:
        text = text.replace(b"\\\\", b"").replace(b'\\"', b"")
    return text.translate(_ONE_BRACKET, _NOT_STRUCTURE).replace(b'""', b"")


def _pieces(body: bytes) -> Iterator[bytes]:
    """None ends within an escape. Other threads can run between two, and not within one."""
    start = 0
    while start < len(body):
        piece = body[start : start + MIB]
        size = len(piece) + (len(piece) - len(piece.rstrip(b"\\"))) % 2
        yield body[start : start + size]
        start += size


def _too_deep(brackets: bytes) -> bool:
    """Peels off the innermost pairs, level by level."""
    if b"[" * (MAX_DEPTH + 1) in brackets:
        return True
    for _ in range(MAX_DEPTH):
        if not (brackets := brackets.replace(b"[]", b"")):
            break
    return b"[]" in brackets
