"""The OpenID AuthZEN Authorization API 1.0, with one decision point an org."""

import hashlib
from collections.abc import Callable, Iterator
from typing import Final

import msgspec
from litestar.params import JSONBody
from msgspec.structs import replace

from grantree.api.context import Context, RequestContext
from grantree.api.decisions.checks import record
from grantree.api.paging import page_of_search, seal, unseal
from grantree.engine.authorizer import OrgView, no_such_org
from grantree.engine.decision import NO_ATTRIBUTES, CheckRequest, RequestAttributes
from grantree.engine.searches import Search
from grantree.formats import authzen as z
from grantree.model.documents import MAX_CHECKS
from grantree.model.errors import Invalid
from grantree.model.names import Id, NameParser
from grantree.model.paths import ROOT

_STOPS_AT: Final = {
    "execute_all": None,
    "deny_on_first_deny": False,
    "permit_on_first_permit": True,
}

Results = Search[dict[str, str]]
# With no check where the question has a name that we refuse, or is not whole.
Evaluated = tuple[CheckRequest | None, z.Answer]


def _view(context: RequestContext) -> OrgView:
    media_type = context.headers.get(b"content-type", b"").partition(b";")[0].strip().lower()
    if media_type != b"application/json":
        raise Invalid("invalid_content_type", "Content-Type must be application/json")
    return context.view()


def _request(
    parser: NameParser, view: OrgView, asked: z.Evaluation, sought: str = ""
) -> CheckRequest | None:
    """The check, with a blank for what is sought. None where a name is one that we refuse."""
    subject, action, resource = z.required(asked, sought)
    try:
        user_id = Id("") if sought == "subject" else parser.id(subject.id or "", "id")
        name = Id("") if sought == "action" else parser.id(action.name or "", "name")
        path = ROOT if sought == "resource" else z.path_of(resource, parser)
    except Invalid:
        return None
    if subject.type not in z.USER_TYPES:
        return None
    sent = asked.context, subject.properties, resource.properties, action.properties
    attributes = RequestAttributes(*[each or {} for each in sent]) if any(sent) else NO_ATTRIBUTES  # type: ignore[arg-type]
    return CheckRequest(view.subject(user_id), name, path, view.at, attributes)


def _evaluate(context: RequestContext, view: OrgView, asked: z.Evaluation) -> z.Answer:
    if (request := _request(context.service.parser, view, asked)) is None:
        context.service.metrics.decided([False])
        return z.Answer(False)
    record(context, view, (request,), [allowed := view.check(request)])
    return z.Answer(allowed)


def evaluation(context: Context, data: JSONBody[z.Evaluation]) -> z.Answer:
    """AuthZEN: one decision."""
    return _evaluate(context, _view(context), data)


def evaluations(context: Context, data: JSONBody[z.Evaluations]) -> z.Answers:
    """AuthZEN: many decisions, at one revision."""
    view = _view(context)
    if not data.evaluations:
        return z.Answers(decision=_evaluate(context, view, data).decision)
    if len(data.evaluations) > MAX_CHECKS:
        raise Invalid("invalid_body", f"evaluations must have at most {MAX_CHECKS:,} items")
    stop_at = _STOPS_AT[(data.options or z.Options()).evaluations_semantic]

    def evaluated() -> Iterator[Evaluated]:
        for item in data.evaluations or ():
            try:
                request = _request(context.service.parser, view, z.with_defaults(item, data))
                answer = z.Answer(request is not None and view.check(request))
            except Invalid as error:
                failure = {"error": {"status": 400, "message": error.message}}
                request, answer = None, z.Answer(False, failure)
            yield request, answer
            if answer.decision is stop_at:
                return

    found = context.job.decisions(view, evaluated)
    for request, answer in found:
        if request:
            record(context, view, (request,), [answer.decision])
        elif not answer.context:
            context.service.metrics.decided([False])
    return z.Answers(evaluations=[answer for _, answer in found])


def _search(
    context: RequestContext,
    data: z.Search,
    sought: str,
    results: Callable[[OrgView, CheckRequest, str], Results],
) -> z.Found:
    view = _view(context)
    request = _request(context.service.parser, view, data, sought)
    # A token is good only for the search that it came from.
    search = msgspec.json.encode([sought, replace(data, page=None)], order="sorted")
    fingerprint = hashlib.sha256(search).hexdigest()[:16]
    asked_page, most = data.page or z.PageAsked(), context.service.settings.max_results
    limit, after = most, ""
    if asked_page.token:
        made_for, limit, after = unseal(asked_page.token, tuple[str, z.Limit, str], "page.token")
        if made_for != fingerprint:
            raise Invalid("invalid_cursor", "page.token is of another search; repeat that one")
    limit = min(limit if asked_page.limit is None else asked_page.limit, most)
    page = page_of_search(
        context, view, lambda: results(view, request, after) if request else (), limit, 0
    )
    if not page.has_next:
        return z.Found(
            page=z.PageGiven("", len(page.items)) if data.page else None, results=page.items
        )
    token = seal([fingerprint, limit or most, page.last[0] if page.last else after])
    return z.Found(page=z.PageGiven(token, len(page.items)), results=page.items)


def search_subjects(context: Context, data: JSONBody[z.Search]) -> z.Found:
    """AuthZEN: the org's users who may do the action to the resource."""

    def results(view: OrgView, request: CheckRequest, after: str) -> Results:
        assert data.subject
        for who in view.candidates([request.action], request.path, False, (after,)):
            if who is None:
                yield None
            elif (user_id := who[0]) > after:
                allowed = view.check(replace(request, subject=view.subject(user_id)))
                found = {"type": data.subject.type or "", "id": user_id}
                yield (user_id,), found if allowed else None

    return _search(context, data, "subject", results)


def search_resources(context: Context, data: JSONBody[z.Search]) -> z.Found:
    """AuthZEN: the registered resources of a type on which the subject may do the action."""

    def results(view: OrgView, request: CheckRequest, after: str) -> Results:
        assert data.resource
        type_name = data.resource.type or ""
        if pattern := z.pattern_of(type_name, context.service.parser):
            for step in view.allowed_resources(request, pattern, after):
                if step is None:
                    yield None
                else:
                    id = step[1] and z.id_of(step[1], type_name)
                    yield step[0], {"type": type_name, "id": id} if id else None

    return _search(context, data, "resource", results)


def search_actions(context: Context, data: JSONBody[z.Search]) -> z.Found:
    """AuthZEN: the actions that the subject may do to the resource."""

    def results(view: OrgView, request: CheckRequest, after: str) -> Results:
        for step in view.allowed_actions(request, after):
            yield step and (step[0], {"name": step[0][0]})

    return _search(context, data, "action", results)


def discovery(context: Context) -> dict[str, str]:
    """AuthZEN: where an org's endpoints are."""
    if (org_id := context.id("orgId")) not in context.service.authorizer.org_ids(context.as_of):
        raise no_such_org(org_id)
    host = context.headers.get(b"host", b"").decode(errors="replace")
    base = context.service.settings.public_url or f"{context.scheme}://{host}"
    # Spelt as it was asked for, or the caller must discard the document.
    org = context.raw_path.rstrip(b"/").rpartition(b"/")[2].decode()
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
