"""Resource types."""

from litestar import Controller, delete, get, put
from litestar.params import JSONBody

from grantree.api.admin.dependencies import Ids, OneId, Page, Writer, ids_in_url
from grantree.api.admin.reader import page_of
from grantree.api.urls import ORG
from grantree.formats.entries import Entries
from grantree.model.documents import ResourceTypeEntry
from grantree.model.names import Id
from grantree.model.replies import Data, DefaultsRecord, ResourceTypeRecord
from grantree.model.rows import ResourceType
from grantree.model.times import stamp
from grantree.store.reads import Listing


def _record(org_id: Id, row: ResourceType) -> ResourceTypeRecord:
    return ResourceTypeRecord(
        id=row.id,
        actions=list(row.actions),
        admin_action=row.admin_action,
        defaults=DefaultsRecord(
            list(row.creator_defaults), list(row.org_defaults), list(row.tree_defaults)
        ),
        operations=dict(row.operations),
        created_at=stamp(row.created_at),
        org_id=org_id,
    )


class ResourceTypeController(Controller):
    path, tags = ORG + "/resource-types", ("resource types",)
    dependencies = ids_in_url("type_id", "typeId")

    @get(["/", "/{typeId:str}"], scope="read")
    async def list_resource_types(
        self, org_ids: Ids, type_ids: Ids, paging: Page
    ) -> Data[list[ResourceTypeRecord]]:
        """List resource types."""
        listing = Listing(ResourceType, org_ids).among("id", type_ids)
        return Data([_record(*each) for each in await page_of(paging, listing)])

    @put("/{typeId:str}")
    async def set_resource_type(
        self, type_id: OneId, data: JSONBody[ResourceTypeEntry], writer: Writer
    ) -> Data[ResourceTypeRecord]:
        """Define a type: its actions, who may share, and the grants that a new resource gets."""
        row = await writer.put(ResourceType, Entries.resource_type, data, id=type_id)
        return Data(_record(writer.org_id, row))

    @delete("/{typeId:str}", status_code=200)
    async def delete_resource_type(self, type_id: OneId, writer: Writer) -> Data[bool]:
        """Delete a type that no resource has."""
        await writer.remove(Entries.resource_type, ResourceTypeEntry(id=type_id))
        return Data(True)
