"""The most that a condition can cost, worked out before it runs.

The CEL library bounds the iterations of loops and nothing else, and cannot be interrupted. Yet
`.map(s, s + s)` doubles a value at each link, and one iteration may copy or search a megabyte.
"""

import re
from collections.abc import Mapping
from math import ceil, prod
from typing import Final, NamedTuple

from grantree.engine.syntax import Attribute, Bind, Call, Literal, Local, Loop, Node, Read
from grantree.engine.zones import GETTERS

MAX_LOOP_DEPTH: Final = 3
# Their results hold their arguments, or parts of them.
_KEEPING: Final = (
    {".", "_[_]", "_?_:_", "_+_", "[]", "{}", "dyn", "type", "string", "bytes"}
    | {"_[?_]", "optional.of", "optional.ofNonZeroValue", "optional.none"}
    | {"value", "or", "orValue", "first", "last"}
)
# They give a scalar, in one pass over their arguments.
_SCALAR_RESULT: Final = (
    {"!_", "-_", "_-_", "_*_", "_/_", "_%_", "_&&_", "_||_", "@in", "_in_", "in"}
    | {"_==_", "_!=_", "_<_", "_<=_", "_>_", "_>=_", "__not_strictly_false__"}
    | {"bool", "int", "uint", "double", "duration", "timestamp", *GETTERS}
    | {"size", "startsWith", "endsWith", "hasValue"}
    | {f"math.{name}" for name in ("@min", "@max", "abs", "sign", "sqrt", "isInf", "isNaN")}
    | {f"math.{name}" for name in ("isFinite", "ceil", "floor", "round", "trunc")}
    | {f"math.bit{name}" for name in ("And", "Or", "Xor", "Not", "ShiftLeft", "ShiftRight")}
)
_STEPS_A_NODE: Final = 8
_STEPS_A_CHARACTER: Final = 8  # The string extension decodes them one by one.
_STEPS_AN_ADDRESS: Final = 1000  # `inCidr` is written in Python.
_MAX_NUMBER_BYTES: Final = 1400  # `%.1000f` of the largest double
_REPEAT = re.compile(r"\{(?:\d*,)?(\d+),?\}")


class Extent(NamedTuple):
    """At most how large a value is."""

    size: int  # in bytes, about as JSON, with all that it holds
    items: int  # of the longest list or map in it


_NOTHING: Final = Extent(0, 0)
_SCALAR: Final = Extent(2, 0)


class Cost:
    """A step is about one byte copied or compared."""

    def __init__(self, tree: Node, attributes: Mapping[Attribute, Extent]) -> None:
        self.steps = 0
        self.largest = 0  # the size of the largest value on the way
        self.unknown: set[str] = set()  # With any such function, the figures are no bound.
        self._attributes = attributes
        self._run(tree, {}, 0)

    def _run(self, node: Node, local: dict[str, Extent], depth: int) -> Extent:
        match node:
            case Literal():
                value = Extent(node.size, 0)
            case Read():
                value = self._attributes[node.attribute]
            case Local():
                value = local[node.name]
            case Call():
                value = self._call(node, [self._run(arg, local, depth) for arg in node.args])
            case Loop():
                value = self._loop(node, local, depth)
            case Bind():
                bound = {node.variable: self._run(node.value, local, depth)}
                value = self._run(node.body, local | bound, depth)
        self.steps += _STEPS_A_NODE + value.size
        self.largest = max(self.largest, value.size)
        return value

    def _call(self, call: Call, args: list[Extent]) -> Extent:
        if call.function == "contains":
            self.steps += prod(arg.size for arg in args) // 16
        elif call.function == "matches" and args:
            # Compiling costs about as much as matching 32 bytes, and is done at each call.
            self.steps += _instructions(call.args[-1]) * (32 + args[0].size)
        elif call.function == "inCidr":
            self.steps += _STEPS_AN_ADDRESS
        elif (result := self._string_function(call, args)) is not None:
            self.steps += _STEPS_A_CHARACTER * (result.size + sum(arg.size for arg in args))
            return result
        elif call.function not in _KEEPING and call.function not in _SCALAR_RESULT:
            self.unknown.add(call.function)
        if call.function not in _KEEPING and call.function not in self.unknown:
            return _SCALAR
        size, items = 2 + sum(arg.size for arg in args), [arg.items for arg in args]
        if call.function == "string":
            return Extent(size + 32, 0)
        return Extent(size, sum(items) if call.function == "_+_" else max([len(args), *items]))

    def _string_function(self, call: Call, args: list[Extent]) -> Extent | None:
        """The result of a function of the string extension, or None if it is not one."""
        match call.function, args:
            case "lowerAscii" | "upperAscii" | "trim" | "reverse" | "substring", [text, *_]:
                return Extent(text.size + 2, 0)
            case "charAt", _:
                return Extent(8, 0)
            case "strings.quote", [text]:
                return Extent(3 * text.size + 6, 0)
            case "indexOf" | "lastIndexOf", [text, sought, *_]:
                self.steps += text.size * sought.size // 4
                return _SCALAR
            case "split", [text, separator, *_]:
                self.steps += text.size * separator.size // 4
                return Extent(4 * text.size + 4, text.size + 1)
            case "replace", [text, old, new, *_]:
                self.steps += text.size * old.size // 4
                return Extent(_replaced_size(call, text, new), 0)
            case "join", [parts, *separator]:
                return Extent(2 + parts.size + parts.items * sum(s.size for s in separator), 0)
            case "format", [text, values]:
                # Within a list, a value that counts for two bytes may be printed as a timestamp.
                numbers = _MAX_NUMBER_BYTES * _number_clauses(call.args[0], text)
                return Extent(text.size + numbers + 16 * values.size, 0)
        return None

    def _loop(self, loop: Loop, local: dict[str, Extent], depth: int) -> Extent:
        """The items share one size, so no case is worse than one item with it all."""
        if depth == MAX_LOOP_DEPTH:
            raise ValueError(f"loops are nested more than {MAX_LOOP_DEPTH} deep")
        over = self._run(loop.over, local, depth)

        def iteration(item: Extent) -> Extent:
            within = local | {loop.variable: item, loop.accumulator: _NOTHING}
            return self._run(loop.step, within, depth + 1)

        full = iteration(over)
        before = self.steps
        empty = iteration(Extent(0, over.items))
        self.steps = before + (self.steps - before) * over.items
        if full == _SCALAR:
            return _SCALAR
        # A list that is built up may be copied at each iteration.
        self.steps += over.items**2
        return Extent(full.size + empty.size * over.items, max(over.items, full.items))


def _replaced_size(call: Call, text: Extent, new: Extent) -> int:
    match call.args:
        case [_, Literal(str(old_text)), Literal(str(new_text)), *_] if old_text:
            return 2 + text.size * max(1, ceil(len(new_text.encode()) / len(old_text.encode())))
    # An empty string is found before each character, and at the end.
    return 2 + text.size + (text.size + 1) * new.size


def _number_clauses(template: Node, extent: Extent) -> int:
    """At most how many clauses of a format string are other than `%s`."""
    if isinstance(template, Literal) and template.text is not None:
        return template.text.count("%") - template.text.count("%s")
    return (extent.size + 1) // 2


def _instructions(pattern: Node) -> int:
    """At most how long a program RE2 makes of a regular expression."""
    if not isinstance(pattern, Literal) or (text := pattern.text) is None:
        raise ValueError("the pattern of matches() must be written out as a string")
    unicode_classes = text.lower().count("\\p")
    repeats = [max(1, int(count[:5])) for count in _REPEAT.findall(text)]
    # Repeats multiply only where one can hold another, and RE2 refuses more than 1,000.
    may_nest = "){" in text or "E{" in text
    most = min(1000, prod(repeats) if may_nest else max(repeats, default=1))
    return (pattern.size + 1500 * unicode_classes) * most
