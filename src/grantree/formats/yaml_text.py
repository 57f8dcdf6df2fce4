"""YAML text as plain data in which an id is never taken for a number, and the way back.

This builds on the parser's events. The library's loaders guess at types, keep the last of two
equal keys, and put no bound on nesting or on what aliases expand to.
"""

import json
import re
from collections.abc import Iterator
from math import isfinite
from typing import Any, Final

import yaml

from grantree.formats.json_text import MAX_DEPTH, Steps
from grantree.formats.text import Text
from grantree.formats.yaml_properties import decode_values, encode_values, holds_json
from grantree.model.errors import Invalid, quoted

_LOADER: Final = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_NULLS: Final = ("", "~", "null")
_BOOLEANS: Final = ("true", "True", "TRUE", "false", "False", "FALSE")
_NUMBER = re.compile(r"-?(?:0|[1-9][0-9]{0,400})(?:\.[0-9]+)?(?:[eE][-+]?[0-9]+)?\Z")
_TAGS: Final = (None, *(f"tag:yaml.org,2002:{kind}" for kind in ("str", "seq", "map")))
_STARTS: Final = (yaml.MappingStartEvent, yaml.SequenceStartEvent)
_ENDS: Final = (yaml.MappingEndEvent, yaml.SequenceEndEvent)

# All that aliases repeat may be so large, counting a value as its length and ten.
_ALIAS_ALLOWANCE: Final = 2_000_000


def parse(text: Text) -> Any:
    data = _Reading(text).document()
    return decode_values(data, lambda steps, cause: text.error_at(line_of(text, steps), cause))


def line_of(text: Text, steps: Steps) -> int:
    """The line of that value, or else of the nearest one around it."""
    reading = _Reading(text, steps)
    reading.document()
    return reading.found[1]


class _Dumper(getattr(yaml, "CSafeDumper", yaml.SafeDumper)):  # type: ignore[misc]
    def ignore_aliases(self, _data: object) -> bool:
        return True


# YAML 1.1 has `1e3`, `089` and `0o17` for text, and would leave them without quotes. To YAML 1.2
# they are numbers, and some of its readers take underscores too.
_Dumper.add_implicit_resolver(
    "tag:yaml.org,2002:float",
    re.compile(r"[-+]?(?:0o[0-7_]+|(?:[0-9_]+(?:\.[0-9_]*)?|\.[0-9_]+)(?:[eE][-+]?[0-9]+)?)\Z"),
    list("-+.0123456789"),
)


def write(data: object) -> str:
    data = encode_values(data)
    return yaml.dump(data, Dumper=_Dumper, sort_keys=False, allow_unicode=True, width=2**30)


class _Reading:
    def __init__(self, text: Text, sought: Steps | None = None) -> None:
        self.text = text
        self.sought = sought
        self.found = (-1, 1)  # how many of the sought steps were found, and on which line
        self.events = self._without_aliases()

    def document(self) -> Any:
        try:
            starts = (e for e in self.events if isinstance(e, yaml.DocumentStartEvent))
            data = self._value(next(self.events), (), False) if next(starts, None) else None
            for start in starts:
                if self._value(next(self.events), (), False) is not None:
                    raise self._fault(start, "a second document starts here; a file holds one")
            return data
        except yaml.MarkedYAMLError as error:
            line = error.problem_mark.line + 1 if error.problem_mark else None
            cause = str(error.problem)
            if error.context and error.context_mark:
                cause += f", {error.context} from line {error.context_mark.line + 1}"
            if line and "\t" in "".join(self.text.content.splitlines()[line - 1 : line]):
                cause += "; indent with spaces, not tabs"
            raise self.text.error_at(line, f"this is not YAML: {cause}") from None
        except yaml.reader.ReaderError as error:
            character = chr(error.character)
            line = self.text.line_at(self.text.content.find(character))
            raise self.text.error_at(line, f"YAML may not hold {quoted(character)}") from None

    def _value(self, event: Any, steps: Steps, free: bool) -> Any:
        self._note(event, steps)
        if event.tag not in _TAGS:
            raise self._fault(event, f"the tag {quoted(event.tag)} is not read; put text in quotes")
        if isinstance(event, yaml.ScalarEvent):
            return event.value if event.style or event.tag else self._bare(event, free)
        if len(steps) >= MAX_DEPTH:
            raise self._fault(event, f"this is nested more than {MAX_DEPTH} deep")
        if isinstance(event, yaml.MappingStartEvent):
            return self._mapping(steps, free)
        return [self._value(item, (*steps, n), free) for n, item in enumerate(self._until_end())]

    def _bare(self, event: Any, free: bool) -> Any:
        if event.value in _NULLS:
            return None
        if not (free and (event.value in _BOOLEANS or _NUMBER.match(event.value))):
            return event.value
        value = json.loads(event.value.lower())
        if isinstance(value, float) and not isfinite(value):
            raise self._fault(event, f"{quoted(event.value)} is too large; put text in quotes")
        return value

    def _mapping(self, steps: Steps, free: bool) -> dict[str, Any]:
        fields: dict[str, Any] = {}
        merged: dict[str, Any] | None = None
        for key in self._until_end():
            if not isinstance(key, yaml.ScalarEvent) or key.tag not in _TAGS:
                raise self._fault(key, "a key must be text; put it in quotes")
            inner, merges = (*steps, key.value), key.value == "<<" and not key.style
            if merged is not None if merges else key.value in fields:
                raise self._fault(key, f"the key {quoted(key.value)} is there twice; keep one")
            if merges:
                merged = self._merged(key, self._value(next(self.events), inner, free))
            else:
                self._note(key, inner)
                value = self._value(next(self.events), inner, free or holds_json(inner))
                fields[key.value] = value
        return merged | fields if merged else fields

    def _merged(self, key: Any, value: Any) -> dict[str, Any]:
        mappings = value if isinstance(value, list) else [value]
        if not all(isinstance(mapping, dict) for mapping in mappings):
            raise self._fault(key, "<< takes a mapping or a list of them")
        return {name: field for each in reversed(mappings) for name, field in each.items()}

    def _until_end(self) -> Iterator[Any]:
        while not isinstance(event := next(self.events), _ENDS):
            yield event

    def _without_aliases(self) -> Iterator[Any]:
        """The parser's events, with those of its anchor in the place of each alias."""
        anchored: dict[str, list[Any]] = {}
        open_anchors: list[tuple[str, int, int]] = []  # its name, its depth, its first event
        kept: list[Any] = []
        allowance, depth = _ALIAS_ALLOWANCE + 10 * len(self.text.content), 0
        for event in yaml.parse(self.text.content, _LOADER):
            events = [event]
            if isinstance(event, yaml.AliasEvent):
                if event.anchor not in anchored:
                    raise self._fault(event, f"*{event.anchor} has no anchor that ends above it")
                events = anchored[event.anchor]
                allowance -= sum(10 + len(getattr(each, "value", "")) for each in events)
                if allowance < 0:
                    raise self._fault(event, "the aliases repeat too much; write the records out")
            elif anchor := getattr(event, "anchor", None):
                anchored.pop(anchor, None)
                open_anchors.append((anchor, depth, len(kept)))
            depth += isinstance(event, _STARTS) - isinstance(event, _ENDS)
            if open_anchors:
                kept += events
                if open_anchors[-1][1] == depth:
                    anchor, _, first = open_anchors.pop()
                    anchored[anchor] = kept[first:]
            yield from events

    def _note(self, event: Any, steps: Steps) -> None:
        if self.sought and len(steps) > self.found[0] and steps == self.sought[: len(steps)]:
            self.found = (len(steps), event.start_mark.line + 1)

    def _fault(self, event: Any, cause: str) -> Invalid:
        return self.text.error_at(event.start_mark.line + 1, cause)
