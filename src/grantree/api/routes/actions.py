"""Action sets."""

from grantree.api.call import Call
from grantree.api.records import rows_listed
from grantree.api.routing import ORG, PAGED, route
from grantree.api.writing import from_url, put_one, remove_entry
from grantree.formats.entries import Entries
from grantree.model.documents import ActionEntry
from grantree.model.names import Id
from grantree.model.replies import ActionRecord, Data
from grantree.model.rows import ActionSet
from grantree.model.times import stamp
from grantree.store.reads import Listing

_ALL = ORG + "/actions"
_ONE = _ALL + "/{name}"


def _record(call: Call, org_id: Id, row: ActionSet) -> ActionRecord:
    implies = list(map(call.parser.spell_action, row.implies))
    return ActionRecord(row.name, implies, stamp(row.created_at), org_id)


@route("GET", _ALL, _ONE, scope="read", query=PAGED)
async def list_actions(call: Call) -> Data[list[ActionRecord]]:
    """List action sets."""
    listing = Listing(ActionSet, call.orgs).among("name", call.selector("name"))
    return Data([_record(call, *each) for each in await rows_listed(call, listing)])


@route("PUT", _ONE)
async def set_action(call: Call, data: ActionEntry) -> Data[ActionRecord]:
    """Say which actions this one implies."""
    row = await put_one(call, ActionSet, Entries.action, from_url(call, data, name=call.id("name")))
    return Data(_record(call, call.org, row))


@route("DELETE", _ONE)
async def delete_action(call: Call) -> Data[bool]:
    """Delete an action set. Grants of that action stay, and imply nothing more."""
    await remove_entry(call, Entries.action, ActionEntry(name=call.id("name")))
    return Data(True)
