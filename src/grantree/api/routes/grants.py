"""Grants to users, roles and tenants. On the wire they are called permissions."""

from collections.abc import Callable, Iterable, Iterator
from typing import Final, cast

from grantree.api import views
from grantree.api.call import Call
from grantree.api.paging import Paging
from grantree.api.routes.roles import ROLE
from grantree.api.routes.users import USER
from grantree.api.routing import ORG, PAGED, route
from grantree.api.subjects import require_self
from grantree.api.writing import from_url, put_one, remove_entry
from grantree.engine.index import OrgIndex
from grantree.engine.inventory import grant_order, overlapping
from grantree.formats.entries import Entries
from grantree.formats.export import naming
from grantree.model import principals
from grantree.model.documents import GrantEntry
from grantree.model.errors import Invalid
from grantree.model.names import Selector
from grantree.model.paths import exact
from grantree.model.principals import TENANT, TREE, Principal, kind_of
from grantree.model.replies import Data, GrantRecord
from grantree.model.rows import Effect, Grant
from grantree.store.reads import SortKey

_OWN: Final = (ROLE + "/permissions", USER + "/permissions")
_TENANTS: Final = ORG + "/permissions"


def queries(*bases: str) -> list[str]:
    """Each path by itself, with an action, and with an action and a pattern."""
    return [base + rest for base in bases for rest in ("", "/{action}", "/{action}/{path}")]


async def grants_listed(
    call: Call, grants_in: Callable[[OrgIndex], Iterable[Grant]]
) -> list[GrantRecord]:
    """A page of grants, from each org that the URL selects."""
    paging, replica = Paging(call), call.service.replica
    found: list[tuple[SortKey, tuple[OrgIndex, Grant]]] = []
    for org_id in call.orgs or sorted(replica.orgs.parents):
        if len(found) > paging.skip + paging.limit:
            break
        if (org_id,) >= paging.after[:1] and (index := await replica.index(org_id)):
            placed = {(org_id, *grant_order(grant)): grant for grant in grants_in(index)}
            found += [(at, (index, placed[at])) for at in sorted(placed) if at > paging.after]
    return [views.grant(index.org_id, row, call.parser) for index, row in paging.take(found)]


def _whose(index: OrgIndex, kinds: tuple[str, ...], ids: Selector) -> Iterable[Principal]:
    if ids is None:
        return [who for who in index.grants.principals() if kind_of(who) in kinds]
    return [principals.principal(kind, id) for kind in kinds for id in ids]


async def _stored(call: Call, kinds: tuple[str, ...], ids: Selector) -> Data[list[GrantRecord]]:
    actions, pattern = call.selector("action"), call.pattern()
    effect = call.choice("effect", "allow", "deny")

    def grants_in(index: OrgIndex) -> Iterator[Grant]:
        if ids is None and (path := exact(pattern)):
            own = (g for g in index.grants.on(path) if kind_of(g.principal) in kinds)
        else:
            own = (grant for who in _whose(index, kinds, ids) for grant in index.grants.of(who))
        return overlapping(index, (g for g in own if effect in (None, g.effect)), actions, pattern)

    return Data(await grants_listed(call, grants_in))


async def _revoke(call: Call, who: Principal) -> GrantRecord:
    entry = GrantEntry(
        **naming(who),
        action=call.params["action"],
        resource_id=call.params["path"],
        effect=cast(Effect, call.choice("effect", "allow", "deny") or "allow"),
    )
    row = cast(Grant, await remove_entry(call, Entries.grant, entry))
    return views.grant(call.org, row, call.parser)


@route("POST", *_OWN, acting=True)
async def grant(call: Call, data: GrantEntry) -> GrantRecord:
    """Grant to a role or user. Granting again replaces the expiry and the condition."""
    row = await put_one(call, Grant, Entries.grant, from_url(call, data, **naming(call.principal)))
    record = views.grant(call.org, row, call.parser)
    return cast(GrantRecord, Data(record)) if call.service.settings.tankman_replies else record


@route("GET", *queries(*_OWN), scope="read", query=[*PAGED, "effect"], acting=True)
async def list_grants(call: Call) -> Data[list[GrantRecord]]:
    """List a role's or user's own grants that overlap the query."""
    kind = call.principal_kind
    require_self(call, call.selector("userId"))
    return await _stored(call, (kind,), call.selector(f"{kind}Id"))


@route("DELETE", *(base + "/{action}/{path}" for base in _OWN), query=["effect"], acting=True)
async def revoke(call: Call) -> Data[GrantRecord]:
    """Delete one grant. A wildcard here names the grant that is stored with it."""
    record = await _revoke(call, call.principal)
    return Data(cast(GrantRecord, True) if call.service.settings.tankman_replies else record)


@route("POST", _TENANTS, acting=True)
async def grant_to_tenant(call: Call, data: GrantEntry) -> Data[GrantRecord]:
    """Grant to all users of this org or of one below it, and with `subTenants` further down."""
    if data.tenant_id is None:
        raise Invalid("invalid_body", "tenantId is missing; users and roles have their own routes")
    return Data(views.grant(call.org, await put_one(call, Grant, Entries.grant, data), call.parser))


@route("GET", *queries(_TENANTS), scope="read", query=[*PAGED, "effect", "tenantId"])
async def list_tenant_grants(call: Call) -> Data[list[GrantRecord]]:
    """List the grants to tenants that overlap the query."""
    ids = call.parser.selector(call.query.get("tenantId", call.parser.wildcard), "tenantId")
    return await _stored(call, (TENANT, TREE), ids)


@route(
    "DELETE", _TENANTS + "/{action}/{path}", query=["effect", "tenantId", "subTenants"], acting=True
)
async def revoke_from_tenant(call: Call) -> Data[GrantRecord]:
    """Delete one grant to the tenant that `tenantId` and `subTenants` name."""
    if (tenant_id := call.query_id("tenantId")) is None:
        raise Invalid("invalid_query", "tenantId is missing; give it as ?tenantId=")
    kind = TREE if call.flag("subTenants") else TENANT
    return Data(await _revoke(call, principals.principal(kind, tenant_id)))
