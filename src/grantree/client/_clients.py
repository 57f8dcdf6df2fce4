"""The two clients, which differ only in how they wait."""

import ssl
from functools import cached_property
from typing import Any, Final, Self

import httpx

from grantree import __version__
from grantree.client._drivers import Async, Blocking, D, Handle
from grantree.client._exchange import Terms
from grantree.client._names import Names
from grantree.client._org import OrgHandle
from grantree.client._records import Keys, Orgs
from grantree.model.errors import Invalid
from grantree.model.names import NameParser

DEFAULT_URL: Final = "http://127.0.0.1:1989"


class Org(OrgHandle[Blocking]):
    """One org, as `Client.org` gives it."""


class AsyncOrg(OrgHandle[Async]):
    """One org, as `AsyncClient.org` gives it."""


class _Client(Handle[D]):
    def __init__(
        self,
        url: str = DEFAULT_URL,
        key: str | None = None,
        *,
        timeout: float = 10,
        retries: int = 2,
        tls: ssl.SSLContext | None = None,
        wildcard: str = "~",
        separator: str = ",",
    ) -> None:
        """`wildcard` and `separator` must be the service's, if it is started with other ones."""
        address = _address(url)
        terms = Terms(str(address).rstrip("/"), timeout, retries, _headers(key))
        if tls is None:
            # Loading the authorities takes longer than a check, and plain HTTP needs none.
            plain = address.scheme == "http"
            tls = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT) if plain else httpx.create_ssl_context()
        # HTTP_PROXY is not meant for this machine, and would be handed the key.
        is_local = address.host in ("localhost", "127.0.0.1", "::1")
        driver: Any = self._connect(verify=tls, trust_env=not is_local)
        super().__init__(driver, terms, Names(NameParser(wildcard, separator)))

    @cached_property
    def orgs(self) -> Orgs[D]:
        return Orgs(*self._parts)

    @cached_property
    def keys(self) -> Keys[D]:
        return Keys(*self._parts)

    def _connect(self, **options: Any) -> D:
        raise NotImplementedError

    def _org_parts(self, id: str) -> tuple[D, Terms, Names, str]:
        return self._driver, self._terms, self._names, "/orgs" + self._names.id(id, "orgId")


class Client(_Client[Blocking]):
    """A pool of connections to Grantree. Make one, and share it between threads."""

    def org(self, id: str) -> Org:
        """A handle on an org. It sends nothing."""
        return Org(*self._org_parts(id))

    def close(self) -> None:
        self._driver.http.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _connect(self, **options: Any) -> Blocking:
        return Blocking(httpx.Client(**options))


class AsyncClient(_Client[Async]):
    """`Client` for asyncio: the same methods, awaited. Use it within one event loop."""

    def org(self, id: str) -> AsyncOrg:
        """A handle on an org. It sends nothing."""
        return AsyncOrg(*self._org_parts(id))

    async def aclose(self) -> None:
        await self._driver.http.aclose()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.aclose()

    def _connect(self, **options: Any) -> Async:
        return Async(httpx.AsyncClient(**options))


def _address(url: str) -> httpx.URL:
    try:
        address = httpx.URL(url)
        is_web = address.scheme in ("http", "https") and address.host
        has_more = address.userinfo or "?" in url or "#" in url
        if is_web and not has_more and 0 <= (address.port or 0) <= 65535:
            address.raw_host.decode().encode("idna")  # As the resolver will, with no clear error.
            return address
    except (httpx.InvalidURL, UnicodeError):
        pass
    # The URL is not repeated: it may have a password.
    raise Invalid("invalid_url", f"the URL must be like {DEFAULT_URL}, with no user or query")


def _headers(key: str | None) -> dict[str, bytes]:
    headers = {
        "User-Agent": f"grantree/{__version__}".encode(),
        "Content-Type": b"application/json",
    }
    if key := key and key.strip():
        if not key.isprintable():
            raise Invalid("invalid_key", "the key has a control character; copy it again")
        headers["Authorization"] = f"Bearer {key}".encode()
    return headers
