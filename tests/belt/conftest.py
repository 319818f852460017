import pytest

from heatweave_engine.methods import belt


@pytest.fixture(scope="session", autouse=True)
def _warm_engine():
    belt.warm_up()
