"""A proxied request's path as a resource, unless the app might read it as another."""

import re
from typing import Final
from unicodedata import normalize

from grantree.api.urls import decode_path
from grantree.model.errors import Forbidden
from grantree.model.names import STORED
from grantree.model.paths import Path

# `%u002e` is an escape to IIS. The name parser refuses '.', '..', '~' and control characters.
_AMBIGUOUS: Final = re.compile(r"[\\;#]|%[uU]?[0-9A-Fa-f]{2}").search
# Nearly every path is like this one: already as it is stored, and within the limits.
_PLAIN: Final = re.compile(r"(?:/[\w-][\w.-]{0,62}+){1,16}", re.ASCII).fullmatch


def resource_of(prefix: str, uri: bytes) -> Path:
    """Raises Forbidden or Invalid for a path that is refused."""
    raw = uri.partition(b"?")[0]
    if not raw.startswith(b"/"):
        raise Forbidden("refused_path", "the path does not start with '/'")
    if _PLAIN(plain := prefix + raw.decode("latin-1")):
        return plain  # type: ignore[return-value]  # Path() would be a call on each request.
    path = normalize("NFC", decode_path(raw))
    if b"//" in raw or _AMBIGUOUS(path):
        raise Forbidden("refused_path", "an app might read the path as another")
    return STORED.path(prefix + path or "/")
