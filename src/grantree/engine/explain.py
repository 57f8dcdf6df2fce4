"""Why a question got its answer."""

from msgspec import Struct

from grantree.engine.decision import CheckRequest, decide, obstacle, outcome, permits
from grantree.engine.grant_lists import grant_order
from grantree.engine.index import OrgIndex
from grantree.engine.names_kept import in_any_case
from grantree.model.names import Id
from grantree.model.principals import ROLE, Principal, id_of, kind_of, user
from grantree.model.replies import Miss, Reason
from grantree.model.rows import Grant


class Finding(Struct):
    grant: Grant
    via: list[Id]  # the shortest chain of roles from the user to the grant's own
    missed: Miss | None
    error: str | None


class Explanation(Struct):
    allowed: bool
    reason: Reason
    grants: list[Finding]
    near_misses: list[Finding]  # for a denial: the allows that match, but do not apply
    similar_user_id: Id | None = None


def explain(index: OrgIndex, request: CheckRequest) -> Explanation:
    subject = request.subject
    decision = decide(index, request)
    is_local = bool(subject.principals) and subject.org_id == index.org_id
    held = index.roles.held(user(subject.user_id), request.at) if is_local else {}
    once_held = index.roles.held(user(subject.user_id), None) if is_local else {}
    for role in subject.vouched:
        held = index.roles.held(role, request.at) | held

    def finding(grant: Grant, missed: Miss | None = None) -> Finding:
        result = outcome(index, grant.condition, request) if grant.condition else True
        via = _chain(held if grant.principal in held else once_held, grant.principal)
        return Finding(grant, via, missed, result if isinstance(result, str) else None)

    deciding = [finding(grant) for grant in sorted(decision.grants, key=grant_order)]
    if decision.allowed:
        return Explanation(True, "allow_grant", deciding, [])

    near = index.matching(subject.principals | once_held.keys(), request.action, request.path)
    misses = []
    for grant in sorted(near, key=grant_order):
        current = grant.principal in subject.principals
        missed = obstacle(index, grant, request) if current else "assignment_expired"
        if missed and grant.effect == "allow":
            misses.append(finding(grant, missed))
    found = Explanation(False, _reason(index, request, bool(deciding)), deciding, misses)
    if found.reason == "unknown_user" and subject.org_id == index.org_id:
        found.similar_user_id = next(iter(in_any_case(index.subjects.users, subject.user_id)), None)
    return found


def _reason(index: OrgIndex, request: CheckRequest, denied: bool) -> Reason:
    if denied:
        return "deny_grant"
    if request.subject.is_inactive:
        return "inactive_user"
    if not request.subject.principals:
        return "unknown_user"
    if request.key and not permits(index, request.key, request):
        return "key_forbids"
    return "no_grant"


def _chain(came_from: dict[Principal, Principal | None], end: Principal) -> list[Id]:
    chain = []
    step: Principal | None = end
    while step is not None and kind_of(step) == ROLE:
        chain.append(id_of(step))
        step = came_from[step]
    return chain[::-1]
