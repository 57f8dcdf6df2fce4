"""What a strict org also asks of an acting user's write. Each rule is one function."""

from collections.abc import Iterable
from datetime import datetime

from msgspec.structs import replace

from grantree.engine import holdings
from grantree.engine.decision import resource_facts
from grantree.engine.deny_preservation import surely_stays
from grantree.engine.rights import DEFAULT_ADMIN_ACTION, Rights, operation_action, require
from grantree.model.batch import Edit
from grantree.model.errors import quoted
from grantree.model.mistakes import named
from grantree.model.names import ANY_ACTION, Id
from grantree.model.paths import EVERYTHING, Path, Pattern, ancestors, exact, subtree
from grantree.model.policy import parse_policy
from grantree.model.principals import ROLE, Principal, id_of, kind_of
from grantree.model.rows import Acl, Grant, Membership, Resource, RolePolicy
from grantree.model.times import END_OF_TIME, expired


def judge(rights: Rights, edit: Edit, created: dict[Path, Resource]) -> None:
    """For an edit that has passed the rules of every org."""
    old, new = edit.before, edit.after
    if old == new:
        return
    match new:
        case None if isinstance(old, Resource):
            deletion_gives_nothing(rights, old)
        case Grant():
            no_denies(rights, new)
            not_to_themselves(rights, [new.principal])
            resource = created.get(Path(new.resource))
            only_what_they_hold(rights, [new.action], new.resource, new.expires_at, resource)
        case Acl():
            not_to_themselves(rights, new.grantees)
            for path in rights.index.sharing.reach_of(new) if new.grantees else ():
                only_what_they_hold(rights, new.actions, path, None)
        case Resource():
            assert old is None or isinstance(old, Resource)
            if old and old.owner != new.owner:
                owners(rights, old, new)
            tags_give_acls(rights, old, new)
            # A new one is judged as if it were made first and tagged then.
            conditions_stay(rights, old or replace(new, tags=[]), new, None if old else new)
        case Membership():
            assert old is None or isinstance(old, Membership)
            no_denies_by_role(rights, old, new)
        case RolePolicy():
            given = parse_policy(new.permissions, new.params).given
            only_what_they_hold(rights, given, EVERYTHING, None)


def no_denies(rights: Rights, grant: Grant) -> None:
    require(grant.effect == "allow", rights, "write a deny in a strict org")


def not_to_themselves(rights: Rights, principals: Iterable[Principal]) -> None:
    require(rights.subject_principal not in principals, rights, "give anything to themselves")


def only_what_they_hold(
    rights: Rights,
    actions: Iterable[Id],
    pattern: Pattern,
    until: datetime | None,
    new: Resource | None = None,
) -> None:
    lasting = rights.until(until)
    for action in actions:
        if new:
            is_lacking = holdings.lacks_on(lasting, action, new.id, new)
        else:
            is_lacking = holdings.lacks(lasting, action, pattern)
        what = f"give {quoted(action)} on {quoted(pattern)}"
        require(not is_lacking, rights, f"{what}: they do not hold all of that, for as long")


def owners(rights: Rights, old: Resource, new: Resource) -> None:
    assert new.owner is not None
    name, parent = quoted(old.id), ancestors(old.id)[-1]
    if old.owner and kind_of(old.owner) == ROLE:
        why = f"move {name} out of {named(old.owner)}: only that role's admin may"
        require(rights.administers(old.owner), rights, why)
    action = operation_action(rights.index.sharing.type_for(new), "create")
    why = f"give {name} to {named(new.owner)}, which lacks {quoted(action)} on {quoted(parent)}"
    require(rights.decide(action, parent, new.owner).allowed, rights, why)
    is_lacking = holdings.lacks_on(rights.until(None), ANY_ACTION, old.id, as_owner=True)
    require(not is_lacking, rights, f"give {name} away: a deny takes some action on it from them")


def tags_give_acls(rights: Rights, old: Resource | None, new: Resource) -> None:
    sharing = rights.index.sharing
    before = {acl.id for acl in sharing.acls_on(old)} if old else set()
    for acl in sharing.acls_on(new):
        if acl.id not in before and acl.grantees:
            not_to_themselves(rights, acl.grantees if old else ())
            only_what_they_hold(rights, acl.actions, new.id, None, None if old else new)


def conditions_stay(rights: Rights, old: Resource, new: Resource, created: Resource | None) -> None:
    """To change what a condition reads can be to give its action, to take it, or to deny it."""
    index, path = rights.index, old.id
    was, will_be = resource_facts(index, path, old), resource_facts(index, path, new)
    is_transfer = old.owner != new.owner and old.tags == new.tags
    for grant in index.grants.overlapping(path, None) if was != will_be else ():
        if grant.condition is None or expired(grant.expires_at, rights.at):
            continue
        may_begin = not surely_stays(index.org_id, grant, will_be, was)
        if grant.effect == "allow" and may_begin:
            only_what_they_hold(rights, [grant.action], path, grant.expires_at, created)
        if grant.effect == "deny":
            may_take = may_begin
        else:
            may_end = not surely_stays(index.org_id, grant, was, will_be)
            may_take = may_end and not may_manage(rights, grant.resource)
        why = f"make this change to {quoted(path)}, by which a condition could take rights away"
        require(is_transfer or not may_take, rights, why)


def deletion_gives_nothing(rights: Rights, old: Resource) -> None:
    """A condition may hold on the bare path that did not hold on the resource."""
    index, path = rights.index, old.id
    was = resource_facts(index, path, old)
    will_be = resource_facts(index, path, None) | {"properties": {}}
    for grant in index.grants.overlapping(path, None) if was != will_be else ():
        remains = grant.resource != path and not expired(grant.expires_at, rights.at)
        is_at_risk = remains and grant.effect == "allow" and grant.condition
        if is_at_risk and not surely_stays(index.org_id, grant, will_be, was):
            is_lacking = holdings.lacks_on(rights.until(grant.expires_at), grant.action, path)
            why = f"delete {quoted(path)}: a condition could then give {quoted(grant.action)} there"
            require(not is_lacking, rights, f"{why}, which they do not hold")


def no_denies_by_role(rights: Rights, old: Membership | None, new: Membership) -> None:
    """A role's denies must take nothing from a new member that they have from elsewhere."""
    index, at = rights.index, rights.at
    since = max((old.expires_at or END_OF_TIME) if old else at, at)
    if (new.expires_at or END_OF_TIME) <= since:
        return
    theirs = index.subjects.principals_of(id_of(new.member), since)
    for role in index.roles.held(new.role, None):
        for deny in index.grants.of(role):
            if deny.effect == "allow" or expired(deny.expires_at, since):
                continue
            denied = set(holdings.covered(index, deny.action))
            for allow in index.overlapping(deny.resource, theirs):
                is_live = allow.effect == "allow" and not expired(allow.expires_at, since)
                is_lost = is_live and not denied.isdisjoint(holdings.covered(index, allow.action))
                why = f"assign {named(new.role)}: it has a deny of a right of {named(new.member)}"
                require(not is_lost, rights, why)


def quotas(rights: Rights, path: Path) -> None:
    below = subtree(path)
    why = f"set or delete this quota: that takes {quoted(DEFAULT_ADMIN_ACTION)} on {quoted(below)}"
    require(not holdings.lacks(rights, DEFAULT_ADMIN_ACTION, below), rights, why)


def may_manage(rights: Rights, pattern: Pattern) -> bool:
    if path := exact(pattern):
        return rights.may_share(path)
    return rights.index.is_strict and holdings.manages(rights, pattern)
