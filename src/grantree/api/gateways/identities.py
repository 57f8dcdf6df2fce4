"""The end user of a proxied request, from a token's claims or from a header."""

from typing import Any
from urllib.parse import quote

from msgspec import Struct

from grantree.api.gateways.config import TokenConfig
from grantree.model.errors import Invalid, Unauthenticated
from grantree.model.names import STORED, Id, escaped


class Identity(Struct, frozen=True, gc=False):
    user_id: Id
    role_ids: tuple[Id, ...]
    claims: dict[str, Any]
    header: bytes  # the reply's line that names them to the app


def identity(user_id: Id, role_ids: tuple[Id, ...], claims: dict[str, Any]) -> Identity:
    header = b"grantree-user: %b\r\n" % quote(user_id, safe="").encode()
    return Identity(user_id, role_ids, claims, header)


def from_header(value: bytes) -> Identity:
    # Bytes that are not UTF-8 become surrogates, which no id may have.
    return identity(_user_id(value.decode(errors="surrogateescape")), (), {})


def from_claims(claims: dict[str, Any], config: TokenConfig) -> Identity:
    name = claims.get(config.user_claim)
    user_id = _user_id(str(name) if type(name) is int else name)
    role_ids = _role_ids(claims, config.roles_claim) if config.roles_claim else ()
    return identity(user_id, role_ids, claims)


def _user_id(name: object) -> Id:
    if not isinstance(name, str):
        raise Unauthenticated("invalid_user", "the user claim is missing, or is not text")
    try:
        return STORED.id(escaped(name), "the user")
    except Invalid as error:
        raise Unauthenticated("invalid_user", error.message) from None


def _role_ids(claims: dict[str, Any], claim: str) -> tuple[Id, ...]:
    """A role that is lost takes its denies with it, so the claim is read whole or not at all."""
    names, elsewhere = claims.get(claim, []), claims.get("_claim_names")
    if isinstance(elsewhere, dict) and claim in elsewhere:
        raise Unauthenticated("invalid_roles", "the token has only a link to its roles")
    if not isinstance(names, list) or not all(isinstance(name, str) for name in names):
        raise Unauthenticated("invalid_roles", "the roles claim is not a list of names")
    try:
        return tuple(STORED.ids(list(map(escaped, names)), "the roles claim"))
    except Invalid as error:
        raise Unauthenticated("invalid_roles", error.message) from None
