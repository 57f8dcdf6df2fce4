"""The gateways of one worker, ready for requests."""

from collections.abc import Mapping

from grantree.api.gateways.config import DEFAULT_ACTIONS, GatewayConfig
from grantree.api.gateways.identities import identity
from grantree.api.gateways.issuers import Issuer
from grantree.api.gateways.tokens import TokenVerifier
from grantree.engine.subjects import ANONYMOUS


class Gateway:
    def __init__(self, config: GatewayConfig, issuers: Mapping[str, Issuer]) -> None:
        tokens, role_id = config.tokens, config.anonymous_role_id
        self.org_id, self.path_prefix = config.org_id, config.path_prefix
        self.params = {"orgId": config.org_id}  # what the guards would find in a URL
        self.is_envoy = config.proxy == "envoy"
        self.actions = {
            method.encode(): (method, action)
            for method, action in (DEFAULT_ACTIONS | config.actions).items()
        }
        self.identity_header = (config.user_header or "authorization").lower().encode()
        self.verifier = TokenVerifier(tokens, issuers[tokens.issuer]) if tokens else None
        self.anonymous = identity(ANONYMOUS, (role_id,) if role_id else (), {})


def open_gateways(
    configs: Mapping[str, GatewayConfig],
) -> tuple[dict[bytes, Gateway], list[Issuer]]:
    """Each by its name, and their issuers, which they share."""
    urls = {config.tokens.issuer for config in configs.values() if config.tokens}
    issuers = {url: Issuer(url) for url in urls}
    gateways = {name.encode(): Gateway(config, issuers) for name, config in configs.items()}
    return gateways, list(issuers.values())
