"""Reads the gateways file. An error names its line."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Final, TypeVar

from grantree.api.gateways.config import GatewayConfig, TokenConfig
from grantree.api.gateways.issuers import is_safe_to_fetch
from grantree.formats.files import place_in, read_data, steps_of, typed
from grantree.model.errors import Invalid, quoted
from grantree.model.names import STORED

T = TypeVar("T")

_NAME: Final = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,63}")
_METHOD: Final = re.compile(r"[A-Z][A-Z_-]*")
# These carry a secret or the request itself, and the user's id is sent on to the app.
_TAKEN: Final = {"authorization", "grantree-key", "x-forwarded-method", "x-forwarded-uri"}


class _Wrong(Exception):
    """Its arguments are what is wrong, and then the steps to it within one gateway."""


def read_gateways(path: Path) -> dict[str, GatewayConfig]:
    data, gateways = read_data(path), {}
    if not data:
        raise Invalid("invalid_file", "the file names no gateway").at(place_in(data))
    for name, entry in data.items():
        try:
            gateways[name] = _gateway(name, entry)
        except _Wrong as wrong:
            cause, *steps = wrong.args
            error = Invalid("invalid_file", f"gateway {quoted(name)}: {cause}")
            raise error.at(place_in(data, name, *steps)) from None
    return gateways


def _gateway(name: str, entry: object) -> GatewayConfig:
    if not _NAME.fullmatch(name):
        raise _Wrong("a name is 1 to 64 letters, digits, '_', '.' or '-', and starts with no sign")
    try:
        config = typed(entry, GatewayConfig)
    except Invalid as error:  # Its message starts with the field.
        raise _Wrong(error.message, *steps_of(error.message.partition(": ")[0])) from None
    config.org_id = _parsed(STORED.id, config.org_id, "orgId")
    if config.path_prefix:
        config.path_prefix = _parsed(STORED.path, config.path_prefix, "pathPrefix").rstrip("/")
    if config.anonymous_role_id is not None:
        config.anonymous_role_id = _parsed(STORED.id, config.anonymous_role_id, "anonymousRoleId")
    for method, action in config.actions.items():
        if not _METHOD.fullmatch(method):
            raise _Wrong(f"{quoted(method)} must be a method in capitals", "actions", method)
        config.actions[method] = _parsed(STORED.id, action, "actions", method)
    if config.tokens and config.user_header is not None:
        raise _Wrong("it has both tokens and userHeader; keep one", "userHeader")
    if config.tokens:
        _check_tokens(config.tokens)
    elif (header := config.user_header) is None:
        raise _Wrong("it needs tokens or userHeader, to know who the user is")
    elif not re.fullmatch(r"[A-Za-z0-9_-]+", header) or header.lower() in _TAKEN:
        raise _Wrong(f"userHeader cannot be {quoted(header)}; name another header", "userHeader")
    return config


def _check_tokens(tokens: TokenConfig) -> None:
    if not is_safe_to_fetch(tokens.issuer) or re.search("[?#]", tokens.issuer):
        cause = f"issuer {quoted(tokens.issuer)} must be https or on loopback, with no query"
        raise _Wrong(cause, "tokens", "issuer")
    texts = tokens.audience, tokens.user_claim, tokens.roles_claim
    for field, text in zip(("audience", "userClaim", "rolesClaim"), texts, strict=True):
        if text == "":
            raise _Wrong(f"{field} is empty", "tokens", field)


def _parsed(parse: Callable[[str, str], T], text: str, *steps: str) -> T:
    try:
        return parse(text, ".".join(steps))
    except Invalid as error:
        raise _Wrong(error.message, *steps) from None
