"""ACLs, which share resources by their tags."""

import uuid

from msgspec import UNSET

from grantree.api.call import Call
from grantree.api.records import rows_listed
from grantree.api.routing import ORG, PAGED, route
from grantree.api.subjects import acting_rights
from grantree.api.writing import from_url, put_one, remove_entry
from grantree.engine.delegation import require
from grantree.formats.entries import Entries
from grantree.formats.export import who
from grantree.model.documents import AclEntry, Who
from grantree.model.names import Id
from grantree.model.replies import AclRecord, Data
from grantree.model.rows import Acl
from grantree.model.times import stamp
from grantree.store.reads import Listing

_ALL = ORG + "/acls"
_ONE = _ALL + "/{aclId}"


def _record(call: Call, org_id: Id, row: Acl) -> AclRecord:
    return AclRecord(
        id=row.id,
        name=row.name,
        owner=who(row.owner) if row.owner else None,
        grantees=list(map(who, row.grantees)),
        actions=list(map(call.parser.spell_action, row.actions)),
        tags=list(row.tags),
        meta=row.meta,
        created_at=stamp(row.created_at),
        org_id=org_id,
    )


@route("POST", _ALL, acting=True)
async def create_acl(call: Call, data: AclEntry) -> Data[AclRecord]:
    """Create an ACL. With no `id` it is given one; an acting user is its owner."""
    if data.id is None:
        data.id = str(uuid.uuid4())
    if call.acting and data.owner is UNSET:
        data.owner = Who(call.acting[0])
    return Data(_record(call, call.org, await put_one(call, Acl, Entries.acl, data, "absent")))


@route("GET", _ALL, _ONE, scope="read", query=PAGED, acting=True)
async def list_acls(call: Call) -> Data[list[AclRecord]]:
    """List ACLs; for an acting user, their own."""
    listing = Listing(Acl, call.orgs).among("id", call.selector("aclId"))
    if rights := await acting_rights(call):
        require(rights.me, rights, "have ACLs in this org")
        listing.among("owner", [str(rights.me)])
    return Data([_record(call, *each) for each in await rows_listed(call, listing)])


@route("PUT", _ONE, acting=True)
async def update_acl(call: Call, data: AclEntry) -> Data[AclRecord]:
    """Change an ACL."""
    entry = from_url(call, data, id=call.id("aclId"))
    return Data(_record(call, call.org, await put_one(call, Acl, Entries.acl, entry, "present")))


@route("DELETE", _ONE, acting=True)
async def delete_acl(call: Call) -> Data[bool]:
    """Delete an ACL."""
    await remove_entry(call, Entries.acl, AclEntry(id=call.id("aclId")))
    return Data(True)
