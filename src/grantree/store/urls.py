"""Takes a database URL as libpq would. asyncpg sends the options that it lacks to the server."""

import ssl
from pathlib import Path
from typing import Final, NamedTuple
from urllib.parse import parse_qsl, quote, urlencode

from grantree.model.errors import CannotStart

CONNECT_TIMEOUT: Final = 5

# Each with the values that ask for nothing. Any other value is a safeguard that asyncpg lacks, or
# chooses the server or the tables.
_UNSUPPORTED: Final[dict[str, tuple[str, ...]]] = {
    "channel_binding": ("disable", "prefer"),
    "gssencmode": ("disable", "prefer"),
    "hostaddr": (),
    "require_auth": (),
    "requirepeer": (),
    "schema": ("public",),
    "sslcertmode": ("allow",),
    "sslcrldir": (),
}
_ADVICE: Final = {
    "channel_binding": "use sslmode=verify-full with sslrootcert=system, or your provider's file",
    "gssencmode": "use sslmode=verify-full",
    "schema": "give --database-schema",
}
_IGNORED: Final = {
    "keepalives", "keepalives_idle", "keepalives_interval", "keepalives_count", "tcp_user_timeout",
    "fallback_application_name", "gssdelegation", "load_balance_hosts", "sslcompression", "sslsni",
    "pgbouncer", "connection_limit", "pool_timeout",
}  # fmt: skip


class DriverUrl(NamedTuple):
    url: str
    timeout: float  # for one attempt to connect
    ignored: list[str]


def for_driver(url: str) -> DriverUrl:
    base, _, query = url.partition("?")
    options = dict(parse_qsl(query, strict_parsing=True))
    ignored = sorted(options.keys() & _IGNORED)
    if options.get("sslrootcert") == "system":
        if options.setdefault("sslmode", "verify-full") != "verify-full":
            raise CannotStart("the database URL has sslrootcert=system, which needs verify-full")
        options["sslrootcert"] = _system_authorities()
    # A verified certificate rules out the man in the middle that channel binding would.
    if (options.get("channel_binding"), options.get("sslmode")) == ("require", "verify-full"):
        ignored.append("channel_binding")
    for name, value in options.items():
        if name in _UNSUPPORTED and name not in ignored and value not in _UNSUPPORTED[name]:
            advice = _ADVICE.get(name, "take it out if you can do without it")
            raise CannotStart(f"the database URL's {name} cannot be honoured; {advice}")
    timeout = options.pop("connect_timeout", "0")
    if not (timeout.isascii() and timeout.isdigit() and len(timeout) < 7):
        raise CannotStart("the database URL's connect_timeout must be a whole number of seconds")
    kept = {k: v for k, v in options.items() if k not in _UNSUPPORTED and k not in _IGNORED}
    url = f"{base}?{urlencode(kept, quote_via=quote)}" if kept else base
    return DriverUrl(url, int(timeout) or CONNECT_TIMEOUT, ignored)


def why_unusable(url: str, error: Exception) -> str | None:
    """The cause, if it lies in the URL. The library's own words may quote the password."""
    options = dict(parse_qsl(url.partition("?")[2]))
    for name in ("sslrootcert", "sslcert", "sslkey", "sslcrl"):
        if (file := options.get(name, "system")) != "system" and not Path(file).is_file():
            return f"the database URL's {name}, {file}, is not a file"
    if not isinstance(error, ValueError) or isinstance(error, ssl.SSLError):
        return None
    if str(error).startswith("root certificate"):
        return "this sslmode needs a root certificate; add sslrootcert=FILE or =system to the URL"
    if str(error).startswith("`ssl"):
        return str(error).partition("\n")[0].replace("`", "")
    return "the database URL is not of the form postgresql://user:password@host:port/database"


def _system_authorities() -> str:
    import certifi  # Slow to import.

    return ssl.get_default_verify_paths().cafile or certifi.where()
