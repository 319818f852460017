"""The checks read a site for themselves. Here that reading meets hand calculations, and the engine's."""

import random

import numpy as np
import pytest

from heatweave import SolveError
from heatweave import v1 as pb
from heatweave_engine.site.plant import compile_site
from heatweave_engine.verify.restrictions import may_heat
from heatweave_engine.verify.streams import process_streams
from heatweave_engine.verify.units import parts, stand_ins, unit_streams
from heatweave_engine.verify.utility_system import check_factors, check_utility_system
from tests.corrupt import unchecked
from tests.sites import answer, cold, hot, random_site, restrict, utility


def equipped():
    site = pb.Site(streams=[hot("H", 130, 30, 3000), cold("C", 70, 190, 5000), cold("boil", 100, 100, 2000)])
    site.utilities.extend([utility("LP", "both", 115, 0.2, max_load_kw=50, co2_kg_per_kwh=0.2)])
    site.economics.CopyFrom(
        pb.Economics(
            fuels=[{"name": "gas", "price_per_kwh": 0.04, "co2_kg_per_kwh": 0.2}],
            electricity_buy_price_per_kwh=0.1,
            electricity_sell_price_per_kwh=0.09,
            electricity_co2_kg_per_kwh=0.3,
        )
    )
    levels = [{"pressure_bar": 2}, {"pressure_bar": 60}, {"pressure_bar": 15, "name": "MP"}]
    site.units.extend(
        [
            pb.Unit(name="boiler", boiler={"fuel": "gas"}, fixed_investment_per_year=10, htc_kw_per_m2_k=0.1),
            pb.Unit(name="water", cooling_water={}, cost_per_hour=2, proportional_investment_per_year=50),
            pb.Unit(name="pump", heat_pump={"t_evaporator_c": 60, "t_condenser_c": 112}, dt_cont_k=2, max_factor=0.5),
            pb.Unit(name="loop", recovery_loop={"t_low_c": 40, "t_high_c": 90}),
            pb.Unit(name="engine", chp_engine={"fuel": "gas"}, min_factor=0.2, max_factor=1),
            pb.Unit(name="steam", steam_network={"levels": levels, "superheat_k": 160}),
            pb.Unit(name="oil", streams=[hot("h", 250, 200, 100)], fuels=[{"fuel": "gas", "load_kw": 150}]),
        ]
    )
    return site


def test_ready_made_units_by_hand():
    by_name = {part.name: part for part in parts(equipped())}
    assert by_name["boiler"].fuels_kw == {"gas": pytest.approx(1000 / 0.9)}
    assert [stream.load_kw for stream in by_name["boiler"].streams] == pytest.approx([1041.3, 41.3])
    assert by_name["pump"].power_kw == pytest.approx(1000 / (0.55 * 385.15 / 52))
    assert by_name["loop"].power_kw == pytest.approx(1000 / (4180 * 50) * 200 / 0.7)
    assert by_name["steam.2 bar.used"].streams[0].pieces[-1].t_out_c == pytest.approx(120.2, abs=0.05)


def test_both_readings_of_a_site_agree():
    site = equipped()
    plant = compile_site(site).with_supplied_utilities()
    streams = [*process_streams(site), *unit_streams(site), *stand_ins(site)]
    assert [stream.name for stream in streams] == plant.names
    pieces = np.array([piece[:4] for stream in streams for piece in stream.pieces])
    real = plant.segments.real()
    compiled = np.column_stack([real.t_low, real.t_high, real.load, abs(real.shift)])
    assert np.column_stack([np.sort(pieces[:, :2]), pieces[:, 2:]]) == pytest.approx(compiled)


@pytest.mark.parametrize("seed", range(20))
def test_both_readings_of_the_restrictions_agree(seed):
    rng, zones = random.Random(seed), ["", "a", "a/x", "a/y", "b", "b/x", "c"]
    links = [rng.sample(zones[1:], 2) for _ in range(seed % 3)]
    site = restrict(random_site(seed, 14, zones), seed % 5 > 0, links, [("H0", "C1"), ("H2", "C5")])
    for link in site.restrictions.links:
        link.include_subzones = rng.random() < 0.5
    streams, allowed = process_streams(site), may_heat(site)
    ours = [[allowed(one, other) for other in streams[1::2]] for one in streams[::2]]
    assert ours == compile_site(site).relation.matrix(np.arange(0, 14, 2), np.arange(1, 14, 2)).tolist()


def test_every_wrong_figure_of_a_utility_system_is_refused():
    site = equipped()
    result = answer("target", site)
    system = pb.UtilitySystem(
        units=result.units, totals=result.totals, operating_cost_per_year=result.operating_cost_per_year
    )
    assert unchecked(system, lambda wrong: check_utility_system(site, wrong), each_kind=20) == set()


@pytest.mark.parametrize(
    ("factors", "complaint"),
    [
        ({"engine": 0.1}, "outside its range"),
        ({"pump": 0.6}, "outside its range"),
        ({"boiler": -1}, "outside its range"),
        ({"LP": 10, "LP.raised": 11}, "raises more"),
        ({"LP": 70, "LP.raised": 11}, "buys too much"),
        ({"steam.60 bar.raised": 1, "steam.60 bar.turbine": 1, "steam.MP.used": 0.9}, "header does not balance"),
    ],
)
def test_factors_that_no_plant_can_run_are_refused(factors, complaint):
    with pytest.raises(SolveError, match=complaint):
        check_factors(equipped(), factors)
