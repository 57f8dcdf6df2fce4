"""What a user holds firmly enough to give: whatever a request says, and on a whole pattern."""

from collections.abc import Iterator
from typing import Final

from grantree.engine import conditions
from grantree.engine.actions import UNNAMED
from grantree.engine.decision import NO_ATTRIBUTES, RequestAttributes, has_effect
from grantree.engine.index import OrgIndex
from grantree.engine.rights import DEFAULT_ADMIN_ACTION, Rights
from grantree.engine.sharing import DerivedGrant
from grantree.model.names import ANY_ACTION, Id
from grantree.model.paths import ROOT, Path, Pattern, covers, exact, sample
from grantree.model.rows import Grant, Resource
from grantree.model.times import expired

MANAGE_ROLES: Final = Id("grantree.roles")


def covered(index: OrgIndex, action: Id) -> list[Id]:
    """Every action that a grant of this one is for."""
    is_all = ANY_ACTION in index.actions.implied([action])
    return [*index.actions.named_by([action]), *([UNNAMED] if is_all else [])]


def lacks(rights: Rights, action: Id, pattern: Pattern) -> bool:
    """Whether a grant of this would give more than they hold, for as long as `rights` are of."""
    if path := exact(pattern):
        return lacks_on(rights, action, path)
    wanted = covered(rights.index, action)
    spoilers = {each for one in wanted for each in rights.index.actions.covering(one)}
    return not has_firm_allow(rights, action, pattern) or any(
        deny.action in spoilers for deny in denies(rights, pattern)
    )


def lacks_on(
    rights: Rights, action: Id, path: Path, new: Resource | None = None, as_owner: bool = False
) -> bool:
    """`new` is a resource that they create. An owner's actions ignore its type."""
    index, attributes = rights.index, RequestAttributes(written=new) if new else NO_ATTRIBUTES
    given = Grant(rights.subject_principal, path, action, "allow", None, None, rights.at)
    # Where a role owns it, that is theirs only for as long as they are in the role.
    owns_new = new is not None and new.owner in rights.subject.principals
    for each in covered(index, action):
        if as_owner or has_effect(index, given, each, path):
            decision = rights.decide(each, path, attributes=attributes)
            is_allowed = decision.allowed and not all(map(_depends_on_request, decision.grants))
            matching = index.matching(rights.first.subject.principals, each, path)
            if not (is_allowed or (owns_new and (decision.allowed or not decision.grants))) or any(
                _is_live_deny(rights, grant) and _depends_on_request(grant) for grant in matching
            ):
                return True
    return False


def manages(rights: Rights, pattern: Pattern) -> bool:
    """Whether they may list, grant and revoke on all of a pattern."""
    if not has_firm_allow(rights, DEFAULT_ADMIN_ACTION, pattern) or any(denies(rights, pattern)):
        return False
    sharing = rights.index.sharing
    for type_id, paths in sharing.paths_by_type.items():
        # With no deny, a grant of one of the type's own actions holds on each such resource.
        action, valid = sharing.types[type_id].admin_action, sharing.types[type_id].actions
        holds_on_all = action and action in valid and has_firm_allow(rights, action, pattern)
        if not (holds_on_all or all(map(rights.may_share, paths.matching(pattern)))):
            return False
    return True


def manages_roles(rights: Rights) -> bool:
    return rights.index.is_strict and bool(rights.me) and rights.decide(MANAGE_ROLES, ROOT).allowed


def has_firm_allow(rights: Rights, action: Id, pattern: Pattern) -> bool:
    """One with no condition or constraint, that covers the action on all of the pattern."""
    index, actions = rights.index, rights.index.actions
    candidates = index.matching(rights.subject.principals, action, sample(pattern))
    for grant in (each for each in candidates if each.effect == "allow"):
        policy = grant.policy if type(grant) is DerivedGrant else None
        is_narrowed = grant.condition or (
            policy
            and not all(policy.permits(actions.covering(a), {}) for a in covered(index, action))
        )
        if covers(grant.resource, pattern) and not (
            is_narrowed or expired(grant.expires_at, rights.at)
        ):
            return True
    return False


def denies(rights: Rights, pattern: Pattern) -> Iterator[Grant]:
    """Theirs that overlap the pattern, whatever their conditions."""
    grants = rights.index.grants.overlapping(pattern, rights.first.subject.principals)
    return (grant for grant in grants if _is_live_deny(rights, grant))


def _is_live_deny(rights: Rights, grant: Grant) -> bool:
    return grant.effect == "deny" and not expired(grant.expires_at, rights.first.at)


def _depends_on_request(grant: Grant) -> bool:
    return grant.condition is not None and (
        conditions.names_read(grant.condition, ("context",)) != set()
        or conditions.reads(grant.condition, "action", {"properties"})
    )
