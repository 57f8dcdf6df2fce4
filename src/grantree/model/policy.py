"""The permissions document of user keys and custom roles.

    {"api": {CATEGORY: {} or {ENDPOINT: {"constraints": {PARAM: {OP: VALUE}}}}}}

Constraints are compared here as data; none becomes CEL.
"""

import operator
import re
from collections.abc import Callable, Container, Mapping
from typing import Any, Final

from msgspec import Struct

from grantree.model.errors import Invalid, quoted
from grantree.model.names import STORED, Id

_ORDERS: Final[dict[str, Callable[[Any, Any], bool]]] = {
    "lt": operator.lt,
    "lte": operator.le,
    "gt": operator.gt,
    "gte": operator.ge,
}
_OPERATORS: Final = {"eq": operator.eq, "ne": operator.ne, **_ORDERS, "in": operator.eq}
_SORTS: Final = {bool: "boolean", int: "number", float: "number", str: "string"}
_PLACEHOLDER = re.compile(r"\$([0-9]{1,9})")


class Constraint(Struct, frozen=True):
    param: str
    op: str
    values: list[Any]  # one value, or for `in` any number

    def holds(self, context: Mapping[str, Any]) -> bool:
        """A missing parameter fails, and so does one of another type, even under `ne`."""
        sent = context.get(self.param)
        sort, compare = _SORTS.get(type(sent)), _OPERATORS[self.op]
        return any(_SORTS[type(value)] == sort and compare(sent, value) for value in self.values)


class Policy(Struct, frozen=True):
    categories: list[Id]
    given: list[Id]
    constraints: dict[Id, list[Constraint]]

    def permits(self, covering: Container[Id], context: Mapping[str, Any]) -> bool:
        """Whether the document gives the action that `covering` names, with the sets it is in.

        A constraint narrows its action wherever in the document it stands.
        """
        return any(action in covering for action in self.given) and all(
            constraint.holds(context)
            for action, constraints in self.constraints.items()
            if action in covering
            for constraint in constraints
        )


def parse_policy(permissions: dict[str, Any], params: list[Any]) -> Policy:
    if list(permissions) != ["api"]:
        raise _wrong("permissions", "must have the one field 'api'")
    policy = Policy([], [], {})

    def constrain(action: Id, node: dict[str, Any], where: str) -> None:
        if found := _constraints(node.get("constraints", {}), params, f"{where}.constraints"):
            policy.constraints.setdefault(action, []).extend(found)

    for name, node in _object(permissions["api"], "permissions.api").items():
        category, where = STORED.id(name, "category"), f"permissions.api.{name}"
        endpoints = {
            key: rule for key, rule in _object(node, where).items() if key != "constraints"
        }
        policy.categories.append(category)
        constrain(category, node, where)
        if not endpoints:
            policy.given.append(category)
        for key, rule in endpoints.items():
            endpoint = STORED.id(key, "endpoint")
            if _object(rule, f"{where}.{key}").keys() - {"constraints"}:
                raise _wrong(f"{where}.{key}", "may have only the field 'constraints'")
            policy.given.append(endpoint)
            constrain(endpoint, rule, f"{where}.{key}")
            # The endpoint need not be in the category's set, yet it is under its constraints.
            constrain(endpoint, node, where)
    return policy


def _constraints(node: object, params: list[Any], where: str) -> list[Constraint]:
    found = []
    for param, tests in _object(node, where).items():
        here = f"{where}[{quoted(param)}]"
        if not _object(tests, here):
            raise _wrong(here, f"has no operator; use one of {', '.join(_OPERATORS)}")
        for op, operand in tests.items():
            if op not in _OPERATORS:
                known = ", ".join(_OPERATORS)
                raise _wrong(here, f"has the unknown operator {quoted(op)}; use one of {known}")
            found.append(Constraint(param, op, _values(op, operand, params, f"{here}.{op}")))
    return found


def _values(op: str, operand: object, params: list[Any], where: str) -> list[Any]:
    if isinstance(operand, list):
        operand = [_filled(item, params, where) for item in operand]
    else:
        operand = _filled(operand, params, where)
    if isinstance(operand, list) != (op == "in"):
        raise _wrong(where, "must be a list" if op == "in" else "must be a single value")
    values = operand if isinstance(operand, list) else [operand]
    for value in values:
        if type(value) not in _SORTS or (op in _ORDERS and isinstance(value, bool)):
            raise _wrong(where, f"cannot be compared with {quoted(value)}")
    return values


def _filled(value: object, params: list[Any], where: str) -> Any:
    if not (isinstance(value, str) and (placeholder := _PLACEHOLDER.fullmatch(value))):
        return value
    if not 1 <= (position := int(placeholder[1])) <= len(params):
        raise _wrong(where, f"uses {value}, but params has {len(params)} values")
    return params[position - 1]


def _object(node: object, where: str) -> dict[str, Any]:
    if not isinstance(node, dict):
        raise _wrong(where, "must be an object")
    return node


def _wrong(where: str, cause: str) -> Invalid:
    return Invalid("invalid_permissions", f"{where} {cause}")
