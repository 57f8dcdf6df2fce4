"""Reads a URL from its raw bytes, decoding exactly once.

The router cannot be left to do it: it decodes first, so `a%2Froles` would become two segments.
"""

import re
from urllib.parse import parse_qsl, unquote_to_bytes

from grantree.model.errors import Invalid, quoted

_STRAY_PERCENT = re.compile(rb"%(?![0-9A-Fa-f]{2})")


def split_path(raw_path: bytes) -> list[str]:
    """The decoded segments. Empty ones are kept, but for those at the end."""
    raw_path = raw_path[1:].rstrip(b"/")
    try:
        if b"%" not in raw_path:
            return raw_path.decode().split("/")
        if _STRAY_PERCENT.search(raw_path):
            raise Invalid("invalid_url", "the URL has a '%' that starts no escape; write it as %25")
        segments = [unquote_to_bytes(part).decode() for part in raw_path.split(b"/")]
    except UnicodeDecodeError:
        raise Invalid("invalid_url", "the URL has bytes that are not UTF-8") from None
    if any("/" in segment for segment in segments):
        raise Invalid("invalid_url", "the URL has %2F; no id has a slash, and a path's stay as '/'")
    return segments


def split_query(raw_query: bytes) -> dict[str, str]:
    try:
        text = raw_query.decode()
        if "%" in text or "+" in text:
            pairs = parse_qsl(text, keep_blank_values=True, errors="strict")
        else:  # The same, in a fraction of the time.
            pairs = [pair.partition("=")[::2] for pair in text.split("&") if pair]
    except UnicodeDecodeError:
        raise Invalid("invalid_url", "the query has bytes that are not UTF-8") from None
    query: dict[str, str] = {}
    for name, value in pairs:
        if query.setdefault(name, value) != value:
            raise Invalid("invalid_query", f"{quoted(name)} is given twice; give it once")
    return query


def bind(template: str, segments: list[str]) -> dict[str, str]:
    """The parameters of a route's template. The last, if it is `{path}`, takes all the rest."""
    params = {}
    for position, part in enumerate(template[1:].split("/")):
        if part == "{path}":
            params["path"] = "/" + "/".join(segments[position:])
        elif not segments[position] and part:
            # Dropping it would shift every later name into the wrong place.
            raise Invalid("invalid_url", "the URL has an empty id, as two slashes in a row")
        elif part.startswith("{"):
            params[part[1:-1]] = segments[position]
    return params
