import os

import pytest

from tests.harness import release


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
