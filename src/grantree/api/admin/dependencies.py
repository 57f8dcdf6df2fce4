"""What a handler can ask for, by the name of its argument."""

from collections.abc import Callable
from typing import Any, Final

from litestar.di import Provide

from grantree.api.admin.reader import RecordReader
from grantree.api.admin.request import AdminRequest
from grantree.api.admin.writer import OrgWriter
from grantree.api.context import Injected, RequestContext
from grantree.api.paging import Paging
from grantree.api.parameters import (
    Count,
    Cursor,
    Force,
    Limit,
    Order,
    Properties,
    Search,
    SearchProperties,
    Skip,
    Sort,
    Strict,
)
from grantree.model.names import Id, Selector
from grantree.model.paths import Path, Pattern

# From the URL, parsed. `Ids` is what a GET selects: some ids, or None for all.
OneId = Injected[Id]
Ids = Injected[Selector]
OnePath = Injected[Path]
Paths = Injected[Pattern]

Page = Injected[Paging]
Reader = Injected[RecordReader]
Writer = Injected[OrgWriter]


def from_context(make: Callable[[RequestContext], Any]) -> Provide:
    async def provide(request: AdminRequest) -> Any:
        return make(request.context)

    return Provide(provide)


def ids_in_url(argument: str, name: str) -> dict[str, Provide]:
    """For `user_id`: that, which is one id, and `user_ids`, which may be a list or the wildcard."""
    return {
        argument: from_context(lambda context: context.id(name)),
        f"{argument}s": from_context(lambda context: context.selector(name)),
    }


async def _paging(
    request: AdminRequest,
    limit: Limit = None,
    skip: Skip = 0,
    cursor: Cursor = None,
    count: Count = False,
) -> Paging:
    return Paging(request.context, limit, skip, cursor, count)


async def _reader(
    paging: Page,
    properties: Properties = "",
    search: Search = "",
    sort: Sort = "id",
    order: Order = "asc",
    in_properties: SearchProperties = False,
) -> RecordReader:
    by_time, descending = sort == "createdAt", order == "desc"
    return RecordReader(paging, properties, search, by_time, descending, in_properties)


async def _writer(request: AdminRequest, strict: Strict = False, force: Force = False) -> OrgWriter:
    return OrgWriter(request.context, strict, force)


DEPENDENCIES: Final = {
    "context": from_context(lambda context: context),
    "org_id": from_context(lambda context: context.id("orgId")),
    "org_ids": from_context(RequestContext.orgs),
    **ids_in_url("role_id", "roleId"),
    **ids_in_url("user_id", "userId"),
    "resource_id": from_context(RequestContext.path),
    "pattern": from_context(RequestContext.pattern),
    "paging": Provide(_paging),
    "reader": Provide(_reader),
    "writer": Provide(_writer),
}
