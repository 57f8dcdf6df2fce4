"""Reads a URL from its raw bytes, decoding exactly once.

Litestar cannot be left to do it: it decodes first, so `a%2Froles` would become two segments.
"""

import re
from binascii import a2b_qp
from typing import Final
from urllib.parse import unquote_to_bytes

from grantree.model.errors import Invalid, quoted

ORG: Final = "/orgs/{orgId:str}"
ROLE: Final = ORG + "/roles/{roleId:str}"
USER: Final = ORG + "/users/{userId:str}"
ACTION: Final = "/{action:str}"
PATH: Final = "/{path:path}"
# What follows a gateway's name is an end user's path, which is judged just as it came.
GATEWAYS: Final = b"/gateways/"

_PERCENT: Final = ord("%")
_STRAY_PERCENT = re.compile(rb"%(?![0-9A-Fa-f]{2})")
_BAD_ESCAPE = re.compile(rb"%(?:2[Ff]|(?![0-9A-Fa-f]{2}))")


def with_path(*bases: str) -> list[str]:
    """A route that ends in a path has a second form, which takes it as `?path=`."""
    return [base + end for base in bases for end in ("", PATH)]


def with_action_and_path(*bases: str) -> list[str]:
    """Each by itself, with an action, and with an action and a pattern."""
    return [*bases, *with_path(*(base + ACTION for base in bases))]


def decode_path(raw_path: bytes) -> str:
    """Empty segments are kept, but for those at the end."""
    raw_path = raw_path.rstrip(b"/")
    if _PERCENT in raw_path:
        if bad := _BAD_ESCAPE.search(raw_path):
            raise Invalid(
                "invalid_url",
                "the URL has a '%' that starts no escape; write it as %25"
                if bad[0] == b"%"
                else "the URL has %2F; no id has a slash, and a path's stay as '/' or go in ?path=",
            )
        raw_path = _unescaped(raw_path)
    try:
        return raw_path.decode()
    except UnicodeDecodeError:
        raise Invalid("invalid_url", "the URL has bytes that are not UTF-8") from None


def split_query(raw_query: bytes) -> dict[str, str]:
    query: dict[str, str] = {}
    for pair in raw_query.replace(b"+", b" ").split(b"&"):
        raw_name, _, raw_value = pair.partition(b"=")
        if _PERCENT in pair:
            unescape = unquote_to_bytes if _STRAY_PERCENT.search(pair) else _unescaped
            raw_name, raw_value = unescape(raw_name), unescape(raw_value)
        try:
            name, value = raw_name.decode(), raw_value.decode()
        except UnicodeDecodeError:
            raise Invalid("invalid_url", "the query has bytes that are not UTF-8") from None
        if pair and query.setdefault(name, value) != value:
            raise Invalid("invalid_query", f"{quoted(name)} is given twice; give it once")
    return query


def _unescaped(raw: bytes) -> bytes:
    """Quoted-printable is percent-encoding with "=" for "%", and its decoder is far faster."""
    return a2b_qp(raw.replace(b"=", b"=3D").replace(b"%", b"="))


def bind(template: str, path: str) -> dict[str, str]:
    """The parameters of a route's template. The last, if it is `{path}`, takes all the rest."""
    params = {}
    segments = path[1:].split("/")
    for position, part in enumerate(template[1:].split("/")):
        if part == "{path}":
            params["path"] = "/" + "/".join(segments[position:])
        elif not segments[position] and part:
            # Dropping it would shift every later name into the wrong place.
            raise Invalid("invalid_url", "the URL has an empty id, as two slashes in a row")
        elif part.startswith("{"):
            params[part[1:-1]] = segments[position]
    return params
