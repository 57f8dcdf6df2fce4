import os
import subprocess
from contextlib import ExitStack

import pytest

from grantree.replica.gc_tuning import raise_gc_threshold

raise_gc_threshold()
pytest.register_assert_rewrite("tests.harness")

from tests.harness import hp, postgres, release  # noqa: E402 - must follow the line above
from tests.harness.orgs import Org  # noqa: E402
from tests.harness.server import Server  # noqa: E402


@pytest.fixture(scope="session")
def cluster():
    with postgres.cluster() as url:
        yield url


@pytest.fixture
def database(cluster):
    """The URL of an empty database of this test's own."""
    with postgres.new_database(cluster) as url:
        yield url


@pytest.fixture
def serve(database):
    """Starts servers on this test's database, and stops them after it."""
    with ExitStack() as stack:

        def start(*args, **options):
            return stack.enter_context(Server("--database-url", database, *args, **options))

        yield start


@pytest.fixture(scope="session")
def shared_database(cluster):
    with postgres.new_database(cluster) as url:
        yield url


@pytest.fixture(scope="session")
def server(shared_database):
    """One server, with keys on, for all the tests that keep to orgs of their own."""
    with Server("--database-url", shared_database, "--workers", 2, key="test-admin-key") as running:
        yield running
        assert "Traceback" not in running.output


@pytest.fixture(scope="session")
def other_server(server, shared_database):
    """A second replica of `server`."""
    with Server("--database-url", shared_database, key=server.key) as running:
        yield running
        assert "Traceback" not in running.output


@pytest.fixture
def http(server):
    return server.http


@pytest.fixture
def org(http):
    """A new, empty org."""
    return Org(http).create()


@pytest.fixture(scope="session")
def shared_data():
    if not hp.DATA.is_dir():
        pytest.skip("the public test data is not in shared/data beside the checkout")
    return hp.DATA


@pytest.fixture(scope="session")
def release_env():
    try:
        with release.unpacked() as folder:
            yield release.environment(folder)
    except release.Unavailable as error:
        give_up = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        give_up(str(error))


@pytest.fixture(scope="session")
def checkout_env():
    return release.environment(release.CHECKOUT)


@pytest.fixture(scope="session")
def tls_pair(tmp_path_factory):
    """A certificate for 127.0.0.1, and its key."""
    folder = tmp_path_factory.mktemp("tls")
    command = (
        "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 "
        "-subj /CN=grantree -addext subjectAltName=IP:127.0.0.1 -out cert.pem -keyout key.pem"
    )
    subprocess.run(command.split(), cwd=folder, check=True, capture_output=True)
    return folder / "cert.pem", folder / "key.pem"
