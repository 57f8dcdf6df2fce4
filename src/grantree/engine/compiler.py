"""The CEL that conditions are written in: standard CEL, and what Grantree adds to it."""

import re
from contextlib import suppress
from typing import Any, Final

from cel_expr_python import cel
from cel_expr_python.ext import ext_math, ext_optional, ext_strings

from grantree.engine import addresses, syntax, zones
from grantree.engine.rewriting import RESOLVE_ZONE, rewrite
from grantree.engine.syntax import Call, Literal, Node

_BOOL, _DYN, _STRING = cel.Type.BOOL, cel.Type.DYN, cel.Type.STRING
_VARIABLES: Final = {
    **dict.fromkeys(("subject", "resource", "action", "context"), cel.Type.Map(_STRING, _DYN)),
    "now": cel.Type.TIMESTAMP,
}
_COMPARISONS: Final = ("_==_", "_!=_", "_<_", "_<=_", "_>_", "_>=_", "@in")
_NUMBER: Final = "(?:u?int|double)"
_MIXED_NUMBERS = re.compile(
    rf"found no matching overload for (?:'_(?:[=!]=|[<>]=?)_' applied to '\({_NUMBER}, {_NUMBER}\)'"
    rf"|'_[=!]=_' applied to '\((list|optional_type)\({_NUMBER}\), \1\({_NUMBER}\)\)'"
    rf"|'@in' applied to '\({_NUMBER}, (?:list\({_NUMBER}\)|map\({_NUMBER}, .*\))\)')"
)
_ERROR = re.compile(r"^(?:\w+: )?ERROR: (?:<input>:-?\d+:-?\d+: )?(.*)", re.MULTILINE)


def _function(name: str, result: cel.Type, takes: list[cel.Type], **more: Any) -> cel.FunctionDecl:
    return cel.FunctionDecl(name, [cel.Overload(name, result, takes, **more)])


def _extended(*functions: cel.FunctionDecl, config: cel.EnvConfig | None = None) -> cel.Env:
    return cel.NewEnv(
        config=config,
        variables=_VARIABLES,
        extensions=[ext_math.ExtMath(), ext_optional.ExtOptional(), ext_strings.ExtStrings()],
        functions=[
            _function("inCidr", _BOOL, [_STRING, _STRING], impl=addresses.in_cidr),
            _function(RESOLVE_ZONE, _STRING, [_STRING], impl=zones.resolve),
            *functions,
        ],
    )


_STANDARD: Final = cel.NewEnv(variables=_VARIABLES)
_EXTENDED: Final = _extended()
# The library compares `1 < 1.5` by value, but its type checker refuses it. This one lets it by.
_ANY_COMPARISON: Final = _extended(
    *(_function(name, _BOOL, [_DYN, _DYN]) for name in _COMPARISONS),
    config=cel.NewEnvConfigFromYaml(
        f"stdlib: {{exclude_functions: {[{'name': name} for name in _COMPARISONS]}}}"
    ),
)


def parse(source: str) -> Node:
    return syntax.tree_of(_EXTENDED.compile(source, disable_check=True).serialize())


def build(source: str, tree: Node) -> tuple[cel.Expression, bool]:
    """The checked expression, and whether standard CEL gives the same results on any host."""
    if not any(map(_needs_zone_file, syntax.walk(tree))):
        with suppress(RuntimeError):
            return _STANDARD.compile(source), True
    return _EXTENDED.deserialize(rewrite(_checked(source))), False


def _checked(source: str) -> bytes:
    try:
        return _EXTENDED.compile(source).serialize()
    except RuntimeError as error:
        # `size(x) == '3'` stays refused: it would be false, and so would never apply a deny.
        found = list(_ERROR.finditer(str(error)))
        others = [each for each in found if not _MIXED_NUMBERS.match(each[1])]
        if others or not found:
            raise RuntimeError(others[0][0] if others else str(error)) from None
    return _ANY_COMPARISON.compile(source).serialize()


def _needs_zone_file(node: Node) -> bool:
    match node:
        case Call(function, [_, zone]) if function in zones.GETTERS:
            return not (
                type(zone) is Literal and zone.text is not None and zones.is_fixed(zone.text)
            )
    return False
