"""Quotas."""

from litestar import Controller, delete, get, put
from litestar.params import JSONBody

from grantree.api.admin.dependencies import Ids, OnePath, Page, Writer
from grantree.api.admin.reader import page_in
from grantree.api.context import Context
from grantree.api.urls import ORG, PATH
from grantree.engine.holdings import lacks
from grantree.engine.rights import DEFAULT_ADMIN_ACTION, Rights, require
from grantree.formats.entries import Entries
from grantree.model.documents import QuotaEntry
from grantree.model.names import Id
from grantree.model.pacing import paced
from grantree.model.paths import Path, subtree
from grantree.model.principals import USER, Principal, id_of, is_tenant, kind_of
from grantree.model.replies import Data, QuotaRecord, Used
from grantree.model.rows import Quota
from grantree.model.times import stamp
from grantree.store.quotas import usage_below
from grantree.store.reads import Listing, Snapshot, snapshot


async def _record(
    now: Snapshot, org_id: Id, row: Quota, only: list[Principal] | None = None
) -> QuotaRecord:
    """With `only`, it shows the limits and the usage of those owners alone."""
    if only is not None:
        row = row.without(set(row.needs()).difference(only))
    used = Used({}, {})
    usage = await usage_below(now.tables(org_id), row.path, only)
    async for (owner, name), amount in paced(usage.items()):
        owners = used.users if kind_of(owner) == USER else used.roles
        whole = amount == amount.to_integral()
        owners.setdefault(id_of(owner), {})[name] = int(amount) if whole else float(amount)
    limits = row.default_limits, row.user_limits, row.role_limits
    return QuotaRecord(row.path, *limits, used, stamp(row.created_at), org_id)


def _sees_all(rights: Rights, path: Path) -> bool:
    sets_it = rights.index.is_strict and not lacks(rights, DEFAULT_ADMIN_ACTION, subtree(path))
    return sets_it or rights.may_share(path)


class QuotaController(Controller):
    path, tags = ORG + "/quotas", ("quotas",)

    @get(["/", PATH], scope="read", acting=True, optional_path=True)
    async def list_quotas(
        self, context: Context, org_ids: Ids, resource_id: OnePath, paging: Page
    ) -> Data[list[QuotaRecord]]:
        """The quota on a path, or with no path all quotas, each with what is used."""
        listing, only = Listing(Quota, org_ids), None
        if (rights := await context.acting_rights()) and not _sees_all(rights, resource_id):
            require(rights.me, rights, "see quotas in this org")
            only = [who for who in rights.subject.principals if not is_tenant(who)]
        if rights or "path" in context.params:
            listing.among("path", [resource_id])
        async with snapshot(context.service.database) as now:
            found = await page_in(now, paging, listing)
            return Data([await _record(now, *each, only) for each in found])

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
