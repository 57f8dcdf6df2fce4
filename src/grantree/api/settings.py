"""How one service is set up. The command line fills this in."""

from dataclasses import dataclass, field
from datetime import timedelta
from pathlib import Path
from typing import Literal

from grantree.api.gateways.config import GatewayConfig
from grantree.formats.permission_tags import DEFAULT_PREFIX
from grantree.model.names import Id


@dataclass(frozen=True, kw_only=True)
class Settings:
    host: str = "127.0.0.1"
    port: int = 1989
    workers: int = 1
    database_url: str = field(default="", repr=False)  # empty for the embedded Postgres
    data_dir: Path = Path("~/.local/share/grantree")
    database_schema: str = ""  # empty for the role's default
    pool_size: int = 8
    demo: bool = False
    admin_key: str | None = field(default=None, repr=False)
    insecure_no_auth: bool = False
    safety_key: str | None = field(default=None, repr=False)
    tls_cert: Path | None = None
    tls_key: Path | None = None
    public_url: str | None = None
    strict_new_orgs: bool = False
    gateways: dict[str, GatewayConfig] = field(default_factory=dict)
    max_results: int = 10_000
    wildcard: str = "~"
    separator: str = ","
    tankman_replies: bool = False
    permission_tag_prefix: str = DEFAULT_PREFIX
    serve_stale: float = 0
    retention: timedelta = timedelta(days=90)
    memory_budget: int = 1024  # MiB of indexes, for each worker
    preload: Literal["large"] | tuple[Id, ...] = "large"
    idle_timeout: timedelta = timedelta(seconds=620)
    decision_log: bool = False
    log_level: str = "info"
