"""The one decision. Every check, lookup and judgement of an acting user ends here."""

from datetime import datetime
from typing import Any, cast

from msgspec import Struct

from grantree.engine import conditions
from grantree.engine.index import OrgIndex
from grantree.engine.sharing import DerivedGrant
from grantree.engine.subjects import ANONYMOUS, Subject
from grantree.model.names import Id
from grantree.model.paths import Path
from grantree.model.policy import Policy
from grantree.model.principals import id_of, kind_of, user
from grantree.model.replies import Miss
from grantree.model.rows import Grant, Resource

# What a condition sees as `resource`.
Facts = dict[str, Any]


class RequestAttributes(Struct, frozen=True):
    """What a request says of itself: its context, and properties to lay over the stored ones."""

    context: dict[str, Any] = {}
    subject: dict[str, Any] = {}
    resource: dict[str, Any] = {}
    action: dict[str, Any] = {}
    written: Resource | None = None  # the resource as a write leaves it, before the index has it


NO_ATTRIBUTES = RequestAttributes()


class CheckRequest(Struct, gc=False):
    subject: Subject
    action: Id
    path: Path
    at: datetime
    attributes: RequestAttributes = NO_ATTRIBUTES
    key: Policy | None = None  # the user key that asks, which can only narrow


class Decision(Struct, gc=False):
    """`grants` are the ones that decide: the denies that apply, or else the allows."""

    allowed: bool
    grants: list[Grant]


def decide(index: OrgIndex, request: CheckRequest) -> Decision:
    """Allow when some grant allows and none denies."""
    matching = index.matching(request.subject.principals, request.action, request.path)
    if not matching:  # Most denials end here, at less cost.
        return Decision(False, matching)
    allows: list[Grant] = []
    denies: list[Grant] = []
    for grant in matching:
        if obstacle(index, grant, request) is None:
            (allows if grant.effect == "allow" else denies).append(grant)
    if denies or not allows or (request.key and not permits(index, request.key, request)):
        return Decision(False, denies)
    return Decision(True, allows)


def obstacle(index: OrgIndex, grant: Grant, request: CheckRequest) -> Miss | None:
    """What keeps a matching grant from applying, if anything. In doubt, only a deny applies."""
    if grant.expires_at is not None and grant.expires_at <= request.at:
        return "expired"
    if grant.effect == "allow":
        if grant.principal not in request.subject.persona:
            return "persona"
        if index.sharing.types and not has_effect(index, grant, request.action, request.path):
            return "resource_type"
        if type(grant) is DerivedGrant and grant.policy:
            return None if permits(index, grant.policy, request) else "constraint"
    if grant.condition is None:
        return None
    result = outcome(index, grant.condition, request)
    if result is False:
        return "condition_false"
    return None if result is True or grant.effect == "deny" else "condition_error"


def has_effect(index: OrgIndex, grant: Grant, action: Id | None, path: Path) -> bool:
    """On a typed resource, an allow works only through those of the type's actions that it covers.

    An owner has every action. With no action given: whether the grant reaches any at all.
    """
    resource_type = index.sharing.type_of(path)
    if resource_type is None or (type(grant) is DerivedGrant and grant.source == "owner"):
        return True
    if grant.action in resource_type.actions:
        return True
    given = [each for each in resource_type.actions if grant.action in index.actions.covering(each)]
    return bool(given) if action is None else action in index.actions.implied(given)


def permits(index: OrgIndex, policy: Policy, request: CheckRequest) -> bool:
    return policy.permits(index.actions.covering(request.action), request.attributes.context)


def outcome(index: OrgIndex, condition: str, request: CheckRequest) -> conditions.Outcome:
    subject, attributes = request.subject, request.attributes
    row = attributes.written or index.sharing.resources.get(request.path)
    resource = resource_facts(index, request.path, row)
    resource["properties"] = _overlaid(resource["properties"], attributes.resource)
    is_local = subject.org_id == index.org_id
    stored = index.properties.get(user(subject.user_id), {}) if is_local else {}
    facts = {
        "subject": {
            "id": subject.user_id,
            "orgId": subject.org_id,
            "properties": _overlaid(stored, attributes.subject),
        },
        "resource": resource,
        "action": {"name": request.action, "properties": attributes.action},
        "context": attributes.context,
        "now": request.at,
    }
    if subject.user_id == ANONYMOUS:  # To read it is an error.
        del cast(Facts, facts["subject"])["id"]
    result = conditions.evaluate(condition, facts)
    if not is_local and "owner" in resource and conditions.reads(condition, "subject", {"id"}):
        # An equal id in another org is another person, and must not pass for the owner.
        facts["resource"] = owned_by_a_stranger(resource, index.org_id)
        if conditions.evaluate(condition, facts) != result:
            return "it depends on the owner's id and the user's, which are of two orgs"
    return result


def owned_by_a_stranger(resource: Facts, org_id: Id) -> Facts:
    """No id has a slash, so under this name the owner is surely not the one who asks."""
    return resource | {"owner": {kind: f"{org_id}/{id}" for kind, id in resource["owner"].items()}}


def _overlaid(stored: dict[str, Any], attributes: dict[str, Any]) -> dict[str, Any]:
    return stored | attributes if stored and attributes else stored or attributes


def resource_facts(index: OrgIndex, path: Path, resource: Resource | None) -> Facts:
    facts = {
        "id": path,
        "tags": resource.tags if resource else [],
        "properties": index.properties.get(path, {}),
    }
    if resource and resource.owner:
        facts["owner"] = {f"{kind_of(resource.owner)}Id": id_of(resource.owner)}
    return facts
