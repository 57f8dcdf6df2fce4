"""Everything that can go wrong, as a caller sees it."""

from collections.abc import Sequence
from typing import ClassVar


class GrantreeWarning(UserWarning):
    """A request is legal, and probably a mistake. `code` is stable."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(code, message)
        self.code = code
        self.message = message

    def __str__(self) -> str:
        return f"{self.code}: {self.message}"


class GrantreeError(Exception):
    """A refusal with a stable `code`, and a `message` that names the cause and the way out."""

    status: ClassVar[int] = 500
    warnings: Sequence[GrantreeWarning] = ()  # In the client: all for which a write was refused.

    def __init__(self, code: str, message: str) -> None:
        super().__init__(code, message)
        self.code = code
        self.message = message

    def __str__(self) -> str:
        return self.message

    def at(self, place: str) -> "GrantreeError":
        """The same error, saying which part of the input has it."""
        return type(self)(self.code, f"{place}: {self.message}") if place else self


class Invalid(GrantreeError):
    """The input is wrong."""

    status = 400


class Unauthenticated(GrantreeError):
    """There is no key, or it is unknown, revoked or expired."""

    status = 401


class Forbidden(GrantreeError):
    """The key or the acting user may not do this."""

    status = 403


class NotFound(GrantreeError):
    """Something named does not exist."""

    status = 404


class WrongMethod(GrantreeError):
    """The route does not take this method."""

    status = 405


class Conflict(GrantreeError):
    """The record exists already, or the write would break a rule."""

    status = 409


class Gone(GrantreeError):
    """That part of the change log has been pruned."""

    status = 410


class TooLarge(GrantreeError):
    """The body is past its limit."""

    status = 413


class Unavailable(GrantreeError):
    """No answer can be vouched for now. A write that ends so may or may not have committed."""

    status = 503


class CannotStart(Exception):
    """The service cannot start; the text is one line that says why."""


def quoted(value: object) -> str:
    """A user's value as it stands in a message: short, and with nothing unprintable."""
    text = repr(value)
    return text if len(text) <= 300 else f"{text[:297]}..."
