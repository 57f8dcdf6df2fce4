"""The one place where outside text becomes an id, a path or a pattern."""

import re
from typing import Final, NewType
from unicodedata import is_normalized, normalize

from grantree.model.errors import Invalid, quoted
from grantree.model.paths import ROOT, WILDCARD, Path, Pattern, exact, joined, segments

Id = NewType("Id", str)

# What a GET asks for: some ids, or None for all.
Selector = list[Id] | None

ANY_ACTION: Final = Id(WILDCARD)

MAX_ID_BYTES: Final = 256
MAX_PATH_BYTES: Final = 1024
MAX_SEGMENTS: Final = 64
MAX_TEXT_BYTES: Final = 64 * 1024
MAX_LIST: Final = 1000

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff]")
_UNSTORABLE = re.compile("[\x00\ud800-\udfff]")


def _visible_ascii_but(these: str) -> str:
    """A character class for a regular expression."""
    kept = (each for each in map(chr, range(0x21, 0x7F)) if each not in these)
    return f"[{re.escape(''.join(kept))}]"


def _is_normal(path: str) -> bool:
    """Whether its characters and its length are surely in order."""
    if path.isascii():
        return len(path) <= MAX_PATH_BYTES and path.isprintable()
    return (
        path.isprintable() and len(path.encode()) <= MAX_PATH_BYTES and is_normalized("NFC", path)
    )


class NameParser:
    """Reads and writes names as the wire spells them.

    `wildcard` stands for the stored `~`, and `separator` parts a list of ids. `~` and `,` stay
    reserved whatever they are, so that stored names mean the same under every spelling.
    """

    def __init__(self, wildcard: str = WILDCARD, separator: str = ",") -> None:
        self.wildcard = wildcard
        self.separator = separator
        # One match shows that a name is valid and in stored form already, as nearly all are.
        odd = f"/,{wildcard[0]}{separator[0]}"
        word = _visible_ascii_but(odd + "~.") + _visible_ascii_but(odd)
        self._is_ascii_id = re.compile(f"{word}{{0,255}}+").fullmatch
        # No possessive group here: before Python 3.11.5, one would take `/a/~` for a path.
        name = rf"/(?!(?:\.\.?|~|{re.escape(wildcard)})(?:/|\Z))[^/]++"
        wild = r"|/~(?![^/])" if wildcard == WILDCARD else ""
        self._is_path = re.compile(f"(?:{name}){{1,{MAX_SEGMENTS}}}").fullmatch
        self._is_pattern = re.compile(f"(?:{name}{wild}){{1,{MAX_SEGMENTS}}}").fullmatch

    def id(self, text: str, field: str) -> Id:
        """One org, user, role, action, tag or type: never a wildcard or a list."""
        if self._is_ascii_id(text):
            return text  # type: ignore[return-value]  # Id() would be a call on each check.
        name = normalize("NFC", text)
        if cause := self._id_error(name):
            raise Invalid("invalid_id", f"{field} {quoted(text)} {cause}")
        return Id(name)

    def _id_error(self, name: str) -> str | None:
        if _CONTROL.search(name):
            return "has a control character; remove it"
        if not 1 <= len(name.encode()) <= MAX_ID_BYTES:
            return f"must be 1 to {MAX_ID_BYTES} bytes long"
        if name in (WILDCARD, self.wildcard):
            return "is the wildcard, and here a single name is needed"
        if "," in name or self.separator in name:
            return "has a list separator, and here a single name is needed"
        if "/" in name:
            return "has a slash, which only paths may have"
        if name != name.strip():
            return "starts or ends with a space; remove it"
        if name in (".", ".."):
            return "cannot stand in a URL; choose another name"
        return None

    def action(self, text: str, field: str = "action") -> Id:
        """An action as a grant has it: one name, or the wildcard."""
        return ANY_ACTION if text == self.wildcard else self.id(text, field)

    def actions(self, texts: list[str], field: str) -> list[Id]:
        return list(dict.fromkeys(self.action(text, field) for text in bounded(texts, field)))

    def ids(self, texts: list[str], field: str) -> list[Id]:
        return list(dict.fromkeys(self.id(text, field) for text in bounded(texts, field)))

    def selector(self, text: str, field: str) -> Selector:
        """The ids that a GET names, in byte order; None for the wildcard."""
        if text == self.wildcard:
            return None
        if self.separator not in text:
            return [self.id(text, field)]
        return sorted(self.ids(text.split(self.separator), field))

    def pattern(self, text: str, field: str = "resourceId") -> Pattern:
        if self._is_pattern(text) and _is_normal(text):
            return text  # type: ignore[return-value]
        parts = [part for part in normalize("NFC", text).split("/") if part]
        pattern = joined(WILDCARD if part == self.wildcard else part for part in parts)
        if cause := self._pattern_error(pattern, parts) if text else "is empty; the top is '/'":
            raise Invalid("invalid_path", f"{field} {quoted(text)} {cause}")
        return pattern

    def _pattern_error(self, pattern: Pattern, parts: list[str]) -> str | None:
        if _CONTROL.search(pattern):
            return "has a control character; remove it"
        if "." in parts or ".." in parts:
            return "has a '.' or '..' segment; spell the path out"
        if self.wildcard != WILDCARD and WILDCARD in parts:
            return f"has the reserved segment '~'; the wildcard here is {quoted(self.wildcard)}"
        if len(parts) > MAX_SEGMENTS:
            return f"has more than {MAX_SEGMENTS} segments"
        if len(pattern.encode()) > MAX_PATH_BYTES:
            return f"is longer than {MAX_PATH_BYTES:,} bytes"
        return None

    def path(self, text: str, field: str = "resourceId") -> Path:
        if self._is_path(text) and _is_normal(text):
            return text  # type: ignore[return-value]
        if (path := exact(self.pattern(text, field))) is None:
            raise Invalid(
                "invalid_path",
                f"{field} {quoted(text)} has a wildcard, and here a single path is needed",
            )
        return path

    def resource(self, text: str, field: str = "id") -> Path:
        """A path that can be registered."""
        if (path := self.path(text, field)) == ROOT:
            raise Invalid("invalid_path", f"{field} '/' cannot be a resource; name a path below it")
        return path

    def spell_action(self, action: Id) -> str:
        return self.wildcard if action == WILDCARD else action

    def spell_pattern(self, pattern: Pattern) -> str:
        if self.wildcard == WILDCARD:
            return pattern
        return joined(self.wildcard if part == WILDCARD else part for part in segments(pattern))


STORED: Final = NameParser()


def escaped(name: str) -> str:
    """A name with `/` or `,`, such as an ARN, as an id's text. No two names get the same one."""
    return name.replace("%", "%25").replace("/", "%2F").replace(",", "%2C")


def free_text(text: str, field: str, limit: int = MAX_TEXT_BYTES) -> str:
    """Text that is kept just as it was sent."""
    if _UNSTORABLE.search(text):
        raise Invalid("invalid_text", f"{field} has a NUL or a lone surrogate; remove it")
    if len(text.encode()) > limit:
        raise Invalid("text_too_long", f"{field} is longer than {limit:,} bytes")
    return text


def storable(value: object) -> bool:
    """Whether a JSON value is free of NULs and lone surrogates."""
    if isinstance(value, str):
        return not _UNSTORABLE.search(value)
    if isinstance(value, dict):
        return all(map(storable, value)) and all(map(storable, value.values()))
    return not isinstance(value, list) or all(map(storable, value))


def bounded(texts: list[str], field: str) -> list[str]:
    if len(texts) > MAX_LIST:
        raise Invalid("list_too_long", f"{field} has more than {MAX_LIST:,} ids; split the list")
    return texts
