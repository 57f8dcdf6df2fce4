"""Whether a change to a resource could lift a deny whose condition reads that resource."""

from typing import Final

from grantree.engine import conditions
from grantree.engine.decision import Facts, owned_by_a_stranger
from grantree.model.names import Id
from grantree.model.principals import is_tenant
from grantree.model.rows import Grant

_CHANGEABLE: Final = ("tags", "properties", "owner")


def changed_fields(was: Facts, will_be: Facts) -> set[str]:
    return {field for field in _CHANGEABLE if was.get(field) != will_be.get(field)}


def surely_stays(org_id: Id, deny: Grant, was: Facts, will_be: Facts) -> bool:
    """Given only `resource`, a condition is true or false only if it is so for everybody.

    But a request may lay any properties over the stored ones, so those count as unknown. They are
    relied on only where one property is all that changes: a request that sends it sees no change.
    """
    condition = deny.condition or "true"
    if not conditions.reads(condition, "resource", changed_fields(was, will_be)):
        return True

    def outcome(resource: Facts) -> conditions.Outcome:
        return conditions.evaluate(condition, {"resource": resource})

    seen = {f for f in _CHANGEABLE if _seen(condition, was, f) != _seen(condition, will_be, f)}
    # A deny that costs too much applies, and what it does not see counts towards that. The cost
    # that a request's own values add is left out: the request could as well send less.
    if not seen and outcome(was) == outcome(will_be):
        return True
    named = conditions.names_read(condition, ("resource", "properties"))
    if named is None:
        return False
    views = [was]
    if len(named) > 1 or seen != {"properties"}:
        # To read a field of null is an error, even with has().
        was, will_be = was | {"properties": None}, will_be | {"properties": None}
        views.append(was)
    if (
        is_tenant(deny.principal)
        and "owner" in was
        and conditions.reads(condition, "subject", {"id"})
    ):
        # For a user of another org, the decision also tries it with the owner under another name.
        views.append(owned_by_a_stranger(was, org_id))
    return all(outcome(view) is False for view in views) or outcome(will_be) is True


def _seen(condition: str, resource: Facts, field: str) -> object:
    """As much of a field as the condition can tell."""
    names = conditions.names_read(condition, ("resource", field))
    if names is None:
        return resource.get(field)
    if field == "owner":  # It may be absent, which any name that is looked up in it can tell.
        return resource.get(field) if names else None
    value = resource[field]
    return names.intersection(value) if field == "tags" else {n: value.get(n) for n in names}
