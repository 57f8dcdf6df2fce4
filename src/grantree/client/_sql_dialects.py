"""What Postgres and SQLite spell differently in a row filter's clause."""

import re
from typing import Any, Final, Self

from sqlalchemy import (
    Boolean,
    ColumnElement,
    Integer,
    LargeBinary,
    Text,
    and_,
    cast,
    func,
    literal_column,
    or_,
)
from sqlalchemy.exc import CompileError
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.compiler import SQLCompiler
from sqlalchemy.sql.functions import FunctionElement

Sql = ColumnElement[Any]
Clause = ColumnElement[bool]


def constant(value: str | int) -> Sql:
    """One of our own, never a caller's. Were it bound, each use would count as a parameter."""
    if isinstance(value, int):
        return literal_column(str(value), Integer)
    return literal_column(f"'{value}'", Text)


SLASH: Final = constant("/")
EMPTY: Final = constant("")


class Postgres:
    def text(self, column: Sql) -> Sql:
        """The value as text that compares byte by byte, whatever the column's collation."""
        return cast(column, Text).collate("C")

    def segment(self, path: Sql, number: int) -> Sql:
        """They count from 0. Past the last, it is empty."""
        return func.split_part(path, SLASH, constant(number + 2), type_=Text)

    def position(self, text: Sql, part: Sql | str) -> Sql:
        return func.strpos(text, part)

    def size(self, text: Sql) -> Sql:
        return func.octet_length(text, type_=Integer)

    def has_control(self, text: Sql) -> Clause:
        return text.bool_op("~")(r"[\x01-\x1f\x7f-\x9f]")

    def is_below(self, column: Sql, path: str) -> Clause:
        # Unlike a range, LIKE can use both a text_pattern_ops index and any in byte order.
        return self.text(column).like(re.sub(r"[\\%_]", r"\\\g<0>", path) + "/%")


class Sqlite:
    def text(self, column: Sql) -> Sql:
        return cast(column, Text).collate("BINARY")

    def segment(self, path: Sql, number: int) -> Sql:
        # SQLite cannot split text, but it can index a JSON array.
        items = func.replace(func.json_quote(path), SLASH, constant('","'), type_=Text)
        array = constant("[") + items + constant("]")
        item = func.json_extract(array, constant(f"$[{number + 1}]"))
        return func.coalesce(item, EMPTY, type_=Text)

    def position(self, text: Sql, part: Sql | str) -> Sql:
        return func.instr(text, part)

    def size(self, text: Sql) -> Sql:
        return func.length(cast(text, LargeBinary), type_=Integer)

    def has_control(self, text: Sql) -> Clause:
        has_nul = func.instr(text, func.char(constant(0))) > constant(0)  # GLOB stops at one.
        return or_(has_nul, text.bool_op("GLOB")("*[\x01-\x1f\x7f-\x9f]*"))

    def is_below(self, column: Sql, path: str) -> Clause:
        text = column.collate("BINARY")
        return and_(text >= path + "/", text < path + "0")  # "0" follows "/".


Dialect = Postgres | Sqlite


class ByDialect(FunctionElement[bool]):
    """Of a clause for Postgres and one for SQLite, the one for the database that runs it."""

    type = Boolean()
    inherit_cache = True

    def self_group(self, against: Any = None) -> Self:
        return self  # SQLite would get `(...) = 1`, and use no index.


@compiles(ByDialect)
def _compile(element: ByDialect, compiler: SQLCompiler, **options: Any) -> str:
    postgres, sqlite = element.clauses
    name = compiler.dialect.name
    if name not in ("postgresql", "sqlite", "default"):  # The last is for str().
        raise CompileError(f"a row filter runs on PostgreSQL and SQLite, not on {name}")
    return f"({compiler.process(sqlite if name == 'sqlite' else postgres, **options)})"
