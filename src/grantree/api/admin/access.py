"""All the grants on one resource, read and replaced as one: in full, or as permission tags."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import cast

from litestar import Controller, get, put
from litestar.params import JSONBody
from msgspec.structs import asdict

from grantree.api import views
from grantree.api.admin.dependencies import OnePath, Page, Writer
from grantree.api.admin.writer import OrgWriter, add
from grantree.api.context import Context, RequestContext
from grantree.api.urls import ORG, with_path
from grantree.engine.authorizer import OrgView
from grantree.engine.delegation import require_share
from grantree.engine.inventory import grant_order
from grantree.formats.entries import Entries
from grantree.formats.permission_tags import parse_tag, tag_of
from grantree.model.batch import Sweep
from grantree.model.documents import AccessGrant, GrantEntry, ResourceEntry
from grantree.model.errors import GrantreeError, NotFound
from grantree.model.paths import Path
from grantree.model.replies import Data, GrantRecord
from grantree.model.rows import Grant, Row

_ACCESS = with_path(ORG + "/access")
_TAGS = with_path(ORG + "/permission-tags")


def _exactly_on(view: OrgView, path: Path) -> list[Grant]:
    return [grant for grant in view.index.grants.on(path) if grant.resource == path]


def _tag(context: RequestContext, grant: Row) -> str | None:
    prefix = context.service.settings.permission_tag_prefix
    return tag_of(cast(Grant, grant), prefix, context.service.parser)


def _tags(context: RequestContext, grants: list[Grant]) -> list[str]:
    return sorted(filter(None, (_tag(context, grant) for grant in grants)))


async def _replace(
    writer: OrgWriter, path: Path, grants: list[GrantEntry], only: Callable[[Row], bool]
) -> list[Grant]:
    entries = writer.entries()
    entries.batch.expected.append((next(entries.resource(ResourceEntry(id=path))).row, "present"))
    entries.batch.sweeps.append(Sweep(Grant, path, only))
    for number, grant in enumerate(grants):
        try:
            add(entries, Entries.grant, grant)
        except GrantreeError as error:
            raise error.at(f"[{number}]") from None
    receipt = await writer.commit(entries.batch)
    return sorted((e.after for e in receipt.edits if isinstance(e.after, Grant)), key=grant_order)


class AccessController(Controller):
    tags = ("access",)

    @get(_ACCESS, scope="read", acting=True)
    async def get_access(
        self, context: Context, resource_id: OnePath, paging: Page
    ) -> Data[list[GrantRecord]]:
        """The grants on exactly this resource: users', then roles', then tenants'."""
        if rights := await context.acting_rights():
            require_share(rights, resource_id)
        page = partial(paging.grants, lambda view, _: _exactly_on(view, resource_id))
        found = await context.when_ready(page)
        context.at_revision(context.service.replica.revision)
        return Data(found)

    @put(_ACCESS, acting=True)
    async def set_access(
        self, resource_id: OnePath, data: JSONBody[list[AccessGrant]], writer: Writer
    ) -> Data[list[GrantRecord]]:
        """Replace the grants on exactly this resource."""
        grants = [GrantEntry(**asdict(writer.named(g, resource_id=resource_id))) for g in data]
        stored = await _replace(writer, resource_id, grants, only=lambda _: True)
        return Data([views.grant(writer.org_id, row, writer.parser) for row in stored])

    @get(_TAGS, scope="read", acting=True)
    async def get_permission_tags(
        self, context: Context, resource_id: OnePath, paging: Page
    ) -> Data[list[str]]:
        """A resource's plain allows, as Ganeti Web Manager's tags."""
        if rights := await context.acting_rights():
            require_share(rights, resource_id)
        grants = []
        with suppress(NotFound):  # Like any list, it is empty for an org that does not exist.
            grants = _exactly_on(await context.when_ready(context.view), resource_id)
        return Data(paging.names(_tags(context, grants)))

    @put(_TAGS, acting=True)
    async def set_permission_tags(
        self, context: Context, resource_id: OnePath, data: JSONBody[list[str]], writer: Writer
    ) -> Data[list[str]]:
        """Replace a resource's plain allows. Tags of other kinds are ignored."""
        prefix = context.service.settings.permission_tag_prefix
        grants = [grant for tag in data if (grant := parse_tag(tag, prefix, resource_id))]
        stored = await _replace(writer, resource_id, grants, lambda row: bool(_tag(context, row)))
        return Data(_tags(context, stored))
