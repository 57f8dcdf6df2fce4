import asyncio
from sqlite3 import SQLITE_LIMIT_VARIABLE_NUMBER

import asyncpg
import pytest
from sqlalchemy import create_engine
from sqlalchemy.ext.asyncio import create_async_engine

from tests.client.conftest import client, connect, demo, demo_id, odd_server  # noqa: F401
from tests.filters.tables import Database
from tests.harness import postgres


@pytest.fixture(scope="module")
def pg(cluster):
    with postgres.new_database(cluster) as url, asyncio.Runner() as runner:
        engine = create_async_engine(
            "postgresql+asyncpg://", async_creator=lambda: asyncpg.connect(url)
        )
        connection = runner.run(engine.connect().start())
        yield Database(lambda work: runner.run(connection.run_sync(work)), "C.utf8")
        runner.run(connection.close())
        runner.run(engine.dispose())


@pytest.fixture(scope="module")
def sqlite():
    engine = create_engine("sqlite://")
    with engine.connect() as connection:
        # The default of SQLite's own builds, which some distributions raise.
        connection.connection.driver_connection.setlimit(SQLITE_LIMIT_VARIABLE_NUMBER, 32_766)
        yield Database(lambda work: work(connection), "NOCASE")
    engine.dispose()


@pytest.fixture(params=["pg", "sqlite"])
def db(request):
    return request.getfixturevalue(request.param)
