"""The site as it stands, the scenarios beside it, and their economics."""

import pytest
from pytest import approx

from heatweave import v1 as pb
from tests.retrofit.plants import ANNUITY, PER_KW, STEAM, WATER, U, exchanger, pair, plant, price, retrofit
from tests.sites import cold, hot


def partly_recovered(**duties):
    sides = {"inter": ("H", "C"), "cooler": ("H", "water"), "heater": ("steam", "C")}
    return pair(*(exchanger(name, *sides[name], 100, load_kw=duties.get(name)) for name in sides))


def test_saving_and_payback():
    result = retrofit(pair(exchanger("cooler", "H", "water", 100), exchanger("heater", "steam", "C", 10)))
    standing, better = result.scenarios
    assert (standing.kind, better.kind) == (1, 2)
    assert standing.economics.total_cost_per_year == approx(1000 * PER_KW) and not standing.HasField("solution")
    assert better.solution == result.solutions[0]
    economics = better.economics
    assert (economics.operating_cost_before_per_year, economics.operating_cost_after_per_year) == approx(
        (1000 * PER_KW, 0)
    )
    assert economics.total_cost_per_year == approx(4000 * ANNUITY)
    assert economics.payback_years == approx(4000 / (1000 * PER_KW))


@pytest.mark.parametrize("duties", [{"inter": 700}, {"heater": 300}, {"inter": 700, "cooler": 300, "heater": 300}])
def test_any_duty_that_fixes_the_others_prices_the_site_as_it_stands(duties):
    assert retrofit(partly_recovered(**duties)).solutions[0].economics.saving_per_year == approx(300 * PER_KW)


def test_measured_duties_are_reconciled():
    economics = retrofit(partly_recovered(inter=700, cooler=304, heater=297)).solutions[0].economics
    assert 297 * PER_KW <= economics.saving_per_year <= 304 * PER_KW


@pytest.mark.parametrize(
    ("site", "reason"),
    [
        (pair(exchanger("inter", "H", "C", 100, load_kw=700)), "do not add up to the load of 'H', 'C'"),
        (pair(exchanger("cooler", "H", "water", 100)), "no exchanger is listed for 'C'"),
        (pair(exchanger("own", "H", "C", 100), utilities=[]), "the site lists no utilities"),
    ],
)
def test_what_cannot_be_known_is_left_out_with_the_reason(site, reason):
    result = retrofit(site)
    assert reason in result.scenarios[0].note and result.scenarios[0].note in result.summary.warnings
    assert not result.scenarios[0].HasField("economics") and not result.plans
    for field in ("operating_cost_before_per_year", "saving_per_year", "payback_years"):
        assert not result.solutions[0].economics.HasField(field)


def test_an_exchanger_may_name_a_supplied_utility():
    site = plant([cold("C", 20, 80, 600)], [exchanger("heater", "hot utility", "C", 900)], utilities=[])
    (solution,) = retrofit(site).solutions
    assert solution.cost == 0 and not solution.economics.HasField("operating_cost_after_per_year")


def with_heat_pump(investment, utilities=(STEAM, WATER)):
    pump = {"t_evaporator_c": 40, "t_condenser_c": 100, "cop": 5}
    unit = pb.Unit(name="pump", proposed=True, heat_pump=pump, proportional_investment_per_year=investment)
    exchangers = [
        exchanger("cooler", "H", "water", 50, movable=False),
        exchanger("heater", "steam", "C", 12, movable=False),
    ]
    streams = [hot("H", 60, 60, 800), cold("C", 80, 80, 1000)]
    return plant(streams, exchangers, utilities, units=[unit], economics={"electricity_buy_price_per_kwh": 0.1})


def test_three_scenarios_side_by_side():
    result = retrofit(with_heat_pump(30_000))
    standing, present, proposed = result.scenarios
    before = (1000 * 0.04 + 800 * 0.002) * 8760
    assert standing.economics.total_cost_per_year == present.economics.total_cost_per_year == approx(before)
    assert present.solution.cost == 0
    # Both utilities fall to nothing.
    cost = 2 * 18_000 + price(800 / U / 20) + price(1000 / U / 20)
    assert proposed.solution == result.solutions[0] and proposed.solution.cost == approx(cost)
    assert proposed.solution.idle_exchangers == ["cooler", "heater"]
    power = 200 * 0.1 * 8760
    assert proposed.economics.total_cost_per_year == approx(power + 30_000 + cost * ANNUITY)
    assert proposed.economics.payback_years == approx((cost + 30_000 / ANNUITY) / (before - power))
    nothing, plan = result.plans
    assert (nothing.changes, nothing.net_benefit_per_year, plan.changes, plan.new_units) == (0, 0, 2, ["pump"])
    assert plan.net_benefit_per_year == approx(before - power - 30_000 - cost * ANNUITY)


def test_a_proposed_unit_that_does_not_pay_is_left_out():
    result = retrofit(with_heat_pump(1e6))
    assert [scenario.kind for scenario in result.scenarios] == [1, 2, 3]
    assert result.solutions[0].cost == 0
    assert "No proposed unit is worth building at these prices." in result.summary.warnings


def test_unserved_duties_give_no_saving():
    site = with_heat_pump(30_000)
    site.utilities[0].max_load_kw = 400
    standing, present, proposed = retrofit(site).scenarios
    assert "do not add up" in standing.note and "600 kW unserved" in present.note
    assert not present.economics.HasField("total_cost_per_year") and proposed.economics.HasField("total_cost_per_year")
