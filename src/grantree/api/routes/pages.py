"""What needs no key: the OpenAPI document and the static pages."""

import hashlib
import html
from collections.abc import Iterator, Sequence
from functools import cache
from importlib.resources import files
from importlib.resources.abc import Traversable
from typing import Any, Final

from litestar import Response

from grantree.api.call import Call
from grantree.api.openapi import openapi_document
from grantree.api.routing import Route, route
from grantree.model.errors import NotFound

_MEDIA_TYPES: Final = {"js": "text/javascript", "css": "text/css", "svg": "image/svg+xml"}
_POLICY: Final = (
    "default-src 'none'",
    "script-src 'self'",
    "style-src 'self'",
    "img-src 'self'",
    "connect-src 'self'",
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
    # With no policy to make trusted markup, the browser itself refuses to parse text as HTML.
    "require-trusted-types-for 'script'",
    "trusted-types 'none'",
)
_HEADERS: Final = {
    "content-security-policy": "; ".join(_POLICY),
    "x-content-type-options": "nosniff",
    "referrer-policy": "same-origin",
    # Asked for again each time, so that an upgrade never mixes old modules with new.
    "cache-control": "no-cache",
}


def describing(routes: Sequence[Route]) -> list[Route]:
    """The routes that describe these, and are not in the description themselves."""
    document = cache(lambda: openapi_document(routes))

    @route("GET", "/openapi.json", scope=None)
    async def openapi(call: Call) -> dict[str, Any]:
        return document()

    return [openapi, console, docs, asset]


@route("GET", "/console", scope=None)
async def console(call: Call) -> Response[bytes]:
    wildcard = html.escape(call.parser.wildcard).encode()
    return _reply(call, _files()["/console.html"].replace(b"{wildcard}", wildcard), "text/html")


@route("GET", "/docs", scope=None)
async def docs(call: Call) -> Response[bytes]:
    return _reply(call, _files()["/docs.html"], "text/html")


@route("GET", "/console/{path}", scope=None)
async def asset(call: Call) -> Response[bytes]:
    """The URL is a key into what was shipped, and never a path on the disk."""
    name = call.params["path"]
    content, media_type = _files().get(name), _MEDIA_TYPES.get(name.rpartition(".")[2])
    if content is None or media_type is None:
        raise NotFound("route_not_found", "the console has no such file; see /console")
    return _reply(call, content, media_type)


def _reply(call: Call, content: bytes, media_type: str) -> Response[bytes]:
    tag = f'"{hashlib.sha256(content).hexdigest()[:32]}"'
    headers = {**_HEADERS, "etag": tag}
    if call.headers.get(b"if-none-match") == tag.encode():
        return Response(b"", status_code=304, headers=headers)
    return Response(content, status_code=200, media_type=media_type, headers=headers)


@cache
def _files() -> dict[str, bytes]:
    return dict(_walk(files("grantree") / "console", ""))


def _walk(folder: Traversable, prefix: str) -> Iterator[tuple[str, bytes]]:
    for entry in folder.iterdir():
        if entry.is_dir():
            yield from _walk(entry, f"{prefix}/{entry.name}")
        else:
            yield f"{prefix}/{entry.name}", entry.read_bytes()
