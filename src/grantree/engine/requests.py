"""A check as a caller wrote it, made ready to decide: for the service and for local checks."""

from msgspec.json import encode

from grantree.engine.authorizer import OrgView
from grantree.engine.decision import NO_ATTRIBUTES, CheckRequest, RequestAttributes
from grantree.engine.subjects import Persona, Subject
from grantree.model.documents import Check
from grantree.model.errors import Forbidden, Invalid, quoted
from grantree.model.names import Id, NameParser, storable
from grantree.model.paths import Path
from grantree.model.principals import role


def check_request(
    view: OrgView,
    parser: NameParser,
    check: Check,
    org_id: Id | None = None,
    persona: str | None = None,
    path: Path | None = None,
) -> CheckRequest:
    """`org_id` is the user's org, and `persona` the default. `path` stands for the check's own."""
    text = persona if check.persona is None else check.persona
    narrowed, policy = None if text is None else parse_persona(parser, text), None
    if check.user_id is not None and check.key is None:
        user_id = parser.id(check.user_id, "userId")
        if check.role_ids is None:
            subject = view.subject(user_id, org_id, narrowed)
        else:
            subject = vouched(
                view, user_id, parser.ids(check.role_ids, "roleIds"), org_id, narrowed
            )
    elif check.key is not None and check.user_id is None:
        if check.role_ids is not None:
            raise Forbidden("roles_forbidden", "roleIds cannot go with a user's key")
        subject, policy = view.key_holder(check.key, org_id, narrowed)
    else:
        raise Invalid("invalid_body", "a check must have either userId or key")
    attributes = NO_ATTRIBUTES
    if check.context:
        if b"\\u0000" in encode(check.context) and not storable(check.context):
            raise Invalid("invalid_text", "context has a NUL; remove it")
        attributes = RequestAttributes(check.context)
    action = parser.id(check.action, "action")
    path = path or parser.path(check.resource_id)
    return CheckRequest(subject, action, path, view.at, attributes, policy)


def vouched(
    view: OrgView, user_id: Id, role_ids: list[Id], org_id: Id | None, persona: Persona | None
) -> Subject:
    if org_id not in (None, view.index.org_id):
        raise Invalid("invalid_body", "roleIds are of this org, and cannot go with userOrgId")
    return view.index.subjects.narrowed(view.vouched(user_id, tuple(role_ids)), persona)


def parse_persona(parser: NameParser, text: str) -> Persona:
    if text == "self":
        return "self"
    if not text.startswith("role:"):
        raise Invalid("invalid_persona", f"persona {quoted(text)} must be self or role:ID")
    return role(parser.id(text.removeprefix("role:"), "persona"))
