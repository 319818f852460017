"""What a design's report leads with."""

from heatweave import v1 as pb
from heatweave.reports import write_report
from heatweave.reports._methods import report_of
from tests.network.designs import design, four_streams, plant
from tests.sites import case, cold, hot


def test_the_first_page_gives_the_saving_and_the_payback():
    costs = {"install": 10_000, "purchase_coefficient": 1000, "purchase_exponent": 1, "interest_rate": 0}
    site = plant(hot("H", 150, 50, 1000), cold("C", 30, 130, 1000), costs=costs)
    site.utilities[0].co2_kg_per_kwh = 0.2
    report = report_of(design(site, 20), site)
    facts = {fact.label: round(fact.value, 2) for fact in report.outline.facts}
    # One exchanger of 100 m², against a heater of 9.25 m² and a cooler of 25.06 m².
    assert facts["Investment"] == 110_000
    assert facts["Saving over no heat recovery"] == 96_000
    assert facts["Payback of the extra investment"] == round((110_000 - 54_310) / 96_000, 2)
    assert facts["CO₂ avoided"] == 1600
    assert "saves 96,000 a year" in report.headline
    assert report.picture.name == "grid"


def test_an_unpriced_site_shows_no_money():
    site = pb.Site(streams=four_streams().streams)
    report = report_of(design(site, 20, alternatives=2), site)
    shown = [column.label for listing in report.listings for column in listing.brief().columns]
    words = " ".join([report.outline.headline, *(fact.label for fact in report.outline.facts), *shown]).lower()
    assert not any(word in words for word in ("cost", "price", "invest", "saves"))


def test_pages_and_workbooks_are_written(tmp_path):
    site = case("three-cases.csv")
    for result in (design(site, 10, alternatives=2), design(four_streams(), 10, max_exchangers=3)):
        for suffix in ("html", "xlsx"):
            write_report(result, path := tmp_path / f"report.{suffix}", site)
            assert path.stat().st_size > 1000
