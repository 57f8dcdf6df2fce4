"""Finds the user that a request asks about or acts for, who may be of an org further down."""

from collections.abc import Iterable
from datetime import datetime

from grantree.api.call import Call
from grantree.engine.index import OrgIndex
from grantree.engine.rights import Rights
from grantree.engine.subjects import Persona, Subject
from grantree.model.errors import Forbidden, Invalid, quoted
from grantree.model.names import Id
from grantree.model.principals import role
from grantree.model.times import now


class Asked:
    """The index of the org that is asked, with those of the orgs that its visitors are of."""

    def __init__(self, call: Call, index: OrgIndex, homes: dict[Id, OrgIndex]) -> None:
        self.index = index
        self.homes = homes
        self._tree = call.service.replica.orgs

    def home(self, org_id: Id | None) -> OrgIndex | None:
        return (
            self.index if org_id is None or org_id == self.index.org_id else self.homes.get(org_id)
        )

    def subject(self, user_id: Id, org_id: Id | None, at: datetime) -> Subject:
        if org_id is None or org_id == self.index.org_id:
            return self.index.subjects.local(user_id, at)
        if (home := self.homes.get(org_id)) is None:
            return Subject(user_id, org_id)
        return home.subjects.sub_org_user(user_id, self._tree.lineage(org_id, self.index.org_id))

    def rights(self, user_id: Id, org_id: Id | None) -> Rights:
        return Rights(self.index, lambda at: self.subject(user_id, org_id, at), now())


async def asked(call: Call, user_orgs: Iterable[Id | None] = ()) -> Asked:
    """Loads the org in the URL, and those of `user_orgs` that are below it."""
    replica, org_id = call.service.replica, call.org
    below = [org for org in user_orgs if org and len(replica.orgs.lineage(org, org_id)) > 1]
    homes = await replica.indexes_of([*below, org_id]) if below else {}
    return Asked(call, await call.index(), homes)


async def acting_rights(call: Call) -> Rights | None:
    if call.acting is None:
        return None
    user_id, org_id = call.acting
    return (await asked(call, [org_id])).rights(user_id, org_id)


def require_self(call: Call, user_ids: list[Id] | None, org_id: Id | None = None) -> None:
    """An acting user may ask about themselves alone."""
    if call.acting and (user_ids, org_id or call.org) != ([call.acting[0]], call.acting[1]):
        raise Forbidden(
            "acting_user_forbidden",
            f"acting user {quoted(call.acting[0])} may ask only about themselves",
        )


def user_org(call: Call) -> Id | None:
    """The org of the user in the URL, if it is not the one asked."""
    return call.query_id("userOrgId") or (call.acting[1] if call.acting else None)


def parse_persona(call: Call, text: str | None) -> Persona | None:
    if text is None:
        return None
    if text == "self":
        return "self"
    if not text.startswith("role:"):
        raise Invalid("invalid_persona", f"persona {quoted(text)} must be self or role:ID")
    return role(call.parser.id(text.removeprefix("role:"), "persona"))


async def subject_in_url(call: Call) -> tuple[OrgIndex, Subject, datetime]:
    """The user that the URL names, under the query's `userOrgId` and `persona`, as of now."""
    user_id = call.id("userId")
    if not (call.query or call.acting):
        index, at = await call.index(), now()
        return index, index.subjects.local(user_id, at), at
    org_id, persona = user_org(call), parse_persona(call, call.query.get("persona"))
    require_self(call, [user_id], org_id)
    orgs, at = await asked(call, [org_id]), now()
    return orgs.index, orgs.index.subjects.narrowed(orgs.subject(user_id, org_id, at), persona), at
