"""Targets for operating periods."""

from copy import copy

import pytest
from pytest import approx

from heatweave import v1 as pb
from heatweave_engine import run
from heatweave_engine.thermo import periods as period_heat
from tests.engine import reference
from tests.periods.changing import varied_site, with_periods, with_utilities
from tests.sites import answer, case, cold, hot, restrict, utility

THREE_CASES = [(338.4, 432.154), (1602.128, 0), (10, 1793.146)]


def test_the_three_cases_of_floudas_and_grossmann():
    result = answer("target", case("three-cases.csv"))
    assert [period.name for period in result.periods] == ["case 1", "case 2", "case 3"]
    for period, needs in zip(result.periods, THREE_CASES, strict=True):
        assert (period.hot_utility_kw, period.cold_utility_kw) == approx(needs)
    heating, cooling = 4000 * 338.4 + 3000 * 1602.128 + 1000 * 10, 4000 * 432.154 + 1000 * 1793.146
    assert (result.year.hot_utility_kwh, result.year.cold_utility_kwh) == approx((heating, cooling))
    assert result.operating_cost_per_year == approx(0.04 * heating + 0.004 * cooling)
    assert [unit.factor for unit in result.units] == approx([1602.128, 1793.146])
    assert (result.period_shown, result.hot_utility_kw) == ("case 1", approx(338.4))


def test_one_period_on_request():
    result = run(pb.JobRequest(site=case("three-cases.csv"), period="case 2", group={})).group
    assert result.hot_utility_kw == approx(1602.128)


@pytest.mark.parametrize("seed", range(6))
def test_each_period_agrees_with_a_pair_by_pair_model(seed, monkeypatch):
    monkeypatch.setattr(period_heat, "_RUN_PERIODS", 3)
    site, steady = with_periods(with_utilities(varied_site(seed)), seed)
    result = answer("target", site, ranking_size=2)
    for period, alone in zip(result.periods, steady, strict=True):
        needs = reference.hot_utility(alone), reference.cold_utility(alone)
        assert (period.hot_utility_kw, period.cold_utility_kw) == approx(needs, abs=1e-5)
        assert period.operating_cost_per_year == approx(
            period.hours_per_year * reference.cost_per_hour(alone), abs=1e-3
        )


@pytest.mark.parametrize("seed", range(4))
def test_mains_limits_and_shortfalls_come_out_as_in_a_steady_site(seed):
    site = varied_site(seed, 10)
    site.restrictions.CopyFrom(pb.Restrictions(isolate_zones=True))
    site.utilities.extend([utility("fire", "hot", 400, 0.09, max_load_kw=900), utility("main", "both", 150, 0.04)])
    site.utilities.extend(
        [utility("oil", "hot", 280, 0.05, t_out_c=200), utility("water", "cold", 20, 0.01, t_out_c=60)]
    )
    site, steady = with_periods(site, seed, 3)
    for period, alone in zip(answer("target", site, ranking_size=0).periods, steady, strict=True):
        expected = answer("target", alone, ranking_size=0)
        assert period.operating_cost_per_year == approx(expected.operating_cost_per_year, rel=1e-5)
        unserved = sum(duty.load_kw for duty in expected.totals.unserved)
        assert period.unserved_heating_kw + period.unserved_cooling_kw == approx(unserved, abs=1e-3)


@pytest.mark.parametrize("file", ["paper-mill.yaml", "two-steam-levels.csv"])
@pytest.mark.parametrize("count", [1, 3])
def test_identical_periods_equal_one(file, count):
    site = case(file)
    one, hours = answer("target", site), site.economics.hours_per_year or 8760
    site.periods.extend(pb.Period(name=str(number), hours_per_year=hours / count) for number in range(count))
    year = answer("target", site)
    assert year.totals.total_cost_per_year == approx(one.totals.total_cost_per_year)
    assert [unit.factor for unit in year.units] == approx([unit.factor for unit in one.units])
    assert year.penalty.cost_per_year == approx(one.penalty.cost_per_year)
    assert [each.saving_per_year for each in year.ranking] == approx([each.saving_per_year for each in one.ranking])
    assert year.year.hot_utility_kwh == approx(hours * one.hot_utility_kw)


def test_a_unit_is_bought_once_at_the_size_of_its_busiest_period():
    # The heater gives 100 kW at factor 1, for 2 an hour. It is bought at 3 for 1,000 + 3 * 500 a year.
    heater = pb.Unit(name="heater", streams=[hot("gas", 300, 300, 100)], cost_per_hour=2)
    heater.fixed_investment_per_year, heater.proportional_investment_per_year = 1000, 500
    site = pb.Site(streams=[cold("C", 20, 80, 100)], units=[heater])
    site.periods.add(name="summer", hours_per_year=5000)
    site.periods.add(name="winter", hours_per_year=2000, streams=[{"name": "C", "load_kw": 300}])
    site.periods.add(name="shutdown", hours_per_year=1000, stopped=["C"])
    result = answer("target", site)
    assert [list(period.factors) for period in result.periods] == [approx([1]), approx([3]), [0]]
    assert (result.units[0].factor, result.totals.investment_per_year) == approx((3, 2500))
    assert result.operating_cost_per_year == approx(5000 * 2 + 2000 * 6)


def test_a_link_is_ranked_by_what_it_saves_in_the_whole_year():
    streams = [hot("H", 200, 100, 50, "a"), cold("B", 20, 80, 30, "b"), cold("C", 20, 80, 50, "c")]
    site = restrict(pb.Site(streams=streams), isolate=True)
    site.periods.add(name="long", hours_per_year=4000, stopped=["C"])
    site.periods.add(name="short", hours_per_year=3000, stopped=["B"])
    first, second, _ = answer("target", site).ranking
    assert (first.link.zone_b, first.saving_kwh_per_year, first.saving_kw) == ("c", approx(150_000), 0)
    assert (second.saving_kwh_per_year, second.saving_kw) == approx((120_000, 30))


def test_the_parallel_split_holds_in_every_period():
    site = restrict(case("ring.csv"), links=["12", "24", "34", "13"])
    site.periods.extend(pb.Period(name=name, hours_per_year=100) for name in "ab")
    periods = answer("target", site, split=pb.SPLIT_PARALLEL, ranking_size=0).periods
    assert [period.hot_utility_kw for period in periods] == approx([3779.1] * 2, abs=0.05)


def test_a_sale_without_limit_in_one_period_is_unbounded():
    site = copy(case("three-cases.csv"))
    site.periods[1].prices.add(name="cooling water", price_per_kwh=-0.05)
    result = answer("target", site)
    assert result.summary.termination == pb.TERMINATION_UNBOUNDED
    assert result.periods[1].hot_utility_kw == approx(1602.128)
