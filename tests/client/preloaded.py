"""A WSGI app whose clients are made and used at import time, before gunicorn forks."""

import asyncio
import json
import multiprocessing
import os

from grantree.client import AsyncClient, Client, GrantreeError
from tests.client import crowd

URL, KEY, ORG = (os.environ[name] for name in ("GRANTREE_URL", "GRANTREE_KEY", "GRANTREE_ORG"))
org = Client(URL, KEY, retries=0, timeout=float(os.environ["TIMEOUT"])).org(ORG)
async_org = AsyncClient(URL, KEY, retries=0, timeout=60).org(ORG)
assert crowd.wrong_answers(org, 1) == 0
if os.environ.get("ASYNC_TOO"):
    parents_loop = asyncio.new_event_loop()  # left open, with its connection
    assert parents_loop.run_until_complete(crowd.wrong_answers_async(async_org, 1)) == 0


together = [multiprocessing.Barrier(4)]


def app(environ, start_response):
    if together:  # Each worker's first check is the one that could go on the parent's socket.
        together.pop().wait(60)
    wrong, errors = 0, []
    try:
        wrong += crowd.wrong_answers(org, 100)
        if os.environ.get("ASYNC_TOO"):
            wrong += asyncio.run(crowd.wrong_answers_async(async_org, 25))
    except GrantreeError as error:
        errors.append(error.message)
    start_response("200 OK", [])
    return [json.dumps({"pid": os.getpid(), "wrong": wrong, "errors": errors}).encode()]
