"""Soft streams, and what a belt saves in utilities, by hand."""

import pytest
from pytest import approx

from heatweave import v1 as pb
from heatweave.reports._methods import report_of
from tests.sites import answer, cold, hot, restrict, utility

SINK = cold("sink", 40, 60, 100, "A")
BOUGHT = [utility("fuel", "hot", 500, 0.05, co2_kg_per_kwh=0.2), utility("water", "cold", 0, 0.01)]


def test_a_flue_gas_feeds_the_belt_and_saves_no_cooling():
    site = pb.Site(streams=[SINK, hot("flue", 300, 100, 400, "B", soft=True)], utilities=BOUGHT)
    result = answer("belt", site)
    assert (result.saving_kw, result.summary.termination) == (approx(100), pb.TERMINATION_OPTIMAL)
    assert [(plant.alone_cold_utility_kw, plant.cold_utility_kw) for plant in result.plants] == [(0, 0), (0, 0)]
    costs = [
        system.totals.total_cost_per_year for system in (result.utilities_without_belt, result.utilities_with_belt)
    ]
    assert costs == approx([100 * 0.05 * 8760, 0], abs=0.01)


def test_a_soft_cold_stream_needs_no_heating_to_save():
    site = pb.Site(streams=[cold("pond", 20, 60, 100, "A", soft=True), hot("waste", 200, 150, 400, "B")])
    result = answer("belt", site)
    assert (result.saving_kw, result.direct_exchange_saving_kw) == (0, 0)
    assert "No plant has spare heat" in report_of(result, site).outline.next_steps[0]


@pytest.mark.parametrize("isolate", [False, True])
def test_the_first_page_has_the_money_and_the_co2(isolate):
    site = restrict(pb.Site(streams=[SINK, hot("waste", 200, 150, 400, "B/x")], utilities=BOUGHT), isolate)
    report = report_of(answer("belt", site), site)
    facts = {fact.label: fact.value for fact in report.outline.facts}
    assert (facts["Utility cost saved"], facts["CO₂ saved"]) == approx((100 * 0.06 * 8760, 100 * 0.2 * 8.76))
    assert "saves 100.0 kW of heating and 52,560 a year" in report.headline
    assert "157,680" in report.outline.next_steps[0]


def test_heat_that_a_main_already_carries_is_not_saved_again():
    site = pb.Site(
        streams=[SINK, hot("waste", 200, 150, 400, "B")], utilities=[*BOUGHT, utility("LP", "both", 120, 0.03)]
    )
    result = answer("belt", site)
    report = report_of(result, site)
    assert result.saving_kw == approx(100)
    assert "saves 0.0 kW of heating" in report.headline
    assert report.outline.next_steps[0].startswith("Do not build")


def test_an_unpriced_site_shows_no_money():
    site = pb.Site(streams=[SINK, hot("waste", 200, 150, 400, "B")])
    report = report_of(answer("belt", site), site)
    assert report.headline == "A belt past 2 plants saves 100.0 kW of heating."
    assert {fact.unit for fact in report.outline.facts} == {"kW"}


def test_a_change_in_what_no_utility_serves_is_named():
    site = pb.Site(streams=[SINK, hot("waste", 200, 150, 400, "B")], utilities=BOUGHT[:1])
    assert "lowers by 100.0 kW" in report_of(answer("belt", site), site).outline.next_steps[1]
