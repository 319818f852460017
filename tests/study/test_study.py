import threading
from copy import copy

import pytest
from pytest import approx

from heatweave import v1 as pb
from heatweave.errors import InvalidInputError
from heatweave_engine import run
from tests.sites import answer, case, cold, hot, restrict, utility


def study(site, cancel_after=None, earlier=(), **fields):
    events, cancel = [], threading.Event()

    def hear(event):
        events.append(copy(event))
        if event.step.number == cancel_after:
            cancel.set()

    request = pb.JobRequest(site=site, options={"time_limit_s": 280}, study=fields)
    return run(request, hear, cancel, earlier).study, events


def numbers(events):
    return [event.step.number for event in events if event.HasField("step")]


def test_the_mill_with_the_papers_units_gives_its_table_7():
    result, events = study(case("paper-mill-transfer.yaml"))
    free, apart, common, final = result.comparison
    assert (free.heating_kw, free.cooling_kw) == approx((6073, 1668), abs=1.5)
    assert (common.heating_kw, common.cooling_kw) == approx((9920, 5516), abs=1)
    assert common.operating_cost_per_year / free.operating_cost_per_year == approx(3844.8 / 2353.6, rel=1e-3)
    assert (apart.heating_kw, apart.unserved_kw) == approx((0, 10163.8), abs=0.1)
    # Boiler less cooling less power, but for the pumps of loop and cooling water, whose heat is not counted.
    pumps = sum(unit.electricity_kw for unit in result.transfer.target.units if "water" in unit.name)
    assert final.heating_kw - final.cooling_kw + final.electricity_kw - pumps == approx(4404, abs=0.1)
    assert final.operating_cost_per_year < free.operating_cost_per_year and not final.unserved_kw
    assert result.summary.objective == final.operating_cost_per_year

    assert numbers(events) == [1, 2, 3, 4, 5] and not result.skipped and not result.transfer.proposed
    for step in (event.step for event in events if event.HasField("step")):
        assert getattr(step, step.WhichOneof("result")) == getattr(result, step.WhichOneof("result"))
    zone = {stream.name: stream.zone for stream in result.hld.streams}
    matches = result.hld.solutions[0].matches
    assert all(len({zone[match.hot], zone[match.cold]} - {"*"}) <= 1 for match in matches)
    assert ("water loop.hot", "ph.c1") in {(match.hot, match.cold) for match in matches}


def test_it_proposes_units_and_searches_their_front_if_asked():
    result, events = study(case("paper-mill.yaml"), pareto=True, loops={"evaluations": 30})
    proposal = result.transfer.loops.proposal
    assert result.transfer.proposed and result.transfer.units == proposal.units
    assert result.transfer.loops.evaluations == 30 and any(event.HasField("front") for event in events)
    assert [one.heating_kw for one in result.comparison] == approx([6073, 9920, 6073], abs=1)
    assert result.comparison[-1].operating_cost_per_year == approx(proposal.operating_cost_per_year)


def test_a_bare_table_has_the_first_and_last_steps():
    result, events = study(case("paper-mill.csv"))
    (only,) = result.comparison
    assert numbers(events) == [1, 5] and [step.number for step in result.skipped] == [2, 3, 4]
    assert (only.heating_kw, only.cooling_kw) == approx((6198.8, 1794.8), abs=0.1)
    assert not only.HasField("operating_cost_per_year") and result.hld.solutions[0].matches


def test_a_bare_table_with_isolated_zones_is_compared_in_heat():
    result, events = study(restrict(case("paper-mill.csv"), True))
    assert numbers(events) == [1, 2, 3, 4, 5] and result.transfer.loops.evaluations == 0
    assert [one.heating_kw for one in result.comparison] == approx([6198.8, 10163.8, 6198.8], abs=0.1)
    assert not any(one.HasField("operating_cost_per_year") for one in result.comparison)


def test_restrictions_that_cost_nothing_need_no_transfer_units():
    site = restrict(pb.Site(streams=[hot("cool", 40, 30, 10, "a"), cold("warm", 80, 90, 10, "b")]), True)
    result, events = study(site)
    assert numbers(events) == [1, 2, 3, 5] and result.skipped[0].reason == "There is nothing to win back."
    assert result.summary.termination == pb.TERMINATION_OPTIMAL


def test_a_cancelled_study_keeps_its_steps_and_a_later_attempt_carries_on():
    result, events = study(case("paper-mill.yaml"), cancel_after=2)
    assert (result.summary.termination, result.summary.limit) == (pb.TERMINATION_FEASIBLE, pb.LIMIT_CANCELLED)
    assert len(result.comparison) == 2 and [step.number for step in result.skipped] == [3, 4, 5]
    assert all("cancelled" in step.reason for step in result.skipped)

    resumed, later = study(case("paper-mill.yaml"), earlier=events)
    assert numbers(later) == [3, 4, 5] and resumed.restricted == result.restricted and len(resumed.comparison) == 3


def test_an_unbounded_cost_is_reported_with_the_targets():
    site = restrict(case("paper-mill.csv"), True)
    site.utilities.extend([utility("steam", "hot", 200, 0.01), utility("sale", "cold", 10, -0.02)])
    result, _ = study(site)
    assert result.summary.termination == pb.TERMINATION_UNBOUNDED and "'sale'" in result.summary.message
    assert result.restricted.hot_utility_kw == approx(10163.8, abs=0.1)


def test_faults_in_any_steps_settings_are_named():
    settings = {"envelope": {"loops": [{"t_low_c": 9}]}, "loops": {"max_units": 0}, "hld": {"alternatives": -1}}
    with pytest.raises(InvalidInputError) as refusal:
        answer("study", case("paper-mill.yaml"), **settings)
    fields = {fault.field for fault in refusal.value.faults}
    assert fields == {"study.envelope.loops[0].t_high_c", "study.loops.max_units", "study.hld.alternatives"}
