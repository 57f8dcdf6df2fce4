"""The most that a condition can cost, worked out before it runs.

The CEL library bounds the iterations of loops and nothing else, and cannot be interrupted. Yet
`.map(s, s + s)` doubles a value at each link, and one iteration may copy or search a megabyte.
"""

import re
from collections.abc import Mapping
from math import prod
from typing import Final, NamedTuple

from grantree.engine.syntax import Attribute, Call, Literal, Local, Loop, Node, Read

MAX_LOOP_DEPTH: Final = 3
# Their results hold their arguments, or parts of them. Any other function gives a scalar.
_KEEPING: Final = {".", "_[_]", "_?_:_", "_+_", "[]", "{}", "dyn", "type", "string", "bytes"}
_STEPS_A_NODE: Final = 8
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
        self.steps += _STEPS_A_NODE + value.size
        self.largest = max(self.largest, value.size)
        return value

    def _call(self, call: Call, args: list[Extent]) -> Extent:
        if call.function == "contains":
            self.steps += prod(arg.size for arg in args) // 16
        elif call.function == "matches" and args:
            # Compiling costs about as much as matching 32 bytes, and is done at each call.
            self.steps += _instructions(call.args[-1]) * (32 + args[0].size)
        if call.function not in _KEEPING:
            return _SCALAR
        size, items = 2 + sum(arg.size for arg in args), [arg.items for arg in args]
        if call.function == "string":
            return Extent(size + 32, 0)
        return Extent(size, sum(items) if call.function == "_+_" else max([len(args), *items]))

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
