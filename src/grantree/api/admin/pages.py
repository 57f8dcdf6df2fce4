"""What needs no key: the console, the OpenAPI document and its viewer.

Litestar's static files answer no If-None-Match, and every page would load them all again.
"""

import asyncio
import hashlib
import html
from collections.abc import Iterator
from functools import cache
from importlib.resources import files
from importlib.resources.abc import Traversable
from typing import Final

from litestar import Controller, Response, get
from litestar.params import FromPath
from litestar.response import Redirect

from grantree.api.admin.openapi import openapi_document
from grantree.api.context import Context, RequestContext
from grantree.api.urls import PATH
from grantree.model.errors import NotFound

_MEDIA_TYPES: Final = {"js": "text/javascript", "css": "text/css", "svg": "image/svg+xml"}
_POLICY: Final = (
    "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; img-src 'self'"
)
# With no policy to make trusted markup, the browser itself refuses to parse text as HTML.
_CONSOLE_POLICY: Final = _POLICY + "; require-trusted-types-for 'script'; trusted-types 'none'"
# Swagger UI renders Markdown, and has its icons in its style sheet.
_VIEWER_POLICY: Final = _POLICY + " data:"


class PageController(Controller):
    include_in_schema = False

    @get("/openapi.json", scope=None)
    async def openapi(self) -> Response[bytes]:
        # The first takes a while, and checks go on meanwhile.
        return Response(await asyncio.to_thread(openapi_document), media_type="application/json")

    @get("/", scope=None, status_code=302)
    async def home(self) -> Redirect:
        return Redirect("/console")

    @get("/console", scope=None)
    async def console(self, context: Context) -> Response[bytes]:
        wildcard = html.escape(context.service.parser.wildcard).encode()
        return _reply(context, _files()["/console.html"].replace(b"{wildcard}", wildcard))

    @get("/docs", scope=None)
    async def docs(self, context: Context) -> Response[bytes]:
        return _reply(context, _files()["/docs.html"], policy=_VIEWER_POLICY)

    @get("/console" + PATH, scope=None, optional_path=True)
    async def asset(self, context: Context, path: FromPath[str]) -> Response[bytes]:
        """The URL is a key into what was shipped, and never a path on the disk."""
        content, media_type = _files().get(path), _MEDIA_TYPES.get(path.rpartition(".")[2])
        if content is None or media_type is None:
            raise NotFound("route_not_found", "the console has no such file; see /console")
        return _reply(context, content, media_type)


def _reply(
    context: RequestContext,
    content: bytes,
    media_type: str = "text/html",
    policy: str = _CONSOLE_POLICY,
) -> Response[bytes]:
    headers = {
        "content-security-policy": policy,
        "x-content-type-options": "nosniff",
        "referrer-policy": "same-origin",
        # Asked for again each time, so that an upgrade never mixes old modules with new.
        "cache-control": "no-cache",
        "etag": _etag(content),
    }
    if context.headers.get(b"if-none-match") == headers["etag"].encode():
        return Response(b"", status_code=304, headers=headers)
    return Response(content, media_type=media_type, headers=headers)


@cache
def _etag(content: bytes) -> str:
    return f'"{hashlib.sha256(content).hexdigest()[:32]}"'


@cache
def _files() -> dict[str, bytes]:
    viewer = files("swagger_ui") / "static"
    return dict(_walk(files("grantree") / "console", "")) | {
        f"/{name}": (viewer / name).read_bytes()
        for name in ("swagger-ui-bundle.js", "swagger-ui.css")
    }


def _walk(folder: Traversable, prefix: str) -> Iterator[tuple[str, bytes]]:
    for entry in folder.iterdir():
        if entry.is_dir():
            yield from _walk(entry, f"{prefix}/{entry.name}")
        else:
            yield f"{prefix}/{entry.name}", entry.read_bytes()
