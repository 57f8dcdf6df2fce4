"""What the route guards share: a path's template, and what to answer when a check fails."""

import logging
from collections.abc import Awaitable, Callable, Mapping
from string import Formatter
from typing import Any, Final, Protocol
from uuid import UUID

from grantree.client._ids import AnyId
from grantree.model.errors import GrantreeError, Invalid, quoted
from grantree.model.replies import Verdict

log = logging.getLogger("grantree.client")


class Checking(Protocol):
    """An `AsyncOrg`, or what its `local` gives."""

    @property
    def check(self) -> Callable[..., Awaitable[Verdict]]: ...


Refusal = tuple[int, str]  # a status, and a text that tells the requester nothing of the cause

_NOBODY: Final = 401, "Unauthorized"
_DENIED: Final = 403, "Forbidden"
_NO_ANSWER: Final = 503, "Permissions cannot be checked now"
_NO_PARAMETER: Final = "missing_parameter"
# These come of what the requester sent, and asking again would not help.
_THEIR_DOING: Final = ("invalid_id", "invalid_path", "invalid_text", "org_not_found")


class Template:
    """A path in which `{name}` is one segment, and `{name:path}` is one or more."""

    def __init__(self, text: str) -> None:
        self._text, self._pieces = text, list(Formatter().parse(text))
        for _, name, kind, conversion in self._pieces:
            if (
                name is not None and not (name.isidentifier() and kind in ("", "path"))
            ) or conversion:
                raise ValueError(f"{text!r} may have only {{name}} and {{name:path}} in it")

    def fill(self, values: Mapping[str, Any]) -> str:
        path = ""
        for literal, name, kind, _ in self._pieces:
            path += literal
            if name is not None:
                if name not in values:
                    cause = (
                        f"the guard's path {self._text!r} needs {{{name}}}, which this route lacks"
                    )
                    raise Invalid(_NO_PARAMETER, cause)
                value = str(values[name])
                # Either would put the question about another resource.
                if not value.strip("/") or ("/" in value and kind != "path"):
                    raise Invalid("invalid_path", f"{name} {quoted(value)} is not one segment")
                path += value
        return path


async def refusal(
    org: Callable[[], Checking],
    user_id: AnyId | None,
    action: str,
    path: Callable[[], str],
    context: dict[str, Any] | None,
) -> Refusal | None:
    """None only when Grantree has said "allowed"."""
    if user_id is None or user_id == "":
        return _NOBODY
    try:
        return None if await org().check(user_id, action, path(), context=context) else _DENIED
    except GrantreeError as error:
        is_theirs = error.code in _THEIR_DOING
        level = logging.INFO if is_theirs and type(user_id) in (str, int, UUID) else logging.ERROR
        log.log(level, "refused a request, as its check failed: %s: %r", error.code, error.message)
        return _DENIED if is_theirs or error.code == _NO_PARAMETER else _NO_ANSWER
