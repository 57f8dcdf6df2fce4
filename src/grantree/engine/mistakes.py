"""The rules that find a probable mistake in a record by itself, or in a new name among others."""

import re
from collections.abc import Callable, Iterable, Iterator
from datetime import datetime
from functools import lru_cache
from itertools import chain
from typing import Final, Protocol

from grantree.engine import condition_mistakes
from grantree.model.errors import quoted
from grantree.model.mistakes import Mistake, described, foreign_wildcard_in
from grantree.model.names import ANY_ACTION, Id
from grantree.model.policy import parse_policy
from grantree.model.rows import (
    Acl,
    ActionSet,
    Grant,
    Membership,
    ResourceType,
    Role,
    RolePolicy,
    Row,
    ServiceKey,
    User,
    UserKey,
)
from grantree.model.times import expired, stamp

_NO_NAME_BEFORE: Final = r"(?<![\w-])"

Expiring = Grant | Membership | UserKey | ServiceKey
EXPIRING: Final = (Grant, Membership, UserKey, ServiceKey)
# The kinds of record that bring each kind of name.
NAMED_BY: Final[dict[str, tuple[type[Row], ...]]] = {
    "user": (User,),
    "role": (Role,),
    "action": (ActionSet, ResourceType, Grant, Acl, RolePolicy),
}


def of_record(row: Expiring, wildcard: str, at: datetime) -> Iterator[Mistake]:
    if type(row) is Grant:
        yield from foreign_wildcard(row, wildcard)
        if row.condition:
            yield from faulty_condition(row, row.condition)
    if row.expires_at:
        yield from already_expired(row, row.expires_at, at)


def may_be_mistaken(row: Expiring) -> bool:
    """False for nearly all of a large import, and quick to tell."""
    if type(row) is not Grant:
        return row.expires_at is not None
    path = row.resource
    is_odd = "*" in path or ":" in path or "{" in path or _foreign_action(row.action)
    return bool(is_odd or row.expires_at or row.condition)


_foreign_action = lru_cache(maxsize=4096)(foreign_wildcard_in)


def foreign_wildcard(grant: Grant, wildcard: str) -> Iterator[Mistake]:
    if name := foreign_wildcard_in(grant.action) or foreign_wildcard_in(grant.resource):
        message = f"{quoted(name)} is a plain name in {described(grant)}; use {quoted(wildcard)}"
        yield Mistake("foreign_wildcard", message, grant)


def faulty_condition(grant: Grant, source: str) -> Iterator[Mistake]:
    for code, message in condition_mistakes.mistakes(source):
        yield Mistake(code, f"in {described(grant)}, {message}", grant)


def already_expired(row: Row, expires_at: datetime, at: datetime) -> Iterator[Mistake]:
    if expired(expires_at, at):
        message = (
            f"{described(row)} expired at {stamp(expires_at)}; give a later expiresAt, or none"
        )
        yield Mistake("already_expired", message, row)


def replaces_limit(old: Grant | Membership, new: Grant | Membership) -> Iterator[Mistake]:
    lost = ["expiry"] if old.expires_at and not new.expires_at else []
    if isinstance(old, Grant) and old.condition not in (None, getattr(new, "condition", None)):
        lost.append("condition")
    if lost:
        message = f"{described(new)} loses its {' and '.join(lost)}; send that again to keep it"
        yield Mistake("replaces_limit", message, new)


class Names(Protocol):
    """The names of one kind that an org keeps."""

    def __contains__(self, name: str, /) -> bool: ...
    def in_other_case(self, name: str, /) -> Iterable[str]: ...


class NewNames:
    """The names of one kind that a batch brings, each with its first record."""

    def __init__(self, noun: str, rows: Iterable[Row]) -> None:
        self.noun = noun
        self.rows: dict[str, Row] = {}
        self._first_alike: dict[str, str] = {}
        for row in rows:
            if type(row) is not Grant or row.action not in self.rows:
                for name in names_in(row):
                    self.rows.setdefault(name, row)

    def mistakes(self, name: str, kept: Names) -> Iterator[Mistake]:
        """To be asked of each name in turn."""
        if name not in kept and name != ANY_ACTION:
            if self.noun != "user":
                yield from self._several_names(name, lambda n: n in self.rows or n in kept)
            yield from self._case_clash(name, kept)

    def _several_names(self, name: str, is_known: Callable[[str], bool]) -> Iterator[Mistake]:
        ways = (re.split(joint, name) for joint in (r"\s*\|\s*", r"[\s|]+"))
        if ";" in name or any(len(parts) > 1 and all(map(is_known, parts)) for parts in ways):
            message = f"{self.noun} {quoted(name)} is one name, not a list; write a record for each"
            yield Mistake("several_names", message, self.rows[name])

    def _case_clash(self, name: str, kept: Names) -> Iterator[Mistake]:
        first = self._first_alike.setdefault(name.lower(), name)
        if other := next(chain(kept.in_other_case(name), {first} - {name}), None):
            both = f"{quoted(name)} and {quoted(other)}"
            message = f"{both} are two {self.noun}s, as case matters; use one spelling"
            yield Mistake("case_clash", message, self.rows[name])


def names_in(row: Row) -> Iterable[Id]:
    match row:
        case User() | Role():
            return (row.id,)
        case Grant():
            return (row.action,)
        case ActionSet():
            return (row.name, *row.implies)
        case ResourceType() | Acl():
            return row.actions
        case RolePolicy():
            return parse_policy(row.permissions, row.params).given
    return ()


def stale_condition(grant: Grant, old: str, new: str) -> Iterator[Mistake]:
    if has_as_text(grant.condition or "true", old):
        what = f"the condition of {described(grant)} has {quoted(old)}"
        yield Mistake("stale_condition", f"{what}; change that to {quoted(new)}")


def has_as_text(condition: str, name: str) -> bool:
    """The name counts where it stands by itself: `an` is not in `plan`."""
    by_itself = re.compile(
        rf"{'' if name[0] == '/' else _NO_NAME_BEFORE}{re.escape(name)}(?![\w-])"
    )
    return any(map(by_itself.search, condition_mistakes.texts(condition)))
