"""CEL conditions: compiled once, bounded in cost, and never true by mistake."""

import re
from collections.abc import Mapping
from functools import lru_cache
from typing import Any, Final

import msgspec
from cel_expr_python import cel

from grantree.engine import compiler
from grantree.engine.cost import Cost, Extent
from grantree.engine.syntax import Attribute, Call, Literal, Loop, Node, Read, walk
from grantree.model.errors import Invalid
from grantree.model.names import storable

# True or False, or the reason why the condition is neither.
Outcome = bool | str

# The fields of an object that are read, each with those of its own; None for all of it.
Wanted = dict[str, "Wanted"] | None

MAX_STEPS: Final = 4_000_000
# A condition must be able to run on attributes as small as this, and build little from them.
_SMALL: Final = Extent(32, 2)
MAX_BUILT_BYTES: Final = 32 * 1024
_NOW: Final = Read(("now",))
_ORDERS: Final = ("_<_", "_<=_", "_>_", "_>=_")
_POSITION = re.compile(r"<input>:(\d+):(\d+): ([^\n]*)")


class _Program:
    """A compiled condition, with what it reads. One that cannot be bounded is a ValueError."""

    def __init__(self, source: str) -> None:
        # The cost comes before the types, since checking those can itself take for ever.
        self.tree = compiler.parse(source)
        self.reads = sorted({node.attribute for node in walk(self.tree) if type(node) is Read})
        self.wanted = _wanted(self.reads)
        least = Cost(self.tree, dict.fromkeys(self.reads, _SMALL))
        if least.steps > MAX_STEPS or least.largest > MAX_BUILT_BYTES:
            raise ValueError("it could cost too much; simplify its loops or regular expressions")
        self.expression, self.is_standard = compiler.build(source, self.tree)
        # Only now, so that the type checker is the one to point at a misspelt name.
        if least.unknown:
            raise ValueError(f"the cost of {min(least.unknown)}() is not known")


_program = lru_cache(maxsize=1 << 16)(_Program)


def validate(source: str) -> None:
    """Refuses a condition that is wrong, cannot be boolean, or is too costly for any request."""
    try:
        result = _program(source).expression.return_type()
    except RecursionError:
        raise Invalid("invalid_condition", "condition is nested too deep; simplify it") from None
    except RuntimeError as error:
        found = _POSITION.search(str(error))
        why = f"at line {found[1]}, column {found[2]}: {found[3]}" if found else f"CEL: {error}"
        raise Invalid("invalid_condition", f"condition is wrong {why}") from None
    except ValueError as error:
        raise Invalid("invalid_condition", f"condition is refused: {error}") from None
    if result not in (cel.Type.BOOL, cel.Type.DYN):
        raise Invalid("invalid_condition", f"condition must be boolean, and is {result.name()}")


def evaluate(source: str, facts: Mapping[str, Any]) -> Outcome:
    """The library is shown only what the condition reads, so that the rest costs nothing."""
    try:
        program, magnitudes = _program(source), []
        for attribute in program.reads:
            text = msgspec.json.encode(found := _follow(attribute, facts))
            # The library reads a string only as far as its first NUL.
            if b"\\u0000" in text and not storable(found):
                return f"{'.'.join(attribute)} has a NUL character"
            commas = text.count(b",") if isinstance(found, list | dict) else 0
            magnitudes.append(((len(text) | 31).bit_length(), commas.bit_length()))
        if not _affordable(program, tuple(magnitudes)):
            return "too costly for values as large as these"
        result = program.expression.eval(data=_only(program.wanted, facts))
        value = result.value()
    except Exception as error:  # Whatever went wrong, it must reach the decision as "unknown".
        return f"{error!s:.200}" or type(error).__name__
    if isinstance(value, bool):
        return value
    # The library hands back its errors as strings, which are truthy.
    is_error = result.type() == cel.Type.ERROR
    return f"{value!s:.200}" if is_error else f"not a boolean, but {result.type().name()}"


def is_new(source: str) -> bool:
    """Whether a replica with standard CEL and its host's time zones could differ on it."""
    return not _program(source).is_standard


def reads(source: str, variable: str, fields: set[str]) -> bool:
    """Whether the condition may depend on one of these fields of the variable."""
    read = (attribute[1:] for attribute in _program(source).reads if attribute[0] == variable)
    return any(not rest or rest[0] in fields for rest in read)


def names_read(source: str, of: Attribute) -> set[str] | None:
    """The names that the condition looks up in an attribute, as fields or with `'name' in`.

    None if it uses the attribute in any other way, and so may depend on all of it.
    """
    names, whole_uses = set(), 0
    for node in walk(_program(source).tree):
        match node:
            case Call("@in", [Literal(str(name)), Read(read)]) if read == of and "\0" not in name:
                names.add(name)
                whole_uses -= 1  # The walk comes to its `Read` as well.
            case Read(read) if read == of[: len(read)]:
                whole_uses += 1
            case Read(read) if read[: len(of)] == of:
                names.add(read[len(of)])
    return None if whole_uses else names


def may_lapse(source: str) -> bool:
    """Whether the condition could be true at two moments, and yet not at one between them."""
    parts = [_program(source).tree]
    for part in parts:
        if isinstance(part, Call) and part.function == "_&&_":
            parts += part.args
        elif not _turns_once(part):
            return True
    return False


def may_pass(source: str) -> bool:
    """Whether it could be false at two moments, and yet not at one between them."""
    return not _turns_once(_program(source).tree)


def _turns_once(tree: Node) -> bool:
    """Whether all that it does with `now` is to hold it against one fixed time, if anything."""
    uses = sum(node == _NOW for node in walk(tree))
    return not uses or (
        uses == 1
        and not any(type(node) is Loop for node in walk(tree))
        and any(type(n) is Call and n.function in _ORDERS and _NOW in n.args for n in walk(tree))
    )


@lru_cache(maxsize=1 << 12)
def _affordable(program: _Program, magnitudes: tuple[tuple[int, int], ...]) -> bool:
    """Sizes come as powers of two, so that one estimate serves many requests."""
    extents = (Extent(1 << size, 1 << items) for size, items in magnitudes)
    return Cost(program.tree, dict(zip(program.reads, extents, strict=True))).steps <= MAX_STEPS


def _wanted(reads: list[Attribute]) -> Wanted:
    if () in reads:
        return None
    names = {attribute[0] for attribute in reads}
    return {name: _wanted([each[1:] for each in reads if each[0] == name]) for name in names}


def _only(wanted: Wanted, value: Any) -> Any:
    if wanted is None or not isinstance(value, dict):
        return value
    return {name: _only(within, value[name]) for name, within in wanted.items() if name in value}


def _follow(attribute: Attribute, value: Any) -> Any:
    """The attribute's value, or the one on the way to it that has no fields."""
    for name in attribute:
        if not isinstance(value, dict):
            break
        value = value.get(name)
    return value
