"""AuthZEN's shapes, and how its names map to ours. Unknown fields are ignored, as it asks."""

from typing import Annotated, Any, Final, Literal

from msgspec import Meta, Struct

from grantree.model.errors import Invalid
from grantree.model.names import NameParser
from grantree.model.paths import EVERYTHING, Path, Pattern, segments

USER_TYPES: Final = ("user", "identity")
_WHOLE_PATH: Final = "path"

Limit = Annotated[int, Meta(ge=0)]


class Entity(Struct):
    type: str | None = None
    id: str | None = None
    properties: dict[str, Any] | None = None


class Action(Struct):
    name: str | None = None
    properties: dict[str, Any] | None = None


class Evaluation(Struct):
    """Fields may be missing here, since an item of a list can take them from the defaults."""

    subject: Entity | None = None
    action: Action | None = None
    resource: Entity | None = None
    context: dict[str, Any] | None = None


class Options(Struct):
    evaluations_semantic: Literal["execute_all", "deny_on_first_deny", "permit_on_first_permit"] = (
        "execute_all"
    )


class Evaluations(Evaluation):
    evaluations: list[Evaluation] | None = None
    options: Options | None = None


class PageAsked(Struct):
    token: str | None = None
    limit: Limit | None = None


class Search(Evaluation):
    page: PageAsked | None = None


class Answer(Struct, omit_defaults=True):
    decision: bool
    context: dict[str, Any] | None = None


class Answers(Struct, omit_defaults=True):
    """`decision` stands alone where the request had no list."""

    evaluations: list[Answer] | None = None
    decision: bool | None = None


class PageGiven(Struct):
    next_token: str
    count: int


class Found(Struct, omit_defaults=True, kw_only=True):
    page: PageGiven | None = None
    results: list[dict[str, str]]


def with_defaults(item: Evaluation, defaults: Evaluation) -> Evaluation:
    """An item's field replaces the default whole."""
    context = defaults.context if item.context is None else item.context
    subject, action = item.subject or defaults.subject, item.action or defaults.action
    return Evaluation(subject, action, item.resource or defaults.resource, context)


def required(asked: Evaluation, sought: str) -> tuple[Entity, Action, Entity]:
    """The three parts, each with all that it needs. What a search seeks needs no id or name."""
    subject, resource = asked.subject or Entity(), asked.resource or Entity()
    action = Action("") if sought == "action" else asked.action or Action()
    for field, value in {
        "subject.type": subject.type,
        "subject.id": "" if sought == "subject" else subject.id,
        "action.name": action.name,
        "resource.type": resource.type,
        "resource.id": "" if sought == "resource" else resource.id,
    }.items():
        if value is None:
            raise Invalid("invalid_body", f"{field} is missing")
    return subject, action, resource


def path_of(resource: Entity, parser: NameParser) -> Path:
    """`/type/id`; for the type `path`, the id itself."""
    if resource.type == _WHOLE_PATH:
        return parser.path(resource.id or "")
    # An id of nothing but slashes must not turn into a question about the whole type.
    below = parser.resource(f"/{resource.id}")
    return parser.path(_stem(resource.type or "", parser) + below)


def pattern_of(type_name: str, parser: NameParser) -> Pattern | None:
    """Where the resources of a type are; None for a name that we refuse."""
    try:
        return EVERYTHING if type_name == _WHOLE_PATH else Pattern(_stem(type_name, parser) + "/~")
    except Invalid:
        return None


def id_of(path: Path, type_name: str) -> str:
    return path if type_name == _WHOLE_PATH else "/".join(segments(path)[1:])


def _stem(type_name: str, parser: NameParser) -> str:
    return "/" + parser.id(type_name, "type")
