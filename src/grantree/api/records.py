"""Reads orgs, roles, users and resources together with what hangs on them."""

from collections.abc import Sequence
from typing import Any, Final, TypeVar

from grantree.api import views
from grantree.api.call import Call
from grantree.api.paging import page_of
from grantree.api.routing import PAGED
from grantree.model import replies
from grantree.model.names import Id, free_text
from grantree.model.principals import ROLE, USER, id_of
from grantree.model.rows import Membership, Org, Property, Resource, Role, Row, User
from grantree.model.times import expired, now, stamp
from grantree.store.reads import Listing, Snapshot, snapshot

R = TypeVar("R", bound=Row)
Holder = Org | Role | User | Resource

LISTED: Final = (*PAGED, "properties", "sort", "order", "search")

_HOLDER_PREFIXES: Final[dict[type[Row], str]] = {User: f"{USER}:", Role: f"{ROLE}:", Resource: ""}


async def rows_listed(call: Call, listing: Listing[R]) -> list[tuple[Id, R]]:
    async with snapshot(call.service.database) as now:
        return await page_of(call, now, listing)


async def records_listed(call: Call, listing: Listing[Any]) -> list[Any]:
    """A page of records, under the query's filters on properties and its order."""
    for key, value in call.query.items():
        if key.startswith("properties."):
            name = call.parser.id(key.removeprefix("properties."), "property name")
            if listing.kind is Org:
                listing.only("org_has_property", name, free_text(value, key))
            else:
                prefix = _HOLDER_PREFIXES[listing.kind]
                listing.only("has_property", prefix, name, free_text(value, key))
    if search := call.query.get("search"):
        listing.containing(free_text(search, "search"))
    by_time = call.choice("sort", "id", "createdAt") == "createdAt"
    listing.ordered(by_time, call.choice("order", "asc", "desc") == "desc")
    async with snapshot(call.service.database) as now:
        return await records(call, now, await page_of(call, now, listing))


async def record_of(call: Call, org_id: Id, row: Holder) -> Any:
    async with snapshot(call.service.database) as now:
        return (await records(call, now, [(org_id, row)]))[0]


async def records(call: Call, source: Snapshot, found: Sequence[tuple[Id, Holder]]) -> list[Any]:
    # Hidden properties are for the service's admins, not for a user that it acts for.
    asked_for = None if call.acting else call.query.get("properties")
    named = call.parser.selector(asked_for, "properties") if asked_for else []
    properties = await source.belonging_to(Property, [(org, row.anchor) for org, row in found])
    users = [(org, row.anchor) for org, row in found if isinstance(row, User)]
    memberships = await source.belonging_to(Membership, users)
    made = []
    for org_id, row in found:
        own = properties[org_id, row.anchor]
        shown = views.shown(own, [each.name for each in own] if named is None else named)
        made.append(_record(org_id, row, shown, memberships.get((org_id, row.anchor), [])))
    return made


def _record(
    org_id: Id, row: Holder, properties: dict[str, str], memberships: list[Membership]
) -> replies.Reply:
    created_at = stamp(row.created_at)
    match row:
        case Org():
            return replies.OrgRecord(org_id, row.data, created_at, properties, row.parent_id)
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
    )
