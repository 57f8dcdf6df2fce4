from tests.cli.conftest import grantree  # noqa: F401 - a fixture
