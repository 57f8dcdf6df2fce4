"""Judges an acting user's write by what it does to each row. All else is refused."""

import re
from collections.abc import Iterable
from datetime import datetime
from typing import cast

from msgspec.structs import replace

from grantree.engine import holdings, strict_delegation
from grantree.engine.actions import UNNAMED
from grantree.engine.decision import RequestAttributes, resource_facts
from grantree.engine.deny_preservation import changed_fields, surely_stays
from grantree.engine.rights import Rights, admin_action, operation_action, require
from grantree.model.batch import Batch, Edit
from grantree.model.errors import Invalid, quoted
from grantree.model.mistakes import named
from grantree.model.names import Id
from grantree.model.paths import Path, Pattern, ancestors, exact
from grantree.model.principals import ROLE, USER, Principal, id_of, kind_of
from grantree.model.rows import (
    Acl,
    Grant,
    Membership,
    Property,
    Quota,
    Resource,
    Role,
    RolePolicy,
    UserKey,
)
from grantree.model.times import END_OF_TIME, expired

# Any use of these two but by a field that a sharer may see. Within a string it is a false alarm.
_READS_PROPERTIES = re.compile(r"\b(?:subject|resource)\b(?!\.(?:id|orgId|owner|tags)\b)")


def require_share(rights: Rights, pattern: Pattern) -> None:
    what = f"see or change who has access to {quoted(pattern)}"
    require(strict_delegation.may_manage(rights, pattern), rights, what)


def require_role_manager(rights: Rights, role: Principal | None = None) -> None:
    why = f"manage roles: in a strict org that takes {quoted(holdings.MANAGE_ROLES)} on '/'"
    require(holdings.manages_roles(rights), rights, why)
    if role:
        require(rights.administers(role), rights, f"manage {named(role)}, and is not its admin")


def judge(rights: Rights, batch: Batch, edits: Iterable[Edit]) -> None:
    """Raises unless the user may make all these edits. `rights` must be of the state before."""
    edits = list(edits)
    created = {
        edit.after.id: edit.after
        for edit in edits
        if isinstance(edit.after, Resource) and edit.before is None
    }
    require(not batch.operation, rights, "do this")
    for sweep in batch.sweeps:
        require(sweep.resource, rights, "replace an org")
        require_share(rights, cast(Path, sweep.resource))
    for creator in batch.creators.values():
        require(creator == rights.me, rights, "create a resource in another user's name")
    for edit in edits:
        if edit.asked:
            _judge_edit(rights, batch, edit, created)
    for edit in edits if rights.index.is_strict else ():
        if edit.asked:
            strict_delegation.judge(rights, edit, created)
    # Last, so that only someone who may make the write learns that a deny is in its way.
    for edit in edits:
        if isinstance(edit.before, Grant) and edit.before.effect == "deny":
            kept = _covers(cast(Grant | None, edit.after), edit.before, rights.at)
            require(kept, rights, f"lift a deny on {quoted(edit.before.resource)}")


def _covers(new: Grant | None, old: Grant, at: datetime) -> bool:
    """Whether the new deny holds wherever the old one still would."""
    return expired(old.expires_at, at) or (
        new is not None
        and new.condition in (None, old.condition)
        and (new.expires_at or END_OF_TIME) >= (old.expires_at or END_OF_TIME)
    )


def _judge_edit(rights: Rights, batch: Batch, edit: Edit, created: dict[Path, Resource]) -> None:
    row, before, after = edit.row, edit.before, edit.after
    put = batch.puts.get(type(row), {}).get(row.key)
    match row, before, after:
        case Grant(), _, Grant() | None:
            _grant(rights, row, None if after == before else after, created)
        case Resource(), None, Resource():
            _creation(rights, after)
        case Resource(), Resource() | None, Resource() | None if put:
            # One refusal for a stranger, whether it exists or not and whatever they guess it holds.
            sees_tags, name = rights.may_see_tags(row.id), quoted(row.id)
            require(sees_tags or rights.may("update", row.id), rights, f"update {name}")
            require(sees_tags or "tags" in put.keep, rights, f"tag {name}")
            if before and after:
                _update(rights, before, after)
        case Resource(), None, None if batch.sweeps:
            pass  # It is missing, and they may share it: the sweep has been judged.
        case Resource(), _, None:
            require(rights.may("delete", row.id), rights, f"delete {quoted(row.id)}")
            _keep_denies(rights, row.id, cast(Resource | None, before), None)
        case Property(), Property(hidden=False), _ if before == after:
            pass  # A record sent back as GET gave it; its resource is judged by itself.
        case Role(), None, Role():
            require_role_manager(rights)
        case Membership(admin=True), None, Membership() if _founds(rights, batch, row):
            pass
        case RolePolicy(), _, _:
            require_role_manager(rights, row.role)
        case Membership(), Membership() | None, Membership() | None:
            _membership(rights, row, before, after)
        case Acl(), Acl() | None, Acl() | None:
            _acl(rights, before, after)
        case Quota(), _, _ if rights.index.is_strict:
            strict_delegation.quotas(rights, row.path)
        case Quota(), _, _:
            require_share(rights, row.path)
            require(not rights.owns(row.path), rights, "set the quota of a resource that they own")
        case UserKey(), UserKey() | None, UserKey() | None:
            owners = {key.owner for key in (row, before, after) if key}
            require(owners == {rights.me}, rights, "manage another user's keys")
        case _:
            require(False, rights, f"change this {row.noun}")


def _founds(rights: Rights, batch: Batch, row: Membership) -> bool:
    """Whoever creates a role is its first admin."""
    created = (each for each, state in batch.expected if state == "absent")
    return row.member == rights.me and any(each.anchor == row.role for each in created)


def _grant(rights: Rights, row: Grant, made: Grant | None, created: dict[Path, Resource]) -> None:
    pattern = row.resource
    if not rights.index.is_strict:
        what = f"grant on the pattern {quoted(pattern)}, only on exact resources"
        require(exact(pattern), rights, what)
    _sharing(rights, pattern, created.get(Path(pattern)), made.expires_at if made else rights.at)
    # Who is let in can be read back, so such a condition would spell out hidden properties.
    reads = made and _READS_PROPERTIES.search(made.condition or "")
    require(not reads, rights, "write a condition that reads a user's or a resource's properties")


def _sharing(rights: Rights, path: Pattern, new: Resource | None, until: datetime | None) -> None:
    """Requires the right to share, now and until then. `new` is the resource as it will be."""

    def may_share(when: Rights) -> bool:
        if new is None:
            return strict_delegation.may_manage(when, path)
        return _as_new_owner(when, new, admin_action(when.index.sharing.type_for(new)) or UNNAMED)

    require(may_share(rights), rights, f"see or change who has access to {quoted(path)}")
    require(
        may_share(rights.until(until)),
        rights,
        f"share {quoted(path)} for longer than their own right lasts; grant with expiresAt",
    )


def _as_new_owner(rights: Rights, new: Resource, action: Id) -> bool:
    """The index lacks this row as yet, so its owner has whatever no deny takes away."""
    decision = rights.decide(action, new.id, attributes=RequestAttributes(written=new))
    return new.owner in rights.subject.principals and (decision.allowed or not decision.grants)


def _own_acls(rights: Rights, resource: Resource) -> set[Id]:
    """Bringing a resource under one of these is sharing it, which a deny may have taken away."""
    acls = rights.index.sharing.acls_on(resource) if rights.me else ()
    return {acl.id for acl in acls if acl.owner == rights.me}


def _creation(rights: Rights, new: Resource) -> None:
    require(
        rights.me and new.owner in rights.subject.principals,
        rights,
        "create a resource unless its owner is themselves or a role that they are in",
    )
    assert new.owner is not None
    parent = ancestors(new.id)[-1]
    resource_type = rights.index.sharing.type_for(new)
    action = operation_action(resource_type, "create")
    decision = rights.decide(action, parent, "self" if new.owner == rights.me else new.owner)
    require(
        decision.allowed,
        rights,
        f"create under {quoted(parent)} for {kind_of(new.owner)} {quoted(id_of(new.owner))}: "
        f"that takes {quoted(action)} there",
    )
    if not new.usage and any(path in rights.index.quotas for path in ancestors(new.id)):
        raise Invalid("usage_required", f"{quoted(new.id)} is under a quota; state its usage")
    if new.tags:
        # As if it were made first and tagged then.
        untagged = replace(new, tags=[])
        may_tag = _as_new_owner(rights, untagged, operation_action(resource_type, "tag"))
        require(may_tag, rights, f"tag {quoted(new.id)}")
    if _own_acls(rights, new):
        _sharing(rights, new.id, new, None)
    _keep_denies(rights, new.id, None, new)


def _update(rights: Rights, old: Resource, new: Resource) -> None:
    path, name = old.id, quoted(old.id)
    require((old.type, old.usage) == (new.type, new.usage), rights, "change a type or a usage")
    if old.data != new.data:
        require(rights.may("update", path), rights, f"update {name}")
    if old.tags != new.tags:
        require(rights.may("tag", path), rights, f"tag {name}")
    if _own_acls(rights, new) - _own_acls(rights, old):
        _sharing(rights, path, None, None)
        _sharing(rights, path, new, None)  # The new tags may themselves bring a deny of sharing.
    if old.owner != new.owner:
        # Ownership does not expire, so a right that does cannot pass it on.
        for when in (rights, rights.until(None)):
            require(when.owns(path) and when.may_share(path), rights, f"give {name} away")
        in_role = new.owner in rights.subject.principals and kind_of(new.owner or "") == ROLE
        require(in_role, rights, f"give {name} to anyone but a role that they are in")
    _keep_denies(rights, path, old, new)


def _keep_denies(rights: Rights, path: Path, old: Resource | None, new: Resource | None) -> None:
    """Refuses a change to what the condition of a deny reads, unless that surely lifts nothing."""
    index = rights.index
    was, will_be = resource_facts(index, path, old), resource_facts(index, path, new)
    if new is None:
        will_be["properties"] = {}
    changed = changed_fields(was, will_be)
    for grant in index.overlapping(path) if changed else ():
        if grant.effect == "deny" and grant.condition and not expired(grant.expires_at, rights.at):
            require(
                surely_stays(index.org_id, grant, was, will_be),
                rights,
                f"change the {' or '.join(sorted(changed))} of {quoted(path)}, which a deny reads",
            )


def _membership(
    rights: Rights, row: Membership, old: Membership | None, new: Membership | None
) -> None:
    role = quoted(id_of(row.role))
    require(
        kind_of(row.member) == USER and rights.administers(row.role),
        rights,
        f"change the members of role {role}",
    )
    if new and new != old:
        require(
            rights.until(new.expires_at).administers(row.role),
            rights,
            f"assign role {role} for longer than they administer it; set expiresAt",
        )
    ended = (old.expires_at or END_OF_TIME) if old else rights.at
    ends = (new.expires_at or END_OF_TIME) if new else rights.at
    if max(ends, rights.at) < ended:
        under_deny = any(
            grant.effect == "deny" and not expired(grant.expires_at, max(ends, rights.at))
            for held in rights.index.roles.held(row.role, None)
            for grant in rights.index.grants.of(held)
        )
        require(not under_deny, rights, f"take a member out of role {role}, which has a deny")


def _acl(rights: Rights, old: Acl | None, new: Acl | None) -> None:
    owners = {acl.owner for acl in (old, new) if acl}
    require(rights.me and owners == {rights.me}, rights, "manage an ACL unless they are its owner")
    for path in rights.index.sharing.reach_of(new) if new else ():
        _sharing(rights, path, None, None)
