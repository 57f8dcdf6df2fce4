"""The properties of orgs, roles and users."""

from litestar import Controller, delete, get, put
from litestar.params import JSONBody
from msgspec import UNSET

from grantree.api.admin.dependencies import Ids, OneId, Page, Writer, ids_in_url
from grantree.api.admin.grants import principal_in_url
from grantree.api.admin.reader import page_of
from grantree.api.context import Context, RequestContext
from grantree.api.urls import ORG, ROLE, USER
from grantree.formats.entries import Entries
from grantree.formats.export import naming
from grantree.model import principals
from grantree.model.documents import PropertyEntry, RoleEntry, UserEntry
from grantree.model.errors import Invalid
from grantree.model.replies import Data, PropertyRecord
from grantree.model.rows import THE_ORG, Property
from grantree.model.times import stamp
from grantree.store.reads import Listing

_ALL = [f"{holder}/properties" for holder in (ORG, ROLE, USER)]
_ONE = [path + "/{name:str}" for path in _ALL]


def _is_the_orgs(context: RequestContext) -> bool:
    return "userId" not in context.params and "roleId" not in context.params


def _holder(context: RequestContext) -> dict[str, str]:
    return {} if _is_the_orgs(context) else naming(principal_in_url(context))


def _record(row: Property, **where: str) -> PropertyRecord:
    return PropertyRecord(row.name, row.typed_value, row.hidden, stamp(row.created_at), **where)


class PropertyController(Controller):
    tags, dependencies = ("properties",), ids_in_url("key", "name")

    @get([*_ALL, *_ONE], scope="read")
    async def list_properties(
        self, context: Context, org_ids: Ids, keys: Ids, paging: Page
    ) -> Data[list[PropertyRecord]]:
        """List properties. A hidden one shows only when it is named."""
        listing = Listing(Property, org_ids).among("name", keys)
        if _is_the_orgs(context):
            listing.among("holder", [THE_ORG])
        else:
            kind = principals.USER if "userId" in context.params else principals.ROLE
            listing.of_kind("holder", kind, context.selector(f"{kind}Id"))
        if keys is None:
            listing.where("NOT hidden")
        found = await page_of(paging, listing)
        # An org's own properties say which org only where the URL does not.
        if _is_the_orgs(context) and len(context.selector("orgId") or ()) == 1:
            return Data([_record(row) for _, row in found])
        return Data([_record(row, org_id=org_id, **naming(row.holder)) for org_id, row in found])

    @put(_ONE)
    async def set_property(
        self, context: Context, key: OneId, data: JSONBody[PropertyEntry], writer: Writer
    ) -> Data[PropertyRecord]:
        """Set a property. With `hidden` alone, it must exist already."""
        if data.value is UNSET and data.hidden is UNSET:
            raise Invalid("invalid_body", "value is missing")
        holder = _holder(context)
        others = {"user_id", "role_id", "resource_id"} - holder.keys()
        if any(getattr(data, other) is not None for other in others):
            raise Invalid("id_mismatch", "the body names another holder than the URL; leave it out")
        entry = writer.named(data, name=key, **holder)
        row = await writer.put(
            Property, Entries.property, entry, "present" if data.value is UNSET else None
        )
        return Data(_record(row))

    @delete(_ONE, status_code=200)
    async def delete_property(self, context: Context, key: OneId, writer: Writer) -> Data[bool]:
        """Delete a property, if it is there."""
        entries, holder = writer.entries(), _holder(context)
        entry = writer.named(PropertyEntry(key), **holder)
        entries.batch.removes.append(next(entries.property(entry)).row)
        if user_id := holder.get("user_id"):
            entries.batch.expected.append((next(entries.user(UserEntry(user_id))).row, "present"))
        elif role_id := holder.get("role_id"):
            entries.batch.expected.append((next(entries.role(RoleEntry(role_id))).row, "present"))
        await writer.commit(entries.batch)
        return Data(True)
