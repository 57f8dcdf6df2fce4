"""Verifies one gateway's bearer tokens. A signature costs several checks, so each is remembered."""

from collections import OrderedDict
from time import time
from typing import Any, Final

from grantree.api.gateways.config import TokenConfig
from grantree.api.gateways.identities import Identity, from_claims
from grantree.api.gateways.issuers import Issuer
from grantree.api.gateways.signatures import Key, UnverifiedToken
from grantree.model.errors import Unauthenticated

MAX_REMEMBERED_BYTES: Final = 16 << 20  # of the tokens' own text


class TokenVerifier:
    def __init__(self, config: TokenConfig, issuer: Issuer) -> None:
        self._config, self._issuer = config, issuer
        # By the whole header: who it names, when it expires, and the issuer's keys at the time.
        self._verified: OrderedDict[bytes, tuple[Identity, float, list[Key]]] = OrderedDict()
        self._bytes = 0

    def identify(self, authorization: bytes, arrived: float) -> Identity:
        """Raises KeysNeeded where it would have to wait."""
        issuer = self._issuer
        if known := self._verified.get(authorization):
            identity, expires, keys = known
            if time() < expires and keys is issuer.keys and issuer.are_keys_current(arrived):
                return identity
            self._forget(authorization)
        claims = self._verify(authorization)
        identity = from_claims(claims, self._config)
        self._verified[authorization] = identity, claims["exp"], issuer.keys
        self._bytes += len(authorization)
        while self._bytes > MAX_REMEMBERED_BYTES:
            self._forget(next(iter(self._verified)))
        return identity

    def _forget(self, authorization: bytes) -> None:
        del self._verified[authorization]
        self._bytes -= len(authorization)

    def _verify(self, authorization: bytes) -> dict[str, Any]:
        scheme, _, text = authorization.partition(b" ")
        if scheme.lower() != b"bearer":
            raise Unauthenticated("invalid_token", "Authorization has no bearer token")
        token = UnverifiedToken(text.lstrip(b" "))
        self._check_claims(token.claims)  # First, so that another issuer's token causes no fetch.
        if not any(map(token.is_signed_by, self._issuer.keys_for(token.key_id))):
            raise Unauthenticated("invalid_signature", "no key of the issuer has signed the token")
        return token.claims

    def _check_claims(self, claims: dict[str, Any]) -> None:
        audience, expires, starts = claims.get("aud"), claims.get("exp"), claims.get("nbf", 0)
        if claims.get("iss") != self._config.issuer:
            raise Unauthenticated("wrong_issuer", "the token is another issuer's")
        if self._config.audience not in (audience if isinstance(audience, list) else [audience]):
            raise Unauthenticated("wrong_audience", "the token is for another audience")
        if expires is None or not {type(expires), type(starts)} <= {int, float}:
            raise Unauthenticated("invalid_token", "exp is required, and it and nbf are numbers")
        if not starts <= time() < expires:
            raise Unauthenticated("expired_token", "the token has expired, or is not valid yet")
