"""One set of loops for a year of periods."""

from pytest import approx

from heatweave import reports
from tests.loops.sites import pasted, proposed, two_zones, zoned
from tests.sites import cold, hot


def test_identical_periods_equal_one():
    halves = [{"name": name, "hours_per_year": 4380} for name in ("first", "second")]
    steady, year = proposed(two_zones()).proposal, proposed(two_zones(periods=halves)).proposal
    assert year.units == steady.units
    assert (year.saving_per_year, year.extra_investment) == approx((steady.saving_per_year, steady.extra_investment))


def test_a_loop_has_the_size_of_its_busiest_period_and_saves_in_each():
    periods = [
        {"name": "summer", "hours_per_year": 5000, "streams": [{"name": "feed", "load_kw": 200}]},
        {"name": "winter", "hours_per_year": 3000, "prices": [{"name": "steam", "price_per_kwh": 0.06}]},
        {"name": "overhaul", "hours_per_year": 500, "stopped": ["oil"]},
    ]
    site = two_zones(periods=periods)
    result = proposed(site)
    design = result.proposal
    assert design.saving_per_year == approx(200 * 0.044 * 5000 + 700 * 0.064 * 3000)
    assert design.duties[0].heat_kw == approx(700) and result.envelope_period == "winter"
    rows = reports.rows(result, "periods")
    assert {row["name"]: row["unit_1_kw"] for row in rows} == approx({"summer": 200, "winter": 700, "overhaul": 0})
    assert pasted(site, design.units).operating_cost_per_year == approx(design.operating_cost_per_year)


def test_periods_that_need_different_loops_both_get_theirs():
    site = zoned(
        hot("warm", 70, 50, 500, "a"),
        cold("wash", 20, 40, 500, "b"),
        hot("hot", 240, 220, 400, "a"),
        cold("dryer", 180, 200, 400, "b"),
        periods=[
            {"name": "washing", "hours_per_year": 6000, "stopped": ["hot", "dryer"]},
            {"name": "drying", "hours_per_year": 2000, "stopped": ["warm", "wash"]},
        ],
    )
    design = proposed(site).proposal
    assert len(design.units) == 2 and design.saving_per_year == approx(0.044 * (500 * 6000 + 400 * 2000))
