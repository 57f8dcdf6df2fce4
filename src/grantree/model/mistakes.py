"""Writes that are legal, and probably not what was meant."""

import re
from collections.abc import Iterable
from typing import Final, NamedTuple

from grantree.model.errors import quoted
from grantree.model.paths import Pattern, segments
from grantree.model.principals import TREE, id_of, kind_of, tenant_of, within_tenant
from grantree.model.rows import Grant, Membership, Row

HEADER: Final = "Grantree-Warning"
TO_FORCE: Final = "Nothing is written; if it is meant, add ?force=true"
MAX_WARNINGS: Final = 20
MAX_MESSAGE: Final = 400

# A UUID in braces, as Windows writes one, is a name.
_FOREIGN: Final = re.compile(r".*\*.*|:\w[\w-]*|\{(?![0-9A-Fa-f-]{36}\})[^{}]+\}").fullmatch


class Mistake(NamedTuple):
    code: str
    message: str  # It names the record and the way out.
    row: Row | None = None  # in the request, if it is about one


def header_lines(mistakes: Iterable[Mistake]) -> bytes:
    """In ASCII, so that no user's text can end a line, and every client reads it alike."""
    lines = []
    for code, message, _ in mistakes:
        text = re.sub(r"[^ -~]", lambda found: ascii(found[0])[1:-1], message)
        if len(text) > MAX_MESSAGE:  # The way out comes last.
            text = f"{text[: MAX_MESSAGE - 103]}...{text[-100:]}"
        lines.append(f"{HEADER.lower()}: {code}: {text}\r\n".encode())
    return b"".join(lines)


def foreign_wildcard_in(name: str) -> str | None:
    """The action, or the segment of a pattern, that would be a wildcard in another product."""
    if not ("*" in name or ":" in name or "{" in name):
        return None
    return next(filter(_FOREIGN, segments(Pattern(name)) if name[0] == "/" else [name]), None)


def described(row: Row) -> str:
    """A record in a few words, as a message names it."""
    match row:
        case Grant():
            what = f"{row.effect} of {quoted(row.action)} on {quoted(row.resource)}"
            return f"the {what} for {named(row.principal)}"
        case Membership():
            return f"the assignment of {named(row.role)} to {named(row.member)}"
    return f"{row.noun} {quoted(getattr(row, 'name', None) or row.key[0])}"


def named(principal: str) -> str:
    if own := within_tenant(principal):
        return f"{named(own)} of tenant {quoted(tenant_of(principal))}"
    if kind_of(principal) == TREE:
        return f"tenant {quoted(id_of(principal))} with its sub-tenants"
    return f"{kind_of(principal)} {quoted(id_of(principal))}"
