"""Turns the checks of a batch into questions for the engine."""

from collections.abc import Iterator
from datetime import datetime
from typing import Any

from grantree.api.call import Call
from grantree.api.subjects import Asked, asked, parse_persona, require_self, user_org
from grantree.engine.decision import NO_ATTRIBUTES, CheckRequest, RequestAttributes
from grantree.engine.index import OrgIndex
from grantree.engine.subjects import Subject
from grantree.model.documents import Check, FlatCheck
from grantree.model.errors import GrantreeError, Invalid
from grantree.model.names import Id, storable
from grantree.model.policy import Policy
from grantree.model.principals import id_of
from grantree.model.secrets import key_id_of, opens
from grantree.model.times import expired, now


async def questions_in(call: Call, checks: list[Check]) -> tuple[OrgIndex, list[CheckRequest]]:
    """One for each check, or an error that names the first bad one."""
    if not (call.query or call.acting) and _are_plain(call, checks):
        index = await call.index()
        return index, _as_they_are(index, checks)
    homes: dict[str | None, Id | None] = {None: user_org(call)}
    for each in checks:
        if each.user_org_id is not None:
            homes[each.user_org_id] = call.parser.id(each.user_org_id, "userOrgId")
    orgs = await asked(call, homes.values())
    questions: list[CheckRequest] = []
    try:
        for question in _parsed(call, orgs, checks, homes):
            questions.append(question)
    except GrantreeError as error:
        raise error.at(f"checks[{len(questions)}]") from None
    return orgs.index, questions


def _are_plain(call: Call, checks: list[Any]) -> bool:
    """Whether each has the three names alone, and those need no parsing. Judged by the column."""
    if not isinstance(checks[0], FlatCheck):  # All are, or none.
        return False
    ids = {each.user_id for each in checks} | {each.action for each in checks}
    return call.parser.are_plain(ids, [each.resource_id for each in checks])


def _as_they_are(index: OrgIndex, checks: list[Any]) -> list[CheckRequest]:
    """A plain name is an `Id` or a `Path` already; `Any` spares a cast for each."""
    local, at = index.subjects.local, now()
    return [CheckRequest(local(c.user_id, at), c.action, c.resource_id, at) for c in checks]


def _parsed(
    call: Call, orgs: Asked, checks: list[Check], homes: dict[str | None, Id | None]
) -> Iterator[CheckRequest]:
    parser, acting, at = call.parser, call.acting, now()
    usual_persona = call.query.get("persona")
    for each in checks:
        org_id, policy, sent = homes[each.user_org_id], None, NO_ATTRIBUTES
        if each.user_id is not None and each.key is None:
            subject = orgs.subject(parser.id(each.user_id, "userId"), org_id, at)
        elif each.key is not None and each.user_id is None:
            subject, policy = _key_holder(orgs, each.key, org_id, at)
        else:
            raise Invalid("invalid_body", "a check must have either userId or key")
        if acting:
            require_self(call, [subject.user_id], org_id)
        if (persona := usual_persona if each.persona is None else each.persona) is not None:
            subject = orgs.index.subjects.narrowed(subject, parse_persona(call, persona))
        if each.context:
            if not storable(each.context):
                raise Invalid("invalid_text", "context has a NUL; remove it")
            sent = RequestAttributes(each.context)
        action, path = parser.id(each.action, "action"), parser.path(each.resource_id)
        yield CheckRequest(subject, action, path, at, sent, policy)


def _key_holder(
    orgs: Asked, secret: str, org_id: Id | None, at: datetime
) -> tuple[Subject, Policy | None]:
    """A key that is unknown or expired stands for nobody, and so is denied."""
    home = orgs.home(org_id)
    if found := home and home.user_keys.get(key_id_of(secret)):
        key, policy = found
        if opens(secret, key.digest) and not expired(key.expires_at, at):
            return orgs.subject(id_of(key.owner), org_id, at), policy
    return Subject(Id(""), orgs.index.org_id), None
