"""The OpenID AuthZEN Authorization API 1.0, with one decision point an org."""

import hashlib
from collections.abc import Callable, Iterator
from datetime import datetime
from typing import Any, Final

import msgspec
from msgspec.structs import replace

from grantree.api.call import Call, no_such_org
from grantree.api.paging import cut, seal, unseal
from grantree.api.routes.decisions import answer
from grantree.api.routing import ORG, route
from grantree.api.turns import in_one_turn
from grantree.engine import lookups
from grantree.engine.decision import CheckRequest, RequestAttributes, decide
from grantree.engine.index import OrgIndex
from grantree.formats import authzen as z
from grantree.model.documents import MAX_CHECKS
from grantree.model.errors import Invalid
from grantree.model.names import Id
from grantree.model.paths import ROOT
from grantree.model.times import now
from grantree.store.reads import SortKey

_API: Final = ORG + "/access/v1"
_STOPS_AT: Final = {
    "execute_all": None,
    "deny_on_first_deny": False,
    "permit_on_first_permit": True,
}

Results = Iterator[tuple[SortKey, dict[str, str] | None]]


async def _index(call: Call) -> OrgIndex:
    media_type = call.headers.get(b"content-type", b"").partition(b";")[0].strip().lower()
    if media_type != b"application/json":
        raise Invalid("invalid_content_type", "Content-Type must be application/json")
    index = await call.index()
    call.at_revision()
    return index


def _question(
    call: Call, index: OrgIndex, asked: z.Evaluation, at: datetime, sought: str = ""
) -> CheckRequest | None:
    """The question, with a blank for what is sought. None where a name is one that we refuse."""
    subject, action, resource = z.required(asked, sought)
    try:
        user_id = Id("") if sought == "subject" else call.parser.id(subject.id or "", "id")
        name = Id("") if sought == "action" else call.parser.id(action.name or "", "name")
        path = ROOT if sought == "resource" else z.path_of(resource, call.parser)
    except Invalid:
        return None
    if subject.type not in z.USER_TYPES:
        return None
    sent = RequestAttributes(
        asked.context or {},
        subject.properties or {},
        resource.properties or {},
        action.properties or {},
    )
    return CheckRequest(index.subjects.local(user_id, at), name, path, at, sent)


def _evaluate(call: Call, index: OrgIndex, asked: z.Evaluation, at: datetime) -> z.Answer:
    if (question := _question(call, index, asked, at)) is None:
        call.service.metrics.decided(False)
        return z.Answer(False)
    return z.Answer(answer(call, index, question).allowed)


@route("POST", _API + "/evaluation", scope="check")
async def evaluation(call: Call, data: z.Evaluation) -> z.Answer:
    """AuthZEN: one decision."""
    return _evaluate(call, await _index(call), data, now())


@route("POST", _API + "/evaluations", scope="check")
async def evaluations(call: Call, data: z.Evaluations) -> z.Answers:
    """AuthZEN: many decisions, at one revision."""
    index, at = await _index(call), now()
    if not data.evaluations:
        return z.Answers(decision=_evaluate(call, index, data, at).decision)
    if len(data.evaluations) > MAX_CHECKS:
        raise Invalid("invalid_body", f"evaluations must have at most {MAX_CHECKS:,} items")
    stop_at = _STOPS_AT[(data.options or z.Options()).evaluations_semantic]
    answers: list[z.Answer] = []
    for item in in_one_turn(data.evaluations):
        try:
            answers.append(_evaluate(call, index, z.with_defaults(item, data), at))
        except Invalid as error:
            answers.append(z.Answer(False, {"error": {"status": 400, "message": error.message}}))
        if answers[-1].decision is stop_at:
            break
    return z.Answers(evaluations=answers)


async def _search(
    call: Call,
    data: z.Search,
    sought: str,
    results: Callable[[OrgIndex, CheckRequest, str], Results],
) -> z.Found:
    index = await _index(call)
    question = _question(call, index, data, now(), sought)
    # A token is good only for the search that it came from.
    search = msgspec.json.encode([sought, replace(data, page=None)], order="sorted")
    fingerprint = hashlib.sha256(search).hexdigest()[:16]
    asked_page, most = data.page or z.PageAsked(), call.service.settings.max_results
    limit, after = most, ""
    if asked_page.token:
        made_for, limit, after = unseal(asked_page.token, tuple[str, z.Limit, str], "page.token")
        if made_for != fingerprint:
            raise Invalid("invalid_cursor", "page.token is of another search; repeat that one")
    limit = min(limit if asked_page.limit is None else asked_page.limit, most)
    page = cut(results(index, question, after) if question else (), limit)
    if page.next_after is None:
        return z.Found(
            page=z.PageGiven("", len(page.items)) if data.page else None, results=page.items
        )
    token = seal([fingerprint, limit or most, page.next_after[0] if page.next_after else after])
    return z.Found(page=z.PageGiven(token, len(page.items)), results=page.items)


@route("POST", _API + "/search/subject", scope="check")
async def search_subjects(call: Call, data: z.Search) -> z.Found:
    """AuthZEN: the org's users who may do the action to the resource."""

    def results(index: OrgIndex, question: CheckRequest, after: str) -> Results:
        assert data.subject
        granted = lookups.granted_principals(index, [question.action], question.path, question.at)
        tenants = lookups.tenants_among(granted, index.org_id, call.service.replica.orgs)
        own = {index.org_id: index} if index.org_id in tenants else {}
        for user_id, _ in lookups.user_candidates(index, granted, own, question.at):
            if user_id > after:
                subject = index.subjects.local(user_id, question.at)
                allowed = decide(index, replace(question, subject=subject)).allowed
                found = {"type": data.subject.type or "", "id": user_id}
                yield (user_id,), found if allowed else None

    return await _search(call, data, "subject", results)


@route("POST", _API + "/search/resource", scope="check")
async def search_resources(call: Call, data: z.Search) -> z.Found:
    """AuthZEN: the registered resources of a type on which the subject may do the action."""

    def results(index: OrgIndex, question: CheckRequest, after: str) -> Results:
        assert data.resource
        type_name = data.resource.type or ""
        if (pattern := z.pattern_of(type_name, call.parser)) is None:
            return
        for path in lookups.resource_candidates(
            index, question.subject, question.action, pattern, question.at, after
        ):
            id = z.id_of(path, type_name)
            allowed = id and decide(index, replace(question, path=path)).allowed
            yield (path,), {"type": type_name, "id": id} if allowed else None

    return await _search(call, data, "resource", results)


@route("POST", _API + "/search/action", scope="check")
async def search_actions(call: Call, data: z.Search) -> z.Found:
    """AuthZEN: the actions that the subject may do to the resource."""

    def results(index: OrgIndex, question: CheckRequest, after: str) -> Results:
        names = lookups.allowed_actions(index, question)
        return (((name,), {"name": name}) for name in names if name > after)

    return await _search(call, data, "action", results)


@route("GET", "/.well-known/authzen-configuration" + ORG, scope="check")
async def discovery(call: Call) -> dict[str, Any]:
    """AuthZEN: where an org's endpoints are."""
    if call.org not in call.service.replica.orgs.parents:
        raise no_such_org(call.org)
    host = call.headers.get(b"host", b"").decode(errors="replace")
    base = call.service.settings.public_url or f"{call.scope['scheme']}://{host}"
    # Spelt as it was asked for, or the caller must discard the document.
    org = call.scope["raw_path"].rstrip(b"/").rpartition(b"/")[2].decode()
    point = f"{base.rstrip('/')}/orgs/{org}"
    return {
        "policy_decision_point": point,
        "access_evaluation_endpoint": f"{point}/access/v1/evaluation",
        "access_evaluations_endpoint": f"{point}/access/v1/evaluations",
        **{
            f"search_{sought}_endpoint": f"{point}/access/v1/search/{sought}"
            for sought in ("subject", "resource", "action")
        },
    }
