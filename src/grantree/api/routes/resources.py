"""Resources, as an admin sees them and as one user does."""

from msgspec import UNSET

from grantree.api.call import Call
from grantree.api.paging import Paging
from grantree.api.records import LISTED, record_of, records, records_listed
from grantree.api.routes.lookups import grantees_of
from grantree.api.routing import ORG, route
from grantree.api.subjects import acting_rights, asked, require_self, user_org
from grantree.api.writing import from_url, put_one, remove_entry
from grantree.engine.lookups import allowed_actions, resource_candidates
from grantree.engine.rights import Rights
from grantree.formats.entries import Entries
from grantree.model.documents import ResourceEntry, ViewedResourceEntry, Who
from grantree.model.errors import Invalid, quoted
from grantree.model.names import Id
from grantree.model.paths import Path, Pattern
from grantree.model.replies import Data, ResourceRecord
from grantree.model.rows import Resource
from grantree.store.reads import Listing, snapshot

RESOURCES = ORG + "/resources"
RESOURCE = RESOURCES + "/{path}"


@route("POST", RESOURCES, acting=True)
async def create_resource(call: Call, data: ResourceEntry) -> Data[ResourceRecord]:
    """Register a resource. An acting user owns it, unless they name a role of theirs."""
    if call.acting:
        user_id, _ = call.acting
        data.owner = Who(user_id) if data.owner is UNSET else data.owner
        data.created_by = user_id if data.created_by is None else data.created_by
    return await _reply(call, await put_one(call, Resource, Entries.resource, data, "absent"))


@route(
    "GET", RESOURCES, RESOURCE, scope="read", query=[*LISTED, "viewer", "userOrgId"], acting=True
)
async def list_resources(call: Call) -> Data[list[ResourceRecord]]:
    """List the resources that match a pattern; with `viewer`, those that this user may list."""
    if viewer := call.query_id("viewer") or (call.acting and call.acting[0]):
        return Data(await _seen_by(call, viewer))
    return Data(await records_listed(call, Listing(Resource, call.orgs).matching(call.pattern())))


@route("PUT", RESOURCE, acting=True)
async def update_resource(call: Call, data: ViewedResourceEntry) -> Data[ResourceRecord]:
    """Change a resource."""
    entry = from_url(call, data, id=call.path)
    rights = await acting_rights(call)
    if rights and entry.tags == [] and entry.permissions is not None:
        # Sent back as GET gave it, to a user from whom the tags were hidden.
        entry.tags = entry.tags if rights.may_see_tags(call.path) else UNSET
    return await _reply(call, await put_one(call, Resource, Entries.resource, entry, "present"))


@route("DELETE", RESOURCE, acting=True)
async def delete_resource(call: Call) -> Data[bool]:
    """Delete a resource and the grants on exactly its path. The resources below it stay."""
    await remove_entry(call, Entries.resource, ResourceEntry(id=call.path))
    return Data(True)


async def _reply(call: Call, row: Resource) -> Data[ResourceRecord]:
    record = await record_of(call, call.org, row)
    if call.acting:
        await call.service.replica.catch_up()
    if rights := await acting_rights(call):
        await _narrow(call, record, rights)
    return Data(record)


async def _seen_by(call: Call, viewer: Id) -> list[ResourceRecord]:
    org_id, pattern, paging = user_org(call), call.pattern(), Paging(call, tuple[str])
    require_self(call, [viewer], org_id)
    for name, value in call.query.items():
        reorders = name in ("sort", "order") and value not in ("id", "asc")
        if reorders or name == "search" or name.startswith("properties."):
            raise Invalid(
                "invalid_query", f"a user's view is whole and by id; leave out {quoted(name)}"
            )
    if call.org not in call.service.replica.orgs.parents:
        return []
    rights = (await asked(call, [org_id])).rights(viewer, org_id)
    after = "".join(paging.after)
    candidates = resource_candidates(rights.index, rights.subject, None, pattern, rights.at, after)
    paths = paging.take(
        ((path,), path if rights.may("list", path) else None) for path in candidates
    )
    async with snapshot(call.service.database) as now:
        listing = Listing(Resource, [call.org]).among("id", paths)
        found: list[ResourceRecord] = await records(call, now, await listing.fetch(now.connection))
    for record in found:
        await _narrow(call, record, rights)
    return found


async def _narrow(call: Call, record: ResourceRecord, rights: Rights) -> None:
    """Makes a record one user's view of it."""
    path = Path(Pattern(record.id))
    tags, record.tags, record.permissions, record.grantees = record.tags, [], [], []
    if not rights.owns(path):
        record.permissions = list(allowed_actions(rights.index, rights.check_request(path)))
    if rights.may_see_tags(path):
        record.tags = tags or []
        everyone = await grantees_of(call, None, path, owners=False)
        record.grantees = [grantee for _, grantee in everyone if grantee]
