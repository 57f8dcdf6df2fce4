"""Checks and effective permissions. The front door calls these handlers itself, for speed."""

import logging
from collections.abc import Iterator, Sequence
from typing import Final, cast

from grantree.api import views
from grantree.api.call import Call
from grantree.api.questions import questions_in
from grantree.api.routes.grants import grants_listed, queries
from grantree.api.routes.users import USER
from grantree.api.routing import ORG, PAGED, route
from grantree.api.subjects import (
    Asked,
    asked,
    parse_persona,
    require_self,
    subject_in_url,
    user_org,
)
from grantree.api.turns import in_one_turn
from grantree.engine import inventory
from grantree.engine.decision import CheckRequest, decide
from grantree.engine.explain import explain
from grantree.engine.index import OrgIndex
from grantree.model.documents import MAX_CHECKS, CheckBody
from grantree.model.errors import Invalid
from grantree.model.names import Id
from grantree.model.paths import EVERYTHING, ROOT
from grantree.model.replies import Data, GrantRecord, Verdict, Verdicts
from grantree.model.rows import Grant
from grantree.model.times import now

decision_log = logging.getLogger("grantree.decisions")

ABOUT_A_USER: Final = ("userOrgId", "persona")
_VERDICTS: Final = (Verdict(False), Verdict(True))


def answer(call: Call, index: OrgIndex, question: CheckRequest, explained: bool = False) -> Verdict:
    """Decides one question of a caller's, counts it, and logs it if that is asked for."""
    if explained:
        found = explain(index, question)
        grants, misses = (
            [views.finding(index.org_id, each, call.parser) for each in findings]
            for findings in (found.grants, found.near_misses)
        )
        for record in (*grants, *misses) if call.acting else ():
            record.error = None  # It could quote a hidden property.
        verdict = Verdict(found.allowed, found.reason, grants, None if found.allowed else misses)
    else:
        verdict = _VERDICTS[decide(index, question).allowed]
    call.service.metrics.decided(verdict.allowed)
    if call.service.settings.decision_log:
        _log(call, index, question, verdict.allowed)
    return verdict


def _log(call: Call, index: OrgIndex, question: CheckRequest, allowed: bool) -> None:
    fields = {
        "requestId": call.request_id,
        "key": call.caller.name,
        "keyId": call.caller.key_id,
        "orgId": index.org_id,
        "userId": question.subject.user_id,
        "userOrgId": question.subject.org_id,
        "action": question.action,
        "resourceId": question.path,
        "allowed": allowed,
        "revision": call.service.replica.revision,
        "stale": call.is_stale,
    }
    decision_log.info("decision", extra={"fields": fields})


@route(
    "GET",
    USER + "/check/{action}",
    USER + "/check/{action}/{path}",
    scope="check",
    query=["explain", *ABOUT_A_USER],
    acting=True,
)
async def check(call: Call) -> Data[Verdict]:
    """May this user do this to that path? A denial is 200 too."""
    action, path = call.id("action"), call.path
    index, subject, at = await subject_in_url(call)
    call.at_revision()
    explained = bool(call.query) and call.flag("explain")
    return Data(answer(call, index, CheckRequest(subject, action, path, at), explained))


@route("POST", ORG + "/check", scope="check", query=["explain", *ABOUT_A_USER], acting=True)
async def check_many(call: Call, data: CheckBody) -> Data[Verdicts]:
    """Many checks, all at one revision. The query gives defaults for each."""
    if not 1 <= len(data.checks) <= MAX_CHECKS:
        raise Invalid("invalid_body", f"checks must have 1 to {MAX_CHECKS:,} questions")
    index, questions = await questions_in(call, data.checks)
    call.at_revision()
    results = _answers(call, index, questions, call.flag("explain"))
    return Data(Verdicts(all(result.allowed for result in results), results))


def _answers(
    call: Call, index: OrgIndex, questions: list[CheckRequest], explained: bool
) -> list[Verdict]:
    if explained or call.service.settings.decision_log:
        return [answer(call, index, question, explained) for question in in_one_turn(questions)]
    # With no line to write, they need only be counted, and all at once.
    verdicts = [decide(index, question).allowed for question in in_one_turn(questions)]
    for verdict in (False, True):
        call.service.metrics.decided(verdict, verdicts.count(verdict))
    return [_VERDICTS[verdict] for verdict in verdicts]


@route(
    "GET",
    *queries(USER + "/effective-permissions"),
    scope="check",
    query=[*PAGED, "effect", *ABOUT_A_USER],
    acting=True,
)
async def effective_permissions(call: Call) -> list[GrantRecord]:
    """A user's grants, then their roles'. For one action and path: empty unless allowed."""
    if "action" not in call.params and call.scope["raw_path"].endswith(b"//"):
        # An empty action on "/" must not turn into the list of all, which would read as allowed.
        raise Invalid("invalid_url", "the URL has an empty action, as two slashes in a row")
    as_tankman = call.service.settings.tankman_replies
    user_ids, actions = call.selector("userId"), call.selector("action")
    pattern = call.pattern(EVERYTHING if as_tankman or "action" not in call.params else ROOT)
    org_id, persona, wants_denies, homes = None, None, False, {}
    if call.query or call.acting:
        org_id, persona = user_org(call), parse_persona(call, call.query.get("persona"))
        wants_denies = call.choice("effect", "allow", "deny") == "deny"
        require_self(call, user_ids, org_id)
        if org_id and call.org in call.service.replica.orgs.parents:
            homes = (await asked(call, [org_id])).homes

    each_action: Sequence[Id | None] = actions if actions else (None,)

    def grants_in(index: OrgIndex) -> Iterator[Grant]:
        orgs, at = Asked(call, index, homes), now()
        home = orgs.home(org_id)
        for user_id in user_ids or (home.subjects.users if home else ()):
            subject = index.subjects.narrowed(orgs.subject(user_id, org_id, at), persona)
            if wants_denies:
                yield from inventory.denies(index, subject, actions, pattern, at)
                continue
            for action in each_action:
                yield from inventory.effective(index, subject, action, pattern, at)

    records = await grants_listed(call, grants_in)
    call.at_revision()
    return cast(list[GrantRecord], Data(records)) if as_tankman else records
