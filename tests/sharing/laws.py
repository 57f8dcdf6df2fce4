"""The two laws of a strict org, judged by everybody's rights before and after one write."""

from tests.sharing.snapshot import NOW, as_ask


def breaches(before, after, author):
    for right in after.rights - before.rights:
        if not _may_give(before, after, author, right):
            yield "gives what its author lacked", right, after.allows[right]
    for right in before.rights - after.rights:
        if not _may_take(before, after, author, right):
            yield "takes what is not its author's to take", right, before.allows[right]
    # No verdict shows a quota, so it is held to its own rule.
    old, new = (each.export.get("quotas", []) for each in (before, after))
    for quota in old + new:
        if (quota in old) != (quota in new):
            below = quota["path"] + "/~"
            is_admin = all(before.may(author, "admin", path) for path in _untyped(before, below))
            if not (is_admin and before.is_admin_of_all(author, below)):
                yield "changes a quota", quota


def _may_give(before, after, author, right):
    """No write gives a right that its author lacked, but by creation or a role's members."""
    theirs = right._replace(person=author)
    if theirs in before.rights:
        return True
    if _is_created(before, after, right.path):
        by_acl_alone = all(grant.get("source") == "acl" for grant in after.allows[right])
        return _may_create(before, after, author, right.path) and (
            theirs in after.rights or not by_acl_alone
        )
    if _is_created(after, before, right.path):
        return before.may(author, "delete", right.path) and _is_foreign(before, right)
    joined = _roles(after, right) - _roles(before, right)
    return any(grant.get("roleId") in joined for grant in after.allows[right]) and all(
        before.administers(author, role, right.at) for role in _reassigned(before, after)
    )


def _may_take(before, after, author, right):
    """Nobody loses a right as owner, or from a pattern that the author could not manage.

    Except by a permitted deletion, transfer or removal from a role.
    """
    path = right.path
    kept = [grant for grant in before.allows[right] if _is_protected(before, author, grant)]
    if not kept:
        return True
    if _is_created(after, before, path):
        return before.may(author, "delete", path)
    if _is_created(before, after, path):
        return _is_foreign(after, right) or _is_by_its_first_owner(after, kept, right)
    if before.owner(path) != after.owner(path):
        return before.owns(author, path)
    left = _roles(before, right) - _roles(after, right)
    return all(grant.get("roleId") in left for grant in kept) and all(
        before.administers(author, role, NOW) for role in _reassigned(before, after)
    )


def _is_protected(before, author, grant):
    if grant.get("source") == "policy":
        manages_roles = before.may(author, "grantree.roles", "/")
        return not (manages_roles and before.administers(author, grant["roleId"]))
    pattern = grant["resourceId"]
    return grant.get("source") == "owner" or (
        "~" in pattern and not before.manages(author, pattern)
    )


def _is_created(before, after, path):
    return path in after.resources and path not in before.resources


def _may_create(before, after, author, path):
    return after.owns(author, path) and before.may(author, "create", path.rpartition("/")[0] or "/")


def _is_foreign(snapshot, right):
    """An action that a resource's type lacks is no right to it, though a bare path has all."""
    resource_type = snapshot.type(right.path)
    return bool(resource_type) and right.action not in resource_type["actions"]


def _is_by_its_first_owner(after, kept, right):
    """To get a first owner is a transfer, as far as a condition that reads the owner can tell."""
    grants = after.denies.get(right) or kept
    return any("resource.owner" in grant.get("condition", "") for grant in grants)


def _roles(snapshot, right):
    return set() if right.person.org else snapshot.oracle.roles_of(as_ask(right))


def _reassigned(before, after):
    old, new = before.all("assignments"), after.all("assignments")
    return {each["roleId"] for each in old + new if (each in old) != (each in new)}


def _untyped(snapshot, pattern):
    return [path for path in snapshot.within(pattern) if not snapshot.type(path)]
