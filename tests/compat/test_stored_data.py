"""What users stored with the release opens whole in the checkout."""

import os
from contextlib import closing

import pytest

from tests.compat import names
from tests.compat.clients import Exchange, Single
from tests.compat.masking import Masker
from tests.compat.report import Report
from tests.compat.routes import ADMIN_KEY, as_admin
from tests.compat.workload import ORG, Workload
from tests.harness.postgres import new_database
from tests.harness.server import Server

pytestmark = pytest.mark.parametrize("seed", range(int(os.environ.get("GRANTREE_TEST_SEEDS", 1))))


def fill(client, seed):
    workload = Workload(client, seed)
    workload.fill()
    workload.write()
    workload.create_key("read")
    workload.create_key("check", "acme")
    client.history.clear()
    return workload


def assert_same_replies(client, history, seed):
    """Asks again what the release was asked, with the keys and cursors that the release made."""
    old, new, report = Masker(), Masker(), Report()
    report.add(
        seed,
        [
            Exchange(request, old.mask(request, reply), new.mask(request, client.send(request)))
            for request, reply in history
        ],
    )
    if report.mismatches:
        pytest.fail(str(report), pytrace=False)


def assert_opens_whole(storage, release_env, checkout_env, seed, key):
    with Server(*storage, env=release_env, key=key) as server, closing(Single(server)) as before:
        workload = fill(before, seed)
        workload.read_everything()
        workload.read(1)
    with Server(*storage, env=checkout_env, key=key) as server, closing(Single(server)) as after:
        assert_same_replies(after, before.history, seed)

        revision = max(int(r.headers.get("grantree-revision", 0)) for _, r in before.history)
        written = after.send(as_admin("POST", ORG + "/users", {"id": "new"}, orgId="acme"))
        assert written.ok, written
        assert int(written.headers["grantree-revision"]) > revision


def test_a_database_of_the_release_gives_the_same_exports_feed_and_verdicts(
    database, release_env, checkout_env, seed
):
    assert_opens_whole(("--database-url", database), release_env, checkout_env, seed, ADMIN_KEY)


def test_a_data_folder_of_the_release_gives_the_same_exports_feed_and_verdicts(
    tmp_path, release_env, checkout_env, seed
):
    assert_opens_whole(("--data-dir", tmp_path / "data"), release_env, checkout_env, seed, None)


def test_an_export_of_the_release_imports_and_exports_unchanged(
    cluster, serve, release_env, checkout_env, seed
):
    with (
        new_database(cluster) as database,
        Server("--database-url", database, env=release_env) as server,
        closing(Single(server)) as old,
    ):
        fill(old, seed)
        orgs = [org["id"] for org in old.send(as_admin("GET", "/orgs")).body["data"]]
        exports = {org: old.send(as_admin("GET", ORG + "/export", orgId=org)).body for org in orgs}
    assert exports.keys() >= names.ORGS.keys()

    def depth(org):
        parent = exports[org]["org"].get("parentId")
        return 1 + depth(parent) if parent else 0

    with closing(Single(serve(env=checkout_env))) as new:
        for org in sorted(exports, key=depth):
            imported = new.send(as_admin("POST", ORG + "/batch", {"put": exports[org]}, orgId=org))
            assert imported.ok, imported
        for org, export in exports.items():
            assert new.send(as_admin("GET", ORG + "/export", orgId=org)).body == export
