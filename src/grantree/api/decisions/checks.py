"""Checks: one in a URL, or many in a body."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Final

from litestar.params import JSONBody

from grantree.api import views
from grantree.api.context import Context, RequestContext
from grantree.api.guards import require_self, user_org
from grantree.api.logs import log_decision
from grantree.api.parameters import Explain, PersonaName, RoleIds, UserOrgId
from grantree.engine.authorizer import OrgView
from grantree.engine.decision import CheckRequest
from grantree.engine.requests import check_request, parse_persona, vouched
from grantree.engine.subjects import Subject
from grantree.model.documents import MAX_CHECKS, Check, CheckBody
from grantree.model.errors import Forbidden, GrantreeError, Invalid
from grantree.model.names import Id
from grantree.model.principals import id_of
from grantree.model.replies import Data, Verdict, Verdicts

_VERDICTS: Final = {allowed: Verdict(allowed) for allowed in (False, True)}


def check(
    context: Context,
    explain: Explain = False,
    user_org_id: UserOrgId = None,
    persona: PersonaName = None,
    roles: RoleIds = None,
) -> Data[Verdict]:
    """May this user do this to that path? A denial is 200 too."""
    action, path = context.service.parser.id(context.params["action"], "action"), context.path()
    view, subject = subject_in_url(context, user_org_id, persona, roles)
    request = CheckRequest(subject, action, path, view.at)
    verdict = _explained(context, view, request) if explain else _VERDICTS[view.check(request)]
    record(context, view, (request,), [verdict.allowed])
    return Data(verdict)


def check_many(
    context: Context,
    data: JSONBody[CheckBody],
    explain: Explain = False,
    user_org_id: UserOrgId = None,
    persona: PersonaName = None,
) -> Data[Verdicts]:
    """Many checks, all at one revision. The query gives defaults for each."""
    if not 1 <= len(data.checks) <= MAX_CHECKS:
        raise Invalid("invalid_body", f"checks must have 1 to {MAX_CHECKS:,} items")
    view = context.view()
    org_id = user_org(context, user_org_id)
    begin = partial(_decisions, context, view, data.checks, org_id, persona, explain)
    decided = context.job.decisions(view, begin) if len(data.checks) > 1 else begin()
    requests, results = zip(*decided, strict=True)
    record(context, view, requests, allowed := [verdict.allowed for verdict in results])
    return Data(Verdicts(all(allowed), list(results)))


def subject_in_url(
    context: RequestContext, user_org_id: str | None, persona: str | None, roles: str | None = None
) -> tuple[OrgView, Subject]:
    parser, params = context.service.parser, context.params
    user_id, org_id = parser.id(params["userId"], "userId"), None
    narrowed = None if persona is None else parse_persona(parser, persona)
    if context.acting or user_org_id is not None:
        require_self(context, [user_id], org_id := user_org(context, user_org_id))
    view = context.view()
    if roles is None:
        return view, view.subject(user_id, org_id, narrowed)
    refuse_vouching(context, roles)
    role_ids = parser.ids(roles.split(parser.separator) if roles else [], "roleIds")
    return view, vouched(view, user_id, role_ids, org_id, narrowed)


def refuse_vouching(context: RequestContext, role_ids: object) -> None:
    if context.acting and role_ids is not None:
        raise Forbidden("acting_user_forbidden", "an acting user may not bring roleIds")


def _decisions(
    context: RequestContext,
    view: OrgView,
    checks: Sequence[Check],
    usual_org_id: Id | None,
    usual_persona: str | None,
    explain: bool,
) -> Iterator[tuple[CheckRequest, Verdict]]:
    """One for each check, or an error that names the first bad one."""
    parser = context.service.parser
    org_ids: dict[str | None, Id | None] = {None: usual_org_id}
    for each in checks:
        if each.user_org_id is not None:
            org_ids[each.user_org_id] = parser.id(each.user_org_id, "userOrgId")
    if len(org_ids) > 1:
        view.require(filter(None, org_ids.values()))
    for number, each in enumerate(checks):
        try:
            if context.acting:
                refuse_vouching(context, each.role_ids)
            request = check_request(view, parser, each, org_ids[each.user_org_id], usual_persona)
            if context.acting:
                require_self(context, [request.subject.user_id], org_ids[each.user_org_id])
        except GrantreeError as error:
            raise error.at(f"checks[{number}]") from None
        verdict = _explained(context, view, request) if explain else _VERDICTS[view.check(request)]
        yield request, verdict


def record(
    context: RequestContext, view: OrgView, requests: Sequence[CheckRequest], verdicts: list[bool]
) -> None:
    """Counts a caller's checks, and logs them if that is asked for."""
    service = context.service
    service.metrics.decided(verdicts)
    if service.settings.decision_log:
        for request, allowed in zip(requests, verdicts, strict=True):
            fields: dict[str, object] = {
                "requestId": context.request_id,
                "key": context.caller.name,
                "keyId": context.caller.key_id,
                "orgId": view.index.org_id,
                "userId": request.subject.user_id,
                "userOrgId": request.subject.org_id,
                "action": request.action,
                "resourceId": request.path,
                "allowed": allowed,
                "revision": context.revision,
                "stale": context.is_stale,
            }
            if request.subject.vouched:
                fields["roleIds"] = list(map(id_of, request.subject.vouched))
            log_decision(fields)


def _explained(context: RequestContext, view: OrgView, request: CheckRequest) -> Verdict:
    found = view.explain(request)
    grants, misses = (
        [views.finding(view.index.org_id, each, context.service.parser) for each in findings]
        for findings in (found.grants, found.near_misses)
    )
    for record in (*grants, *misses) if context.acting else ():
        record.error = None  # It could quote a hidden property.
    verdict = Verdict(found.allowed, found.reason, grants, None if found.allowed else misses)
    verdict.similar_user_id = None if context.acting else found.similar_user_id
    return verdict
