"""A condition as a tree, just as the CEL library's own parser read it.

The library gives its tree only as a serialized `cel.expr.ParsedExpr`, so the numbers here are the
field numbers of that message and of those within it.
"""

from collections.abc import Iterator
from typing import Final

from msgspec import Struct

from grantree.engine.protobuf import fields

# A variable and the fields that lead down from it, such as ("subject", "properties", "email").
Attribute = tuple[str, ...]

# The parser takes `math.abs(x)` for a method of a variable `math`.
_NAMESPACED: Final = {
    "math": {"abs", "sign", "sqrt", "ceil", "floor", "round", "trunc", "isInf", "isNaN", "isFinite"}
    | {"bitAnd", "bitOr", "bitXor", "bitNot", "bitShiftLeft", "bitShiftRight"},
    "optional": {"of", "ofNonZeroValue", "none"},
    "strings": {"quote"},
}


class Literal(Struct):
    text: str | None  # None for anything but a string
    size: int


class Read(Struct):
    """An attribute of the facts, whether by `a.b`, `a['b']`, `a.?b` or `a[?'b']`."""

    attribute: Attribute


class Local(Struct):
    """The variable of a `Loop` or a `Bind`."""

    name: str


class Call(Struct):
    """A function or an operator. `[]` and `{}` make a list and a map, and `.` takes a field."""

    function: str
    args: list["Node"]
    field: str = ""  # the one that `.` takes


class Loop(Struct):
    """What `all`, `exists`, `exists_one`, `filter` and `map` stand for."""

    variable: str
    over: "Node"
    accumulator: str
    step: "Node"


class Bind(Struct):
    """A name for a value, within a body. `optMap` and `optFlatMap` are made of these."""

    variable: str
    value: "Node"
    body: "Node"


Node = Literal | Read | Local | Call | Loop | Bind


def tree_of(serialized: bytes) -> Node:
    parsed = fields(serialized)[2][0]
    return _node(fields(parsed)[2][0], frozenset())


def walk(tree: Node) -> Iterator[Node]:
    nodes = [tree]
    for node in nodes:
        yield node
        if isinstance(node, Call):
            nodes += node.args
        elif isinstance(node, Loop):
            nodes += (node.over, node.step)
        elif isinstance(node, Bind):
            nodes += (node.value, node.body)


def _node(message: bytes, local: frozenset[str]) -> Node:
    ((kind, (body,)),) = fields(message).items()
    parts = fields(body)

    def text(number: int) -> str:
        return b"".join(parts[number]).decode()

    def nodes(messages: list[bytes]) -> list[Node]:
        return [_node(each, local) for each in messages]

    match kind:
        case 3:
            return Literal(text(6) if 6 in parts else None, len(body))
        case 4:
            name = text(1)
            if name.startswith(".") and name[1:] in local:
                raise ValueError(f"{name} could be either of two variables")
            return Local(name) if name in local else Read((name.removeprefix("."),))
        case 5:
            return _member(nodes(parts[1])[0], text(2))
        case 6:
            return _call(text(2).removeprefix("."), nodes(parts[1]), nodes(parts[3]))
        case 7:
            return Call("[]", nodes(parts[1]))
        case 8 if not parts[1]:
            entries = map(fields, parts[2])
            return Call("{}", nodes([each for entry in entries for each in entry[3] + entry[4]]))
        case 9 if text(1) == "#unused":
            return Bind(text(3), nodes(parts[4])[0], _node(parts[7][0], local | {text(3)}))
        case 9:
            step = _node(parts[6][0], local | {text(1), text(3)})
            return Loop(text(1), nodes(parts[2])[0], text(3), step)
    raise ValueError("a condition cannot build a message")


def _call(function: str, target: list[Node], args: list[Node]) -> Node:
    match target, args:
        case [Read((name,)) | Local(name)], _ if function in _NAMESPACED.get(name, ()):
            return Call(f"{name}.{function}", args)
        case [], [of, Literal(str(key))] if function in ("_[_]", "_[?_]", "_?._"):
            return _member(of, key)
    return Call(function, target + args)


def _member(of: Node, name: str) -> Node:
    # The library reads a name only as far as its first NUL, and would find another field.
    if isinstance(of, Read) and "\0" not in name:
        return Read((*of.attribute, name))
    return Call(".", [of], name)
