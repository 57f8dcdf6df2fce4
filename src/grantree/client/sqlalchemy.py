"""A row filter as a WHERE clause. It needs SQLAlchemy, which Grantree does not install."""

from collections.abc import Mapping
from typing import Any

from sqlalchemy import ColumnElement, SQLColumnExpression, and_, false

from grantree.client._filters import Filter
from grantree.client._sql_dialects import ByDialect, Postgres, Sql, Sqlite
from grantree.client._sql_rows import IdColumns, PathColumn
from grantree.model.errors import Invalid, quoted
from grantree.model.paths import segments

__all__ = ["where"]


def where(
    row_filter: Filter,
    path: SQLColumnExpression[Any] | str,
    /,
    *,
    candidates: bool = False,
    **columns: SQLColumnExpression[Any],
) -> ColumnElement[bool]:
    """A clause for the rows that pass the filter, on PostgreSQL or SQLite.

    `path` is a column of paths, or a template such as "/docs/{id}" with a column for each name.
    A filter that is not exact is refused unless `candidates` is True; then check each row.
    """
    if not isinstance(row_filter, Filter):
        raise Invalid("invalid_filter", f"a Filter is needed, not {type(row_filter).__name__}")
    if not row_filter.exact and candidates is not True:
        raise Invalid(
            "inexact_filter",
            "the filter is not exact, so rows that are denied may pass; "
            "pass candidates=True, and check each row",
        )
    if columns and not isinstance(path, str):
        raise Invalid("invalid_template", "named columns need a template, such as '/docs/{id}'")
    source = _template(row_filter, path, columns) if isinstance(path, str) else _column(path)
    allow, deny = row_filter._stored(row_filter.allow), row_filter._stored(row_filter.deny)
    clauses = []
    for sql in Postgres(), Sqlite():
        rows = (
            IdColumns(sql, row_filter.wildcard, source)
            if isinstance(source, list)
            else PathColumn(sql, row_filter.wildcard, source)
        )
        passes = rows.narrowed(allow), rows.matches(allow), ~rows.matches(deny), rows.is_normal()
        clauses.append(and_(*passes))
    return ByDialect(*clauses) if allow else false()


def _template(row_filter: Filter, text: str, columns: Mapping[str, object]) -> list[Sql | str]:
    """Its segments, each a name or a column."""
    parts = segments(row_filter._parser.path(text, "template"))
    names = {part: part[1:-1] for part in parts if "{" in part or "}" in part}
    for part, name in names.items():
        if part != f"{{{name}}}" or not name.isidentifier():
            cause = "must be one {name} and nothing else"
            raise Invalid("invalid_template", f"the template's segment {quoted(part)} {cause}")
        if name not in columns:
            raise Invalid("invalid_template", f"the template's {part} has no column; pass {name}=")
    if unused := columns.keys() - names.values():
        raise Invalid("invalid_template", f"the template has no {{{min(unused)}}}")
    if not names:
        raise Invalid("invalid_template", f"the template {quoted(text)} names no column")
    return [_column(columns[names[part]]) if part in names else part for part in parts]


def _column(given: object) -> Sql:
    column = given.__clause_element__() if hasattr(given, "__clause_element__") else given
    if not isinstance(column, ColumnElement):
        raise Invalid("invalid_column", f"a column is needed, not {type(given).__name__}")
    return column
