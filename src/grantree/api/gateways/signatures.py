"""All that joserfc does for us: reading keys and tokens, and verifying a signature."""

import warnings
from contextlib import suppress
from typing import Any, Final

import msgspec
from joserfc import jws
from joserfc.errors import JoseError, SecurityWarning
from joserfc.jwk import ECKey, JWKRegistry, OKPKey, RSAKey

from grantree.model.errors import Unauthenticated

Key = RSAKey | ECKey | OKPKey

ALGORITHMS: Final = (
    *(family + bits for family in ("RS", "PS", "ES") for bits in ("256", "384", "512")),
    *("EdDSA", "Ed25519", "Ed448"),
)
MIN_RSA_BITS: Final = 2048

# It warns of short keys, which we drop, and of the name EdDSA, which issuers still use.
warnings.filterwarnings("ignore", category=SecurityWarning)

# Issuers add header fields of their own. One that is marked critical is still refused.
_REGISTRY: Final = jws.JWSRegistry(algorithms=ALGORITHMS, strict_check_header=False)
_REGISTRY.max_header_length = 8192  # It may hold a certificate.
_decode_claims = msgspec.json.Decoder(dict[str, Any]).decode


def signing_keys(entries: list[Any]) -> list[Key]:
    """The public keys of a key set. One that is unreadable, weak or secret is ignored."""
    keys: list[Key] = []
    for entry in entries:
        with suppress(JoseError, ValueError, TypeError, LookupError, AttributeError):
            key = JWKRegistry.import_key(entry)
            is_weak = isinstance(key, RSAKey) and key.public_key.key_size < MIN_RSA_BITS
            if isinstance(key, Key) and not key.is_private and not is_weak:
                keys.append(key)
    return keys


class UnverifiedToken:
    def __init__(self, text: bytes) -> None:
        try:
            self._signed = jws.extract_compact(text, registry=_REGISTRY)
            header = self._signed.headers()
            _REGISTRY.check_header(header)
            _REGISTRY.get_alg(header["alg"])
            self.key_id = header.get("kid")
            self.claims = _decode_claims(self._signed.payload)
        except Exception:  # Anyone can send one, and joserfc raises more than its own errors.
            raise Unauthenticated("invalid_token", "it is no JWT with an asymmetric key") from None

    def is_signed_by(self, key: Key) -> bool:
        try:
            return jws.validate_compact(self._signed, key, registry=_REGISTRY)
        except (JoseError, ValueError, TypeError):  # The key is for another algorithm or use.
            return False
