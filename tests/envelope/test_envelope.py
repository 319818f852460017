import threading

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import linprog

from heatweave import v1 as pb
from heatweave.errors import InvalidInputError
from heatweave.reports._methods.envelope import outline
from heatweave.reports._outline import Setting
from heatweave_engine import run
from heatweave_engine.methods.envelope import carried_heat
from heatweave_engine.methods.envelope.hottest_first import serve_hottest_first
from heatweave_engine.site.plant import compile_site
from heatweave_engine.thermo.flow import max_flow
from heatweave_engine.thermo.grid import Grid
from tests.sites import SANGI_BANS, answer, case, cold, hot, random_site, restrict, utility


def loops(*pairs):
    return [pb.RecoveryLoop(t_low_c=low, t_high_c=high) for low, high in pairs]


def two_zones():
    """10 kW/K on both sides. Shifted, the source runs from 145 to 45 °C and the sink from 25 to 85 °C."""
    return restrict(pb.Site(streams=[hot("source", 150, 50, 1000, "a"), cold("sink", 20, 80, 600, "b")]), True)


def least_forbidden_heat(site):
    """An independent model: a transport problem between (stream, interval) pieces, paying for forbidden heat."""
    plant = compile_site(site)
    heat = Grid.full(plant.segments).stream_heat(plant)
    (source, above), (sink, below) = np.nonzero(heat * plant.hot[:, None]), np.nonzero(heat * ~plant.hot[:, None])
    one, other = np.nonzero(above[:, None] <= below)
    forbidden = ~plant.relation.matrix(source, sink)[one, other]
    rows = np.vstack([one == np.arange(len(source))[:, None], other == np.arange(len(sink))[:, None]])
    loads = np.append(heat[source, above], heat[sink, below])
    return linprog(forbidden - 100.0, rows, loads).x @ forbidden


@pytest.mark.parametrize("hold", [pb.HOLD_FACTORS, pb.HOLD_COST])
def test_the_mill_has_a_section_on_each_side_of_its_pinch(hold):
    result = answer("envelope", case("paper-mill-boiler-zone.yaml"), hold=hold)
    above, below = result.sections
    assert (result.hold, result.summary.termination) == (hold, pb.TERMINATION_OPTIMAL)
    assert result.pinches_shifted_c == [above.pinch_below_shifted_c] == [below.pinch_above_shifted_c] == [104.5]
    assert not above.HasField("pinch_above_shifted_c") and not below.HasField("pinch_below_shifted_c")
    # Above the pinch the boiler house gives the process its whole target. Below, pulping lacks 11,262 - 7,297 kW.
    assert [(zone.zone, zone.load_kw) for zone in above.sources] == [("boiler house", approx(6198.8, abs=0.1))]
    assert {zone.zone: zone.load_kw for zone in below.sinks}["pulping"] == approx(3965)
    assert result.utility_system.totals.heating_kw == approx(6073, abs=1)
    assert result.cold.heat_kw[-1] == approx(result.carried_kw) == result.hot.heat_kw[-1]


def test_the_papers_loop_fits_the_mill_and_others_do_not():
    tried = loops((25, 80), (70, 90), (90, 130), (10, 15))
    papers, too_hot, across, too_cold = answer("envelope", case("paper-mill-boiler-zone.yaml"), loops=tried).fits
    assert papers.fits and papers.section == 1 and papers.won_back_kw == approx(3965)
    assert not too_hot.fits and 0.5 < too_hot.share < 0.7
    assert not across.fits and "crosses the pinch at 104.5" in across.message and not across.HasField("section")
    assert not too_cold.fits and too_cold.won_back_kw == 0


def test_the_sites_own_loop_is_tried_and_left_out_of_the_envelope():
    result = answer("envelope", case("paper-mill-transfer.yaml"))
    assert len(result.sections) == 2
    assert [(fit.name, fit.fits) for fit in result.fits] == [("water loop", True)]


def test_the_curves_are_as_far_apart_as_they_can_be():
    (section,) = answer("envelope", two_zones()).sections
    assert section.carried_kw == approx(600)
    assert (section.hot.t_c[0], section.hot.t_c[-1], section.cold.t_c[-1]) == (25, 85, 145)
    assert section.cold.t_c[0] == approx(85, abs=2.1)


@pytest.mark.parametrize("most", [carried_heat._MOST, 0], ids=["model", "flows"])
def test_a_loop_pays_its_approach_at_both_ends(monkeypatch, most):
    # A loop from 100 °C collects above 100 + dt, where the source has (145 - 100 - dt) * 10 kW.
    monkeypatch.setattr(carried_heat, "_MOST", most)
    for dt_cont, carried in ((None, 400), (15, 300)):
        (fit,) = answer("envelope", two_zones(), loops=loops((100, 110)), dt_cont_k=dt_cont).fits
        assert (fit.carried_kw, fit.won_back_kw, fit.fits) == (approx(carried, rel=1e-3), approx(carried), False)


def test_holding_the_cost_lets_a_steam_main_do_the_carrying():
    site = two_zones()
    site.utilities.extend([utility("main", "both", 100, 0.03), utility("water", "cold", 10, 0.01)])
    # The main can be raised from the 400 kW above 105 °C, at no cost.
    assert answer("envelope", site).carried_kw == approx(600)
    assert answer("envelope", site, hold=pb.HOLD_COST).carried_kw == approx(200, abs=1e-3)


def test_without_prices_the_loads_are_held_in_place_of_the_cost():
    result = answer("envelope", restrict(case("paper-mill.csv"), True), hold=pb.HOLD_COST)
    assert (result.hold, result.carried_kw, result.penalty_kw) == (pb.HOLD_FACTORS, approx(3965), approx(3965))
    assert "loads are held" in result.summary.warnings[0]


def test_no_restriction_leaves_nothing_to_carry():
    result = answer("envelope", case("paper-mill.csv"), loops=loops((25, 80)))
    assert (result.summary.termination, result.carried_kw, len(result.sections)) == (pb.TERMINATION_OPTIMAL, 0, 0)
    assert not result.fits[0].fits and "cost nothing" in result.fits[0].message


def restricted_sites():
    yield restrict(case("forbidden-matches.csv"), forbid=SANGI_BANS)
    yield restrict(random_site(32, 20, "abcd"), True)  # the flows cannot prove this one
    for seed in range(8):
        site = random_site(seed, 10, ["a", "a/x", "a/y", "b", "c"], step=20)
        site.zones.extend("bc")
        yield restrict(site, True, [("b", "c")] * (seed % 2), [("H0", "C1"), ("H2", "C3")])


@pytest.mark.parametrize("site", list(restricted_sites()))
def test_the_heat_carried_agrees_with_a_transport_model(site):
    result = answer("envelope", site)
    assert result.summary.termination == pb.TERMINATION_OPTIMAL
    assert result.carried_kw == approx(least_forbidden_heat(site), rel=1e-5, abs=1e-3)
    assert result.carried_kw >= result.penalty_kw * (1 - 1e-6)
    for section in result.sections:
        heat = section.cold.heat_kw[0] + section.carried_kw * np.linspace(0.001, 0.999, 50)
        collected, delivered = (np.interp(heat, curve.heat_kw, curve.t_c) for curve in (section.cold, section.hot))
        assert np.all(collected >= delivered - 1e-3)


def test_a_site_too_large_for_the_model_gets_a_feasible_envelope_and_a_bound(monkeypatch):
    monkeypatch.setattr(carried_heat, "_MOST", 0)
    site = restrict(random_site(32, 20, "abcd"), True)
    summary = answer("envelope", site).summary
    assert (summary.termination, summary.limit) == (pb.TERMINATION_FEASIBLE, pb.LIMIT_EFFORT)
    assert summary.bound <= least_forbidden_heat(site) <= summary.objective * (1 + 1e-7)


def test_a_cancelled_job_says_so():
    cancel = threading.Event()
    cancel.set()
    summary = run(pb.JobRequest(site=case("paper-mill.yaml"), envelope={}), cancel=cancel).envelope.summary
    assert (summary.termination, summary.limit) == (pb.TERMINATION_NO_SOLUTION_FOUND, pb.LIMIT_CANCELLED)


def test_faulty_loops_are_named():
    with pytest.raises(InvalidInputError) as refusal:
        answer("envelope", two_zones(), loops=[*loops((80, 25), (-300, 25)), pb.RecoveryLoop(t_low_c=20)])
    fields = {fault.field.removeprefix("envelope.") for fault in refusal.value.faults}
    assert fields == {"loops[0].t_high_c", "loops[1].t_low_c", "loops[2].t_high_c"}


def test_a_loop_that_just_reaches_past_the_pinch_does_not_fit():
    # Its collecting side ends at 105 °C shifted, half a degree too high.
    (fit,) = answer("envelope", case("paper-mill-boiler-zone.yaml"), loops=loops((60, 100))).fits
    assert (fit.fits, fit.carried_kw) == (False, 0) and "crosses the pinch" in fit.message


@pytest.mark.parametrize("seed", range(5))
def test_the_hottest_demands_are_served_first(seed):
    rng = np.random.default_rng(seed)
    supply, demand = rng.integers(0, 9, (2, 5, 8)).astype(float)
    allowed = rng.random((5, 5)) < 0.4
    _, unmet = serve_hottest_first(supply, demand, allowed)
    for cut in range(1, 9):
        assert unmet[:, :cut].sum() == approx(max_flow(supply[:, :cut], demand[:, :cut], allowed).unmet.sum())


@pytest.mark.parametrize(("stack_zone", "water_price", "carried"), [("a", 0.01, 600), ("b", 0.01, 0), ("b", None, 0)])
def test_soft_heat_is_carried_only_where_it_is_needed(stack_zone, water_price, carried):
    site = restrict(pb.Site(streams=[hot("stack", 150, 50, 1000, stack_zone), cold("sink", 20, 80, 600, "b")]), True)
    site.streams.append(hot("vent", 200, 100, 700 * (stack_zone == "b") or 1, "c"))
    site.streams[0].soft = site.streams[2].soft = True
    if water_price:
        site.utilities.extend([utility("steam", "hot", 200, 0.05), utility("water", "cold", 10, water_price)])
    result = answer("envelope", site, loops=loops((40, 95)))
    assert (result.summary.termination, result.carried_kw) == (pb.TERMINATION_OPTIMAL, approx(carried))
    assert result.utility_system.operating_cost_per_year == 0 and result.fits[0].fits == bool(carried)


def test_the_report_says_what_carrying_saves():
    """600 kW less of steam at 0.05 and of water at 0.01, for 8,760 hours."""
    site = two_zones()
    site.utilities.extend([utility("steam", "hot", 200, 0.05), utility("water", "cold", 10, 0.01)])
    first_page = outline(answer("envelope", site), Setting(site))
    assert "saves up to 315,360 a year" in first_page.headline
    assert first_page.next_steps[0].startswith("Carry 600.0 kW from a (8")
    assert "saves" not in outline(answer("envelope", two_zones()), Setting(two_zones())).headline
