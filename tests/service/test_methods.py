"""The methods on real exchangers through the service: they stream, go on after a kill, and are salvaged."""

import signal

import pytest

from heatweave import v1 as pb
from heatweave_engine import run
from tests.service.harness import Worker, send
from tests.service.support import first, states
from tests.sites import case

pytestmark = pytest.mark.timeout(1200)  # a search may have to be compiled
ONE_CORE = pb.SolveOptions(threads=1, time_limit_s=3600)


@pytest.fixture(scope="module")
def worker(store):
    with Worker(store, "--no-warm-up") as worker:
        yield worker


def interrupted(worker, client, site, method, kind):
    """A job's events, when its process is killed after the first of a kind, and the next is frozen and cancelled."""
    job = client.submit(site, method, options=ONE_CORE)
    first(job.events(), kind)
    worker.runner_of(job).kill()
    runner = worker.runner_of(job, attempt=2)
    first(job.events(after=job.get().last_sequence), "progress")
    send([runner], signal.SIGSTOP)
    job.cancel()
    events = list(job.events())
    assert states(events) == ["QUEUED", "RUNNING", "QUEUED", "RUNNING", "CANCELLED"]
    assert b"holds only what it had streamed" in job.download_report()
    return events


def test_a_network_search_keeps_its_best(worker, client):
    events = interrupted(worker, client, case("paper-mill.yaml"), pb.NetworkRequest(), "improvement")
    costs = [event.improvement.network.total_cost_per_year for event in events if event.HasField("improvement")]
    assert costs == sorted(set(costs), reverse=True)
    assert events[-2].result.network.solutions[0].total_cost_per_year == costs[-1]


def test_a_retrofit_keeps_its_plans(worker, client):
    events = interrupted(worker, client, case("retrofit.yaml"), pb.RetrofitRequest(), "plan")
    plans = [event.plan for event in events if event.HasField("plan")]
    for changes in {plan.changes for plan in plans}:
        gains = [plan.net_benefit_per_year for plan in plans if plan.changes == changes]
        assert gains == sorted(set(gains))
    recommended = events[-2].result.retrofit.plans[-1]
    assert recommended.net_benefit_per_year == max(plan.net_benefit_per_year for plan in plans)


@pytest.mark.parametrize(
    ("method", "site", "table"), [("rate", "retrofit.yaml", "exchangers"), ("sweep", "paper-mill.yaml", "points")]
)
def test_a_method_that_streams_nothing_answers_as_in_process(worker, client, method, site, table):
    request = pb.JobRequest(site=case(site), **{method: {}})
    there, here = (getattr(getattr(result, method), table) for result in (client.submit(request).wait(), run(request)))
    assert there and there == here
