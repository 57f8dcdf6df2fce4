"""Checks asked backwards: on what, which actions, and who.

Each finds its candidates from the grants, so that it costs about what it returns, and leaves the
verdict on each candidate to `decide`.
"""

import heapq
from collections.abc import Collection, Iterator, Mapping
from datetime import datetime
from itertools import groupby

from msgspec.structs import replace

from grantree.engine.actions import UNNAMED
from grantree.engine.decision import CheckRequest, decide
from grantree.engine.index import OrgIndex
from grantree.engine.inventory import inventory, with_actions
from grantree.engine.subjects import Subject
from grantree.engine.tenants import OrgTree
from grantree.model.names import Id, Selector
from grantree.model.paths import Path, Pattern, exact
from grantree.model.principals import TENANT, TREE, Principal, id_of, kind_of
from grantree.model.times import expired


def resource_candidates(
    index: OrgIndex, subject: Subject, action: Id | None, pattern: Pattern, at: datetime, after: str
) -> Iterator[Path]:
    """The registered paths past `after` that some allow reaches, in byte order."""
    reaches = {reach for _, reach in inventory(index, subject, action, pattern, at)}
    if pattern in reaches:
        reaches = {pattern}
    paths = sorted(path for reach in reaches if (path := exact(reach)) and path > after)
    streams = [index.catalog.matching(reach, after) for reach in reaches if not exact(reach)]
    merged = heapq.merge(filter(index.catalog.__contains__, paths), *streams)
    return (path for path, _ in groupby(merged))


def allowed_actions(index: OrgIndex, request: CheckRequest, among: Selector = None) -> list[Id]:
    """The actions, of those given or else of all known, for which the question is allowed."""
    if among is None:
        grants = index.overlapping(request.path, request.subject.persona)
        among = index.actions.named_by({g.action for g in grants if g.effect == "allow"})
    return [action for action in among if decide(index, replace(request, action=action)).allowed]


def allowed_unnamed(index: OrgIndex, request: CheckRequest) -> bool:
    """Whether the actions that the org has no name for are allowed."""
    return decide(index, replace(request, action=UNNAMED)).allowed


def granted_principals(
    index: OrgIndex, actions: Selector, path: Path, at: datetime
) -> set[Principal]:
    """Everyone with a live allow that matches."""
    grants = with_actions(index, index.overlapping(path), actions)
    return {g.principal for g in grants if g.effect == "allow" and not expired(g.expires_at, at)}


def tenants_among(principals: Collection[Principal], org_id: Id, tree: OrgTree) -> set[Id]:
    """The orgs, at or below `org_id`, all of whose users these principals take in."""
    orgs: set[Id] = set()
    for who in principals:
        if kind_of(who) in (TENANT, TREE) and tree.lineage(id_of(who), org_id):
            orgs.update(tree.subtree(id_of(who)) if kind_of(who) == TREE else [id_of(who)])
    return orgs


def user_candidates(
    index: OrgIndex, principals: Collection[Principal], tenants: Mapping[Id, OrgIndex], at: datetime
) -> list[tuple[Id, Id]]:
    """The users behind these principals, as user id and org id, in byte order."""
    users = {(user_id, index.org_id) for user_id in index.roles.users_holding(principals, at)}
    for org_id, tenant in tenants.items():
        users.update((user_id, org_id) for user_id in tenant.subjects.users)
    return sorted(users)
