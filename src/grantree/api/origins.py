"""Keeps a web page from driving a service that asks for no key."""

import ipaddress
import re
from collections.abc import Mapping
from functools import lru_cache

from grantree.api.settings import Settings
from grantree.model.errors import Forbidden

_HOST = re.compile(rb"(?:\[([0-9a-fA-F:.]+)\]|([\w.-]+))(?::\d*)?")


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def refuse_foreign(headers: Mapping[bytes, bytes], settings: Settings) -> None:
    host, origin = headers.get(b"host"), headers.get(b"origin")
    # A page can have its own name resolve to loopback, but cannot choose the Host that is sent.
    if host is not None and not settings.insecure_no_auth and not _names_loopback(host):
        raise Forbidden(
            "foreign_host", "with no admin key, Host must be loopback; set GRANTREE_ADMIN_KEY"
        )
    if origin is not None and origin.partition(b"://")[2] != host:
        raise Forbidden(
            "foreign_origin",
            "with no admin key, other sites' pages are refused; set GRANTREE_ADMIN_KEY",
        )


@lru_cache(maxsize=64)
def _names_loopback(header: bytes) -> bool:
    found = _HOST.fullmatch(header)
    return found is not None and is_loopback((found[1] or found[2]).decode())
