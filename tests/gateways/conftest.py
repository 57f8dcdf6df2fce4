import pytest

from tests.gateways import cases
from tests.gateways.programs import Provider


@pytest.fixture(scope="session")
def provider():
    with Provider() as running:
        yield running


@pytest.fixture(scope="session")
def bad_tokens(provider):
    return cases.bad_tokens(provider)
