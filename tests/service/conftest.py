from concurrent.futures import ThreadPoolExecutor

import pytest

from heatweave import JobHandle
from heatweave_engine.entry import warm_up
from tests.service.harness import Gateway, Redis


@pytest.fixture(scope="session", autouse=True)
def compiled():
    """Fill the cache of compiled code once, so that no runner is killed half way through doing so."""
    warm_up(["hld"])


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    with Redis(tmp_path_factory.mktemp("store")) as redis:
        yield redis


@pytest.fixture(scope="module")
def gateway(store):
    with Gateway(store) as gateway:
        yield gateway


@pytest.fixture
def client(gateway):
    """Leaves no job running for the next test."""
    with gateway.client() as client:
        yield client
        with ThreadPoolExecutor(8) as threads:
            unfinished = [client.job(job.id) for job in client.jobs() if not job.HasField("end_time")]
            list(threads.map(JobHandle.cancel, unfinished))
