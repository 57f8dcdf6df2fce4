"""A small write reads few rows, whatever the tables held when its statements were planned."""

import re

import pytest

from grantree.model.batch import Author
from grantree.model.rows import User
from grantree.store.commit import Writer
from grantree.store.reads import snapshot
from grantree.store.sql import SQL
from tests.engine.under_test import batch_of
from tests.harness.orgs import grant
from tests.harness.postgres import sql
from tests.harness.store import anyone_may, opened

MANY = 500
ROWS_READ = "SELECT sum(seq_tup_read + idx_tup_fetch) FROM pg_stat_user_tables"
PREPARED = "SELECT statement, generic_plans != 0 FROM pg_prepared_statements"
LONG_LOG = """
    INSERT INTO changes
    SELECT n, 0, '', now(), '{}', '{}', '{}', true FROM generate_series(2, 2000) AS n
"""

START = {"users": [{"id": "ana"}], "roles": [{"id": "all"}], "resources": [{"id": "/hot"}]}
# Very many rows of one org, of one role and on one resource.
CROWD = {
    "users": [{"id": f"u{n}", "roleIds": ["all"]} for n in range(MANY)],
    "permissions": [
        *(grant(f"user:u{n}", "read", "/hot") for n in range(MANY)),
        *(grant("role:all", "read", f"/{n}/~") for n in range(MANY)),
    ],
}
ONE_ROW = [
    {"assignments": [{"userId": "ana", "roleId": "all"}]},
    {"permissions": [grant("user:ana", "read", "/hot")]},
    {"permissions": [grant("role:all", "write", "/hot")]},
]


@pytest.fixture
async def store(database):
    async with opened(database, pool_size=1) as store:
        await write(store, "put", START)
        yield store


async def write(store, side, document, org="acme"):
    await Writer(store).commit(batch_of(org, {side: document}), Author(), anyone_may)


async def rows_read(store):
    await store.pool.execute("SELECT pg_stat_force_next_flush()")
    return await store.pool.fetchval(ROWS_READ)


async def put_and_remove(store, document, org="acme"):
    """Gives the number of rows that Postgres read for it."""
    before = await rows_read(store)
    await write(store, "put", document, org)
    await write(store, "remove", document, org)
    return await rows_read(store) - before


@pytest.mark.parametrize("analyzed", ["never", "while small", "when crowded"])
async def test_a_write_of_one_row_reads_few_in_a_crowded_org(store, database, analyzed):
    if analyzed == "while small":
        sql(database, "ANALYZE")
    for document in ONE_ROW:
        await put_and_remove(store, document)
    await write(store, "put", CROWD)
    if analyzed == "when crowded":
        sql(database, "ANALYZE")
    for document in ONE_ROW:
        assert 0 < await put_and_remove(store, document) < 50, document


async def test_a_batch_reads_only_its_own_rows_of_an_org_that_has_grown(store, database):
    await write(store, "put", CROWD)
    sql(database, "ANALYZE")
    # Enough to fill some pages: Postgres rightly reads a table of a few pages whole.
    more = {"users": [{"id": f"v{n}", "roleIds": ["all"]} for n in range(4 * MANY)]}
    for document in START, CROWD, more:
        await write(store, "put", document, "grown")
    few = {
        "assignments": [{"userId": f"u{n}", "roleId": "all"} for n in range(3)],
        "permissions": [grant(f"user:u{n}", "write", "/hot") for n in range(3)],
    }
    assert 0 < await put_and_remove(store, few, "grown") < 100


async def test_only_statements_on_one_row_keep_their_plans(store):
    for document in *ONE_ROW, {"users": [{"id": "one"}]}, {"users": [{"id": "a"}, {"id": "b"}]}:
        await put_and_remove(store, document)
    async with snapshot(store) as now:
        assert await now.tables("acme").where(User, "id > $2", "")
    prepared = await store.pool.fetch(PREPARED)
    kept = [statement for statement, is_kept in prepared if is_kept]
    on_many = [statement for statement, _ in prepared if re.search(r"ANY\(\$|unnest|>", statement)]
    assert SQL["append_change"] in kept
    assert len(on_many) > 5
    assert set(kept).isdisjoint(on_many)


async def test_a_page_of_a_long_log_reads_little_more_than_it_gives(store, database):
    await store.pool.fetch(SQL["changes_since"], 0)
    sql(database, LONG_LOG)
    before = await rows_read(store)
    page = await store.pool.fetch(SQL["changes_since"], 0)
    assert await rows_read(store) - before < 2 * len(page) == 1000
