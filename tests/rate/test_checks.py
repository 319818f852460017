"""Places, fractions and prices that make no sense are refused by name."""

import pytest

from heatweave import v1 as pb
from heatweave._checks import check_request
from heatweave.errors import InvalidInputError
from tests.rate.networks import exchanger, four_streams, site_of


def faults(site):
    with pytest.raises(InvalidInputError) as refusal:
        check_request(pb.JobRequest(site=site, rate={}))
    return [(fault.field, fault.description) for fault in refusal.value.faults]


@pytest.mark.parametrize(
    ("first", "second", "field", "text"),
    [
        ({}, {"cold_position": 0}, "cold_position", "must be at least 1"),
        ({}, {"u_kw_per_m2_k": 0}, "u_kw_per_m2_k", "must be above zero"),
        ({}, {"cold_position": 1, "cold_flow_fraction": 1.2}, "cold_flow_fraction", "at most 1"),
        ({}, {"cold_flow_fraction": 0.5}, "cold_position", "needs a cold_position too"),
        ({}, {"cold_position": 1, "cold_branch_position": 1}, "cold_branch", "needs a cold_branch too"),
        ({"cold_position": 1}, {}, "cold_position", "needs a position on 'C1'"),
        ({"cold_position": 1, "cold_flow_fraction": 0.5}, {"cold_position": 1}, "cold_flow_fraction", "needs a flow"),
        (*[{"cold_position": 1, "cold_flow_fraction": 0.6}] * 2, "cold_flow_fraction", "take 1.2 times its flow"),
        (*[{"cold_position": 1, "cold_branch": 1, "cold_branch_position": 1}] * 2, "cold_branch_position", "own place"),
        (
            {"cold_position": 1, "cold_branch": 1, "cold_branch_position": 1, "cold_flow_fraction": 0.5},
            {"cold_position": 1, "cold_branch": 1, "cold_branch_position": 2, "cold_flow_fraction": 0.4},
            "cold_flow_fraction",
            "gives its branch of 'C1' 0.5",
        ),
    ],
)
def test_a_bad_place_is_refused_by_name(first, second, field, text):
    site = site_of(four_streams(), exchanger("E1", "H1", "C1", 10), exchanger("E2", "H2", "C1", 10))
    for one, fields in zip(site.exchangers, (first, second), strict=True):
        one.MergeFrom(pb.Exchanger(**fields))
    ((where, description),) = faults(site)
    assert where == f"site.exchangers[1].{field}" and description.startswith("exchanger 'E2'") and text in description


def test_bad_prices_of_kinds_are_refused_and_a_misspelt_kind_is_pointed_out():
    kinds = [{"kind": "air cooler", "purchase_exponent": 2}, {"kind": "Air Cooler"}, {"install": 5}]
    site = site_of(four_streams(), exchanger("E", "H1", "water", 5, kind="air-cooler"), retrofit_costs={"kinds": kinds})
    fields = [field.removeprefix("site.retrofit_costs.kinds") for field, _ in faults(site)]
    assert fields == ["[0].purchase_exponent", "[1].kind", "[2].kind"]
    del site.retrofit_costs.kinds[:2]
    site.retrofit_costs.kinds[0].kind = "air cooler"
    assert "did you mean 'air-cooler'" in check_request(pb.JobRequest(site=site, rate={}))[0]


def test_a_site_with_no_exchangers_or_too_many_is_refused():
    assert "nothing to rate" in faults(site_of(four_streams()))[0][1]
    many = [exchanger(f"E{at}", "H1", "water", 1) for at in range(1001)]
    assert "the limit for a rating is 1,000" in faults(site_of(four_streams(), *many))[0][1]
