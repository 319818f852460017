"""What a design saves and costs, what is said of it, and why nothing was found."""

import math

import pytest
from pytest import approx

from heatweave import reports
from heatweave import v1 as pb
from heatweave.reports._methods import report_of
from tests.loops.sites import pasted, proposed, two_zones, zoned
from tests.sites import case, cold, hot, restrict, utility

ANNUITY = 0.08 / (1 - 1.08**-15)


def area(load, one_end, other_end):
    """Between two films of 0.5 kW/m²K."""
    return 4 * load / (one_end if one_end == other_end else (one_end - other_end) / math.log(one_end / other_end))


def price(area_m2, connections):
    return connections * 8800 * (area_m2 / connections) ** 0.65


def narrow_gap(**prices):
    """A main at exactly 120 °C fits, and nothing else."""
    return zoned(hot("H1", 130, 130, 1000, "A"), cold("C1", 110, 110, 700, "B"), **prices)


def cold_site():
    streams = [hot("gas", -45, -80, 700, "A"), cold("LNG", -130, -100, 700, "B")]
    utilities = [utility("steam", "hot", 150, 0.04), utility("fridge", "cold", -95, 0.15)]
    return restrict(pb.Site(streams=streams, utilities=utilities), True)


def test_a_main_in_a_narrow_gap_and_all_its_figures_by_hand():
    result = proposed(narrow_gap())
    design = result.proposal
    ((level,),) = [unit.steam_network.levels for unit in design.units]
    assert level.pressure_bar == approx(1.98665, abs=1e-5)  # saturated at 120 °C, in the steam tables
    before, after = area(1000, 120, 120) + area(700, 150, 150), 2 * area(700, 10, 10) + area(300, 120, 120)
    extra, saving = price(after, 4) - price(before, 3), 700 * 0.044 * 8760
    assert (design.area_m2, design.connections, design.investment) == approx((after, 4, price(after, 4)))
    assert (design.saving_per_year, design.extra_investment) == approx((saving, extra))
    assert (design.payback_years, design.net_benefit_per_year) == approx((extra / saving, saving - ANNUITY * extra))
    assert design.co2_saving_t_per_year == approx(700 * 0.2 * 8.76)
    (duty,) = design.duties
    assert [(one.zone, one.load_kw) for one in (*duty.sources, *duty.sinks)] == [("A", approx(700)), ("B", approx(700))]
    assert pasted(narrow_gap(), design.units).operating_cost_per_year == approx(300 * 0.004 * 8760)

    report = report_of(result, None)
    assert f"{saving:,.0f} a year" in report.headline and f"pays back in {extra / saving:.1f} years" in report.headline
    assert f"{price(after, 4):,.0f}" not in report.headline and "from A to B" in report.outline.next_steps[0]


def test_isolated_zones_are_sized_on_their_own_curves():
    # On the whole site's curves, the oil would face the loop's return and the loop's flow the feed, in a mixture.
    site = two_zones(default_htc_kw_per_m2_k=0.25)
    design = proposed(site).proposal
    loop = design.units[0].recovery_loop
    collecting = area(700, 130 - loop.t_high_c, 60 - loop.t_low_c)
    assert design.area_m2 == approx(2 * (collecting + area(700, loop.t_high_c - 90, loop.t_low_c - 20)))


def test_a_design_that_does_not_pay_says_so_first():
    result = proposed(narrow_gap(heat=0.002, cooling=0.0002))
    assert result.proposal.units and result.proposal.net_benefit_per_year < 0 and result.proposal.payback_years > 50
    report = report_of(result, None)
    assert report.headline.startswith("It does not pay.") and "Build nothing" in report.outline.next_steps[0]


def test_a_loop_far_below_freezing_carries_all_the_heat():
    design = proposed(cold_site()).proposal
    assert design.units[0].recovery_loop.t_high_c < -40 and design.saving_per_year == approx(700 * 0.19 * 8760)


@pytest.mark.parametrize(
    ("site", "asked", "named", "flag"),
    [
        (cold_site(), {"min_loop_t_c": -40}, {"min_loop_t_c"}, "--min-loop-temperature"),
        (narrow_gap(), {"max_pressure_bar": 1.5}, {"max_pressure_bar"}, "--max-pressure"),
        (zoned(hot("H", 90, 90, 99, "a"), cold("C", 70, 70, 99, "b")), {}, {"min_pressure_bar"}, "--min-pressure"),
        (zoned(hot("H", 150, 150, 99, "a"), cold("C", 133, 133, 99, "b")), {}, {"dt_cont_k"}, "--loop-dt-cont"),
    ],
    ids=["floor", "pressure", "vacuum", "approach"],
)
def test_the_limit_that_is_why_nothing_was_found_is_named_and_can_be_moved(site, asked, named, flag):
    result = proposed(site, **asked)
    assert not result.proposal.units and {limit.setting for limit in result.binding_limits} == named
    assert flag in report_of(result, None).outline.next_steps[0] and any(flag in one for one in result.summary.warnings)
    moved = proposed(site, **{limit.setting: limit.relaxed_value for limit in result.binding_limits})
    assert moved.proposal.won_back > 0.7


def test_the_default_approach_is_that_of_the_streams():
    # With half of dt_min, 5 K, no loop would fit between these.
    site = zoned(hot("H", 90, 50, 400, "a", dt_cont_k=1), cold("C", 45, 85, 400, "b", dt_cont_k=1))
    design = proposed(site).proposal
    assert design.units[0].dt_cont_k == 1 and design.won_back == approx(1)


def test_an_unpriced_site_shows_no_money_until_it_is_given_a_price():
    site = restrict(case("paper-mill.csv"), True)
    result = proposed(site, max_units=1)
    report = report_of(result, site)
    assert "3,965.0 kW less heat" in report.headline and {fact.unit for fact in report.outline.facts} == {"kW"}
    labels = [column.label for table in reports.tables(result, detail=False).values() for column in table.columns]
    assert not [label for label in labels if "year" in label or "investment" in label.lower()]
    assert reports.figures(result)["front"].layout.yaxis.title.text == "Heat bought (kW)"

    priced = proposed(site, max_units=1, heating_price_per_kwh=0.1, cooling_price_per_kwh=0, power_price_per_kwh=0)
    assert priced.proposal.saving_per_year == approx(3965 * 0.1 * 8760, rel=1e-4)
    assert "pays back" in reports.headline(priced)


def test_soft_heat_is_carried_as_far_as_it_is_of_use_and_gets_no_cooler():
    site = zoned(hot("stack", 200, 50, 1500, "a", soft=True), cold("feed", 20, 90, 700, "b"))
    result = proposed(site)
    assert result.restricted.operating_cost_per_year == approx(700 * 0.04 * 8760)
    assert result.proposal.operating_cost_per_year == approx(0, abs=1e-3)
    assert [(one.zone, one.load_kw) for one in result.proposal.duties[0].sources] == [("a", approx(700))]
