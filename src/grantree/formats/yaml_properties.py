"""A property's typed value in YAML, where a bare scalar is text: `{json: '2'}` is the number 2."""

from collections.abc import Callable
from typing import Any, Final

import msgspec

from grantree.formats.json_text import Steps
from grantree.model.errors import Invalid, quoted

_Scalar = str | int | float | bool
_DECODER: Final = msgspec.json.Decoder(_Scalar | list[_Scalar])


def holds_json(steps: Steps) -> bool:
    """Whether this field holds free JSON, where no struct says which values are text."""
    if steps[-1] == "permissions":
        return steps[-3:-2] in (("policies",), ("userKeys",))
    return steps[-1] in ("context", "meta", "params") and steps[-2:-1] != ("properties",)


def decode_values(data: Any, error_at: Callable[[Steps, str], Invalid]) -> Any:
    def decoded(value: Any, steps: Steps) -> Any:
        if not (isinstance(value, dict) and "json" in value):
            return value
        if len(value) > 1:
            raise error_at(steps, "json stands alone, as in {value: {json: '2'}, hidden: true}")
        if not isinstance(source := value["json"], str):
            raise error_at(steps, "json takes JSON in quotes, as in {json: '[1, 2]'}")
        try:
            return _DECODER.decode(source)
        except msgspec.DecodeError:
            raise error_at(
                (*steps, "json"),
                f"{quoted(source)} is not JSON for a string, a number, a boolean or a list of "
                """those; write it as in {json: '2'} or {json: '["a", true]'}""",
            ) from None

    return _map_values(data, decoded, ())


def encode_values(data: Any) -> Any:
    def encoded(value: Any, _steps: Steps) -> Any:
        if isinstance(value, int | float | list | tuple):
            return {"json": msgspec.json.encode(value).decode()}
        return value

    return _map_values(data, encoded, ())


def _map_values(data: Any, change: Callable[[Any, Steps], Any], steps: Steps) -> Any:
    """A copy of the data, with `change` applied to each property's value."""
    if not isinstance(data, dict | list):
        return data
    # A quota's keys are names that people choose, so one may be `properties`.
    if steps and (holds_json(steps) or steps[-1] == "quotas"):
        return data
    visit = _map_property if steps[-1:] == ("properties",) else _map_values
    if isinstance(data, list):
        return [visit(item, change, (*steps, n)) for n, item in enumerate(data)]
    return {key: visit(item, change, (*steps, key)) for key, item in data.items()}


def _map_property(given: Any, change: Callable[[Any, Steps], Any], steps: Steps) -> Any:
    if isinstance(given, dict) and "value" in given:
        return given | {"value": change(given["value"], (*steps, "value"))}
    return change(given, steps) if isinstance(steps[-1], str) else given
