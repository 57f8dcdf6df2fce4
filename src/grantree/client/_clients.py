"""The two clients, which differ only in how they wait."""

import ssl
from functools import cached_property
from importlib import import_module
from typing import TYPE_CHECKING, Any, Self
from urllib.parse import unquote

from grantree import __version__
from grantree.client._blocking import Urllib3Transport
from grantree.client._drivers import Async, Blocking, D, Handle
from grantree.client._endpoint import DEFAULT_URL, locate
from grantree.client._exchange import Terms
from grantree.client._ids import AnyId
from grantree.client._names import Names
from grantree.client._org import OrgHandle
from grantree.client._records import Keys, Orgs
from grantree.client._transport import Endpoint
from grantree.model.errors import Invalid
from grantree.model.names import Id, NameParser

if TYPE_CHECKING:
    from grantree.client._local import AsyncLocalOrg, LocalOrg


class Org(OrgHandle[Blocking]):
    """One org, as `Client.org` gives it."""

    def local(self) -> "LocalOrg":
        """Its checks, answered in this process. Make one, and keep it: it holds the org."""
        return _local_module().LocalOrg(self, _id_in(self._base))  # type: ignore[no-any-return]


class AsyncOrg(OrgHandle[Async]):
    """One org, as `AsyncClient.org` gives it."""

    def local(self) -> "AsyncLocalOrg":
        """Its checks, answered in this process. Make one, and keep it: it holds the org."""
        return _local_module().AsyncLocalOrg(self, _id_in(self._base))  # type: ignore[no-any-return]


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
        endpoint, prefix = locate(url, tls)
        terms = Terms(endpoint.origin, prefix, timeout, retries, _headers(key))
        driver: Any = self._connect(endpoint)
        super().__init__(driver, terms, Names(NameParser(wildcard, separator)))

    @cached_property
    def orgs(self) -> Orgs[D]:
        return Orgs(*self._parts)

    @cached_property
    def keys(self) -> Keys[D]:
        return Keys(*self._parts)

    def _connect(self, endpoint: Endpoint) -> D:
        raise NotImplementedError

    def _org_parts(self, id: AnyId) -> tuple[D, Terms, Names, str]:
        return self._driver, self._terms, self._names, "/orgs" + self._names.id(id, "orgId")


class Client(_Client[Blocking]):
    """A pool of connections to Grantree. Make one, and use it in any thread or forked process."""

    def org(self, id: AnyId) -> Org:
        """A handle on an org. It sends nothing."""
        return Org(*self._org_parts(id))

    def close(self) -> None:
        """Ends its idle connections. A later call makes a new one."""
        self._driver.http.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _connect(self, endpoint: Endpoint) -> Blocking:
        return Blocking(Urllib3Transport(endpoint))


class AsyncClient(_Client[Async]):
    """`Client` for asyncio: the same methods, awaited. Any event loop may use it."""

    def org(self, id: AnyId) -> AsyncOrg:
        """A handle on an org. It sends nothing."""
        return AsyncOrg(*self._org_parts(id))

    async def aclose(self) -> None:
        """Ends this event loop's connections, as the end of `asyncio.run` does."""
        await self._driver.http.close()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.aclose()

    def _connect(self, endpoint: Endpoint) -> Async:
        from grantree.client._async import AiohttpTransport  # Slow to import.

        return Async(AiohttpTransport(endpoint))


def _local_module() -> Any:
    try:
        return import_module("grantree.client._local")
    except ModuleNotFoundError as error:
        advice = "install grantree-client[local]"
        raise Invalid("not_installed", f"local checks need {error.name}; {advice}") from None


def _id_in(base: str) -> Id:
    return Id(unquote(base.removeprefix("/orgs/")))


def _headers(key: str | None) -> dict[str, str]:
    headers = {"User-Agent": f"grantree/{__version__}", "Content-Type": "application/json"}
    if key := key and key.strip():
        if not key.isprintable():
            raise Invalid("invalid_key", "the key has a control character; copy it again")
        headers["Authorization"] = f"Bearer {key}"
    return headers
