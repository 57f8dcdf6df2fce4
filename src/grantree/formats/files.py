"""A JSON or YAML file as plain data, and plain data as a struct. An error names its line."""

import json
import re
from collections.abc import Callable
from difflib import get_close_matches
from pathlib import Path
from typing import Any, Final, TypeVar

import msgspec
from msgspec import inspect

from grantree.formats import json_text
from grantree.formats.json_text import Steps
from grantree.formats.text import Text, read_text
from grantree.model.errors import GrantreeError, Invalid, quoted

T = TypeVar("T")

_SUFFIXES: Final = {".json": "json", ".yaml": "yaml", ".yml": "yaml", ".csv": "csv", ".tsv": "csv"}
_TRUTHS: Final = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_NUMBER = re.compile(r"-?(?:0|[1-9][0-9]{0,30})(?:\.[0-9]+)?(?:[eE][-+]?[0-9]{1,3})?")
_STEP = re.compile(r"(\w+)|\[([0-9]+)\]|\[\.\.\.\].*")


class _FromFile(dict[str, Any]):
    """A file's top mapping, which can still tell where a value in it stands."""

    place: Callable[[Steps], str]


class _Misfit(Exception):
    """Its arguments are the steps to a value, and what is wrong with that."""


def read_data(path: str | Path, encoding: str | None = None) -> dict[str, Any]:
    """The mapping that a file holds.

    YAML's scalars stay text, but for null. Only in free JSON (`context`, `meta`, `params`, and a
    policy's or user key's `permissions`) are bare booleans and JSON numbers taken as such.
    """
    return parse_data(read_text(path, encoding))


def parse_data(text: Text, syntax: str | None = None) -> dict[str, Any]:
    """`syntax` is "json" or "yaml"; without it, the file's name or its start decides."""
    if not text.content.strip():
        raise text.error_at(None, "the file is empty")
    syntax = syntax or syntax_named(Path(text.name))
    if syntax == "json" or (syntax is None and re.match(r"\s*[{\[]", text.content)):
        parse, line_of = json_text.parse, json_text.line_of
    else:
        from grantree.formats import yaml_text  # PyYAML is slow to import

        parse, line_of = yaml_text.parse, yaml_text.line_of
    if not isinstance(parsed := parse(text), dict):
        raise text.error_at(1, f"the file must hold keys with values, and it holds {_kind(parsed)}")
    data = _FromFile(parsed)
    data.place = lambda steps: text.place(line_of(text, steps))
    return data


def syntax_named(path: Path) -> str | None:
    """Which of json, yaml and csv it is, if the name's ending says so."""
    return _SUFFIXES.get(path.suffix.lower())


def place_in(data: object, *steps: str | int) -> str:
    """Such as "org.yaml, line 7" for what `read_data` gave; empty for other data."""
    return data.place(steps) if isinstance(data, _FromFile) else ""


def steps_of(path: str) -> Steps:
    """`users[3].id` as ("users", 3, "id")."""
    return tuple(name or int(number) for name, number in _STEP.findall(path) if name or number)


def typed(data: object, wanted: type[T]) -> T:
    """The data as that struct. Text is read as a boolean or a number only where one is wanted."""
    try:
        return msgspec.convert(data, wanted)
    except msgspec.ValidationError:
        pass  # Most JSON fits as it is, and only the rest needs the slow walk.
    try:
        return msgspec.convert(_fitted(data, inspect.type_info(wanted), ()), wanted)
    except _Misfit as misfit:
        raise _fault(data, *misfit.args) from None
    except msgspec.ValidationError as error:
        cause, _, path = str(error).partition(" - at `$")
        raise _fault(data, steps_of(path), cause[0].lower() + cause[1:]) from None


def _fault(data: object, steps: Steps, cause: str) -> GrantreeError:
    path = "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in steps)
    path = path[1:] if path.isprintable() and len(path) < 300 else quoted(path[1:])
    return Invalid("invalid_file", cause).at(path).at(place_in(data, *steps))


def _fitted(value: Any, wanted: inspect.Type, steps: Steps) -> Any:
    if isinstance(wanted, inspect.Metadata):
        return _fitted(value, wanted.type, steps)
    choices = wanted.types if isinstance(wanted, inspect.UnionType) else (wanted,)
    for choice in choices:
        match choice, value:
            case (inspect.StrType(), str()) | (inspect.AnyType(), _) | (inspect.NoneType(), None):
                return value
            case (inspect.BoolType(), bool()) | (
                inspect.IntType() | inspect.FloatType(),
                int() | float(),
            ):
                return value
            case inspect.StructType(tag_field=None), dict():
                return _fitted_struct(value, choice, steps)
            case inspect.DictType(), dict():
                return {k: _fitted(v, choice.value_type, (*steps, k)) for k, v in value.items()}
            case inspect.CollectionType(), list():
                return [_fitted(v, choice.item_type, (*steps, n)) for n, v in enumerate(value)]
            case inspect.LiteralType(), str() if value in choice.values:
                return value
    return _fitted_scalar(value, {type(choice): choice for choice in choices}, steps)


def _fitted_scalar(value: Any, choices: dict[type, Any], steps: Steps) -> Any:
    if inspect.StrType in choices and not isinstance(value, dict | list):
        advice = 'the wildcard is "~", in quotes' if value is None else "put it in quotes"
        raise _Misfit(steps, f"text is needed, and this is {_kind(value)}; {advice}")
    if not isinstance(value, str):
        return value
    if inspect.BoolType in choices:
        if value.lower() not in _TRUTHS:
            raise _Misfit(steps, f"{quoted(value)} must be true or false")
        return _TRUTHS[value.lower()]
    if inspect.IntType in choices or inspect.FloatType in choices:
        if not _NUMBER.fullmatch(value) or abs(number := json.loads(value)) == float("inf"):
            raise _Misfit(steps, f"{quoted(value)} must be a plain number, such as 1500 or 2.5")
        return number
    if literal := choices.get(inspect.LiteralType):
        raise _Misfit(steps, f"{quoted(value)} must be {' or '.join(map(str, literal.values))}")
    if choices.keys() - {inspect.NoneType} in ({inspect.StructType}, {inspect.DictType}):
        raise _Misfit(steps, f"keys with values are needed, as in `id: ana`, not {quoted(value)}")
    return value


def _fitted_struct(given: dict[str, Any], wanted: inspect.StructType, steps: Steps) -> Any:
    fields = {field.encode_name: field.type for field in wanted.fields}
    fitted = {}
    for name, value in given.items():
        if name in fields:
            fitted[name] = _fitted(value, fields[name], (*steps, name))
        elif wanted.forbid_unknown_fields:
            near = get_close_matches(name, fields, 1)
            advice = f"is it {near[0]}?" if near else f"here there may be {', '.join(fields)}"
            raise _Misfit((*steps, name), f"this key is not known; {advice}")
    return fitted


def _kind(value: object) -> str:
    kinds = {type(None): "null", bool: "a boolean", str: "plain text", list: "a list"}
    return kinds.get(type(value), "a number")
