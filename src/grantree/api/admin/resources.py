"""Resources, as an admin sees them and as one user does."""

from collections.abc import Iterator
from typing import Annotated, cast

from litestar import Controller, delete, get, post, put
from litestar.di import Provide
from litestar.params import JSONBody
from msgspec import UNSET, Struct

from grantree.api.admin.dependencies import OneId, OnePath, Page, Paths, Reader, Writer
from grantree.api.admin.reader import RecordReader, records
from grantree.api.admin.request import AdminRequest
from grantree.api.context import Context, Injected, RequestContext
from grantree.api.guards import require_self, user_org
from grantree.api.parameters import DryRun, UserOrgId, query
from grantree.api.urls import ORG, PATH
from grantree.engine.authorizer import OrgView
from grantree.engine.lookups import allowed_actions, resource_candidates
from grantree.engine.rights import Rights
from grantree.engine.searches import Search, SortKey
from grantree.formats.entries import Entries
from grantree.model.batch import Move
from grantree.model.documents import ResourceEntry, ViewedResourceEntry, Who
from grantree.model.errors import Invalid, quoted
from grantree.model.names import Id
from grantree.model.pacing import paced
from grantree.model.paths import Path, Pattern
from grantree.model.principals import ROLE, USER, Principal, principal
from grantree.model.replies import BatchRecord, Data, Grantee, ResourceRecord, TagRecord
from grantree.model.rows import Resource
from grantree.store.reads import Listing, snapshot
from grantree.store.sql import SQL

Viewer = Annotated[str | None, query("viewer", "Show the resources as this user sees them.")]
Tag = Annotated[str | None, query("tag", "Only those with this tag.")]
OfType = Annotated[str | None, query("type", "Only those of this type.")]
OwnerUserId = Annotated[str | None, query("ownerUserId", "Only those that this user owns.")]
OwnerRoleId = Annotated[str | None, query("ownerRoleId", "Only those that this role owns.")]
Recursive = Annotated[bool, query("recursive", "Also all below it, with its grants and quotas.")]


class _Wanted(Struct):
    tag: Id | None
    type: Id | None
    owners: list[Principal]  # No resource has two.

    def narrow(self, listing: Listing[Resource]) -> Listing[Resource]:
        for owner in self.owners:
            listing.among("owner", [owner])
        listing.among("type", [self.type] if self.type else None)
        return listing.only("has_tag", self.tag) if self.tag else listing

    def keeps(self, rights: Rights, path: Path) -> bool:
        """A tag that is hidden from the user finds nothing."""
        if (row := rights.index.sharing.resources.get(path)) is None:
            return not (self.tag or self.type or self.owners)
        return (
            all(owner == row.owner for owner in self.owners)
            and self.type in (None, row.type)
            and (self.tag is None or (self.tag in row.tags and rights.may_see_tags(path)))
        )


async def _wanted(
    request: AdminRequest,
    tag: Tag = None,
    of_type: OfType = None,
    owner_user: OwnerUserId = None,
    owner_role: OwnerRoleId = None,
) -> _Wanted:
    def parsed(text: str | None, name: str) -> Id | None:
        return None if text is None else request.context.service.parser.id(text, name)

    owners = (USER, parsed(owner_user, "ownerUserId")), (ROLE, parsed(owner_role, "ownerRoleId"))
    named = [principal(kind, id) for kind, id in owners if id]
    return _Wanted(parsed(tag, "tag"), parsed(of_type, "type"), named)


@get(ORG + "/tags", tags=["resources"], scope="read")
async def list_tags(org_id: OneId, paging: Page) -> Data[list[TagRecord]]:
    """List the tags that resources have, each with how many have it."""
    async with snapshot(paging.context.service.database) as now:
        found = await now.tables(org_id).query(SQL["tags_in_use"], org_id)
    tags = [((tag,), TagRecord(tag, count, org_id)) async for tag, count in paced(found)]
    return Data(paging.of_all(cast(list[tuple[SortKey, TagRecord]], tags), tuple[str]))


class ResourceController(Controller):
    path, tags = ORG + "/resources", ("resources",)

    @post(status_code=200, acting=True)
    async def create_resource(
        self, context: Context, data: JSONBody[ResourceEntry], writer: Writer
    ) -> Data[ResourceRecord]:
        """Register a resource. An acting user owns it, unless they name a role of theirs."""
        if context.acting:
            user_id, _ = context.acting
            data.owner = Who(user_id) if data.owner is UNSET else data.owner
            data.created_by = user_id if data.created_by is None else data.created_by
        row = await writer.put(Resource, Entries.resource, data, "absent")
        return await _reply(context, await writer.record(row))

    @get(
        ["/", PATH],
        scope="read",
        acting=True,
        optional_path=True,
        dependencies={"wanted": Provide(_wanted)},
    )
    async def list_resources(
        self,
        context: Context,
        pattern: Paths,
        reader: Reader,
        wanted: Injected[_Wanted],
        viewer: Viewer = None,
        user_org_id: UserOrgId = None,
    ) -> Data[list[ResourceRecord]]:
        """List the resources that match a pattern; with `viewer`, those that this user may list."""
        if viewer is not None:
            user_id = context.service.parser.id(viewer, "viewer")
        elif context.acting:
            user_id = context.acting[0]
        else:
            listing = Listing(Resource, context.orgs()).matching(pattern)
            return Data(await reader.page(wanted.narrow(listing)))
        return Data(
            await _seen_by(reader, user_id, user_org(context, user_org_id), pattern, wanted)
        )

    @put(["/", PATH], acting=True)
    async def update_resource(
        self,
        context: Context,
        resource_id: OnePath,
        data: JSONBody[ViewedResourceEntry],
        writer: Writer,
    ) -> Data[ResourceRecord]:
        """Change a resource."""
        rights = await context.acting_rights()
        if rights and data.tags == [] and data.permissions is not None:
            # Sent back as GET gave it, to a user from whom the tags were hidden.
            data.tags = data.tags if rights.may_see_tags(resource_id) else UNSET
        row = await writer.put(Resource, Entries.resource, data, "present", id=resource_id)
        return await _reply(context, await writer.record(row))

    @delete(["/", PATH], status_code=200, acting=True)
    async def delete_resource(
        self,
        resource_id: OnePath,
        writer: Writer,
        recursive: Recursive = False,
        dry_run: DryRun = False,
    ) -> Data[bool | BatchRecord]:
        """Delete a resource and the grants on exactly its path. The resources below it stay."""
        if recursive:
            path = writer.parser.resource(resource_id, "path")
            return Data(await writer.carry_out(Move(path, None), dry_run))
        if dry_run:
            raise Invalid("invalid_query", "dryRun goes with recursive=true")
        await writer.remove(Entries.resource, ResourceEntry(id=resource_id))
        return Data(True)


async def _reply(context: RequestContext, record: ResourceRecord) -> Data[ResourceRecord]:
    if context.acting:
        await context.service.replica.catch_up()
        await _narrow(context, record, *context.acting)
    return Data(record)


async def _seen_by(
    reader: RecordReader, user_id: Id, org_id: Id | None, pattern: Pattern, wanted: _Wanted
) -> list[ResourceRecord]:
    paging, context = reader.paging, reader.paging.context
    require_self(context, [user_id], org_id)
    reorders = {"sort": reader.by_time, "order": reader.descending}
    for name in context.query:
        if reorders.get(name) or name == "search" or name in reader.filters:
            raise Invalid(
                "invalid_query", f"a user's view is whole and by id; leave out {quoted(name)}"
            )
    if context.id("orgId") not in context.service.replica.orgs.parents:
        return []
    after = paging.after(tuple[str])

    def listed(view: OrgView, after: SortKey) -> Search[Path]:
        rights = view.rights(user_id, org_id)
        subject, start = rights.subject, "".join(after)
        for path in resource_candidates(view.index, subject, None, pattern, view.at, start):
            if path is None or not wanted.keeps(rights, path):
                yield None
            else:
                yield (path,), path if rights.may("list", path) else None

    paths = await context.when_ready(lambda: paging.lookup(context.view(), listed, after))
    async with snapshot(context.service.database) as now:
        listing = Listing(Resource, [context.id("orgId")]).among("id", paths)
        rows = await listing.fetch(now.connection)
        found: list[ResourceRecord] = await records(now, rows, reader.hidden_shown())
    for record in found:
        await _narrow(context, record, user_id, org_id)
    return found


async def _narrow(
    context: RequestContext, record: ResourceRecord, user_id: Id, org_id: Id | None
) -> None:
    """Makes a record one user's view of it."""
    path, tags, job = Path(Pattern(record.id)), record.tags or [], context.job

    def others(view: OrgView) -> Iterator[Grantee | None]:
        resource = view.index.sharing.resources.get(path)
        for step in view.grantees(None, path):
            if not (grantee := step and step[1]):
                yield None
            else:
                user = view.subject(Id(grantee.user_id), Id(grantee.org_id))
                yield None if resource and resource.owner in user.principals else grantee

    def attempt() -> None:
        view = context.view()
        rights = view.rights(user_id, org_id)
        sees_tags, request = rights.may_see_tags(path), rights.check_request(path)
        found = job.collect(view, lambda: others(view) if sees_tags else ())
        record.grantees, record.tags = list(filter(None, found)), tags if sees_tags else []
        record.permissions = [] if rights.owns(path) else [*allowed_actions(view.index, request)]

    await context.when_ready(attempt)
    if job.is_due():
        await context.next_slice()
