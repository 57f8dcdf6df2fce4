"""Reads pages of rows, and orgs, roles, users and resources with their properties and roles."""

from collections.abc import Sequence
from typing import Any, Final, TypeVar

from msgspec import Struct

from grantree.api import views
from grantree.api.paging import Paging
from grantree.model import replies
from grantree.model.names import Id, Selector, free_text
from grantree.model.pacing import paced
from grantree.model.principals import ROLE, USER, id_of
from grantree.model.rows import Membership, Org, Property, Resource, Role, Row, User, Value
from grantree.model.times import expired, now, stamp
from grantree.store.reads import Listing, Snapshot, snapshot

R = TypeVar("R", bound=Row)
Holder = Org | Role | User | Resource

_HOLDER_PREFIXES: Final[dict[type[Row], str]] = {User: f"{USER}:", Role: f"{ROLE}:", Resource: ""}


async def page_in(source: Snapshot, paging: Paging, listing: Listing[R]) -> list[tuple[Id, R]]:
    """A page of stored rows, each with its org."""
    after = paging.after(listing.sort_key_type)
    if paging.count:
        paging.give_total(await listing.count(source.connection))
    found = await listing.fetch(source.connection, after, paging.skip, paging.limit + 1)
    paging.skip = 0
    return paging.take((listing.sort_key(*each), each) for each in found)


async def page_of(paging: Paging, listing: Listing[R]) -> list[tuple[Id, R]]:
    async with snapshot(paging.context.service.database) as source:
        return await page_in(source, paging, listing)


class RecordReader(Struct):
    """The page of records that a request asks for, with its filters and its order."""

    paging: Paging
    properties: str
    search: str
    by_time: bool
    descending: bool
    in_properties: bool

    @property
    def filters(self) -> dict[str, str]:
        query = self.paging.context.query
        return {key: value for key, value in query.items() if key.startswith("properties.")}

    def hidden_shown(self) -> Selector:
        """Hidden properties are for the service's admins, not for a user that it acts for."""
        context = self.paging.context
        if context.acting or not self.properties:
            return []
        return context.service.parser.selector(self.properties, "properties")

    async def page(self, listing: Listing[Any]) -> list[Any]:
        service = self.paging.context.service
        for key, value in self.filters.items():
            name = service.parser.id(key.removeprefix("properties."), "property name")
            if listing.kind is Org:
                listing.only("org_has_property", name, free_text(value, key))
            else:
                prefix = _HOLDER_PREFIXES[listing.kind]
                listing.only("has_property", prefix, name, free_text(value, key))
        text = free_text(self.search, "search")
        # A role's admin may not see its members' properties, so may not search them.
        if (
            text
            and self.in_properties
            and not self.paging.context.acting
            and listing.kind is not Org
        ):
            listing.only("id_or_property_contains", text, _HOLDER_PREFIXES[listing.kind], text)
        elif text:
            listing.containing(text)
        listing.ordered(self.by_time, self.descending)
        async with snapshot(service.database) as source:
            found = await page_in(source, self.paging, listing)
            return await records(source, found, self.hidden_shown())


async def records(
    source: Snapshot, found: Sequence[tuple[Id, Holder]], hidden_shown: Selector
) -> list[Any]:
    properties = await source.belonging_to(Property, [(org, row.anchor) for org, row in found])
    users = [(org, row.anchor) for org, row in found if isinstance(row, User)]
    memberships = await source.belonging_to(Membership, users)
    made = []
    async for org_id, row in paced(found):
        shown: dict[str, Value] = {
            each.name: each.typed_value
            for each in properties[org_id, row.anchor]
            if not each.hidden or hidden_shown is None or each.name in hidden_shown
        }
        made.append(_record(org_id, row, shown, memberships.get((org_id, row.anchor), [])))
    return made


def _record(
    org_id: Id, row: Holder, properties: dict[str, Value], memberships: list[Membership]
) -> replies.Reply:
    created_at = stamp(row.created_at)
    match row:
        case Org():
            return replies.OrgRecord(
                org_id, row.data, created_at, properties, row.parent_id, row.strict
            )
        case Role():
            return replies.RoleRecord(row.id, row.data, created_at, org_id, properties)
        case Resource():
            return views.resource(org_id, row, properties)
    at = now()
    return replies.UserRecord(
        id=row.id,
        data=row.data,
        identity_provider=row.identity_provider,
        identity_provider_user_id=row.identity_provider_user_id,
        created_at=created_at,
        org_id=org_id,
        role_ids=[id_of(each.role) for each in memberships if not expired(each.expires_at, at)],
        properties=properties,
        active=row.active,
    )
