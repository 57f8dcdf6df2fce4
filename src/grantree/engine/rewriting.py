"""Changes to a condition after its types are checked, where the CEL library would go wrong.

They are made in a serialized `cel.expr.CheckedExpr`, so the numbers here are field numbers.
"""

from contextlib import suppress
from typing import Final

from grantree.engine import zones
from grantree.engine.protobuf import field, fields, integer, mapped

RESOLVE_ZONE: Final = "@zone"  # No condition can spell it.
# The fields of each kind of message that lead to expressions.
_NESTED: Final = {
    "any": {2: "checked"},
    "checked": {4: "expression"},
    "expression": {5: "select", 6: "call", 7: "list", 8: "map", 9: "loop"},
    "select": {1: "expression"},
    "call": dict.fromkeys((1, 3), "expression"),
    "list": {1: "expression"},
    "map": {2: "entry"},
    "entry": dict.fromkeys((3, 4), "expression"),
    "loop": dict.fromkeys((2, 4, 5, 6, 7), "expression"),
}


def rewrite(checked: bytes) -> bytes:
    types = fields(fields(checked)[2][0])[3]
    # An optional is the only abstract type.
    optionals = {integer(each, 1) for each in types if 14 in fields(fields(each)[2][0])}

    def rewritten(kind: str, message: bytes) -> bytes:
        nested = _NESTED[kind]
        message = mapped(
            message, lambda n, body: rewritten(nested[n], body) if n in nested else body
        )
        return (
            _with_zone_file(_with_optional_index(message, optionals)) if kind == "call" else message
        )

    return rewritten("any", checked)


def _with_optional_index(call: bytes, optionals: set[int]) -> bytes:
    """`a.?b[k]` becomes `a.?b[?k]`, which is the same by the standard.

    Where the first fails, the library wraps the error in an optional, and `hasValue()` is true.
    """
    parts = fields(call)
    if parts[2] == [b"_[_]"] and _is_optional(parts[3][0], optionals):
        return mapped(call, lambda number, body: b"_[?_]" if number == 2 else body)
    return call


def _is_optional(expression: bytes, optionals: set[int]) -> bool:
    """The checker may lose track of the type along a chain of fields and indexes."""
    parts = fields(expression)
    return (
        integer(expression, 2) in optionals
        or any(fields(call)[2][0] in (b"_[?_]", b"_?._") for call in parts[6])
        or any(_is_optional(fields(select)[1][0], optionals) for select in parts[5])
    )


def _with_zone_file(call: bytes) -> bytes:
    if fields(call)[2][0].decode() not in zones.GETTERS:
        return call
    return mapped(call, lambda number, body: _resolved(body) if number == 3 else body)


def _resolved(zone: bytes) -> bytes:
    """A zone that is written out is resolved once, here, and any other at each evaluation."""
    for name in fields(b"".join(fields(zone)[3]))[6]:
        with suppress(ValueError):
            return field(3, field(6, zones.resolve(name.decode()).encode()))
    return field(6, field(2, RESOLVE_ZONE.encode()) + field(3, zone))
