"""All the grants on one resource, read and replaced as one: in full, or as permission tags."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, cast

from litestar import Controller, get, put
from litestar.params import JSONBody
from msgspec.structs import asdict

from grantree.api import views
from grantree.api.admin.dependencies import OnePath, Page, Paths, Writer
from grantree.api.admin.grants import narrowed_by
from grantree.api.admin.writer import OrgWriter, add
from grantree.api.context import Context, RequestContext
from grantree.api.parameters import IsExpired
from grantree.api.urls import ORG, with_path
from grantree.engine.delegation import require_share
from grantree.engine.grant_lists import grant_order
from grantree.engine.searches import results
from grantree.formats.entries import Entries
from grantree.formats.permission_tags import parse_tag, tag_of
from grantree.model.batch import Sweep
from grantree.model.documents import AccessGrant, GrantEntry, ResourceEntry
from grantree.model.errors import Conflict, GrantreeError, NotFound
from grantree.model.pacing import off_loop, paced
from grantree.model.paths import Path
from grantree.model.principals import within_tenant
from grantree.model.replies import Data, GrantRecord
from grantree.model.rows import Grant, Row

_ACCESS = with_path(ORG + "/access")
_TAGS = with_path(ORG + "/permission-tags")


def _tag(context: RequestContext, grant: Row) -> str | None:
    prefix = context.service.settings.permission_tag_prefix
    return tag_of(cast(Grant, grant), prefix, context.service.parser)


def _tags(context: RequestContext, grants: list[Grant]) -> list[str]:
    return sorted(filter(None, (_tag(context, grant) for grant in grants)))


def _is_understood(context: RequestContext, grant: Row) -> bool:
    """That client would send a grant to one user of a tenant back as one to all its users."""
    if context.is_from_first_client and within_tenant(cast(Grant, grant).principal):
        raise Conflict("client_too_old", "a grant here is to one user or role of a tenant; upgrade")
    return True


async def _replace(
    writer: OrgWriter, path: Path, grants: list[GrantEntry], only: Callable[[Row], bool]
) -> list[Grant]:
    entries = writer.entries()
    entries.batch.expected.append((next(entries.resource(ResourceEntry(id=path))).row, "present"))
    entries.batch.sweeps.append(Sweep(Grant, path, only))
    async for number, grant in paced(enumerate(grants)):
        try:
            add(entries, Entries.grant, grant)
        except GrantreeError as error:
            raise error.at(f"[{number}]") from None
    receipt = await writer.commit(entries.batch)
    stored = (edit.after for edit in receipt.edits(Grant) if isinstance(edit.after, Grant))
    return await off_loop(len(grants), lambda: sorted(stored, key=grant_order))


class AccessController(Controller):
    tags = ("access",)

    @get(_ACCESS, scope="read", acting=True)
    async def get_access(
        self, context: Context, pattern: Paths, paging: Page, is_expired: IsExpired = None
    ) -> Data[list[GrantRecord]]:
        """The grants on exactly this resource or pattern: users', then roles', then tenants'."""
        if rights := await context.acting_rights():
            require_share(rights, pattern)
        keep = narrowed_by(None, is_expired)
        page = partial(paging.grants, lambda view, after: view.access(pattern, keep, after))
        found = await context.when_ready(page)
        context.at_revision(context.revision)
        return Data(found)

    @put(_ACCESS, acting=True)
    async def set_access(
        self,
        context: Context,
        resource_id: OnePath,
        data: JSONBody[list[AccessGrant]],
        writer: Writer,
    ) -> Data[list[GrantRecord]]:
        """Replace the grants on exactly this resource."""
        grants = [GrantEntry(**asdict(writer.named(g, resource_id=resource_id))) for g in data]
        stored = await _replace(writer, resource_id, grants, only=partial(_is_understood, context))
        return Data([views.grant(writer.org_id, row, writer.parser) for row in stored])

    @get(_TAGS, scope="read", acting=True)
    async def get_permission_tags(
        self, context: Context, resource_id: OnePath, paging: Page
    ) -> Data[list[str]]:
        """A resource's plain allows, as Ganeti Web Manager's tags."""
        if rights := await context.acting_rights():
            require_share(rights, resource_id)

        def steps() -> list[Any]:
            view = context.view()
            return context.job.collect(view, lambda: view.access(resource_id))

        found = []
        with suppress(NotFound):  # Like any list, it is empty for an org that does not exist.
            found = await context.when_ready(steps)
        tags = await off_loop(len(found), lambda: _tags(context, results(found)))
        return Data(paging.names(tags))

    @put(_TAGS, acting=True)
    async def set_permission_tags(
        self, context: Context, resource_id: OnePath, data: JSONBody[list[str]], writer: Writer
    ) -> Data[list[str]]:
        """Replace a resource's plain allows. Tags of other kinds are ignored."""
        prefix = context.service.settings.permission_tag_prefix
        grants = [grant for tag in data if (grant := parse_tag(tag, prefix, resource_id))]
        stored = await _replace(writer, resource_id, grants, lambda row: bool(_tag(context, row)))
        return Data(_tags(context, stored))
