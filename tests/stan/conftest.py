import pytest

from logpool.stan import _engines
from tests.support import missing


@pytest.fixture(scope="session")
def engine():
    """The name of the engine that this machine uses."""
    try:
        return _engines.choose()
    except _engines.NoEngineError as error:
        missing(str(error))
