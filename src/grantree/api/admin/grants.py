"""Grants to users, roles and tenants. On the wire they are called permissions."""

from functools import partial
from typing import Annotated, Final, cast

from litestar import Controller, delete, get, post
from litestar.params import JSONBody

from grantree.api import views
from grantree.api.admin.dependencies import Ids, Page, Writer
from grantree.api.admin.writer import OrgWriter
from grantree.api.context import Context, RequestContext
from grantree.api.guards import require_self
from grantree.api.paging import Paging
from grantree.api.parameters import OfEffect, query
from grantree.api.urls import ACTION, ORG, ROLE, USER, with_action_and_path, with_path
from grantree.formats.entries import Entries
from grantree.formats.export import naming
from grantree.model import principals
from grantree.model.documents import GrantEntry
from grantree.model.errors import Invalid
from grantree.model.names import Selector
from grantree.model.principals import TENANT, TREE, Principal
from grantree.model.replies import Data, GrantRecord
from grantree.model.rows import Effect, Grant

_OWN: Final = [ROLE + "/permissions", USER + "/permissions"]
_TENANTS: Final = ORG + "/permissions"

TenantId = Annotated[str, query("tenantId", "The org whose users the grant is for.")]
TenantIds = Annotated[str | None, query("tenantId", "The orgs whose users the grants are for.")]
SubTenants = Annotated[bool, query("subTenants", "The grant that also reaches the orgs below.")]


def principal_in_url(context: RequestContext) -> Principal:
    """The user in the URL, or else the role."""
    kind = principals.USER if "userId" in context.params else principals.ROLE
    return principals.principal(kind, context.id(f"{kind}Id"))


async def _stored(
    paging: Paging, kinds: tuple[str, ...], ids: Selector, effect: Effect | None
) -> Data[list[GrantRecord]]:
    context = paging.context
    query = kinds, ids, context.selector("action"), context.pattern(), effect
    page = partial(paging.grants, lambda view, after: view.permissions(*query, after))
    return Data(await context.when_ready(page))


async def _revoke(
    context: RequestContext, writer: OrgWriter, who: Principal, effect: Effect | None
) -> GrantRecord:
    action, pattern = context.params["action"], context.params["path"]
    entry = GrantEntry(**naming(who), action=action, resource_id=pattern, effect=effect or "allow")
    row = cast(Grant, await writer.remove(Entries.grant, entry))
    return views.grant(writer.org_id, row, writer.parser)


class GrantController(Controller):
    tags = ("grants",)

    @post(_OWN, status_code=200, acting=True)
    async def grant(
        self, context: Context, data: JSONBody[GrantEntry], writer: Writer
    ) -> GrantRecord:
        """Grant to a role or user. Granting again replaces the expiry and the condition."""
        row = await writer.put(Grant, Entries.grant, data, **naming(principal_in_url(context)))
        record = views.grant(writer.org_id, row, writer.parser)
        as_tankman = context.service.settings.tankman_replies
        return cast(GrantRecord, Data(record)) if as_tankman else record

    @get(with_action_and_path(*_OWN), scope="read", acting=True, optional_path=True)
    async def list_grants(
        self, user_ids: Ids, role_ids: Ids, paging: Page, effect: OfEffect = None
    ) -> Data[list[GrantRecord]]:
        """List a role's or user's own grants that overlap the query."""
        require_self(paging.context, user_ids)
        if "userId" in paging.context.params:
            return await _stored(paging, (principals.USER,), user_ids, effect)
        return await _stored(paging, (principals.ROLE,), role_ids, effect)

    @delete(with_path(*(base + ACTION for base in _OWN)), status_code=200, acting=True)
    async def revoke(
        self, context: Context, writer: Writer, effect: OfEffect = None
    ) -> Data[GrantRecord]:
        """Delete one grant. A wildcard here names the grant that is stored with it."""
        record = await _revoke(context, writer, principal_in_url(context), effect)
        return Data(cast(GrantRecord, True) if context.service.settings.tankman_replies else record)

    @post(_TENANTS, status_code=200, acting=True)
    async def grant_to_tenant(
        self, data: JSONBody[GrantEntry], writer: Writer
    ) -> Data[GrantRecord]:
        """Grant to all users of this org or of one below it, and with `subTenants` further down."""
        if data.tenant_id is None:
            raise Invalid(
                "invalid_body", "tenantId is missing; users and roles have their own routes"
            )
        row = await writer.put(Grant, Entries.grant, data)
        return Data(views.grant(writer.org_id, row, writer.parser))

    @get(with_action_and_path(_TENANTS), scope="read", optional_path=True)
    async def list_tenant_grants(
        self, paging: Page, tenants: TenantIds = None, effect: OfEffect = None
    ) -> Data[list[GrantRecord]]:
        """List the grants to tenants that overlap the query."""
        parser = paging.context.service.parser
        ids = None if tenants is None else parser.selector(tenants, "tenantId")
        return await _stored(paging, (TENANT, TREE), ids, effect)

    @delete(with_path(_TENANTS + ACTION), status_code=200, acting=True)
    async def revoke_from_tenant(
        self,
        context: Context,
        writer: Writer,
        tenant: TenantId,
        sub_tenants: SubTenants = False,
        effect: OfEffect = None,
    ) -> Data[GrantRecord]:
        """Delete one grant to the tenant that `tenantId` and `subTenants` name."""
        tenant_id = writer.parser.id(tenant, "tenantId")
        who = principals.principal(TREE if sub_tenants else TENANT, tenant_id)
        return Data(await _revoke(context, writer, who, effect))
