"""A filter from the service, run as SQL, gives the rows that its checks allow."""

from collections import Counter
from itertools import product
from random import Random

import pytest
from sqlalchemy import Text

from grantree.client import Check, Client
from grantree.client.sqlalchemy import where
from tests.engine.oracle import matches
from tests.engine.test_against_oracle import seeded
from tests.harness.orgs import grant

NAMES = ["a", "A", "a%", "a_", "ab", "%", "_", "a\\", "é", "a'\"", "*", "[a]", "a b", "a0", "?"]
NOT_SEGMENTS = [None, "", ".", "..", "~", "a/a", "/a", "a/", "a\n", "a\x85", "é" * 512]
NOT_PATHS = [None, "", "a", "a/a", "//", "/a/", "//a", "/a//a", "/a/.", "/a/../a", "/a/~", "/a/\t"]
NOT_PATHS += ["/a" * 65, "/a/" + "é" * 511]
USERS = ["ana", "bo", "cy"]
CONDITIONS = ["context.n < 5", "subject.id == 'ana'", "context.missing"]


def world(random, names, paths):
    pick, registered = random.choice, random.sample(paths[1:], 30)

    def pattern():
        parts = [pick([*names, "~"]) for _ in range(random.randint(0, 2))]
        return "/" + "/".join([*parts, "~"] if random.random() < 0.7 else ["~", *parts, names[0]])

    def permission(effect):
        who = pick([*(f"user:{id}" for id in USERS), "role:staff"])
        resource = pick([pattern(), pattern(), pick(registered[:10])])
        condition = {"condition": pick(CONDITIONS)} if random.random() < 0.3 else {}
        is_all = resource in ("/~", "/~/~") and effect == "deny"
        return grant(who, "read", "/z/~" if is_all else resource, effect=effect, **condition)

    permissions = [permission(effect) for effect in ["allow"] * 24 + ["deny"] * 10]
    distinct = {(g.get("userId"), g["resourceId"], g["effect"]): g for g in permissions}
    by_tag = grant("user:cy", "~", "/~/~/~", condition="'t' in resource.tags")
    return {
        "roles": [{"id": "staff"}],
        "users": [{"id": id, "roleIds": ["staff"] * (id != "bo")} for id in USERS],
        "resourceTypes": [{"id": "vm", "actions": ["start"]}, {"id": "doc", "actions": ["read"]}],
        "resources": [
            {
                "id": id,
                "owner": pick([None, {"userId": pick(USERS)}]),
                "type": pick([None, "doc" if id in registered[:10] else "vm"]),
                "tags": pick([[], ["t"]]),
            }
            for id in registered
        ],
        "acls": [{"id": "x", "grantees": [{"userId": "bo"}], "actions": ["read"], "tags": ["t"]}],
        "permissions": [*distinct.values(), by_tag],
    }


@seeded
@pytest.mark.filterwarnings("ignore:foreign_wildcard")
def test_where_gives_the_rows_that_checks_allow(seed, server, org, pg, sqlite):
    random, seen = Random(seed), Counter()
    names = ["a", "A", *random.sample(NAMES[2:], 3)]
    paths = ["/" + "/".join(parts) for n in range(4) for parts in product(names, repeat=n)]
    paths += [f"/{a}/{b}" for a, b in product(NAMES, NAMES[:3]) if a not in names]
    pairs = list(product([*names, *NOT_SEGMENTS], repeat=2))
    tables = [
        (
            db,
            db.table([(path,) for path in paths + NOT_PATHS], path=kind),
            db.table(pairs, x=kind, y=kind),
        )
        for db in (pg, sqlite)
        for kind in (Text(), Text(collation=db.collation))
    ]
    with Client(server.url, server.key) as client:
        remote = client.org(org.id)
        local = remote.local()
        for _ in range(3):
            remote.batch(put=world(random, names, paths), replace=True)
            for user, within in product(USERS, ["/~", random.choice(["/a/~", "/~/a/~", "/~/A"])]):
                context = {"n": random.choice([1, 7])}
                found = remote.filter(user, "read", within, context=context)
                assert local.filter(user, "read", within, context=context) == found
                inside = [path for path in paths if matches(within, path)]
                verdicts = remote.check_many(
                    Check(user_id=user, action="read", resource_id=path, context=context)
                    for path in inside
                ).results
                allowed = {path for path, yes in zip(inside, verdicts, strict=True) if yes}
                passing = set(filter(found.matches, paths + NOT_PATHS))
                assert passing == allowed if found.exact else passing >= allowed
                options = {"candidates": not found.exact}
                for db, whole, ids in tables:
                    assert db.passing(whole, where(found, whole.c.path, **options)) == [
                        n for n, path in enumerate(paths) if path in passing
                    ], found
                    template = random.choice(["/{x}/{y}", "/{x}/a/{y}", "/A/{y}/{x}"])
                    clause = where(found, template, x=ids.c.x, y=ids.c.y, **options)
                    assert db.passing(ids, clause) == [
                        n
                        for n, (x, y) in enumerate(pairs)
                        if x in names and y in names and template.format(x=x, y=y) in passing
                    ], (found, template)
                seen["exact" if found.exact else "inexact"] += bool(allowed)
                seen["deny"] += bool(found.deny)
                seen["mid-path"] += any("/~/" in each for each in found.allow + found.deny)
    assert min(seen.values()) >= 2, seen
