"""Where the service is: its URL, the authorities to trust, and the proxy on the way."""

import ipaddress
import os
import ssl
from base64 import b64encode
from contextlib import suppress
from pathlib import Path
from typing import Final
from urllib.parse import unquote_to_bytes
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
    tls = _tls_context(tls) if address.scheme == "https" else None
    proxy, headers = _proxy_for(address), {}
    if proxy and proxy.auth:
        login = unquote_to_bytes(proxy.auth if ":" in proxy.auth else proxy.auth + ":")
        headers["Proxy-Authorization"] = "Basic " + b64encode(login).decode()
    endpoint = Endpoint(_origin(address), tls, _origin(proxy) if proxy else None, headers)
    return endpoint, (address.path or "").rstrip("/")


def _origin(address: Url) -> str:
    return f"{address.scheme}://{address.netloc}"


def _web_address(url: str) -> Url | None:
    with suppress(ValueError):
        address = parse_url(url)
        if address.scheme in _PORTS and address.host:
            address.host.encode("idna")  # As the resolver will, with no clear error.
            return address
    return None


def _tls_context(given: ssl.SSLContext | str | bool | None) -> ssl.SSLContext:
    """Released programs may also pass what httpx's `verify` takes: a path, or a bool."""
    if isinstance(given, ssl.SSLContext):
        return given
    import certifi  # Slow to import.

    usual = os.environ.get("SSL_CERT_FILE") or os.environ.get("SSL_CERT_DIR") or certifi.where()
    path = given if isinstance(given, str) else usual
    try:
        if Path(path).is_dir():
            context = ssl.create_default_context(capath=path)
        else:
            context = ssl.create_default_context(cafile=path)
    except OSError as error:
        raise Invalid("invalid_tls", f"no authorities can be read from {path}: {error}") from None
    if given is False:
        context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    return context


def _proxy_for(address: Url) -> Url | None:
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
    if (found := _web_address(proxy if "://" in proxy else f"http://{proxy}")) is None:
        advice = f"change it, or add {host} to NO_PROXY"
        raise Invalid("invalid_proxy", f"{name.upper()}_PROXY must be an http(s) URL; {advice}")
    return found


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
