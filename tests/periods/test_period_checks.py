"""Faults in periods and schedules, and the methods that cannot take them."""

import pytest

from heatweave import InvalidInputError
from heatweave import v1 as pb
from heatweave._checks import check_request
from tests.sites import case, cold, hot


def refusal(site, method="target", period="", **fields):
    with pytest.raises(InvalidInputError) as caught:
        check_request(pb.JobRequest(site=site, period=period, **{method: fields}))
    (fault,) = caught.value.faults
    return fault.field, fault.description


def site_with(*periods, **fields):
    return pb.Site(streams=[hot("H", 150, 50, 10), cold("C", 20, 80, 10)], periods=periods, **fields)


@pytest.mark.parametrize(
    ("fields", "where", "words"),
    [
        ({"hours_per_year": None}, "hours_per_year", "give its hours"),
        ({"hours_per_year": 0}, "hours_per_year", "above zero"),
        ({"name": ""}, "name", "needs a name"),
        ({"stopped": ["X"]}, "stopped[0]", "no stream is named 'X'"),
        ({"streams": [{"name": "X", "load_kw": 1}]}, "streams[0].name", "no stream is named 'X'"),
        ({"streams": [{"name": "H", "load_kw": 1}], "stopped": ["H"]}, "streams[0].name", "twice"),
        ({"streams": [{"name": "H", "load_kw": -1}]}, "streams[0].load_kw", "above zero"),
        ({"streams": [{"name": "H", "load_kw": 0}]}, "streams[0].load_kw", "above zero"),
        ({"streams": [{"name": "H", "cp_kw_per_k": float("nan")}]}, "streams[0].cp_kw_per_k", "not a number"),
        ({"streams": [{"name": "H", "t_in_c": 40}]}, "streams[0].type", "rises from 40 to 50"),
        ({"streams": [{"name": "C", "t_in_c": -300}]}, "streams[0].t_in_c", "absolute zero"),
        ({"streams": [{"name": "H", "type": "STREAM_TYPE_COLD", "t_in_c": 9}]}, "streams[0].type", "two streams"),
        ({"streams": [{"name": "H", "zone": "x"}]}, "streams[0].zone", "two streams"),
        ({"prices": [{"name": "steam"}]}, "prices[0].name", "no utility or fuel"),
        ({"electricity_sell_price_per_kwh": 1}, "electricity_sell_price_per_kwh", "above the 0"),
    ],
)
def test_a_faulty_period(fields, where, words):
    field, description = refusal(site_with(pb.Period(**{"name": "winter", "hours_per_year": 10} | fields)))
    assert field == f"site.periods[0].{where}" and words in description


@pytest.mark.parametrize(
    ("times", "cycle", "words"),
    [
        ({"start_h": 1}, 8, "its end is missing"),
        ({"start_h": -1, "end_h": 2}, 8, "negative"),
        ({"start_h": 2, "end_h": 2}, 8, "same time"),
        ({"start_h": 9, "end_h": 10}, 8, "after the cycle"),
        ({"start_h": 1, "end_h": 10}, 8, "runs for 9 h"),
        ({"start_h": 22, "end_h": 6}, None, "--cycle-hours"),
        ({"start_h": 1, "end_h": 2}, 0, "above zero"),
    ],
)
def test_a_faulty_schedule(times, cycle, words):
    assert words in refusal(pb.Site(streams=[hot("H", 150, 50, 10, **times)], cycle_hours=cycle))[1]


def test_a_cycle_that_is_only_assumed_is_said():
    assert "taken to last 17.5 h" in " ".join(check_request(pb.JobRequest(site=case("dairy.csv"), target={})))


@pytest.mark.parametrize("method", ["group", "envelope", "sweep", "study"])
def test_a_steady_method_names_the_periods(method):
    assert "'case 1', 'case 2', 'case 3'" in refusal(case("three-cases.csv"), method)[1]


@pytest.mark.parametrize("method", ["group", "hld", "loops", "network"])
def test_only_target_takes_a_whole_cycle(method):
    assert "'average', '0-0.25h'" in refusal(case("batch.yaml"), method)[1]


def test_unknown_periods():
    assert "choose from 'case 1'" in refusal(case("three-cases.csv"), period="winter")[1]
    assert "choose from 'average'" in refusal(case("batch.yaml"), period="noon")[1]
    assert "none to choose" in refusal(site_with(), period="winter")[1]


def test_a_batch_in_seasons_is_taken_one_season_at_a_time():
    site = case("batch.yaml")
    site.periods.add(name="winter", hours_per_year=8000)
    assert "'winter'" in refusal(site)[1]
    assert "'winter/average'" in refusal(site, "group", "winter")[1]
    assert not check_request(pb.JobRequest(site=site, period="winter", target={}))
    assert not check_request(pb.JobRequest(site=site, period="winter/0-0.25h", group={}))


def test_limits():
    hours = [pb.Period(name=str(hour), hours_per_year=1) for hour in range(8785)]
    assert "the limit is 8,784" in refusal(site_with(*hours))[1]
    heater = pb.Unit(name="heater", streams=[hot("gas", 300, 300, 100)])
    assert "at most 100 periods" in refusal(site_with(*hours[:101], units=[heater]))[1]
    assert "a year has at most" in refusal(site_with(*(pb.Period(name=name, hours_per_year=5000) for name in "ab")))[1]
