"""Action sets."""

from litestar import Controller, delete, get, put
from litestar.params import JSONBody

from grantree.api.admin.dependencies import Ids, OneId, Page, Writer, ids_in_url
from grantree.api.admin.reader import page_of
from grantree.api.urls import ORG
from grantree.formats.entries import Entries
from grantree.model.documents import ActionEntry
from grantree.model.names import Id, NameParser
from grantree.model.replies import ActionRecord, Data
from grantree.model.rows import ActionSet
from grantree.model.times import stamp
from grantree.store.reads import Listing


def _record(parser: NameParser, org_id: Id, row: ActionSet) -> ActionRecord:
    implies = list(map(parser.spell_action, row.implies))
    return ActionRecord(row.name, implies, stamp(row.created_at), org_id)


class ActionController(Controller):
    path, tags, dependencies = ORG + "/actions", ("actions",), ids_in_url("set_id", "name")

    @get(["/", "/{name:str}"], scope="read")
    async def list_actions(
        self, org_ids: Ids, set_ids: Ids, paging: Page
    ) -> Data[list[ActionRecord]]:
        """List action sets."""
        found = await page_of(paging, Listing(ActionSet, org_ids).among("name", set_ids))
        return Data([_record(paging.context.service.parser, *each) for each in found])

    @put("/{name:str}")
    async def set_action(
        self, set_id: OneId, data: JSONBody[ActionEntry], writer: Writer
    ) -> Data[ActionRecord]:
        """Say which actions this one implies."""
        row = await writer.put(ActionSet, Entries.action, data, name=set_id)
        return Data(_record(writer.parser, writer.org_id, row))

    @delete("/{name:str}", status_code=200)
    async def delete_action(self, set_id: OneId, writer: Writer) -> Data[bool]:
        """Delete an action set. Grants of that action stay, and imply nothing more."""
        await writer.remove(Entries.action, ActionEntry(name=set_id))
        return Data(True)
