"""Renames and moves, and the grants that a user has made."""

from litestar import Controller, delete, get, post
from litestar.params import JSONBody

from grantree.api import views
from grantree.api.admin.dependencies import OneId, Page, Paths, Writer
from grantree.api.admin.grants import principal_in_url
from grantree.api.context import Context, RequestContext
from grantree.api.guards import require_self, user_org
from grantree.api.parameters import DryRun, IsExpired, UserOrgId
from grantree.api.urls import ORG, ROLE, USER, with_path
from grantree.engine.grant_lists import in_order
from grantree.model import principals
from grantree.model.batch import Move, Rename, Unshare
from grantree.model.documents import MoveBody, RenameBody
from grantree.model.errors import Invalid, quoted
from grantree.model.names import Id
from grantree.model.pacing import off_loop
from grantree.model.paths import covers, meet, subtree
from grantree.model.principals import Principal, kind_of, seen_from_above
from grantree.model.replies import BatchRecord, Data, GrantRecord
from grantree.model.rows import Grant, User
from grantree.model.times import expired, now
from grantree.store.reads import snapshot

_SHARES = with_path(USER + "/shares")


def _author(context: RequestContext, user_id: Id, user_org_id: str | None) -> Principal:
    require_self(context, [user_id], org_id := user_org(context, user_org_id))
    who = principals.user(user_id)
    return seen_from_above(org_id, who) if org_id and org_id != context.id("orgId") else who


class LifeCycleController(Controller):
    tags = ("life cycle",)

    @post([ROLE + "/rename", USER + "/rename"], status_code=200)
    async def rename(
        self, context: Context, data: JSONBody[RenameBody], writer: Writer, dry_run: DryRun = False
    ) -> Data[BatchRecord]:
        """Give a role or user another id. All that names them follows."""
        old = principal_in_url(context)
        new = principals.principal(kind_of(old), writer.parser.id(data.id, "id"))
        return Data(await writer.carry_out(Rename(old, new), dry_run))

    @post(ORG + "/move", status_code=200)
    async def move(
        self, data: JSONBody[MoveBody], writer: Writer, dry_run: DryRun = False
    ) -> Data[BatchRecord]:
        """Move the resources, grants, properties and quotas at or below a path."""
        source, target = writer.parser.path(data.source, "from"), writer.parser.path(data.to, "to")
        if covers(subtree(source), target) or covers(subtree(target), source):
            paths = f"{quoted(source)} and {quoted(target)}"
            raise Invalid(
                "invalid_path", f"one of {paths} is within the other; move by way of a third"
            )
        return Data(await writer.carry_out(Move(source, target), dry_run))

    @get(_SHARES, scope="read", acting=True, optional_path=True)
    async def list_shares(
        self,
        org_id: OneId,
        user_id: OneId,
        pattern: Paths,
        paging: Page,
        user_org_id: UserOrgId = None,
        is_expired: IsExpired = None,
    ) -> Data[list[GrantRecord]]:
        """List the grants that a user made, acting for themselves, that overlap a pattern."""
        service, at = paging.context.service, now()
        author = _author(paging.context, user_id, user_org_id)
        async with snapshot(service.database) as source:
            made = await source.tables(org_id).where(Grant, "granted_by = $2", author)
            if acting := paging.context.acting:  # An earlier user may have had the same id.
                users = await source.tables(acting[1]).get(User, [(user_id,)])
                made = [
                    g for g in made for each in users.values() if g.created_at >= each.created_at
                ]
        wanted = (
            grant
            for grant in made
            if meet(grant.resource, pattern) and is_expired in (None, expired(grant.expires_at, at))
        )
        page = paging.of_all(await off_loop(len(made), lambda: in_order(org_id, wanted, ())))
        return Data([views.grant(org_id, grant, service.parser) for grant in page])

    @delete(_SHARES, status_code=200, optional_path=True)
    async def delete_shares(
        self,
        context: Context,
        user_id: OneId,
        pattern: Paths,
        writer: Writer,
        user_org_id: UserOrgId = None,
        dry_run: DryRun = False,
    ) -> Data[BatchRecord]:
        """Delete those grants."""
        author = _author(context, user_id, user_org_id)
        return Data(await writer.carry_out(Unshare(author, pattern), dry_run))
