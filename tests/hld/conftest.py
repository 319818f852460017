import pytest

from heatweave_engine.methods import hld


@pytest.fixture(scope="session", autouse=True)
def _warm_engine():
    hld.warm_up()
