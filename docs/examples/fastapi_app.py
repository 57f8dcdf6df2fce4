"""A FastAPI service with guarded routes. Beside `grantree serve --demo`, run:

pip install fastapi
uvicorn --port 8000 fastapi_app:app
curl localhost:8000/docs/handbook -H 'X-User: ben'
"""

import os
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Annotated

from fastapi import Depends, FastAPI, Header

from grantree.client import AsyncClient
from grantree.client.fastapi import requires

client = AsyncClient(os.getenv("GRANTREE_URL", "http://127.0.0.1:1989"), os.getenv("GRANTREE_KEY"))
org = client.org(os.getenv("GRANTREE_ORG", "example.com"))


async def signed_in(x_user: Annotated[str | None, Header()] = None) -> str | None:
    """Stands in for your authentication. Anyone can send this header."""
    return x_user


@asynccontextmanager
async def lifespan(_: FastAPI) -> AsyncIterator[None]:
    async with client:
        yield


app = FastAPI(lifespan=lifespan, docs_url=None)
may_read = Depends(requires(org, "read", "/docs/{name}", user=signed_in))
may_write = Depends(requires(org, "write", "/docs/{name}", user=signed_in))


@app.get("/docs/{name}", dependencies=[may_read])
async def read(name: str) -> dict[str, str]:
    return {"read": name}


@app.put("/docs/{name}", dependencies=[may_write])
async def write(name: str) -> dict[str, str]:
    return {"written": name}
