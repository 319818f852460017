"""Bad exchangers, costs and requests are refused by name."""

import math

import pytest

from heatweave import v1 as pb
from heatweave._checks import check_request
from heatweave.errors import InvalidInputError
from tests.retrofit.plants import exchanger, pair
from tests.sites import hot

UNITS = [
    pb.Unit(name="engine", chp_engine={"fuel": "gas"}),
    pb.Unit(name="pump", proposed=True, heat_pump={"t_evaporator_c": 40, "t_condenser_c": 90}),
]


def faults(site, method="retrofit", **fields):
    with pytest.raises(InvalidInputError) as refusal:
        check_request(pb.JobRequest(site=site, **{method: fields}))
    return [(fault.field, fault.description) for fault in refusal.value.faults]


@pytest.mark.parametrize(
    ("bad", "field", "text"),
    [
        (exchanger("E1", "H", "watter", 5), ".cold", "is named 'watter'; did you mean 'water'?"),
        (exchanger("E1", "H", "steam", 5), ".cold", "joins two hot streams, 'H' and 'steam'"),
        (exchanger("E1", "water", "C", 5), ".hot", "joins two cold streams"),
        (exchanger("E1", "C", "H", 5), "", "the sides are swapped"),
        (exchanger("E1", "", "C", 5), ".hot", "needs its hot stream"),
        (exchanger("E1", "hot utility", "C", 5), ".hot", "is named 'hot utility'"),
        (exchanger("E1", "H", "C", None), ".area_m2", "has no area"),
        (exchanger("E1", "H", "C", 0), ".area_m2", "must be above zero"),
        (exchanger("E1", "H", "C", math.nan), ".area_m2", "is not a number"),
        (exchanger("E1", "H", "C", 5, load_kw=-1), ".load_kw", "cannot be negative"),
        (exchanger("E0", "H", "C", 5), ".name", "already has this name"),
        (exchanger("E1", "engine", "C", 5), ".hot", "name one of 'engine.exhaust', 'engine.jacket'"),
        (exchanger("E1", "pump", "C", 5), ".hot", "is only proposed"),
    ],
)
@pytest.mark.parametrize("method", ["retrofit", "target"])
def test_a_bad_exchanger_is_refused_by_name(bad, field, text, method):
    site = pair(exchanger("E0", "engine.jacket", "C", 5), bad, units=UNITS, economics={"fuels": [{"name": "gas"}]})
    ((where, description),) = faults(site, method)
    assert where == f"site.exchangers[1]{field}"
    assert description.startswith(f"exchanger '{bad.name}': ") and text in description


def test_bad_costs_and_options_are_all_named():
    site = pair(retrofit_costs={"move": -1, "purchase_exponent": 1.2, "lmtd_correction": 0, "lifetime_years": 0})
    found = faults(
        site,
        alternatives=-1,
        cutoff_percent=-5,
        gap_tolerance_percent=101,
        max_changes=-1,
        budget=-1,
        max_payback_years=0,
    )
    assert [field.rpartition(".")[2] for field, _ in found] == [
        *("move", "purchase_exponent", "lmtd_correction", "lifetime_years"),
        *("alternatives", "cutoff_percent", "gap_tolerance_percent", "max_changes", "budget", "max_payback_years"),
    ]


def test_a_site_beyond_the_limit_is_refused():
    site = pb.Site(streams=[hot(f"H{index}", 90, 50, 10) for index in range(501)])
    assert faults(site) == [("site.streams", "the site has 501 streams; the limit for a retrofit is 500")]
