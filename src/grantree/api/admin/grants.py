"""Grants to users, roles and tenants. On the wire they are called permissions."""

from collections.abc import Callable
from functools import partial
from typing import Annotated, Final, cast

from litestar import Controller, delete, get, post
from litestar.params import JSONBody

from grantree.api import views
from grantree.api.admin.dependencies import Ids, Page, Writer
from grantree.api.admin.writer import OrgWriter
from grantree.api.context import Context, RequestContext
from grantree.api.paging import Paging
from grantree.api.parameters import Contains, IsExpired, OfEffect, query
from grantree.api.urls import ACTION, ORG, ROLE, USER, with_action_and_path, with_path
from grantree.engine.authorizer import OrgView
from grantree.engine.holdings import manages
from grantree.engine.rights import require
from grantree.engine.searches import Search, SortKey
from grantree.formats.entries import Entries
from grantree.formats.export import naming
from grantree.model import principals
from grantree.model.documents import GrantEntry
from grantree.model.errors import Invalid, quoted
from grantree.model.names import NameParser, Selector
from grantree.model.paths import covers, exact
from grantree.model.principals import OF_TENANTS, TENANT, TREE, Principal, within_tenant
from grantree.model.replies import Data, GrantRecord
from grantree.model.rows import Effect, Grant
from grantree.model.times import expired, now

_OWN: Final = [ROLE + "/permissions", USER + "/permissions"]
_TENANTS: Final = ORG + "/permissions"

TenantId = Annotated[str, query("tenantId", "The org whose users the grant is for.")]
TenantIds = Annotated[str | None, query("tenantId", "The orgs whose users the grants are for.")]
SubTenants = Annotated[bool, query("subTenants", "The grant that also reaches the orgs below.")]
TenantUserId = Annotated[str | None, query("tenantUserId", "One user of that org.")]
TenantRoleId = Annotated[str | None, query("tenantRoleId", "One role of that org.")]


def _within_tenant(
    parser: NameParser, user_id: str | None, role_id: str | None
) -> Principal | None:
    if user_id is None:
        return None if role_id is None else principals.role(parser.id(role_id, "tenantRoleId"))
    if role_id is not None:
        raise Invalid("invalid_query", "give tenantUserId or tenantRoleId, not both")
    return principals.user(parser.id(user_id, "tenantUserId"))


def principal_in_url(context: RequestContext) -> Principal:
    """The user in the URL, or else the role."""
    kind = principals.USER if "userId" in context.params else principals.ROLE
    return principals.principal(kind, context.id(f"{kind}Id"))


def narrowed_by(effect: Effect | None, is_expired: bool | None) -> Callable[[Grant], bool]:
    at = now()
    return lambda g: effect in (None, g.effect) and is_expired in (None, expired(g.expires_at, at))


def _has_text(parser: NameParser, text: str, keep: Callable[[Grant], bool], grant: Grant) -> bool:
    names = parser.spell_pattern(grant.resource), parser.spell_action(grant.action)
    return keep(grant) and any(text in name.lower() for name in names)


async def _stored(
    paging: Paging, kinds: tuple[str, ...], ids: Selector, keep: Callable[[Grant], bool]
) -> Data[list[GrantRecord]]:
    context = paging.context
    actions, pattern, acting = context.selector("action"), context.pattern(), context.acting
    is_own = (
        acting
        and kinds == (principals.USER,)
        and ([acting[0]], acting[1]) == (ids, context.id("orgId"))
    )

    def search(view: OrgView, after: SortKey) -> Search[Grant]:
        if is_own or not acting:
            return view.permissions(kinds, ids, actions, pattern, keep, after)
        # Others' grants are for whoever manages the folder, and only those within it.
        rights = view.rights(*acting)
        is_manager = view.index.is_strict and not exact(pattern) and manages(rights, pattern)
        require(is_manager, rights, f"list others' grants on {quoted(pattern)}")
        return view.permissions(
            kinds, ids, actions, pattern, lambda g: keep(g) and covers(pattern, g.resource), after
        )

    if acting and not is_own:
        await context.acting_rights()  # It is 404 for an org that is not there, and not empty.
    return Data(await context.when_ready(partial(paging.grants, search)))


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
        self,
        user_ids: Ids,
        role_ids: Ids,
        paging: Page,
        effect: OfEffect = None,
        is_expired: IsExpired = None,
        contains: Contains = "",
    ) -> Data[list[GrantRecord]]:
        """List a role's or user's own grants that overlap the query."""
        keep = narrowed_by(effect, is_expired)
        if contains:
            keep = partial(_has_text, paging.context.service.parser, contains.lower(), keep)
        if "userId" in paging.context.params:
            return await _stored(paging, (principals.USER,), user_ids, keep)
        return await _stored(paging, (principals.ROLE,), role_ids, keep)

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
        """Grant to the users of this org or of one below it, or to one user or role of that."""
        if data.tenant_id is None:
            raise Invalid(
                "invalid_body", "tenantId is missing; users and roles have their own routes"
            )
        row = await writer.put(Grant, Entries.grant, data)
        return Data(views.grant(writer.org_id, row, writer.parser))

    @get(with_action_and_path(_TENANTS), scope="read", acting_if_strict=True, optional_path=True)
    async def list_tenant_grants(
        self,
        paging: Page,
        tenants: TenantIds = None,
        effect: OfEffect = None,
        is_expired: IsExpired = None,
        tenant_user: TenantUserId = None,
        tenant_role: TenantRoleId = None,
    ) -> Data[list[GrantRecord]]:
        """List the grants to tenants that overlap the query."""
        parser = paging.context.service.parser
        ids = None if tenants is None else parser.selector(tenants, "tenantId")
        keep, one = (
            narrowed_by(effect, is_expired),
            _within_tenant(parser, tenant_user, tenant_role),
        )
        return await _stored(
            paging, OF_TENANTS, ids, lambda g: keep(g) and one in (None, within_tenant(g.principal))
        )

    @delete(with_path(_TENANTS + ACTION), status_code=200, acting=True)
    async def revoke_from_tenant(
        self,
        context: Context,
        writer: Writer,
        tenant: TenantId,
        sub_tenants: SubTenants = False,
        tenant_user: TenantUserId = None,
        tenant_role: TenantRoleId = None,
        effect: OfEffect = None,
    ) -> Data[GrantRecord]:
        """Delete one grant to the tenant that `tenantId` and `subTenants` name."""
        tenant_id = writer.parser.id(tenant, "tenantId")
        who = principals.principal(TREE if sub_tenants else TENANT, tenant_id)
        if one := _within_tenant(writer.parser, tenant_user, tenant_role):
            if sub_tenants:
                raise Invalid("invalid_query", "subTenants goes with no user or role")
            who = principals.seen_from_above(tenant_id, one)
        return Data(await _revoke(context, writer, who, effect))
