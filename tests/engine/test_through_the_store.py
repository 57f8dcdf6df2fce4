"""The oracle beside the real write path, the change log and a replica that follows it."""

from random import Random

import pytest

from grantree.model.batch import Author
from grantree.replica.replica import Replica
from grantree.store.commit import Writer
from tests.engine.under_test import Engine, batch_of
from tests.engine.worlds import MAIN, PARENTS, Dice, neighbour, new_world
from tests.harness.store import anyone_may, opened


@pytest.fixture
async def store(database):
    async with opened(database, pool_size=2) as store:
        yield store


async def engine_of(replica):
    await replica.catch_up()
    return Engine(await replica.indexes_of(PARENTS), replica.orgs)


@pytest.mark.parametrize("seed", range(2))
async def test_a_replica_kept_up_by_the_log_equals_a_new_one_and_the_oracle(store, seed):
    dice, org, writer = Dice(Random(seed)), new_world(), Writer(store)

    async def write(org_id, body):
        await writer.commit(batch_of(org_id, body), Author(), anyone_may)

    for each in org.world.values():
        await write(each.id, {"put": each.document | {"org": {"parentId": each.parent}}})
    follower = Replica(store, memory_budget=1 << 30)
    first = (await engine_of(follower)).index

    for _ in range(25):
        for _ in range(dice.pick([1, 1, 3])):
            await write(MAIN, dice.write(org))
        if dice.chance(0.3):
            moved = org.world["leaf"]
            moved.parent = dice.pick(["sub", MAIN, "beside", None])
            await write(moved.id, {"put": {"org": {"parentId": moved.parent}}})
        if dice.chance(0.3):
            # The grants to them go, and do not come back with their names.
            gone = {dice.pick(["users", "roles"]): [{"id": "ana"}]}
            below = org.world[dice.pick(["sub", "leaf"])]
            below.remove(gone)
            below.put(neighbour())
            await write(below.id, {"remove": gone, "put": neighbour()})
        kept = await engine_of(follower)
        fresh = await engine_of(Replica(store, memory_budget=1 << 30))
        assert kept.index is first, "it was loaded again, and so proves nothing"
        assert kept.contents() == fresh.contents()
        for ask in (dice.ask(org) for _ in range(80)):
            assert kept.decide(ask) == fresh.decide(ask) == org.decide(ask), ask
