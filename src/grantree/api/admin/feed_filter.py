"""Which of an org's changes a reader of the audit trail asks for."""

from datetime import datetime
from typing import Annotated

from msgspec import Struct

from grantree.api.admin.request import AdminRequest
from grantree.api.parameters import query
from grantree.model import principals
from grantree.model.batch import Change, Rows
from grantree.model.paths import Pattern, meet
from grantree.model.principals import Principal, id_of
from grantree.model.rows import Row
from grantree.model.times import parse_time
from grantree.store import changelog
from grantree.store.connections import Connection

UserId = Annotated[str | None, query("userId", "Only changes to this user, or made by them.")]
RoleId = Annotated[str | None, query("roleId", "Only changes to this role.")]
ResourceId = Annotated[str | None, query("resourceId", "Only changes that overlap this pattern.")]
Since = Annotated[str | None, query("since", "Only changes at this time or later.")]
Until = Annotated[str | None, query("until", "Only changes before this time.")]


class FeedFilter(Struct):
    user: Principal | None
    role: Principal | None
    pattern: Pattern | None
    since: datetime | None
    until: datetime | None

    @property
    def is_by_rows(self) -> bool:
        return bool(self.user or self.role or self.pattern)

    @property
    def text(self) -> str | None:
        """That every such change has, by which Postgres can leave out most others."""
        return id_of(who) if (who := self.user or self.role) else None

    async def keeps(self, connection: Connection, change: Change) -> bool:
        """One whose rows are not known, as an org's deletion, may be about anything."""
        if change.complete:
            return self._is_about(change, change.rows)
        for number in range(1, change.rows.parts + 1):
            rows = await changelog.part_of(connection, change, number)
            if rows is None or self._is_about(change, rows):
                return True
        return not change.rows.parts

    def _is_about(self, change: Change, rows: Rows) -> bool:
        author = change.author
        actor = author.acting_user and not author.acting_org and principals.user(author.acting_user)
        return any(self._names(row, actor) for row in (*rows.before, *rows.after))

    def _names(self, row: Row, actor: object) -> bool:
        names, pattern = row.names(), self.pattern
        paths = (Pattern(name) for name in names if name.startswith("/"))
        return (
            self.user in (None, actor, *names)
            and self.role in (None, *names)
            and (pattern is None or any(meet(path, pattern) for path in paths))
        )


async def feed_filter(
    request: AdminRequest,
    of_user: UserId = None,
    of_role: RoleId = None,
    within: ResourceId = None,
    since: Since = None,
    until: Until = None,
) -> FeedFilter:
    parser = request.context.service.parser
    return FeedFilter(
        None if of_user is None else principals.user(parser.id(of_user, "userId")),
        None if of_role is None else principals.role(parser.id(of_role, "roleId")),
        None if within is None else parser.pattern(within),
        None if since is None else parse_time(since, "since"),
        None if until is None else parse_time(until, "until"),
    )
