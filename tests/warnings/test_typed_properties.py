"""A property keeps its type everywhere, and the release stops before it could misread one."""

import json
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.faults.clusters import private_cluster
from tests.faults.link import Link
from tests.harness.orgs import Org, grant
from tests.harness.postgres import new_database, sql
from tests.harness.server import Server, eventually

VALUES = {
    "n": 2,
    "x": 2.0,
    "big": 2**62,
    "on": True,
    "text": "2",
    "list": ["eng", 1, False],
    "none": [],
}
AT_LEAST = "subject.properties.level >= resource.properties.min"


def exactly(value):
    """In Python 1, 1.0 and True are equal."""
    return json.dumps(value, sort_keys=True)


def test_in_replies_exports_files_the_feed_and_after_a_restart(serve, grantree, tmp_path):
    first = serve()
    org = Org(first.http).create(properties=VALUES)
    org.load(
        users=[{"id": "ana", "properties": VALUES}], resources=[{"id": "/a", "properties": VALUES}]
    )
    logged = org.get("/changes")[-1]["put"]["properties"]
    assert exactly({each["name"]: each["value"] for each in logged}) == exactly(VALUES)
    for syntax in "json", "yaml":
        file = tmp_path / f"org.{syntax}"
        assert grantree(f"export {org.id} -o {file} --url {first.url}").status == 0
        assert grantree(f"import {syntax} {file} --url {first.url}").status == 0
    first.stop()
    http = serve().http
    for id in org.id, "json", "yaml":
        for url in "", "/users", "/resources":
            assert exactly(Org(http, id).get(url)[0]["properties"]) == exactly(VALUES)
        assert exactly(Org(http, id).get("/users/ana/properties/x")[0]["value"]) == "2.0"


def test_in_conditions(org):
    def load(level, least):
        org.load(
            users=[{"id": "ana", "properties": {"level": level, "teams": ["eng", "ops"]}}],
            resources=[{"id": "/a", "properties": {"min": least}}],
        )

    load("2", "10")
    org.load(
        permissions=[
            grant("user:ana", "read", "/~", condition=AT_LEAST),
            grant("user:ana", "run", "/~", condition="'ops' in subject.properties.teams"),
        ]
    )
    assert org.allowed("ana", "read", "/a")
    assert org.allowed("ana", "run", "/a")
    for level, least, allowed in (2, 10, False), (10.5, 10, True), ("20", 10, False):
        load(level, least)
        assert org.allowed("ana", "read", "/a") is allowed


def test_a_change_of_type_alone_is_a_change(org):
    for value in 1, 1.0, True, "true", [True]:
        assert exactly(org.put("/properties/p", {"value": value})["value"]) == exactly(value)
    assert org.put("/properties/p", {"hidden": True})["value"] == [True]
    assert len(org.get("/changes")) == 7


@pytest.mark.parametrize("value", [[[1]], [None], [{}], ["a\0"], ["x" * 70_000]], ids=range(5))
def test_other_values_are_refused(org, value):
    org.refusal(400, "PUT", "/properties/p", {"value": value})


NEW_TO_THE_RELEASE = {
    "a typed property": {"users": [{"id": "ana", "properties": {"level": 2}}]},
    "an inactive user": {"users": [{"id": "ben", "active": False}]},
    "a strict org": {"org": {"strict": True}},
    "a new function": {
        "permissions": [grant("user:ana", "a", "/~", condition="inCidr(context.ip, '10.0.0.0/8')")]
    },
}


@pytest.mark.parametrize("put", NEW_TO_THE_RELEASE.values(), ids=NEW_TO_THE_RELEASE)
def test_the_release_goes_on_until_it_would_misread_and_then_is_503(database, release_env, put):
    with Server("--database-url", database, env=release_env) as released:
        old = Org(released.http)
        old.load(users=["ana"], permissions=[grant("user:ana", "read", "/~")])
        with Server("--database-url", database) as upgraded:
            new = old.via(upgraded.http)
            new.post("/batch", {"put": put, "dryRun": True})
            new.load(users=[{"id": "ana", "properties": {"level": "2"}}])
            old.load(users=["ben"])
            assert old.allowed("ana", "read", "/a")
            new.load(**put)
            old.refusal(503, "GET", "/users/ana/check/read/a")
            old.refusal(503, "POST", "/users", {"id": "cy"})
            assert new.allowed("ana", "read", "/a")


def test_nor_can_it_end_a_write_that_it_had_begun(release_env):
    """It would put the org's row back without `strict`."""
    with (
        private_cluster() as postgres,
        new_database(postgres.url) as url,
        Link(url) as link,
        Server("--database-url", link.url, env=release_env) as released,
        Server("--database-url", url) as upgraded,
        ThreadPoolExecutor(1) as thread,
    ):
        org = Org(upgraded.http).create()
        eventually(lambda: org.via(released.http).get())
        with link.holding("grantree: write") as caught:
            writing = thread.submit(org.via(released.http).send, "PUT", "", {"data": "late"})
            assert caught.wait(30)
            org.put("", {"strict": True})
        assert writing.result().status_code == 503
        assert tuple(sql(url, "SELECT strict, data FROM orgs")[0]) == (True, "")
