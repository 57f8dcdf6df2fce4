"""An org at a glance: its tree of paths, and its roles side by side."""

from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import Final

from litestar import Controller, get

from grantree.api import views
from grantree.api.admin.dependencies import Ids, OnePath, Page, Paths
from grantree.api.context import Context, RequestContext
from grantree.api.urls import ORG, ROLE, with_path
from grantree.engine import matrix
from grantree.engine.authorizer import OrgView
from grantree.engine.children import children
from grantree.engine.searches import Search, SortKey
from grantree.model.errors import Invalid
from grantree.model.names import Id
from grantree.model.principals import role
from grantree.model.replies import ChildRecord, Data, MatrixCell, MatrixRow

MAX_ROLES: Final = 20
MAX_ROWS: Final = 100


class OverviewController(Controller):
    @get(with_path(ORG + "/children"), tags=["resources"], scope="read", optional_path=True)
    async def list_children(
        self, context: Context, resource_id: OnePath, paging: Page
    ) -> Data[list[ChildRecord]]:
        """List the paths one step below a path, with those that only a grant's pattern names."""
        after = paging.after(tuple[str])

        def search(view: OrgView, after: SortKey) -> Search[ChildRecord]:
            return children(view.index, resource_id, after)

        return Data(await context.when_ready(lambda: paging.lookup(context.view(), search, after)))

    @get(with_path(ROLE + "/matrix"), tags=["roles"], scope="read", optional_path=True)
    async def compare_roles(
        self, context: Context, role_ids: Ids, pattern: Paths, paging: Page
    ) -> Data[list[MatrixRow]]:
        """What each of these roles gives, for each pattern and action that one of them names."""
        ids = await context.when_ready(lambda: _existing(context.view(), role_ids))
        paging.asked_limit, after = min(paging.limit, MAX_ROWS), paging.after(tuple[str, str])

        def search(view: OrgView, after: SortKey) -> Search[matrix.Line]:
            return matrix.lines(view.index, map(role, ids), pattern, view.at, after)

        lines = await context.when_ready(lambda: paging.lookup(context.view(), search, after))
        return Data(await context.when_ready(partial(_rows, context, ids, lines)))


def _existing(view: OrgView, asked: list[Id] | None) -> list[Id]:
    known = view.index.roles.ids
    if asked is None:
        return list(islice(known, MAX_ROLES))
    if len(asked) > MAX_ROLES:
        raise Invalid("invalid_query", f"compare at most {MAX_ROLES} roles at once")
    return [id for id in dict.fromkeys(asked) if id in known]


def _rows(context: RequestContext, ids: list[Id], lines: list[matrix.Line]) -> list[MatrixRow]:
    view, parser = context.view(), context.service.parser

    def filling(rows: list[MatrixRow]) -> Iterator[None]:
        for id in ids:
            unfilled = iter(rows)
            for cell in matrix.column(view.index, role(id), lines, view.at):
                if cell:
                    grants = [views.grant(view.index.org_id, each, parser) for each in cell.grants]
                    next(unfilled).cells.append(MatrixCell(id, cell.access, grants))
                yield

    def begin() -> tuple[list[MatrixRow], Iterator[None]]:
        rows = [MatrixRow(parser.spell_pattern(p), parser.spell_action(a), []) for p, a in lines]
        return rows, filling(rows)

    return context.job.run(view, begin)
