"""A Litestar service with guarded routes. Beside `grantree serve --demo`, run:

uvicorn --port 8000 litestar_app:app
curl localhost:8000/docs/handbook -H 'X-User: ben'
"""

import os

from litestar import Litestar, get, put
from litestar.connection import ASGIConnection
from litestar.params import FromPath

from grantree.client import AsyncClient
from grantree.client.litestar import guard

client = AsyncClient(os.getenv("GRANTREE_URL", "http://127.0.0.1:1989"), os.getenv("GRANTREE_KEY"))
org = client.org(os.getenv("GRANTREE_ORG", "example.com"))


def signed_in(connection: ASGIConnection) -> str | None:
    """Stands in for your authentication. Anyone can send this header."""
    return connection.headers.get("X-User")


@get("/docs/{name:str}", guards=[guard(org, "read", "/docs/{name}", user=signed_in)])
async def read(name: FromPath[str]) -> dict[str, str]:
    return {"read": name}


@put("/docs/{name:str}", guards=[guard(org, "write", "/docs/{name}", user=signed_in)])
async def write(name: FromPath[str]) -> dict[str, str]:
    return {"written": name}


app = Litestar([read, write], on_shutdown=[client.aclose])
