"""Designs whose answers are known by hand or from a paper, and designs pasted back into their sites."""

import math

import pytest

from heatweave import v1 as pb
from tests.network.designs import YEARLY, design, duties, four_streams, needs_a_split, pasted, plant
from tests.sites import answer, case, cold, hot, random_site, restrict, utility

CHEAP = YEARLY | {"install": 100, "purchase_coefficient": 5}


def test_yee_and_grossmann_reach_the_published_cost():
    result = design(four_streams())
    # MINLPLib's 154,896 approximates the LMTD, which moves it by a part in ten thousand.
    assert result.solutions[0].total_cost_per_year == pytest.approx(154_896, rel=2e-4)
    assert result.target_heating_kw == pytest.approx(450)
    assert result.summary.termination == pb.TERMINATION_FEASIBLE
    assert not result.summary.HasField("bound")


def test_one_exchanger_by_hand():
    site = plant(hot("H", 150, 50, 1000), cold("C", 30, 110, 1000), costs=YEARLY | {"lmtd_correction": 0.8})
    result = design(site, 20)
    (exchanger,) = result.solutions[0].exchangers
    area = 1000 / (0.5 * 0.8 * 20 / math.log(2))
    assert (exchanger.area_m2, exchanger.approach_k, exchanger.price) == pytest.approx((area, 20, 5500 + 150 * area))
    assert result.without_recovery.operating_cost_per_year == pytest.approx(1000 * (80 + 16))


def test_the_approach_holds_at_a_kink_inside_an_exchanger():
    vapour = pb.Stream(name="vapour", segments=[{"t_in_c": 200, "t_out_c": 100, "load_kw": 100}])
    vapour.segments.add(t_in_c=100, t_out_c=100, load_kw=900)
    site = plant(vapour, cold("C", 20, 120, 1000), costs=CHEAP)
    # The cold stream may reach 90 °C where condensation begins, which takes 700 kW, and then gets the superheat.
    assert design(site, 40).solutions[0].recovered_kw == pytest.approx(800, rel=1e-4)


def test_a_split_recovers_what_series_cannot():
    (best,) = design(needs_a_split()).solutions
    assert (best.splits, best.heating_kw) == (1, pytest.approx(0, abs=1e-3))
    assert [one.cold_flow_fraction for one in best.exchangers] == pytest.approx([0.4, 0.6], rel=1e-4)
    assert best.total_cost_per_year == pytest.approx(2 * 1000 + 20 * 2500 / (0.5 * 10))


def test_a_dear_split_is_avoided():
    site = needs_a_split()
    site.retrofit_costs.split = 1e6
    assert design(site).solutions[0].splits == 0


def test_the_cheap_steam_is_used_up_to_its_limit():
    levels = [utility("high", "hot", 300, 0.03), utility("low", "hot", 200, 0.01, max_load_kw=400)]
    found = duties(design(plant(cold("C", 50, 150, 1000), utilities=levels), 20).solutions[0])
    assert found == pytest.approx({("low", "C"): 400, ("high", "C"): 600})


def test_a_main_carries_heat_between_isolated_zones():
    listed = [utility("main", "both", 150, 0.01), utility("water", "cold", 10, 0.002)]
    site = plant(hot("H", 250, 200, 1000, "east"), cold("C", 50, 100, 600, "west"), utilities=listed)
    (best,) = design(restrict(site, isolate=True), 30).solutions
    assert duties(best) == pytest.approx({("H", "main.raised"): 600, ("main", "C"): 600, ("H", "water"): 400})
    assert best.heating_kw == pytest.approx(0, abs=1e-6)


def test_a_utility_passes_coolers_in_turn_where_nothing_else_serves():
    water = utility("water", "cold", 10, 0.002, t_out_c=50)
    (best,) = design(plant(hot("warm", 40, 20, 100), hot("hot", 120, 80, 900), utilities=[water]), 30).solutions
    assert not best.unserved
    assert sum(duties(best).values()) == pytest.approx(1000)
    assert next(one for one in best.exchangers if one.hot == "warm").cold_out_c <= 30 + 1e-6


def test_a_site_that_heaters_alone_cannot_serve():
    listed = [utility("steam", "hot", 150, 0.01), utility("water", "cold", 10, 0.002)]
    result = design(plant(hot("H", 300, 100, 2000), cold("C", 200, 280, 800), utilities=listed), 20)
    assert duties(result.solutions[0]) == pytest.approx({("H", "C"): 800, ("H", "water"): 1200})
    assert not result.HasField("without_recovery")


def test_a_duty_that_no_utility_reaches_is_named():
    result = design(plant(cold("C", 250, 350, 1000)), 20)
    (duty,) = result.solutions[0].unserved
    assert (duty.t_low_c, duty.t_high_c, duty.load_kw) == pytest.approx((290, 350, 600), rel=1e-5)
    assert any("600 kW unserved on 'C'" in warning for warning in result.summary.warnings)


def test_a_soft_stream_gets_no_cooler():
    (best,) = design(plant(hot("flue", 280, 60, 2200, soft=True), cold("C", 50, 100, 500)), 20).solutions
    assert duties(best) == pytest.approx({("flue", "C"): 500})
    assert best.operating_cost_per_year == 0


def test_a_site_without_utilities_says_what_it_assumes():
    site = pb.Site(streams=[hot("H", 150, 50, 1000), cold("C", 100, 200, 1000)])
    result = design(site, 30, heating_price_per_kwh=0.05)
    (best,) = result.solutions
    assert (best.heating_kw, best.cooling_kw) == pytest.approx((600, 600))
    assert best.assumed_cost_per_year == pytest.approx(8760 * 600 * (0.05 + 0.003))
    said = " ".join(result.summary.warnings)
    for words in ("heating at 0.05 and cooling at 0.003", "hot utility", "film coefficient", "retrofit_costs"):
        assert words in said


def test_the_paper_mills_boiler_is_sized_with_its_network():
    (best,) = design(case("paper-mill.yaml"), 150, meet_energy_target=True).solutions
    assert best.heating_kw == pytest.approx(9920, abs=2)  # Becker and Maréchal (2012), Table 7


def test_a_unit_that_targeting_leaves_off_is_said_to_be_held():
    site = four_streams()
    site.units.add(name="pump", heat_pump={"t_evaporator_c": 80, "t_condenser_c": 110}, fixed_investment_per_year=1e7)
    result = design(site, 20)
    assert list(result.held_units) == ["pump"]
    assert any("as targeting chose: 'pump'" in warning for warning in result.summary.warnings)


@pytest.mark.parametrize("seed", range(8))
def test_a_pasted_design_rates_to_the_same_figures(seed):
    site = random_site(seed, streams=6, zones=("a", "b", "*"))
    site.streams[0].soft = seed % 3 == 0
    site = restrict(site, isolate=seed % 2 == 1, forbid=[("H0", "C1")])
    result = design(site, 30, seed)
    (best,) = result.solutions
    assert best.heating_kw >= result.target_heating_kw - 1e-3
    assert best.total_cost_per_year <= result.without_recovery.total_cost_per_year * (1 + 1e-6)

    rated = answer("rate", pasted(site, best)).exchangers
    for field, near in (("load_kw", 0.5), ("hot_out_c", 0.05), ("cold_out_c", 0.05)):
        expected = [getattr(one, field) for one in best.exchangers]
        assert [getattr(one, field) for one in rated] == pytest.approx(expected, abs=near)


def test_a_furnace_loses_the_flue_gas_that_is_too_cool_for_its_stream():
    flue = hot("flue", 1000, 100, 900, dt_cont_k=5)
    site = plant(cold("C", 390, 450, 600), utilities=[utility("water", "cold", 10, 0.002)], costs=CHEAP)
    site.units.add(name="furnace", streams=[flue, cold("air", 20, 30, 1)], cost_per_hour=30)
    (best,) = design(site, 30).solutions
    # The gas may cool to 400 °C in the heater, which is two thirds of its heat.
    assert best.utility_system.units[1].factor == pytest.approx(1, rel=1e-4)


def test_a_branch_that_passes_its_target_is_pointed_out():
    # H2 must end within 10 K of the cold inlet, and H1 can give its heat only on a branch that ends above 100 °C.
    site = plant(hot("H1", 250, 50, 500), hot("H2", 80, 50, 700), cold("C", 40, 100, 1200), costs=CHEAP)
    site.retrofit_costs.install = 5000
    result = design(site)
    assert max(one.cold_out_c for one in result.solutions[0].exchangers) > 102
    assert any("runs past its stream's target" in warning for warning in result.summary.warnings)
