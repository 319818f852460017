"""Sangi's grouping."""

import random

import pytest
from pytest import approx

from heatweave import v1 as pb
from tests.engine import reference
from tests.sites import SANGI_BANS, answer, case, cold, hot, random_site, restrict


def test_the_papers_example():
    result = answer("group", restrict(case("forbidden-matches.csv"), forbid=SANGI_BANS))
    assert (result.heat_recovery_kw, result.hot_utility_kw, result.cold_utility_kw) == approx((43705, 66800, 43295))
    assert [one.recoverable_kw for one in result.hot_streams] == approx([23505, 15000, 3200, 23325])
    assert [one.recoverable_kw for one in result.cold_streams] == approx([17200, 9030, 7875, 6600, 3200, 3200])
    assert sum(match.load_kw for match in result.matches) == approx(43705)
    assert not {(match.hot, match.cold) for match in result.matches} & set(SANGI_BANS)
    pairs = {(pair.hot, pair.cold): pair for pair in result.pairs}
    assert (pairs["H3", "C1"].recoverable_kw, pairs["H3", "C5"].recoverable_kw) == approx((2200, 1400))
    assert pairs["H2", "C1"].belonging_fraction == approx(1)
    assert pairs["H4", "C5"].belonging_fraction == approx(0.0857, abs=1e-4)
    assert sorted(name for group in result.groups for name in group.cold) == [f"C{n}" for n in range(1, 7)]
    assert "C1" in result.groups[1].cold


def test_a_stream_that_nothing_can_heat_is_ungrouped():
    result = answer("group", pb.Site(streams=[hot("H", 80, 40, 10), cold("C", 100, 120, 5)]))
    assert (list(result.ungrouped), len(result.matches)) == (["C"], 0)


@pytest.mark.parametrize("stream", [hot("H", 80, 40, 10), cold("C", 40, 80, 10)])
def test_one_side_only(stream):
    assert answer("group", pb.Site(streams=[stream])).heat_recovery_kw == 0


@pytest.mark.parametrize("seed", range(8))
def test_the_matches_alone_reach_maximum_recovery(seed):
    site = restrict(random_site(seed, 10, zones=["a", "b", "*"]), isolate=True, forbid=[("H0", "C1")])
    result = answer("group", site)
    matched = {(match.hot, match.cold) for match in result.matches}
    others = [(f"H{h}", f"C{c}") for h in range(0, 10, 2) for c in range(1, 10, 2) if (f"H{h}", f"C{c}") not in matched]
    assert result.hot_utility_kw == approx(reference.hot_utility(site), abs=1e-5)
    assert result.hot_utility_kw == approx(reference.hot_utility(restrict(site, forbid=others)), abs=1e-5)


def structure(result):
    groups = {group.hot: set(group.cold) for group in result.groups}
    return groups, {(match.hot, match.cold): match.load_kw for match in result.matches}


def test_the_order_of_rows_changes_nothing():
    assert structure(answer("group", case("order-a.csv"))) == structure(answer("group", case("order-b.csv")))
    for seed in range(8):
        site = restrict(random_site(seed, 12, zones=["a", "b", "*"], step=50), isolate=seed % 2 == 1)
        random.Random(seed).shuffle(streams := list(site.streams))
        shuffled = pb.Site(streams=streams, restrictions=site.restrictions)
        assert structure(answer("group", shuffled)) == structure(answer("group", site))
