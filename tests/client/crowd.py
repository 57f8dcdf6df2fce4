"""An org in which each user may read their own path alone, so that a swapped answer shows."""

import os
from random import Random

from tests.harness.orgs import Org, grant

USERS = 20


def load(http):
    org = Org(http)
    users = [f"u{n}" for n in range(USERS)]
    org.load(users=users, permissions=[grant(f"user:{u}", "read", f"/{u}/~") for u in users])
    return org.id


def questions(count, seed=None):
    """Each with its right answer. About half are allowed."""
    random = Random(os.getpid() if seed is None else seed)
    for _ in range(count):
        user = random.randrange(USERS)
        owner = random.choice([user, (user + 1) % USERS])
        yield (f"u{user}", "read", f"/u{owner}/doc"), user == owner


def wrong_answers(org, count, seed=None):
    return sum(org.check(*asked).allowed != right for asked, right in questions(count, seed))


async def wrong_answers_async(org, count, seed=None):
    return sum([(await org.check(*q)).allowed != right for q, right in questions(count, seed)])
