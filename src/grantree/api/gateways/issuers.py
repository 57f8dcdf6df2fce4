"""An OpenID Connect issuer's signing keys: found by discovery, and fetched again in time."""

import asyncio
import logging
import re
import ssl
from contextlib import suppress
from functools import cache
from math import inf
from typing import Any, Final
from urllib.parse import urlsplit

import httpx
import msgspec

from grantree.api.gateways.signatures import Key, signing_keys
from grantree.api.gateways.waits import KeysNeeded
from grantree.api.origins import is_loopback
from grantree.model.errors import Unavailable, quoted
from grantree.model.times import clock

log = logging.getLogger("grantree")

REFRESH_INTERVAL: Final = 300
MAX_KEY_AGE: Final = 600  # Past it, a key might have been withdrawn without our knowing.
MIN_FETCH_INTERVAL: Final = 5  # for the fetches that requests cause
FETCH_TIMEOUT: Final = 5
MAX_DOCUMENT_BYTES: Final = 1 << 20
MAX_WAITING: Final = 1024  # so that a slow issuer crowds out no check

_tls = cache(ssl.create_default_context)


def is_safe_to_fetch(url: str) -> bool:
    with suppress(ValueError):
        parts = urlsplit(url)
        if parts.hostname and parts.port != 0 and not re.search(r"[\s\\]|^[^/]*//[^/]*@", url):
            return parts.scheme == "https" or (parts.scheme == "http" and _is_local(url))
    return False


def _is_local(url: str) -> bool:
    return is_loopback(urlsplit(url).hostname or "")


class Issuer:
    def __init__(self, url: str) -> None:
        self.url = url
        self.keys: list[Key] = []  # The same list for as long as the issuer has the same keys.
        self.fetched_at = -inf  # by `clock`: when the last fetch that succeeded began
        self._quiet_until = -inf
        self._is_failing = False
        self._fetching: asyncio.Task[None] | None = None
        self._waiting = 0

    def are_keys_current(self, at: float) -> bool:
        return at < self.fetched_at + MAX_KEY_AGE

    def keys_for(self, key_id: object) -> list[Key]:
        """Those that a token with this `kid`, or with none, may be signed by. It never waits."""
        found = [key for key in self.keys if key_id is None or key.kid == key_id]
        is_current = self.are_keys_current(clock())
        if found and is_current:
            return found
        if clock() >= self._quiet_until and self._waiting < MAX_WAITING:
            raise KeysNeeded(self.fetched)
        if self._is_failing or self._fetching or not is_current:
            raise Unavailable("issuer_unavailable", "the issuer's keys are not to be had")
        return []

    async def fetched(self) -> None:
        """Waits for a fetch, which requests share. One that they cause starts a quiet spell."""
        self._waiting += 1
        try:
            await self._shared_fetch(quiet=MIN_FETCH_INTERVAL)
        finally:
            self._waiting -= 1

    async def refresh_if_due(self) -> None:
        if clock() >= self.fetched_at + REFRESH_INTERVAL:
            await self._shared_fetch(quiet=0)

    async def _shared_fetch(self, quiet: float) -> None:
        self._fetching = self._fetching or asyncio.create_task(self._fetch(quiet))
        await asyncio.shield(self._fetching)

    async def _fetch(self, quiet: float) -> None:
        began = clock()
        try:
            async with asyncio.timeout(FETCH_TIMEOUT):
                keys = await self._download()
        except Exception as error:  # Whatever the issuer did, the keys that we have grow old.
            self._is_failing = True
            fields = {"issuer": self.url, "error": f"{type(error).__name__}: {error!s:.300}"}
            log.warning("an issuer's keys could not be fetched", extra={"fields": fields})
        else:
            if [key.as_dict() for key in keys] != [key.as_dict() for key in self.keys]:
                self.keys = keys
            self.fetched_at, self._is_failing = began, False
        finally:
            self._fetching = None
            self._quiet_until = max(self._quiet_until, clock() + quiet)

    async def _download(self) -> list[Key]:
        is_local, tls = _is_local(self.url), await asyncio.to_thread(_tls)
        async with httpx.AsyncClient(verify=tls, trust_env=not is_local) as client:
            about = await _get(client, self.url.rstrip("/") + "/.well-known/openid-configuration")
            if about.get("issuer") != self.url:
                raise ValueError(f"discovery names another issuer, {quoted(about.get('issuer'))}")
            url = str(about.get("jwks_uri"))
            if not is_safe_to_fetch(url) or (_is_local(url) and not is_local):
                raise ValueError(f"jwks_uri {quoted(url)} must be an https URL")
            if not isinstance(entries := (await _get(client, url)).get("keys"), list):
                raise ValueError(f"{url} has no list of keys")
        return await asyncio.to_thread(signing_keys, entries)


async def _get(client: httpx.AsyncClient, url: str) -> dict[str, Any]:
    body = b""
    async with client.stream("GET", url, headers={"accept-encoding": "identity"}) as reply:
        if reply.status_code != 200:
            raise ValueError(f"{url} answered {reply.status_code}")
        async for chunk in reply.aiter_raw():
            if len(body := body + chunk) > MAX_DOCUMENT_BYTES:
                raise ValueError(f"{url} is larger than {MAX_DOCUMENT_BYTES:,} bytes")
    return msgspec.json.decode(body, type=dict[str, Any])
