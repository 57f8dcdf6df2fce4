"""Orgs."""

from grantree.api.call import Call
from grantree.api.records import LISTED, record_of, records_listed
from grantree.api.routing import ORG, route
from grantree.api.writing import from_url, put_one, remove_entry, require_safety_key
from grantree.formats.entries import Entries
from grantree.model.batch import Batch
from grantree.model.documents import OrgEntry
from grantree.model.errors import Invalid
from grantree.model.replies import Data, OrgRecord
from grantree.model.rows import Org
from grantree.store.reads import Listing


@route("POST", "/orgs")
async def create_org(call: Call, data: OrgEntry) -> Data[OrgRecord]:
    """Create an org."""
    if data.id is None:
        raise Invalid("invalid_body", "id is missing")
    batch = Batch(call.parser.id(data.id, "id"))
    row = await put_one(call, Org, Entries.org, data, "absent", batch)
    return Data(await record_of(call, batch.org_id, row))


@route("GET", "/orgs", ORG, scope="read", query=LISTED, org_keys=True)
async def list_orgs(call: Call) -> Data[list[OrgRecord]]:
    """List orgs."""
    return Data(await records_listed(call, Listing(Org, call.orgs)))


@route("PUT", ORG)
async def update_org(call: Call, data: OrgEntry) -> Data[OrgRecord]:
    """Change an org."""
    row = await put_one(call, Org, Entries.org, from_url(call, data, id=call.org), "present")
    return Data(await record_of(call, call.org, row))


@route("DELETE", ORG, query=["safetyKey"])
async def delete_org(call: Call) -> Data[bool]:
    """Delete an org and all that it has."""
    require_safety_key(call)
    await remove_entry(call, Entries.org, OrgEntry())
    return Data(True)
