"""All the grants on one resource, read and replaced as one: in full, or as permission tags."""

from collections.abc import Callable, Iterable
from typing import cast

from msgspec.structs import asdict

from grantree.api import views
from grantree.api.call import Call
from grantree.api.paging import Paging
from grantree.api.routes.grants import grants_listed
from grantree.api.routing import ORG, PAGED, route
from grantree.api.subjects import acting_rights
from grantree.api.writing import add, commit, entries_for, from_url
from grantree.engine.delegation import require_share
from grantree.engine.index import OrgIndex
from grantree.engine.inventory import grant_order
from grantree.formats.entries import Entries
from grantree.formats.permission_tags import parse_tag, tag_of
from grantree.model.batch import Sweep
from grantree.model.documents import AccessGrant, GrantEntry, ResourceEntry
from grantree.model.errors import GrantreeError
from grantree.model.paths import Path
from grantree.model.replies import Data, GrantRecord
from grantree.model.rows import Grant, Row

_ACCESS = ORG + "/access/{path}"
_TAGS = ORG + "/permission-tags/{path}"


def _exactly_on(index: OrgIndex, path: Path) -> list[Grant]:
    return [grant for grant in index.grants.on(path) if grant.resource == path]


def _tag(call: Call, grant: Row) -> str | None:
    prefix = call.service.settings.permission_tag_prefix
    return tag_of(cast(Grant, grant), prefix, call.parser)


async def _may_see(call: Call) -> Path:
    if rights := await acting_rights(call):
        require_share(rights, call.path)
    return call.path


async def _replace(
    call: Call, grants: Iterable[GrantEntry], only: Callable[[Row], bool] = lambda _: True
) -> list[Grant]:
    entries = entries_for(call)
    resource = next(entries.resource(ResourceEntry(id=call.path))).row
    entries.batch.expected.append((resource, "present"))
    entries.batch.sweeps.append(Sweep(Grant, call.path, only))
    for number, grant in enumerate(grants):
        try:
            add(entries, Entries.grant, grant)
        except GrantreeError as error:
            raise error.at(f"[{number}]") from None
    receipt = await commit(call, entries.batch)
    return sorted((e.after for e in receipt.edits if isinstance(e.after, Grant)), key=grant_order)


@route("GET", _ACCESS, scope="read", query=PAGED, acting=True)
async def get_access(call: Call) -> Data[list[GrantRecord]]:
    """The grants on exactly this resource: users', then roles', then tenants'."""
    path = await _may_see(call)
    records = await grants_listed(call, lambda index: _exactly_on(index, path))
    call.at_revision()
    return Data(records)


@route("PUT", _ACCESS, acting=True)
async def set_access(call: Call, data: list[AccessGrant]) -> Data[list[GrantRecord]]:
    """Replace the grants on exactly this resource."""
    grants = [GrantEntry(**asdict(from_url(call, each, resource_id=call.path))) for each in data]
    return Data([views.grant(call.org, row, call.parser) for row in await _replace(call, grants)])


@route("GET", _TAGS, scope="read", query=PAGED, acting=True)
async def get_permission_tags(call: Call) -> Data[list[str]]:
    """A resource's plain allows, as Ganeti Web Manager's tags."""
    path, paging = await _may_see(call), Paging(call, tuple[str])
    index = await call.service.replica.index(call.org)
    tags = (
        sorted(filter(None, (_tag(call, each) for each in _exactly_on(index, path))))
        if index
        else []
    )
    return Data(paging.take(((tag,), tag) for tag in tags if (tag,) > paging.after))


@route("PUT", _TAGS, acting=True)
async def set_permission_tags(call: Call, data: list[str]) -> Data[list[str]]:
    """Replace a resource's plain allows. Tags of other kinds are passed over."""
    prefix = call.service.settings.permission_tag_prefix
    grants = [grant for tag in data if (grant := parse_tag(tag, prefix, call.path))]
    stored = await _replace(call, grants, only=lambda row: _tag(call, row) is not None)
    return Data(sorted(filter(None, (_tag(call, row) for row in stored))))
