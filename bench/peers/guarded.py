"""One FastAPI route, with a guard and without."""

import os

from fastapi import Depends, FastAPI

from grantree.client import AsyncClient
from grantree.client.fastapi import requires

client = AsyncClient(os.environ["GRANTREE_URL"], os.environ["GRANTREE_KEY"])
org = client.org(os.environ["GRANTREE_ORG"])
app = FastAPI()


async def signed_in(user: str) -> str:
    return user


@app.get("/open/{user}/{rest:path}", dependencies=[Depends(signed_in)])
@app.get(
    "/guarded/{user}/{rest:path}",
    dependencies=[Depends(requires(org, "read", "/{rest:path}", user=signed_in))],
)
async def read(rest: str) -> dict[str, str]:
    return {"read": rest}
