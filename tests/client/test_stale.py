"""A real service that has lost its database, as the client sees it."""

from grantree.client import Check, Client
from tests.faults.clusters import private_cluster
from tests.faults.link import Link
from tests.harness.server import Server, eventually


def test_each_form_of_check_tells_whether_it_is_stale():
    with (
        private_cluster() as postgres,
        Link(postgres.url) as link,
        Server("--database-url", link.url, "--demo", "--serve-stale", 600) as server,
        Client(server.url) as client,
    ):
        org, path = client.org("example.com"), "/docs/handbook"

        def answers():
            many = org.check_many(
                Check(user_id=user, action="write", resource_id=path) for user in ("ben", "dev")
            )
            plain, with_context = (org.check("ben", "write", path, context=c) for c in (None, {}))
            verdicts = [plain, with_context, many, *many.results]
            assert list(map(bool, verdicts)) == [True, True, False, True, False]
            return {each.stale for each in [*verdicts, org.filter("ben", "write", "/docs/~")]}

        assert answers() == {False}
        with link.cut():
            eventually(lambda: org.check("ben", "write", path).stale)
            assert answers() == {True}
        eventually(lambda: answers() == {False})
