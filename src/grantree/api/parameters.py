"""The query parameters, as types for a route's signature, and their strict parsing.

Litestar's own conversion takes `1e3` for a number and `null` for no value, so it gets only what
has passed here.
"""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Annotated, Any, Final, Literal, NamedTuple, get_args, get_origin

from litestar.constants import RESERVED_KWARGS
from litestar.params import QueryParameter
from litestar.typing import FieldDefinition

from grantree.model.errors import Invalid, quoted
from grantree.model.rows import Effect

MAX_NUMBER: Final = 2**62
_NOT_IN_QUERY: Final = {*RESERVED_KWARGS, "self", "context"}


def query(name: str, description: str, least: int | None = None) -> QueryParameter:
    return QueryParameter(name=name, description=description, ge=least)


Limit = Annotated[int | None, query("limit", "Give at most this many.", least=1)]
Skip = Annotated[int, query("from", "Skip this many.", least=0)]
Cursor = Annotated[str | None, query("cursor", "Where to go on, as the `Link` header gives it.")]
Order = Annotated[Literal["asc", "desc"], query("order", "The direction of the list.")]
Sort = Annotated[Literal["id", "createdAt"], query("sort", "What to sort by.")]
Search = Annotated[str, query("search", "Only records whose id has this text, in either case.")]
SearchProperties = Annotated[
    bool, query("searchProperties", "Let `search` also look in the values of visible properties.")
]
Contains = Annotated[
    str, query("contains", "Only grants whose path or action has this text, in either case.")
]
Properties = Annotated[
    str, query("properties", "Hidden properties to show. `properties.NAME=VALUE` filters.")
]
OfEffect = Annotated[Effect | None, query("effect", "Allows, or denies.")]
Explain = Annotated[bool, query("explain", "Also give the reason and the grants behind it.")]
PersonaName = Annotated[str | None, query("persona", "`self` or `role:ID`: whose allows count.")]
UserOrgId = Annotated[str | None, query("userOrgId", "The user's org, if it is below this one.")]
Strict = Annotated[
    bool, query("strict", "Refuse a write that has a warning, as a strict org does.")
]
Force = Annotated[bool, query("force", "Write in spite of warnings.")]
DryRun = Annotated[bool, query("dryRun", "Judge and count, and write nothing.")]
Count = Annotated[bool, query("count", "Give the length of the whole list, as `Grantree-Total`.")]
IsExpired = Annotated[bool | None, query("expired", "Only expired grants, or only the others.")]
RoleIds = Annotated[
    str | None, query("roleIds", "Roles that count for this check alone, as `a,b`.")
]
Format = Annotated[int, query("format", "The newest form of rows that the caller reads.", least=1)]
Revision = Annotated[int, query("revision", "That of the caller's copy.", least=0)]
Mark = Annotated[str, query("mark", "That revision's mark.")]
SafetyKey = Annotated[str, query("safetyKey", "The safety key, if the service has one.")]


class QueryField(NamedTuple):
    argument: str  # its name in the signature
    is_required: bool
    parse: Callable[[str, str], Any]  # from its name in the query, and its text


def query_fields(arguments: Iterable[FieldDefinition]) -> dict[str, QueryField]:
    """The query parameters among a signature's arguments, by their names in a query."""
    fields = {}
    for each in arguments:
        marker = each.kwarg_definition or (each.name not in _NOT_IN_QUERY and QueryParameter())
        if isinstance(marker, QueryParameter):
            parse = _parser(each, marker)
            fields[marker.name or each.name] = QueryField(each.name, each.is_required, parse)
    return fields


def _parser(field: FieldDefinition, marker: QueryParameter) -> Callable[[str, str], Any]:
    kind = get_args(field.annotation)[0] if field.is_optional else field.annotation
    if get_origin(kind) is Literal:
        return partial(_choice, {choice: choice for choice in get_args(kind)})
    parsers: dict[type, Callable[[str, str], Any]] = {
        bool: partial(_choice, {"true": True, "false": False}),
        int: partial(_whole_number, int(marker.ge or 0)),
        float: _seconds,
        str: lambda _, text: text,
    }
    return parsers[kind]


def _choice(choices: dict[str, Any], name: str, text: str) -> Any:
    if text not in choices:
        raise Invalid("invalid_query", f"{name} {quoted(text)} must be {' or '.join(choices)}")
    return choices[text]


def _whole_number(least: int, name: str, text: str) -> int:
    if not (text.isascii() and text.isdigit() and len(text) < 100 and int(text) >= least):
        raise Invalid(
            "invalid_query", f"{name} {quoted(text)} must be a whole number, {least} or more"
        )
    return min(int(text), MAX_NUMBER)


def _seconds(name: str, text: str) -> float:
    try:
        if (seconds := float(text)) >= 0:
            return seconds
    except ValueError:
        pass
    raise Invalid("invalid_query", f"{name} {quoted(text)} must be a number of seconds")
