"""The search as a job: events, alternatives, repeatability, limits and carrying on."""

import threading

import pytest

from heatweave import v1 as pb
from heatweave_engine import run
from tests.network.designs import design, duties, four_streams, plant
from tests.sites import case, cold, hot


def job(site, earlier=(), cancel=None, seconds=600, on_event=lambda event: None, **fields):
    events = []
    request = pb.JobRequest(site=site, options={"threads": 1, "time_limit_s": seconds}, network=fields)
    return run(request, lambda event: (events.append(event), on_event(event)), cancel, earlier).network, events


def sent(events, kind):
    return [getattr(event, kind).network for event in events if event.HasField(kind)]


def test_improvements_and_alternatives_are_streamed():
    result, events = job(four_streams(), alternatives=3, effort_limit=60)
    costs = [one.total_cost_per_year for one in sent(events, "improvement")]
    assert costs == sorted(costs, reverse=True)
    assert sorted(sent(events, "alternative"), key=lambda one: one.total_cost_per_year) == list(result.solutions)
    matches = [set(duties(one)) for one in result.solutions]
    assert len(matches) == 3
    assert not any(later >= earlier for at, earlier in enumerate(matches) for later in matches[at + 1 :])


def test_there_may_be_fewer_networks_than_asked_for():
    result = design(plant(hot("H", 100, 50, 10)), 10, alternatives=3)
    assert len(result.solutions) == 1
    assert any("1 of the 3" in warning for warning in result.summary.warnings)


def test_a_seed_repeats_under_an_effort_limit_on_any_cores():
    first, again, other = (design(case("aromatics.yaml"), 120, *each) for each in ((3, 2), (3, 1), (4, 1)))
    assert first.solutions == again.solutions != other.solutions
    assert first.summary.limit == pb.LIMIT_EFFORT


def test_a_small_search_ends_when_it_has_stopped_gaining():
    result, _ = job(plant(hot("H", 150, 50, 1000), cold("C", 30, 110, 1000)))
    assert result.summary.limit == pb.LIMIT_UNSPECIFIED
    assert result.summary.termination == pb.TERMINATION_FEASIBLE


@pytest.mark.parametrize("seconds", [0.1, 0.3, 1])
def test_no_time_limit_gives_a_proof_or_a_bound(seconds):
    summary = job(case("aromatics.yaml"), seconds=seconds)[0].summary
    assert summary.termination in (pb.TERMINATION_FEASIBLE, pb.TERMINATION_NO_SOLUTION_FOUND)
    assert summary.limit == pb.LIMIT_TIME
    assert not summary.HasField("bound")


def test_a_cancelled_job_keeps_its_network():
    cancel = threading.Event()
    site = case("aromatics.yaml")
    result, events = job(site, cancel=cancel, on_event=lambda event: event.HasField("improvement") and cancel.set())
    assert result.summary.limit == pb.LIMIT_CANCELLED
    assert result.summary.objective <= sent(events, "improvement")[0].total_cost_per_year


def test_an_interrupted_job_carries_on():
    site = case("aromatics.yaml")
    first, events = job(site, effort_limit=200)
    improved = [event for event in events if event.HasField("improvement")]
    assert job(site, improved, effort_limit=1)[0].summary.objective <= first.summary.objective * (1 + 1e-9)

    resumed, later = job(site, events, alternatives=2, effort_limit=20)
    assert first.solutions[0] in resumed.solutions
    (new,) = sent(later, "alternative")
    assert not set(duties(new)) >= set(duties(first.solutions[0]))
