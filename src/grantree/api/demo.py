"""The sample org of `--demo`."""

from collections.abc import Iterable
from contextlib import suppress
from importlib.resources import files
from typing import Final

import msgspec

from grantree.formats.document import read_batch
from grantree.model.batch import Author, Edit
from grantree.model.documents import BatchBody, Document
from grantree.model.errors import Conflict
from grantree.model.names import STORED, Id
from grantree.model.rows import Org
from grantree.store.commit import Writer
from grantree.store.database import Database

DEMO_ORG: Final = Id("example.com")


async def load_demo(url: str, schema: str) -> None:
    """Makes the sample org, unless there is an org of that id: what it has by now is left alone."""
    text = files("grantree.api").joinpath("demo.json").read_bytes()
    body = BatchBody(put=(document := msgspec.json.decode(text, type=Document)))
    assert document.org is not None
    document.org.strict = True
    batch = read_batch(DEMO_ORG, body, STORED, None)
    batch.expected.append((batch.puts[Org][()].row, "absent"))

    async def anything_goes(_: Iterable[Edit]) -> None:
        pass

    database = Database(url, 1, schema)
    await database.open()
    try:
        await database.head()
        with suppress(Conflict):
            await Writer(database).commit(batch, Author(key_name="demo"), anything_goes)
    finally:
        database.close()
