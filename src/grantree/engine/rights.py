"""What a user may do to the records of a resource: list it, change it, share it."""

from collections.abc import Callable
from datetime import datetime, timedelta
from typing import Final

from msgspec.structs import replace

from grantree.engine import conditions
from grantree.engine.actions import UNNAMED
from grantree.engine.decision import (
    NO_ATTRIBUTES,
    CheckRequest,
    Decision,
    RequestAttributes,
    decide,
    obstacle,
)
from grantree.engine.index import OrgIndex
from grantree.engine.lookups import allowed_actions, allowed_unnamed
from grantree.engine.subjects import Persona, Subject
from grantree.model.errors import Forbidden, quoted
from grantree.model.names import Id
from grantree.model.paths import Path
from grantree.model.principals import Principal, seen_from_above, user
from grantree.model.rows import Grant, Operation, ResourceType
from grantree.model.times import END_OF_TIME, expired

DEFAULT_ADMIN_ACTION: Final = Id("admin")
_INSTANT: Final = timedelta(microseconds=1)


def operation_action(resource_type: ResourceType | None, operation: Operation) -> Id:
    return (resource_type.operations if resource_type else {}).get(operation, Id(operation))


def admin_action(resource_type: ResourceType | None) -> Id | None:
    return resource_type.admin_action if resource_type else DEFAULT_ADMIN_ACTION


class Rights:
    """One user's rights at one moment. `subject_at` gives their principals at any moment."""

    def __init__(
        self,
        index: OrgIndex,
        subject_at: Callable[[datetime], Subject],
        at: datetime,
        since: "Rights | None" = None,
    ) -> None:
        self.index = index
        self.at = at
        self.subject = subject_at(at)
        self._subject_at = subject_at
        self._since = since
        me = user(self.subject.user_id)
        # None for an unknown user, and for one of another org.
        self.me: Principal | None = me if me in self.subject.principals else None

    @property
    def first(self) -> "Rights":
        """Where these are the rights that last until some time, those of now."""
        return self._since or self

    @property
    def subject_principal(self) -> Principal:
        """The user, as a grant in this org names them."""
        who, org_id = user(self.subject.user_id), self.subject.org_id
        return who if org_id == self.index.org_id else seen_from_above(org_id, who)

    def until(self, expires_at: datetime | None) -> "Rights":
        """The same user's rights that last from now for as long as something that expires then."""
        last = END_OF_TIME if expires_at is None else max(expires_at, self.at)
        last = max(last - _INSTANT, self.at)
        return Rights(self.index, self._subject_at, last, since=self if last > self.at else None)

    def check_request(
        self,
        path: Path,
        action: Id = UNNAMED,
        persona: Persona | None = None,
        attributes: RequestAttributes = NO_ATTRIBUTES,
    ) -> CheckRequest:
        subject = self.index.subjects.narrowed(self.subject, persona)
        return CheckRequest(subject, action, path, self.at, attributes)

    def decide(
        self,
        action: Id,
        path: Path,
        persona: Persona | None = None,
        attributes: RequestAttributes = NO_ATTRIBUTES,
    ) -> Decision:
        decision = decide(self.index, self.check_request(path, action, persona, attributes))
        if self._since is None:
            return decision
        first = self._since.check_request(path, action, persona, attributes)
        return _all_along(self.index, first, self.at, decision)

    def owns(self, path: Path) -> bool:
        resource = self.index.sharing.resources.get(path)
        return resource is not None and resource.owner in self.subject.principals

    def may_share(self, path: Path) -> bool:
        """An owner holds every action, so asking for one also lets a deny beat ownership."""
        if action := admin_action(self.index.sharing.type_of(path)):
            return self.decide(action, path).allowed
        return self.owns(path) and self.decide(UNNAMED, path).allowed

    def may(self, operation: Operation, path: Path) -> bool:
        resource_type = self.index.sharing.type_of(path)
        if operation == "list" and not (resource_type and "list" in resource_type.operations):
            request = self.check_request(path)
            return allowed_unnamed(self.index, request) or bool(
                allowed_actions(self.index, request)
            )
        return self.decide(operation_action(resource_type, operation), path).allowed

    def may_see_tags(self, path: Path) -> bool:
        return self.may_share(path) or self.may("tag", path)

    def administers(self, role: Principal) -> bool:
        return self.me is not None and any(
            row.role == role and row.admin and not expired(row.expires_at, self.at)
            for row in self.index.roles.memberships(self.me)
        )


def require(holds: object, rights: Rights, what: str) -> None:
    if not holds:
        who = quoted(rights.subject.user_id)
        raise Forbidden("acting_user_forbidden", f"acting user {who} may not {what}")


def _all_along(index: OrgIndex, first: CheckRequest, last: datetime, at_last: Decision) -> Decision:
    """Allowed if one allow applies from the first moment to the last, and no deny at any."""

    def may_strike(deny: Grant) -> bool:
        own_last = min(last, (deny.expires_at or END_OF_TIME) - _INSTANT)
        return (
            conditions.may_pass(deny.condition or "true")
            or obstacle(index, deny, replace(first, at=own_last)) is None
        )

    def lasts(allow: Grant) -> bool:
        steady = not conditions.may_lapse(allow.condition or "true")
        return steady and obstacle(index, allow, first) is None

    # Assignments only ever end, so the first moment has every principal that any later one has.
    matching = index.matching(first.subject.principals, first.action, first.path)
    live = (g for g in matching if g.effect == "deny" and not expired(g.expires_at, first.at))
    if denies := list(filter(may_strike, live)):
        return Decision(False, denies)
    return (
        Decision(False, []) if at_last.allowed and not any(map(lasts, at_last.grants)) else at_last
    )
