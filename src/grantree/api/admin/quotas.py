"""Quotas."""

from litestar import Controller, delete, get, put
from litestar.params import JSONBody

from grantree.api.admin.dependencies import Ids, OnePath, Page, Writer
from grantree.api.admin.reader import page_in
from grantree.api.context import Context
from grantree.api.urls import ORG, PATH
from grantree.engine.delegation import require_share
from grantree.formats.entries import Entries
from grantree.model.documents import QuotaEntry
from grantree.model.names import Id
from grantree.model.pacing import paced
from grantree.model.principals import USER, id_of, kind_of
from grantree.model.replies import Data, QuotaRecord, Used
from grantree.model.rows import Quota
from grantree.model.times import stamp
from grantree.store.quotas import usage_below
from grantree.store.reads import Listing, Snapshot, snapshot


async def _record(now: Snapshot, org_id: Id, row: Quota) -> QuotaRecord:
    used = Used({}, {})
    usage = await usage_below(now.tables(org_id), row.path)
    async for (owner, name), amount in paced(usage.items()):
        owners = used.users if kind_of(owner) == USER else used.roles
        whole = amount == amount.to_integral()
        owners.setdefault(id_of(owner), {})[name] = int(amount) if whole else float(amount)
    limits = row.default_limits, row.user_limits, row.role_limits
    return QuotaRecord(row.path, *limits, used, stamp(row.created_at), org_id)


class QuotaController(Controller):
    path, tags = ORG + "/quotas", ("quotas",)

    @get(["/", PATH], scope="read", acting=True, optional_path=True)
    async def list_quotas(
        self, context: Context, org_ids: Ids, resource_id: OnePath, paging: Page
    ) -> Data[list[QuotaRecord]]:
        """The quota on a path, or with no path all quotas, each with what is used."""
        listing = Listing(Quota, org_ids)
        if rights := await context.acting_rights():
            require_share(rights, resource_id)
        if rights or "path" in context.params:
            listing.among("path", [resource_id])
        async with snapshot(context.service.database) as now:
            return Data([await _record(now, *each) for each in await page_in(now, paging, listing)])

    @put(["/", PATH], acting=True, optional_path=True)
    async def set_quota(
        self, context: Context, resource_id: OnePath, data: JSONBody[QuotaEntry], writer: Writer
    ) -> Data[QuotaRecord]:
        """Limit what each owner may use below a path; with no path, in the whole org."""
        row = await writer.put(Quota, Entries.quota, data, path=resource_id)
        async with snapshot(context.service.database) as now:
            return Data(await _record(now, writer.org_id, row))

    @delete(["/", PATH], status_code=200, acting=True, optional_path=True)
    async def delete_quota(self, resource_id: OnePath, writer: Writer) -> Data[bool]:
        """Delete a quota."""
        await writer.remove(Entries.quota, QuotaEntry(path=resource_id))
        return Data(True)
