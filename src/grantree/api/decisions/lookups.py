"""Effective permissions, and checks asked backwards: on what, which actions, and who."""

from typing import cast

from grantree.api.context import Context
from grantree.api.decisions.checks import subject_in_url
from grantree.api.guards import require_self, user_org
from grantree.api.paging import Paging
from grantree.api.parameters import Count, Cursor, Limit, OfEffect, PersonaName, Skip, UserOrgId
from grantree.engine.actions import UNNAMED
from grantree.engine.decision import CheckRequest
from grantree.engine.delegation import require_share
from grantree.engine.requests import parse_persona
from grantree.model.errors import Invalid
from grantree.model.paths import EVERYTHING, ROOT
from grantree.model.replies import AllowedResource, Data, Grantee, GrantRecord


def effective_permissions(
    context: Context,
    effect: OfEffect = None,
    user_org_id: UserOrgId = None,
    persona: PersonaName = None,
    limit: Limit = None,
    skip: Skip = 0,
    cursor: Cursor = None,
    count: Count = False,
) -> list[GrantRecord]:
    """A user's grants, then their roles'. For one action and path: empty unless allowed."""
    has_action, service = context.params["action"] is not None, context.service
    if not has_action and context.raw_path.endswith(b"//"):
        # An empty action on "/" must not turn into the list of all, which would read as allowed.
        raise Invalid("invalid_url", "the URL has an empty action, as two slashes in a row")
    as_tankman = service.settings.tankman_replies
    user_ids, actions = context.selector("userId"), context.selector("action")
    pattern = context.pattern(ROOT if has_action and not as_tankman else EVERYTHING)
    org_id = user_org(context, user_org_id)
    if org_id:
        context.id("orgId")  # A user's org is below one org, and not below a list of them.
    narrowed = None if persona is None else parse_persona(service.parser, persona)
    require_self(context, user_ids, org_id)
    query = user_ids, actions, pattern, org_id, narrowed, effect == "deny"
    paging = Paging(context, limit, skip, cursor, count)
    records = paging.grants(lambda view, after: view.effective_permissions(*query, after))
    return cast(list[GrantRecord], Data(records)) if as_tankman else records


def allowed_resources(
    context: Context,
    user_org_id: UserOrgId = None,
    persona: PersonaName = None,
    limit: Limit = None,
    skip: Skip = 0,
    cursor: Cursor = None,
) -> Data[list[AllowedResource]]:
    """The registered resources on which a check would allow the action."""
    action, pattern = context.id("action"), context.pattern()
    paging = Paging(context, limit, skip, cursor)
    after = paging.after(tuple[str])
    view, subject = subject_in_url(context, user_org_id, persona)
    request = CheckRequest(subject, action, ROOT, view.at)
    paths = paging.lookup(
        view, lambda view, key: view.allowed_resources(request, pattern, "".join(key)), after
    )
    return Data([AllowedResource(path, view.index.org_id) for path in paths])


def allowed_actions(
    context: Context,
    user_org_id: UserOrgId = None,
    persona: PersonaName = None,
    limit: Limit = None,
    skip: Skip = 0,
    cursor: Cursor = None,
) -> Data[list[str]]:
    """The actions, among those that the org knows, that a check would allow on the path."""
    path = context.path()
    view, subject = subject_in_url(context, user_org_id, persona)
    request = CheckRequest(subject, UNNAMED, path, view.at)
    paging = Paging(context, limit, skip, cursor)
    after = paging.after(tuple[str])
    return Data(
        paging.lookup(view, lambda view, key: view.allowed_actions(request, "".join(key)), after)
    )


def grantees(
    context: Context, limit: Limit = None, skip: Skip = 0, cursor: Cursor = None
) -> Data[list[Grantee]]:
    """The users who may do the action to the path; for the wildcard, any action."""
    actions, path = context.selector("action"), context.path()
    paging = Paging(context, limit, skip, cursor)
    after, view = paging.after(tuple[str, str]), context.view()
    if context.acting:
        require_share(view.rights(*context.acting), path)
    return Data(paging.lookup(view, lambda view, key: view.grantees(actions, path, key), after))
