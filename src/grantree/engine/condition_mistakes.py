"""Conditions that are valid, but are probably not what their author meant."""

import json
from collections.abc import Iterator
from difflib import get_close_matches
from functools import lru_cache
from typing import Any, Final

from grantree.engine import compiler, conditions, zones
from grantree.engine.syntax import Attribute, Bind, Call, Literal, Local, Loop, Node, Read, walk
from grantree.model.errors import quoted

# The fields of the facts that `decision.outcome` builds. Anything may be below a None.
_FIELDS: Final[dict[str, Any]] = {
    "subject": {"id": {}, "orgId": {}, "properties": None},
    "resource": {"id": {}, "owner": {"userId": {}, "roleId": {}}, "tags": {}, "properties": None},
    "action": {"name": {}, "properties": None},
    "context": None,
}
_ARITHMETIC: Final = {"_+_", "_-_", "_*_", "_/_", "_%_"}
_ORDERS: Final = {"_<_", "_<=_", "_>_", "_>=_"}
# Their result is their first argument, or a part of it.
_PASSING: Final = {".", "_[_]", "_[?_]", "dyn", "first", "last", "value", "or", "orValue"} | {
    "optional.of",
    "optional.ofNonZeroValue",
    "math.abs",
}
_GIVING_TEXT_OR_LIST: Final = {
    "[]",
    "string",
    "bytes",
    "charAt",
    "format",
    "join",
    "lowerAscii",
    "upperAscii",
    "replace",
} | {"reverse", "split", "substring", "trim", "strings.quote"}
_MAX_QUOTED: Final = 36

# The untyped attribute that each local variable comes from, if any.
Scope = dict[str, Attribute | None]


def mistakes(source: str) -> list[tuple[str, str]]:
    """The code and message of each warning that a valid condition earns."""
    return list(_mistakes(source))


def texts(source: str) -> Iterator[str]:
    """The string literals and the field names in a condition."""
    return (each for node in walk(compiler.parse(source)) for each in _texts(node))


@lru_cache(maxsize=1 << 16)
def _mistakes(source: str) -> tuple[tuple[str, str], ...]:
    found = (
        (code, f"the condition {message}")
        for node, scope in _in_scope(compiler.parse(source), {})
        for code, rule in _RULES
        if (message := rule(node, scope))
    )
    return tuple(dict.fromkeys(found))


def _untyped_arithmetic(node: Node, scope: Scope) -> str | None:
    if not isinstance(node, Call) or node.function not in _ARITHMETIC or _is_text_or_list(node):
        return None
    if attribute := _first_untyped(node.args, scope):
        name = _short(".".join(attribute))
        return f"does arithmetic on {name}, which may have any type; wrap it in double() or int()"
    return None


def _untyped_order(node: Node, scope: Scope) -> str | None:
    if not isinstance(node, Call) or node.function not in _ORDERS:
        return None
    left, right = (_untyped(arg, scope) for arg in node.args)
    if left and right:
        name = _short(".".join(left))
        return f"orders {name} and another attribute, maybe as text; wrap both in double()"
    return None


def _unknown_field(node: Node, _: Scope) -> str | None:
    if not isinstance(node, Read):
        return None
    known = _FIELDS.get(node.attribute[0])
    for depth, name in enumerate(node.attribute[1:], 1):
        if known is None:
            break
        if name not in known:
            has = f"only {', '.join(known)}" if known else "no fields"
            parent = ".".join(node.attribute[:depth])
            return f"reads the field {_short(name)}, but {parent} has {has}"
        known = known[name]
    return None


def _bad_timestamp(node: Node, _: Scope) -> str | None:
    match node:
        case Call("timestamp", [Literal(str(text))]) if _fails(
            "timestamp({}) < timestamp(0)", text
        ):
            return f"has {_short(text)}, which is no timestamp like '2099-01-01T00:00:00Z'"
    return None


def _bad_duration(node: Node, _: Scope) -> str | None:
    match node:
        case Call("duration", [Literal(str(text))]) if _fails("string(duration({})) > ''", text):
            return f"has {_short(text)}, which is no duration; write '720h' for 30 days"
    return None


def _bad_pattern(node: Node, _: Scope) -> str | None:
    match node:
        case Call("matches", [_, Literal(str(text))]) if _fails("''.matches({})", text):
            return f"has {_short(text)}, which is not valid RE2; escape symbols, as in r'\\['"
    return None


def _bad_zone(node: Node, _: Scope) -> str | None:
    match node:
        case Call(getter, [_, Literal(str(text))]) if getter in zones.GETTERS:
            if _fails("timestamp(0).getHours({}) > 0", text):
                near = [*get_close_matches(text[:64], zones.NAMES, 1), "Europe/Paris"][0]
                return f"has {_short(text)}, which is no time zone; write it like {quoted(near)}"
    return None


def _bad_range(node: Node, _: Scope) -> str | None:
    match node:
        case Call("inCidr", [_, Literal(str(text))]) if _fails("inCidr('::', {})", text):
            return f"has {_short(text)}, which is no IP range; write one like '10.0.0.0/8'"
    return None


def _bad_address(node: Node, _: Scope) -> str | None:
    match node:
        case Call("inCidr", [Literal(str(text)), _]) if _fails("inCidr({}, '::/0')", text):
            return f"has {_short(text)}, which is no IP address; write inCidr(address, range)"
    return None


_RULES: Final = (
    ("untyped_attribute", _untyped_arithmetic),
    ("untyped_attribute", _untyped_order),
    ("failing_condition", _unknown_field),
    ("failing_condition", _bad_timestamp),
    ("failing_condition", _bad_duration),
    ("failing_condition", _bad_pattern),
    ("failing_condition", _bad_zone),
    ("failing_condition", _bad_range),
    ("failing_condition", _bad_address),
)


def _fails(template: str, text: str) -> bool:
    """The library is the judge of a literal, so that a warning and a check never disagree."""
    probe = template.format(json.dumps(text, ensure_ascii=False))
    return isinstance(conditions.evaluate(probe, {}), str)


def _in_scope(node: Node, scope: Scope) -> Iterator[tuple[Node, Scope]]:
    yield node, scope
    match node:
        case Call():
            for arg in node.args:
                yield from _in_scope(arg, scope)
        case Loop(name, value, _, body) | Bind(name, value, body):
            yield from _in_scope(value, scope)
            yield from _in_scope(body, scope | {name: _untyped(value, scope)})


def _untyped(node: Node, scope: Scope) -> Attribute | None:
    """The attribute of no fixed type that the value comes from without a conversion, if any."""
    match node:
        case Read(("context", *_) | (_, "properties", *_)):
            return node.attribute
        case Local():
            return scope.get(node.name)
        case Call(function, [first, *_]) if function in _PASSING:
            return _untyped(first, scope)
        case Call("_?_:_", [_, *options]) | Call("[]" | "math.@min" | "math.@max", options):
            return _first_untyped(options, scope)
        case Bind():
            return _untyped(node.body, scope | {node.variable: _untyped(node.value, scope)})
    return None


def _first_untyped(nodes: list[Node], scope: Scope) -> Attribute | None:
    return next(filter(None, (_untyped(node, scope) for node in nodes)), None)


def _is_text_or_list(node: Node) -> bool:
    """With such an operand, `+` joins, and is an error rather than a sum."""
    match node:
        case Literal():
            return node.text is not None
        case Read():
            return node.attribute != ("now",) and not _untyped(node, {})
        case Call("_+_", parts) | Call("_?_:_" | "orValue", [_, *parts]):
            return any(map(_is_text_or_list, parts))
        case Call():
            return node.function in _GIVING_TEXT_OR_LIST
    return isinstance(node, Loop)


def _texts(node: Node) -> tuple[str, ...]:
    match node:
        case Literal(str(text)) | Call(".", _, text):
            return (text,)
        case Read():
            return node.attribute[1:]
    return ()


def _short(text: str) -> str:
    whole = quoted(text)
    return whole if len(whole) <= _MAX_QUOTED else f"{whole[: _MAX_QUOTED - 3]}..."
