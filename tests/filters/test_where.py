from itertools import product
from uuid import UUID

import pytest
from sqlalchemy import Float, Integer, String, Text, Uuid, column, select
from sqlalchemy.dialects import mysql, postgresql
from sqlalchemy.exc import CompileError

from grantree.client import Filter, GrantreeError
from grantree.client.sqlalchemy import where

PATH = column("path", Text)
ALL = Filter(["/~"], [], True)


def test_an_integer_matches_only_its_canonical_text(db):
    table = db.table([(7,), (-7,), (0,), (8,), (None,)], id=Integer)
    odd = [f"/d/{each}" for each in ("07", "+7", "7.0", " 7", "-0", "x", "٧", 2**40, 2**63)]  # noqa: RUF001
    for allow, deny, wanted in [
        ([*odd, "/d/8", "/d/-7/~"], [], [1, 3]),
        (odd, [], []),
        (["/d/~"], [*odd, "/d/8"], [0, 1, 2]),
    ]:
        assert db.passing(table, where(Filter(allow, deny, True), "/d/{n}", n=table.c.id)) == wanted


@pytest.mark.parametrize("kind", [Uuid(), Uuid(as_uuid=False), Uuid(native_uuid=False)])
def test_a_uuid_matches_only_its_canonical_text(db, kind):
    one, other = UUID(int=0xABC), UUID(int=0xDEF)
    rows = [(id if kind.as_uuid else str(id),) for id in (one, other)]
    table = db.table([*rows, (None,)], id=kind)
    patterns = [f"/d/{each}" for each in (one.hex, str(one).upper(), "x", other)]
    for found, wanted in (Filter(patterns, [], True), [1]), (Filter(["/~"], patterns, True), [0]):
        assert db.passing(table, where(found, "/d/{id}", id=table.c.id)) == wanted


def test_ten_thousand_patterns_run(db):
    forms = ["/p/{0}/d/{0}", "/p/{0}/~", "/p/~/d/{0}", "/~/{0}/~/{0}/~"]
    rows = [(n, m) for n in range(0, 10_400, 101) for m in (n, n + 1)]
    paths = [f"/p/{n}/d/{m}" for n, m in rows]
    types = {"p": Integer, "d": Integer, "path": String(50)}
    table = db.table([(*row, path) for row, path in zip(rows, paths, strict=True)], **types)
    mixed = [forms[n % 4].format(n) for n in range(10_000)]
    for found in (
        Filter(mixed[:7000], mixed[3000:6000], True),
        *(Filter([form.format(n) for n in range(10_000)], [], True) for form in forms[:2]),
    ):
        wanted = [n for n, path in enumerate(paths) if found.matches(path)]
        assert 0 < len(wanted) < len(paths)
        assert db.passing(table, where(found, table.c.path)) == wanted
        assert db.passing(table, where(found, "/p/{p}/d/{d}", p=table.c.p, d=table.c.d)) == wanted


def test_patterns_of_many_shapes_run(db):
    patterns = ["/" + "/".join([*parts, "z"]) for parts in product("a~", repeat=7)]
    table = db.table([("/b" * 7 + "/z",), ("/a" * 8,), ("/a" * 7 + "/z/z",)], path=Text)
    assert db.passing(table, where(Filter(patterns, [], True), table.c.path)) == [0]
    assert db.passing(table, where(Filter(["/~"], patterns, True), table.c.path)) == [1, 2]


def test_on_a_million_rows_a_subtree_uses_the_index(pg):
    table = pg.table([], p=Integer, path=Text)
    pg.sql(
        f"INSERT INTO {table} SELECT n, n / 1000, '/p/' || n / 1000 || '/d/' || n "
        "FROM generate_series(0, 999999) n"
    )
    pg.sql(f"CREATE INDEX by_path ON {table} (path text_pattern_ops)")
    pg.sql(f"CREATE INDEX by_project ON {table} (p)")
    pg.sql(f"ANALYZE {table}")
    found = Filter(["/p/7/~", "/p/8/d/8000"], ["/p/~/d/7000"], True)
    for index, clause in {
        "by_path": where(found, table.c.path),
        "by_project": where(found, "/p/{p}/d/{n}", p=table.c.p, n=table.c.n),
    }.items():
        plan = pg.plan(table, clause)
        assert (index in plan, "Seq Scan" in plan) == (True, False), plan
        assert pg.passing(table, clause) == list(range(7001, 8001))


def test_sqlite_uses_the_index_too(sqlite):
    table = sqlite.table([], path=Text)
    sqlite.sql(f"CREATE INDEX by_path ON {table} (path)")
    plan = sqlite.plan(table, where(Filter(["/p/7/~"], ["/p/7/x"], True), table.c.path))
    assert ("by_path" in plan, "SCAN" in plan) == (True, False), plan


def test_a_nul_does_not_hide_a_row_from_its_deny(sqlite):
    table = sqlite.table([("/a\0",), ("/a\0/b",), ("/b",)], path=Text)
    assert sqlite.passing(table, where(Filter(["/~"], ["/a/~"], True), table.c.path)) == [2]


def test_another_wildcard_is_read_as_one_and_is_in_no_path(db):
    table = db.table([("/a/b",), ("/a/x",), ("/a/*",), ("/a/~",)], path=Text)
    assert db.passing(table, where(Filter(["/a/*"], ["/*/x"], True, "*"), table.c.path)) == [0]


def test_a_cached_statement_takes_each_filters_own_values(db):
    table = db.table([("/a/x",), ("/b/x",)], path=Text)
    for n, name in enumerate("ab"):
        clause = where(Filter([f"/{name}/~"], [], True), table.c.path)
        assert (db.passing(table, clause), db.passing(table, ~clause)) == ([n], [1 - n])
    assert db.passing(table, where(Filter([], [], True), table.c.path)) == []


def test_values_are_bound():
    found = Filter(["/secret/~", "/x/secret"], ["/~/secret"], True)
    for clause in where(found, PATH), where(found, "/{a}/{b}", a=PATH, b=PATH):
        compiled = clause.compile(dialect=postgresql.dialect())
        assert ("secret" in str(compiled), "secret" in str(compiled.params)) == (False, True)


def test_another_database_is_refused():
    with pytest.raises(CompileError, match="not on mysql"):
        select(PATH).where(where(ALL, PATH)).compile(dialect=mysql.dialect())


@pytest.mark.parametrize(
    ("found", "path", "columns", "cause"),
    [
        (Filter(["/~"], [], False), PATH, {}, "not exact"),
        (None, PATH, {}, "a Filter is needed"),
        (ALL, None, {}, "a column is needed"),
        (ALL, column("id", Integer), {}, "must be text"),
        (ALL, PATH, {"id": PATH}, "need a template"),
        (ALL, "path", {}, "names no column"),
        (ALL, "/d/{id}", {}, "has no column"),
        (ALL, "/d/{id}", {"id": PATH, "x": PATH}, "has no {x}"),
        (ALL, "/d/{id}.pdf", {"id": PATH}, "nothing else"),
        (ALL, "/~/{id}", {"id": PATH}, "has a wildcard"),
        (ALL, "/d/{id}", {"id": "id"}, "a column is needed"),
        (ALL, "/d/{id}", {"id": column("id", Float)}, "not Float"),
        (ALL, "/d/{id}", {"id": column("id")}, "not NullType"),
        (ALL, "/d/{id}", {"id": column("id", Text().with_variant(Uuid, "sqlite"))}, "variant"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input_is_refused_with_its_cause(found, path, columns, cause):
    with pytest.raises(GrantreeError, match=cause):
        where(found, path, **columns)
