"""Turns names into parts of a URL.

A name is judged by the service's own rules before it is sent. Quoting is not enough: proxies
resolve `..`, and the service reads `~` and `a,b` as many ids, quoted or not.
"""

from urllib.parse import quote

from grantree.client._ids import AnyId, id_text
from grantree.model.errors import Invalid, quoted
from grantree.model.names import NameParser
from grantree.model.paths import ROOT, exact


def path_text(path: object) -> str:
    if not isinstance(path, str):
        raise Invalid("invalid_path", f"a path must be text, not {type(path).__name__}")
    return path


class Names:
    """Each part comes with its leading slash."""

    def __init__(self, parser: NameParser) -> None:
        self.parser = parser

    def name(self, id: AnyId, field: str) -> str:
        """The id itself, and no part of a URL."""
        return self.parser.id(id_text(id, field), field)

    def id(self, id: AnyId, field: str) -> str:
        return "/" + quote(self.name(id, field), safe="")

    def action_or_any(self, action: str | None) -> str:
        if action is None:
            return "/" + quote(self.parser.wildcard, safe="")
        return self.id(action, "action")

    def path(self, text: str) -> str:
        return quote(self.parser.path(path_text(text), "path"))

    def resource(self, text: str) -> str:
        return quote(self.parser.resource(path_text(text), "path"))

    def pattern(self, text: str) -> str:
        # In a URL, `/` is the same as no pattern, which means everything.
        if (pattern := self.parser.pattern(path_text(text), "path")) == ROOT:
            raise Invalid("invalid_path", "path '/' is no resource; name a path below it")
        return quote(self.parser.spell_pattern(pattern))

    def overlap(self, action: str | None, within: str | None) -> str:
        """The end of a URL that lists grants."""
        if action is None and within is None:
            return ""
        pattern = self.parser.wildcard if within is None else within
        return self.action_or_any(action) + self.pattern(pattern)

    def right(self, action: str, path: str, wildcards: bool) -> str:
        """A grant's action and path. A `~` that came from a user must not give a whole subtree."""
        any_action = id_text(action, "action") == self.parser.wildcard
        if not wildcards and (
            any_action or exact(self.parser.pattern(path_text(path), "path")) is None
        ):
            raise Invalid(
                "invalid_id" if any_action else "invalid_path",
                f"{quoted(action if any_action else path)} has a wildcard; "
                "pass wildcards=True if that is meant",
            )
        return self.action_or_any(None if any_action else action) + self.pattern(path)
