"""The cheapest utility system."""

import numpy as np
import pytest
from pytest import approx

from heatweave import v1 as pb
from heatweave_engine.context import Context
from heatweave_engine.models.utilities import integrate
from heatweave_engine.site.plant import compile_site
from tests.sites import answer, case, cold, hot, restrict, utility

SOLVERS = [pb.SOLVER_CBC, pb.SOLVER_HIGHS, pb.SOLVER_GUROBI]


def factors(result):
    return {unit.name: unit.factor for unit in result.units}


def economics(buy=0.1, sell=0.05, gas=0.03):
    fuels = [pb.Fuel(name="gas", price_per_kwh=gas, co2_kg_per_kwh=0.2), pb.Fuel(name="wood", price_per_kwh=0.01)]
    return pb.Economics(
        hours_per_year=1000, fuels=fuels, electricity_buy_price_per_kwh=buy, electricity_sell_price_per_kwh=sell
    )


def heater(name, **fields):
    return pb.Unit(name=name, streams=[hot("out", 300, 300, 100)], **fields)


def test_the_mills_boiler_with_and_without_restrictions():
    """Becker and Maréchal (2012), Table 7."""
    site = case("paper-mill.yaml")
    restricted = answer("target", site)
    site.ClearField("restrictions")
    free = answer("target", site)
    assert factors(restricted) == approx({"boiler": 9.920, "cooling water": 5.516}, abs=1e-3)
    assert factors(free) == approx({"boiler": 6.073, "cooling water": 1.669}, abs=1e-3)
    assert restricted.operating_cost_per_year / free.operating_cost_per_year == approx(1.634, abs=2e-3)
    assert (restricted.totals.heating_kw, restricted.totals.cooling_kw) == approx((9920, 5516), abs=1)
    penalty = restricted.operating_cost_per_year - free.operating_cost_per_year
    assert (restricted.penalty.heat_kw, restricted.penalty.cost_per_year) == approx((3965, penalty))
    (link,) = restricted.ranking
    assert (link.link.zone_a, link.link.zone_b) == ("pulping", "drying")
    assert (link.saving_kw, link.saving_per_year) == approx((3965, penalty))


def test_integrated_curves_close_and_never_cross():
    site = case("paper-mill.yaml")
    site.ClearField("restrictions")
    curves = answer("target", site).integrated_curves
    temperatures = np.arange(0.25, 1100)
    process, utilities = (np.interp(temperatures, c.t_c, c.heat_kw) for c in (curves.process, curves.utilities))
    assert (process - utilities).min() > -1e-6
    assert (process - utilities)[[0, -1]] == approx([0, 0], abs=1e-6)


@pytest.mark.parametrize("solver", SOLVERS)
def test_two_steam_levels(solver):
    """Chen, Grossmann and Miller (2015)."""
    result = answer("target", case("two-steam-levels.csv"), pb.SolveOptions(solver=solver))
    assert factors(result) == approx({"HU0": 197, "HU1": 110, "CU0": 60})
    assert result.operating_cost_per_year == approx(22.46 * 8760)
    assert pb.Solver.Name(solver) == f"SOLVER_{result.summary.solver.upper()}" and result.summary.solver_version


@pytest.mark.parametrize(("fixed", "wood"), [(3000, 2), (5000, 0)])
def test_fixed_investment_decides_whether_a_unit_is_built(fixed, wood):
    """Wood saves 2 x 100 kW x 0.02 x 1,000 h = 4,000 a year."""
    units = [
        heater("gas", fuels=[{"fuel": "gas", "load_kw": 100}]),
        heater("wood", fuels=[{"fuel": "wood", "load_kw": 100}], max_factor=2, fixed_investment_per_year=fixed),
    ]
    site = pb.Site(streams=[cold("C", 20, 80, 500)], units=units, economics=economics())
    result = answer("target", site)
    assert factors(result) == approx({"gas": 5 - wood, "wood": wood})
    assert result.summary.objective == approx(14000 if wood else 15000)
    assert result.operating_cost_per_year == approx(11000 if wood else 15000)
    assert result.totals.co2_t_per_year == approx((5 - wood) * 20)


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_tiny_duty_still_pays_the_fixed_investment(solver):
    streams = [hot("H", 200, 100, 1e6), cold("C", 50, 150, 1e6), cold("tiny", 250, 260, 0.01)]
    site = pb.Site(streams=streams, units=[heater("new", fixed_investment_per_year=500)], economics=economics())
    site.utilities.append(utility("electric", "hot", 300, 1.0))
    result = answer("target", site, pb.SolveOptions(solver=solver))
    assert factors(result) == approx({"electric": 0.01, "new": 0})
    assert result.summary.objective == approx(10)


@pytest.mark.parametrize(("water_price", "big"), [(0.001, 3), (0.5, 0)])
def test_a_unit_runs_at_its_minimum_or_not_at_all(water_price, big):
    site = pb.Site(streams=[cold("C", 20, 80, 200)], units=[heater("big", cost_per_hour=1, min_factor=3)])
    site.utilities.extend([utility("steam", "hot", 200, 0.05), utility("water", "cold", 10, water_price)])
    assert factors(answer("target", site))["big"] == approx(big)


def test_heat_pump_across_the_pinch():
    """Carnot's COP from 40 to 80 °C is 353.15 / 40, and half of it is reached."""
    pump = pb.Unit(name="pump", heat_pump={"t_evaporator_c": 40, "t_condenser_c": 80, "carnot_efficiency": 0.5})
    pump.proportional_investment_per_year = 2000
    site = pb.Site(streams=[hot("H", 50, 50, 900), cold("C", 70, 70, 500)], units=[pump], economics=economics())
    site.utilities.extend([utility("steam", "hot", 200, 0.05), utility("water", "cold", 10)])
    result, power = answer("target", site), 500 * 80 / 353.15
    assert factors(result) == approx({"pump": 0.5, "steam": 0, "water": 400 + power})
    assert (result.totals.electricity_bought_kw, result.operating_cost_per_year) == approx((power, 100 * power))
    assert result.totals.total_cost_per_year == approx(100 * power + 1000)
    assert result.hot_utility_kw == 500


def chp_site(sell):
    engine = pb.Unit(name="engine", chp_engine={"fuel": "gas"})
    site = pb.Site(streams=[cold("C", 20, 60, 1125)], units=[engine], economics=economics(sell=sell))
    site.utilities.extend([utility("steam", "hot", 200, 0.05), utility("water", "cold", 10)])
    return site


def test_chp_engine_sells_its_power():
    """1,000 kW of power takes 2,500 kW of gas and gives 1,125 kW of heat."""
    result = answer("target", chp_site(sell=0.05))
    assert factors(result) == approx({"engine": 1, "steam": 0, "water": 0})
    assert (result.totals.fuel_cost_per_year, result.totals.electricity_sales_per_year) == approx((75000, 50000))


def test_unbounded_cost_names_the_unit_and_keeps_the_targets():
    result = answer("target", chp_site(sell=0.09))
    assert result.summary.termination == pb.TERMINATION_UNBOUNDED
    assert "'engine'" in result.summary.message and "water" not in result.summary.message
    assert result.hot_utility_kw == 1125 and not result.HasField("operating_cost_per_year")


def test_a_cap_bounds_it():
    site = chp_site(sell=0.09)
    site.units[0].max_factor = 4
    assert answer("target", site).operating_cost_per_year == approx(4 * (75 - 90) * 1000)


def test_heat_can_be_sold():
    district = pb.Unit(name="district", streams=[cold("water", 50, 70, 100)], cost_per_hour=-2)
    site = pb.Site(streams=[hot("H", 100, 40, 600)], units=[district], utilities=[utility("river", "cold", 10)])
    result = answer("target", site)
    assert factors(result) == approx({"district": 4, "river": 200})
    assert result.operating_cost_per_year == approx(-8 * 8760)


TWO_ZONES = [hot("H", 200, 100, 1000, "a"), cold("C", 60, 120, 600, "b")]


def test_a_steam_main_carries_heat_between_isolated_zones():
    """Steam at 150 °C can be raised from H down to 160 °C: 400 kW."""
    utilities = [utility("LP", "both", 150, 0.03), utility("water", "cold", 10, 0.001)]
    result = answer("target", restrict(pb.Site(streams=TWO_ZONES, utilities=utilities), isolate=True))
    assert factors(result) == approx({"LP": 600, "LP.raised": 400, "water": 600})
    assert (result.totals.heating_kw, result.hot_utility_kw) == approx((200, 600))
    assert result.operating_cost_per_year == approx(8760 * (200 * 0.03 + 0.6))


def test_nothing_circulates_in_free_utilities():
    utilities = [utility("HP", "hot", 300), utility("LP", "both", 150), utility("water", "cold", 10)]
    result = answer("target", pb.Site(streams=TWO_ZONES, utilities=utilities))
    assert factors(result) == approx({"HP": 0, "LP": 0, "LP.raised": 0, "water": 400})


@pytest.mark.parametrize("split", [pb.SPLIT_EXACT, pb.SPLIT_PARALLEL])
def test_recovery_loop_and_its_pump(split):
    """600 kW over 60 K is 600 / (4,180 x 60) m³/s, pumped through 200 kPa at 70 %."""
    loop = pb.Unit(name="loop", recovery_loop={"t_low_c": 80, "t_high_c": 140})
    utilities = [utility("steam", "hot", 200, 0.05), utility("water", "cold", 10)]
    site = pb.Site(streams=TWO_ZONES, units=[loop], utilities=utilities, economics=economics())
    result = answer("target", restrict(site, isolate=True), split=split)
    assert factors(result) == approx({"loop": 0.6, "steam": 0, "water": 400})
    assert result.totals.electricity_bought_kw == approx(600 / (4180 * 60) * 200 / 0.7)


def test_a_unit_can_be_forbidden_by_its_name():
    site = pb.Site(streams=[cold("food", 20, 80, 100), cold("wash", 20, 80, 300)], economics=economics())
    site.units.append(pb.Unit(name="boiler", boiler={"fuel": "gas", "efficiency": 1}))
    site.utilities.append(utility("clean steam", "hot", 150, 0.08))
    result = answer("target", restrict(site, forbid=[("boiler", "food")]))
    assert factors(result) == approx({"boiler": 0.3, "clean steam": 100})
    assert (result.ranking[0].saving_kw, result.ranking[0].saving_per_year) == approx((0, 5000))


def test_steam_turbine_against_the_steam_tables():
    """Cengel and Boles: 3 MPa and 350 °C is 3,116.1 kJ/kg, and expands isentropically to 2,403.0 at 75 kPa,
    where water has 384.44 kJ/kg."""
    network = {"levels": [{"name": "HP", "pressure_bar": 30}, {"name": "LP", "pressure_bar": 0.75}]}
    steam = pb.Unit(name="steam", steam_network={**network, "superheat_k": 350 - 233.85, "turbine_efficiency": 1})
    site = pb.Site(streams=[cold("C", 60, 60, 2403.0 - 384.44)], units=[steam], economics=economics())
    site.utilities.append(utility("fire", "hot", 900, 0.03))
    result = answer("target", site)
    assert factors(result)["steam.HP.turbine"] == approx(1, rel=1e-3)
    assert result.totals.electricity_sold_kw == approx(3116.1 - 2403.0 - 3.03 / 0.75, rel=1e-3)
    assert result.totals.heating_kw - result.totals.electricity_sold_kw == approx(2403.0 - 384.44)


@pytest.mark.parametrize("isolate", [False, True])
def test_unserved_duties_are_named_and_the_targets_stand(isolate):
    streams = [cold("furnace feed", 100, 200, 100, "a"), hot("brine", 40, -10, 50, "b")]
    utilities = [utility("steam", "hot", 170, 0.05), utility("water", "cold", 10, 0.01)]
    result = answer("target", restrict(pb.Site(streams=streams, utilities=utilities), isolate=isolate))
    assert (result.hot_utility_kw, result.cold_utility_kw) == approx((100, 50))
    assert factors(result) == approx({"steam": 60, "water": 20})
    assert {duty.stream: (duty.t_low_c, duty.t_high_c, duty.load_kw) for duty in result.totals.unserved} == {
        "furnace feed": approx((160, 200, 40)),
        "brine": approx((-10, 20, 30)),
    }
    assert "40 kW of heating unserved" in result.summary.warnings[0]
    assert not result.penalty.HasField("cost_per_year")


@pytest.mark.parametrize(
    ("steam", "power", "gas", "free"),
    [(0.05, 0, 0.5, "Power has no"), (0.05, 0.1, 0, "The fuel 'gas' has no"), (0.05, 0.1, 0.5, ""), (0, 0, 0, "")],
)
def test_power_and_fuel_are_not_free_silently(steam, power, gas, free):
    """A site with no prices at all shows no money, and so needs no warning."""
    site = pb.Site(streams=[hot("vapour", 70, 70, 900), cold("reboiler", 95, 95, 1000)])
    site.utilities.extend([utility("steam", "hot", 150, steam), utility("water", "cold", 15)])
    site.economics.CopyFrom(economics(buy=power, sell=0, gas=gas))
    site.units.add(name="pump", heat_pump={"t_evaporator_c": 60, "t_condenser_c": 105})
    site.units.add(name="boiler", boiler={"fuel": "gas"})
    context = Context()
    integrate(compile_site(site), context, in_process=True).warn_of_omissions(context)
    assert [warning[: len(free)] for warning in context.warnings] == [free] * bool(free)


@pytest.mark.parametrize("parallel", [False, True])
def test_soft_streams_help_and_get_no_utility(parallel):
    """Flue gas heats the feed down to 110 °C, and the pool takes the 100 kW that would need cooling."""
    streams = [hot("flue gas", 200, 50, 300, "a"), cold("feed", 100, 190, 450, "a")]
    streams += [hot("H", 80, 60, 100, "b"), cold("pool", 20, 30, 900, "b")]
    streams[0].soft = streams[3].soft = True
    site = pb.Site(streams=streams, utilities=[utility("steam", "hot", 250, 0.05), utility("water", "cold", 5, 0.01)])
    found = integrate(compile_site(restrict(site, isolate=True)), Context(), parallel=parallel)
    assert factors(found.system) == approx({"steam": 450 - 180, "water": 0})
