"""Where the service is: its URL, the authorities to trust, and the proxy on the way."""

import ipaddress
import os
import ssl
from contextlib import suppress
from typing import Final
from urllib.request import getproxies

from urllib3.util import Url, parse_url

from grantree.client._transport import Endpoint
from grantree.model.errors import Invalid

DEFAULT_URL: Final = "http://127.0.0.1:1989"
_PORTS: Final = {"http": 80, "https": 443}


def locate(url: str, tls: ssl.SSLContext | None) -> tuple[Endpoint, str]:
    """The endpoint, and the URL's path prefix."""
    address = _web_address(url)
    if address is None or address.auth or "?" in url or "#" in url:
        # The URL is not repeated: it may have a password.
        raise Invalid("invalid_url", f"the URL must be like {DEFAULT_URL}, with no user or query")
    # Loading the authorities takes longer than a check, and plain HTTP needs none.
    tls = (tls or _default_tls()) if address.scheme == "https" else None
    endpoint = Endpoint(f"{address.scheme}://{address.netloc}", tls, _proxy_for(address))
    return endpoint, (address.path or "").rstrip("/")


def _web_address(url: str) -> Url | None:
    with suppress(ValueError):
        address = parse_url(url)
        if address.scheme in _PORTS and address.host:
            address.host.encode("idna")  # As the resolver will, with no clear error.
            return address
    return None


def _default_tls() -> ssl.SSLContext:
    import certifi  # Slow to import.

    file, folder = os.environ.get("SSL_CERT_FILE"), os.environ.get("SSL_CERT_DIR")
    if folder and not file:
        return ssl.create_default_context(capath=folder)
    return ssl.create_default_context(cafile=file or certifi.where())


def _proxy_for(address: Url) -> str | None:
    scheme, host = address.scheme or "", (address.host or "").strip("[]")
    # HTTP_PROXY is not meant for this machine, and would be handed the key.
    if host in ("localhost", "127.0.0.1", "::1"):
        return None
    variables = getproxies()
    name = scheme if variables.get(scheme) else "all"
    exempt = (each.strip().lower() for each in variables.get("no", "").split(","))
    port = address.port or _PORTS[scheme]
    if not (proxy := variables.get(name)) or any(_covers(e, scheme, host, port) for e in exempt):
        return None
    proxy = proxy if "://" in proxy else f"http://{proxy}"
    if _web_address(proxy) is None:
        advice = f"change it, or add {host} to NO_PROXY"
        raise Invalid("invalid_proxy", f"{name.upper()}_PROXY must be an http(s) URL; {advice}")
    return proxy


def _covers(entry: str, scheme: str, host: str, port: int) -> bool:
    """Whether an entry of NO_PROXY takes in this address."""
    if entry == "*":
        return True
    only_scheme, _, entry = entry.rpartition("://")
    if only_scheme not in ("", "all", scheme):
        return False
    if entry.count(":") == 1 or "]" in entry:  # A bare IPv6 address has no port.
        entry = entry.rstrip("/").removesuffix(f":{port}")
    with suppress(ValueError):
        network = ipaddress.ip_network(entry.strip("[]"), strict=False)
        return ipaddress.ip_address(host) in network
    domain = entry.rstrip("/").removeprefix("*")
    return bool(domain) and (host == domain or host.endswith("." + domain.removeprefix(".")))
