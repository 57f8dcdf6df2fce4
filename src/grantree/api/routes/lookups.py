"""Checks asked backwards: on what, which actions, and who."""

from collections.abc import Iterator
from datetime import datetime

from grantree.api.call import Call
from grantree.api.paging import Paging
from grantree.api.routes.decisions import ABOUT_A_USER
from grantree.api.routes.users import USER
from grantree.api.routing import ORG, PAGED, route
from grantree.api.subjects import Asked, acting_rights, asked, subject_in_url
from grantree.engine import lookups
from grantree.engine.decision import CheckRequest, decide
from grantree.engine.delegation import require_share
from grantree.model.names import Id, Selector
from grantree.model.paths import Path
from grantree.model.replies import AllowedResource, Data, Grantee
from grantree.model.times import now
from grantree.store.reads import SortKey

_QUERY = (*PAGED, *ABOUT_A_USER)
_RESOURCES = USER + "/allowed-resources/{action}"
_ACTIONS = USER + "/allowed-actions"
_GRANTEES = ORG + "/grantees/{action}"


@route("GET", _RESOURCES, _RESOURCES + "/{path}", scope="check", query=_QUERY, acting=True)
async def allowed_resources(call: Call) -> Data[list[AllowedResource]]:
    """The registered resources on which a check would allow the action."""
    action, pattern, paging = call.id("action"), call.pattern(), Paging(call, tuple[str])
    index, subject, at = await subject_in_url(call)
    candidates = lookups.resource_candidates(
        index, subject, action, pattern, at, "".join(paging.after)
    )
    paths = paging.take(
        ((path,), path if decide(index, CheckRequest(subject, action, path, at)).allowed else None)
        for path in candidates
    )
    call.at_revision()
    return Data([AllowedResource(path, index.org_id) for path in paths])


@route("GET", _ACTIONS, _ACTIONS + "/{path}", scope="check", query=_QUERY, acting=True)
async def allowed_actions(call: Call) -> Data[list[str]]:
    """The actions, among those that the org knows, that a check would allow on the path."""
    path, paging = call.path, Paging(call, tuple[str])
    index, subject, at = await subject_in_url(call)
    actions = lookups.allowed_actions(index, CheckRequest(subject, Id(""), path, at))
    call.at_revision()
    return Data(paging.take(((name,), name) for name in actions if (name,) > paging.after))


@route("GET", _GRANTEES, _GRANTEES + "/{path}", scope="check", query=PAGED, acting=True)
async def grantees(call: Call) -> Data[list[Grantee]]:
    """The users who may do the action to the path; for the wildcard, any action."""
    actions, path, paging = call.selector("action"), call.path, Paging(call, tuple[str, str])
    if rights := await acting_rights(call):
        require_share(rights, path)
    entries = await grantees_of(call, actions, path, paging.after)
    call.at_revision()
    return Data(paging.take(entries))


async def grantees_of(
    call: Call, actions: Selector, path: Path, after: SortKey = (), owners: bool = True
) -> Iterator[tuple[SortKey, Grantee | None]]:
    """Each candidate past `after`, in order, with what they may do if anything. Read it at once."""
    loaded: set[Id] = set()
    while True:
        orgs, at = await asked(call, loaded), now()
        granted = lookups.granted_principals(orgs.index, actions, path, at)
        tenants = lookups.tenants_among(granted, call.org, call.service.replica.orgs)
        if tenants <= loaded | {call.org}:
            break
        loaded |= tenants
    homes = {org_id: home for org_id in tenants if (home := orgs.home(org_id))}
    candidates = lookups.user_candidates(orgs.index, granted, homes, at)
    return (
        (who, _grantee(orgs, who, actions, path, at, owners)) for who in candidates if who > after
    )


def _grantee(
    orgs: Asked, who: tuple[Id, Id], actions: Selector, path: Path, at: datetime, owners: bool
) -> Grantee | None:
    question = CheckRequest(orgs.subject(*who, at), Id(""), path, at)
    resource = orgs.index.sharing.resources.get(path)
    if not owners and resource and resource.owner in question.subject.principals:
        return None
    allowed = lookups.allowed_actions(orgs.index, question, actions)
    if allowed or (actions is None and lookups.allowed_unnamed(orgs.index, question)):
        return Grantee(*who, list(allowed))
    return None
