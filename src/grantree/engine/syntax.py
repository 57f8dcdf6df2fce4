"""A condition as a tree, just as the CEL library's own parser read it.

The library gives its tree only as a serialized `cel.expr.ParsedExpr`, so the numbers here are the
field numbers of that message and of those within it.
"""

from collections import defaultdict
from collections.abc import Iterator

from msgspec import Struct

# A variable and the fields that lead down from it, such as ("subject", "properties", "email").
Attribute = tuple[str, ...]


class Literal(Struct):
    text: str | None  # None for anything but a string
    size: int


class Read(Struct):
    """An attribute of the facts."""

    attribute: Attribute


class Local(Struct):
    """A loop's variable."""

    name: str


class Call(Struct):
    """A function or an operator. `[]` and `{}` make a list and a map, and `.` takes a field."""

    function: str
    args: list["Node"]


class Loop(Struct):
    """What `all`, `exists`, `exists_one`, `filter` and `map` stand for."""

    variable: str
    over: "Node"
    accumulator: str
    step: "Node"


Node = Literal | Read | Local | Call | Loop


def tree_of(serialized: bytes) -> Node:
    parsed = _fields(serialized)[2][0]
    return _node(_fields(parsed)[2][0], frozenset())


def walk(tree: Node) -> Iterator[Node]:
    nodes = [tree]
    for node in nodes:
        yield node
        if isinstance(node, Call):
            nodes += node.args
        elif isinstance(node, Loop):
            nodes += (node.over, node.step)


def _node(message: bytes, local: frozenset[str]) -> Node:
    ((kind, (body,)),) = _fields(message).items()
    parts = _fields(body)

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
            function, args = text(2), nodes(parts[1] + parts[3])
            if function == "_[_]" and isinstance(key := args[1], Literal) and key.text is not None:
                return _member(args[0], key.text)
            return Call(function, args)
        case 7:
            return Call("[]", nodes(parts[1]))
        case 8 if not parts[1]:
            entries = map(_fields, parts[2])
            return Call("{}", nodes([each for entry in entries for each in entry[3] + entry[4]]))
        case 9:
            step = _node(parts[6][0], local | {text(1), text(3)})
            return Loop(text(1), nodes(parts[2])[0], text(3), step)
    raise ValueError("a condition cannot build a message")


def _member(of: Node, name: str) -> Node:
    # The library reads a name only as far as its first NUL, and would find another field.
    if isinstance(of, Read) and "\0" not in name:
        return Read((*of.attribute, name))
    return Call(".", [of])


def _fields(message: bytes) -> defaultdict[int, list[bytes]]:
    """The strings and messages in a protobuf message, by field number. Numbers are ignored."""
    fields: defaultdict[int, list[bytes]] = defaultdict(list)
    at = 0
    while at < len(message):
        tag, at = _varint(message, at)
        if (wire_type := tag & 7) == 2:
            length, at = _varint(message, at)
            fields[tag >> 3].append(message[at : at + length])
            at += length
        else:
            at = _varint(message, at)[1] if wire_type == 0 else at + {1: 8, 5: 4}[wire_type]
    return fields


def _varint(message: bytes, at: int) -> tuple[int, int]:
    value = shift = 0
    while message[at] & 0x80:
        value |= (message[at] & 0x7F) << shift
        at, shift = at + 1, shift + 7
    return value | message[at] << shift, at + 1
