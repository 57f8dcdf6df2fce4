"""ACLs, which share resources by their tags."""

import uuid

from litestar import Controller, delete, get, post, put
from litestar.params import JSONBody
from msgspec import UNSET

from grantree.api.admin.dependencies import Ids, OneId, Page, Writer, ids_in_url
from grantree.api.admin.reader import page_of
from grantree.api.context import Context
from grantree.api.urls import ORG
from grantree.engine.rights import require
from grantree.formats.entries import Entries
from grantree.formats.export import who
from grantree.model.documents import AclEntry, Who
from grantree.model.names import Id, NameParser
from grantree.model.replies import AclRecord, Data
from grantree.model.rows import Acl
from grantree.model.times import stamp
from grantree.store.reads import Listing


def _record(parser: NameParser, org_id: Id, row: Acl) -> AclRecord:
    return AclRecord(
        id=row.id,
        name=row.name,
        owner=who(row.owner) if row.owner else None,
        grantees=list(map(who, row.grantees)),
        actions=list(map(parser.spell_action, row.actions)),
        tags=list(row.tags),
        meta=row.meta,
        created_at=stamp(row.created_at),
        org_id=org_id,
    )


class AclController(Controller):
    path, tags, dependencies = ORG + "/acls", ("acls",), ids_in_url("acl_id", "aclId")

    @post(status_code=200, acting=True)
    async def create_acl(
        self, context: Context, data: JSONBody[AclEntry], writer: Writer
    ) -> Data[AclRecord]:
        """Create an ACL. With no `id` it is given one; an acting user is its owner."""
        if data.id is None:
            data.id = str(uuid.uuid4())
        if context.acting and data.owner is UNSET:
            data.owner = Who(context.acting[0])
        row = await writer.put(Acl, Entries.acl, data, "absent")
        return Data(_record(writer.parser, writer.org_id, row))

    @get(["/", "/{aclId:str}"], scope="read", acting=True)
    async def list_acls(
        self, context: Context, org_ids: Ids, acl_ids: Ids, paging: Page
    ) -> Data[list[AclRecord]]:
        """List ACLs; for an acting user, their own."""
        listing = Listing(Acl, org_ids).among("id", acl_ids)
        if rights := await context.acting_rights():
            require(rights.me, rights, "have ACLs in this org")
            listing.among("owner", [str(rights.me)])
        found = await page_of(paging, listing)
        return Data([_record(context.service.parser, *each) for each in found])

    @put("/{aclId:str}", acting=True)
    async def update_acl(
        self, acl_id: OneId, data: JSONBody[AclEntry], writer: Writer
    ) -> Data[AclRecord]:
        """Change an ACL."""
        row = await writer.put(Acl, Entries.acl, data, "present", id=acl_id)
        return Data(_record(writer.parser, writer.org_id, row))

    @delete("/{aclId:str}", status_code=200, acting=True)
    async def delete_acl(self, acl_id: OneId, writer: Writer) -> Data[bool]:
        """Delete an ACL."""
        await writer.remove(Entries.acl, AclEntry(id=acl_id))
        return Data(True)
