"""The ranking of restrictions by what they really cost, and the total-site profiles."""

import pytest
from pytest import approx

from heatweave import v1 as pb
from heatweave.reports import figures, tables
from heatweave.reports._methods import report_of
from heatweave_engine.methods.target import penalty
from tests.sites import answer, cold, hot, random_site, restrict, utility


def site_with_a_main():
    """The main already carries A's 1,000 kW to B. C's 100 kW is too cool for it, but could heat D."""
    streams = [hot("A", 200, 150, 1000, "a"), cold("B", 50, 100, 1000, "b")]
    streams += [hot("C", 70, 50, 100, "c"), cold("D", 20, 40, 100, "d")]
    utilities = [utility("main", "both", 130, 0.04), utility("water", "cold", 10, 0.01)]
    return restrict(pb.Site(streams=streams, utilities=utilities), isolate=True)


def test_heat_that_a_main_already_carries_is_not_saved_again():
    result = answer("target", site_with_a_main(), ranking_size=2)
    best, second = result.ranking
    assert (best.link.zone_a, best.link.zone_b) == ("c", "d")
    assert (best.saving_per_year, best.heating_bought_saving_kw) == approx((100 * 0.05 * 8760, 100))
    assert second.heating_bought_saving_kw == approx(50)
    assert list(figures(result)["ranking"].data[0].x) == approx([43_800, 21_900])


def test_the_report_leads_with_the_heat_bought():
    headline = report_of(answer("target", site_with_a_main()), None).headline
    assert headline.startswith("At best the site buys 100.0 kW of heating")
    assert "With direct exchange only, it would need 1,100.0 kW" in headline


def test_an_unpriced_site_shows_no_money():
    site = site_with_a_main()
    for each in site.utilities:
        each.price_per_kwh = 0
    result = answer("target", site)
    assert not any(change.HasField("saving_per_year") for change in result.ranking)
    assert not any("cost" in str(row[0]).lower() for row in tables(result)["summary"].rows)


def test_site_profiles_leave_out_the_zones_pockets():
    # In shifted temperatures zone a has 100 kW from 200 to 100 °C, and needs 30 kW at 170 °C: the top 30 K go to that.
    streams = [hot("H", 205, 105, 100, "a"), cold("P", 165, 165, 30, "a"), cold("C", 35, 75, 80, "b")]
    site = restrict(pb.Site(streams=streams, utilities=[utility("main", "both", 95, 0.04)]), isolate=True)
    profiles = answer("target", site).site_profiles
    assert (list(profiles.source.t_c), list(profiles.source.heat_kw)) == (approx([100, 170]), approx([70, 0]))
    assert (list(profiles.sink.t_c), list(profiles.sink.heat_kw)) == (approx([40, 80]), approx([0, 80]))
    levels = [(level.stream, level.t_low_shifted_c, level.load_kw) for level in profiles.levels]
    assert levels == [("main", 90, approx(80)), ("main.raised", 100, approx(70))]


@pytest.mark.parametrize("seed", range(3))
def test_estimates_pick_what_pricing_every_change_picks(seed, monkeypatch):
    site = restrict(random_site(seed, 24, zones="abcdef"), isolate=True, links=["ab", "bc"] * (seed % 2))
    site.utilities.extend([utility("fire", "hot", 400, 0.09), utility("main", "both", 170, 0.04)])
    site.utilities.append(utility("water", "cold", 0, 0.01))
    every = answer("target", site, ranking_size=3).ranking
    monkeypatch.setattr(penalty, "_PRICING_EFFORT", 0)
    screened = answer("target", site, ranking_size=3).ranking
    assert [one.saving_per_year for one in screened] == approx([one.saving_per_year for one in every])
