"""JSON text as plain data, and the line on which each value stands."""

import json
import re
from collections.abc import Iterator
from math import isfinite
from typing import Any, Final

from grantree.formats.text import Text
from grantree.model.errors import quoted
from grantree.model.names import storable

# The keys and indexes that lead to a value.
Steps = tuple[str | int, ...]

MAX_DEPTH: Final = 64

_TOKEN = re.compile(r'"[^"\\]*(?:\\.[^"\\]*)*"|[^\s"\[\]{},:]+|[\[\]{}]')
_SURROGATE = re.compile(r"\\u[dD][89a-fA-F]")
_ADVICE: Final = {
    "Expecting property name": "a key in double quotes is needed; JSON has no comments, and no "
    "comma before a closing bracket",
    "Expecting value": "a value is needed; JSON has no comments, and no comma before a closing "
    "bracket",
    "Extra data": "there is more after the document's end",
}


def parse(text: Text) -> Any:
    try:
        data = _DECODER.decode(text.content)
    except json.JSONDecodeError as error:
        advice = (advice for start, advice in _ADVICE.items() if error.msg.startswith(start))
        cause = next(advice, error.msg.lower().removesuffix(" at").removesuffix(" starting"))
        raise text.error_at(text.line_at(error.pos), f"this is not JSON: {cause}") from None
    except (ValueError, RecursionError) as error:
        _find_error(text)
        raise text.error_at(None, f"this is not JSON: {error}") from None
    if _SURROGATE.search(text.content):
        _find_error(text)
    return data


def line_of(text: Text, steps: Steps) -> int:
    """The line of that value, or else of the nearest one around it."""
    found = 0
    for at, offset, _ in _values(text):
        if at == steps[: len(at)]:
            found = offset
            if at == steps:
                break
    return text.line_at(found)


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(fields := dict(pairs)) < len(pairs):
        raise ValueError("a key is there twice")
    return fields


def _finite(token: str) -> float:
    if not isfinite(number := float(token)):
        raise ValueError("a number is not finite")
    return number


_DECODER: Final = json.JSONDecoder(
    object_pairs_hook=_object, parse_float=_finite, parse_constant=_finite
)


def _find_error(text: Text) -> None:
    """The decoder's hooks are told no position, so this goes over the text again, slowly."""
    keys: list[set[str | int]] = []
    for steps, offset, token in _values(text):
        del keys[len(steps) :]
        if cause := _fault(steps, token, keys[-1] if keys else set()):
            raise text.error_at(text.line_at(offset), cause)
        if steps:
            keys[-1].add(steps[-1])
        keys.append(set())


def _fault(steps: Steps, token: str, earlier: set[str | int]) -> str | None:
    if len(steps) > MAX_DEPTH:
        return f"this is nested more than {MAX_DEPTH} deep"
    if steps and steps[-1] in earlier:
        return f"the key {quoted(steps[-1])} is there twice; keep one"
    try:
        value = None if token in "[{" else _DECODER.decode(token)
    except ValueError:
        return f"{quoted(token)} is not a number that JSON can carry"
    return None if storable([value, *steps[-1:]]) else "there is a NUL or a lone surrogate"


def _values(text: Text) -> Iterator[tuple[Steps, int, str]]:
    """Each value's steps, its offset (or its key's) and its first token, in well-formed JSON."""
    steps: list[Any] = []
    key_offset = None
    for found in _TOKEN.finditer(text.content):
        token = found[0]
        if token in "]}":
            steps.pop()
        elif steps and isinstance(steps[-1], str) and key_offset is None:
            steps[-1], key_offset = json.loads(token), found.start()
        else:
            if steps and key_offset is None:
                steps[-1] += 1
            yield tuple(steps), key_offset or found.start(), token
            key_offset = None
            if token in "[{":
                steps.append(-1 if token == "[" else "")
