"""Two small ASGI apps: one that does nothing, and one that asks SQL."""

import os

import asyncpg

from bench.works import patterns_over

_HEADERS = [(b"content-type", b"application/json")]
_BODIES = (b'{"data":{"allowed":false}}', b'{"data":{"allowed":true}}')

# On Grantree's own tables, by their primary keys. It knows nothing of expiry or action sets.
_CHECK = """
WITH RECURSIVE held(principal) AS (
    SELECT $2::text COLLATE "C"
    UNION
    SELECT role FROM memberships JOIN held ON org_id = $1 AND member = held.principal
)
SELECT coalesce(bool_and(effect = 'allow'), false) FROM grants
WHERE org_id = $1 AND principal = ANY(ARRAY(SELECT principal FROM held))
  AND resource = ANY($4) AND action IN ($3, '~')
"""
_pool = None


async def bare(scope, receive, send):
    await send({"type": "http.response.start", "status": 200, "headers": _HEADERS})
    await send({"type": "http.response.body", "body": _BODIES[True]})


async def _no_reset(connection):
    pass


async def sql(scope, receive, send):
    global _pool
    if scope["path"] == "/":
        settings = {"plan_cache_mode": "force_generic_plan", "jit": "off"}
        url = os.environ["DATABASE_URL"]
        _pool = _pool or await asyncpg.create_pool(url, server_settings=settings, reset=_no_reset)
        return await bare(scope, receive, send)
    _, _, org, _, user, _, action, path = scope["path"].split("/", 7)
    allowed = await _pool.fetchval(_CHECK, org, f"user:{user}", action, patterns_over(f"/{path}"))
    await send({"type": "http.response.start", "status": 200, "headers": _HEADERS})
    await send({"type": "http.response.body", "body": _BODIES[allowed]})
