"""One entry of the gateways file."""

from typing import Final, Literal

from msgspec import Struct

from grantree.model.names import Id

DEFAULT_ACTIONS: Final = {
    **dict.fromkeys(("GET", "HEAD", "OPTIONS"), Id("read")),
    **dict.fromkeys(("POST", "PUT", "PATCH"), Id("write")),
    "DELETE": Id("delete"),
}


class TokenConfig(Struct, rename="camel", forbid_unknown_fields=True):
    issuer: str
    audience: str
    user_claim: str = "sub"
    roles_claim: str | None = None


class GatewayConfig(Struct, rename="camel", forbid_unknown_fields=True):
    org_id: Id
    proxy: Literal["nginx", "caddy", "traefik", "envoy"]
    path_prefix: str = ""
    actions: dict[str, Id] = {}
    tokens: TokenConfig | None = None
    user_header: str | None = None
    anonymous_role_id: Id | None = None
