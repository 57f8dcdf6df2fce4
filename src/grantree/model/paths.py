"""Paths, patterns, and how patterns relate to each other.

Everything here is in stored form: `/a/b`, with a leading slash, no trailing one, and `~` as the
wildcard. A path is a pattern that matches only itself.
"""

from collections.abc import Iterable
from typing import Final, NewType

Pattern = NewType("Pattern", str)
Path = NewType("Path", Pattern)
# The segments that every match of a pattern has, and whether anything may follow them.
Shape = tuple[list[str], bool]

WILDCARD: Final = "~"
ROOT: Final = Path(Pattern("/"))
EVERYTHING: Final = Pattern("/~")


def segments(pattern: Pattern) -> list[str]:
    return pattern[1:].split("/") if pattern != "/" else []


def joined(parts: Iterable[str]) -> Pattern:
    return Pattern("/" + "/".join(parts))


def exact(pattern: Pattern) -> Path | None:
    """The pattern as a path, if it has no wildcard."""
    return None if "~" in pattern and "/~/" in pattern + "/" else pattern  # type: ignore[return-value]


def ancestors(path: Path) -> list[Path]:
    """The paths above this one, from `/` down to its parent."""
    parts = segments(path)
    return [Path(joined(parts[:depth])) for depth in range(len(parts))]


def shape(pattern: Pattern) -> Shape:
    parts = segments(pattern)
    return (parts[:-1], True) if pattern.endswith("/~") else (parts, False)


def covers(outer: Pattern, inner: Pattern) -> bool:
    """Whether `outer` matches every path that `inner` matches."""
    outer_parts, outer_open = shape(outer)
    inner_parts, inner_open = shape(inner)
    if outer_open:
        fits = len(outer_parts) <= len(inner_parts)
    else:
        fits = len(outer_parts) == len(inner_parts) and not inner_open
    return fits and all(o in (WILDCARD, i) for o, i in zip(outer_parts, inner_parts, strict=False))


def meet(one: Pattern, other: Pattern) -> Pattern | None:
    """The pattern that matches just what both match, or None if nothing does."""
    if other.endswith("/~") and one.startswith(other[:-1]):
        return one
    if one.endswith("/~") and other.startswith(one[:-1]):
        return other
    (short, short_open), (long, long_open) = sorted(
        (shape(one), shape(other)), key=lambda found: len(found[0])
    )
    if len(short) < len(long) and not short_open:
        return None
    for depth, part in enumerate(short):
        if long[depth] == WILDCARD:
            long[depth] = part
        elif part not in (WILDCARD, long[depth]):
            return None
    # A closed pattern ends in a name, so a closed meet does too, and is never read as a subtree.
    return joined([*long, WILDCARD] if short_open and long_open else long)


def subtree(path: Path) -> Pattern:
    return Pattern(path.rstrip("/") + "/~")


def moved(pattern: str, source: str, target: str) -> Pattern:
    """Where a pattern that is at or below `source` comes to be."""
    return Pattern(target + pattern.removeprefix(source))


def sample(pattern: Pattern) -> Path:
    """A path that matches the pattern, and that only a wildcard matches where the pattern has one.

    Nothing is named ".". As `~`, it would lead the trie to the same node twice, by name and as a
    wildcard, and double the work at each level.
    """
    return exact(pattern) or Path(joined("." if p == WILDCARD else p for p in shape(pattern)[0]))
