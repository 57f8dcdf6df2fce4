"""Orgs."""

from litestar import Controller, delete, get, post, put
from litestar.params import JSONBody

from grantree.api.admin.dependencies import Ids, Reader, Writer
from grantree.api.parameters import SafetyKey
from grantree.api.urls import ORG
from grantree.formats.entries import Entries
from grantree.model.documents import OrgEntry
from grantree.model.errors import Invalid
from grantree.model.replies import Data, OrgRecord
from grantree.model.rows import Org
from grantree.store.reads import Listing


class OrgController(Controller):
    tags = ("orgs",)

    @post("/orgs", status_code=200)
    async def create_org(self, data: JSONBody[OrgEntry], writer: Writer) -> Data[OrgRecord]:
        """Create an org."""
        if data.id is None:
            raise Invalid("invalid_body", "id is missing")
        writer.org_id = writer.parser.id(data.id, "id")
        return Data(await writer.record(await writer.put(Org, Entries.org, data, "absent")))

    @get(["/orgs", ORG], scope="read", org_keys=True)
    async def list_orgs(self, org_ids: Ids, reader: Reader) -> Data[list[OrgRecord]]:
        """List orgs."""
        return Data(await reader.page(Listing(Org, org_ids)))

    @put(ORG)
    async def update_org(self, data: JSONBody[OrgEntry], writer: Writer) -> Data[OrgRecord]:
        """Change an org."""
        row = await writer.put(Org, Entries.org, data, "present", id=writer.org_id)
        return Data(await writer.record(row))

    @delete(ORG, status_code=200)
    async def delete_org(self, writer: Writer, safety_key: SafetyKey = "") -> Data[bool]:
        """Delete an org and all that it has."""
        writer.require_safety_key(safety_key)
        await writer.remove(Entries.org, OrgEntry())
        return Data(True)
