"""What must hold on any site, tried on seeded random ones."""

import random
from itertools import combinations

import pytest
from pytest import approx

from heatweave import v1 as pb
from heatweave_engine.models.utilities import search
from heatweave_engine.thermo import flow
from tests.engine import reference
from tests.sites import answer, random_site, restrict, utility

ZONES = ["*", "n", "n/a", "n/b", "s", "s/a", "w"]


def restricted_site(seed, streams=12):
    """Nested zones, links and forbidden pairs together."""
    rng, site = random.Random(seed), random_site(seed, streams, ZONES)
    pairs = list(combinations(sorted({stream.zone for stream in site.streams} - {"*"}), 2))
    bans = [(f"H{rng.randrange(0, streams, 2)}", f"C{rng.randrange(1, streams, 2)}") for _ in range(rng.randrange(4))]
    return restrict(site, isolate=True, links=rng.sample(pairs, rng.randrange(min(4, len(pairs)))), forbid=bans)


def with_utilities(site):
    site.utilities.extend([utility("fire", "hot", 400, 0.09), utility("steam", "hot", 180, 0.04)])
    site.utilities.extend([utility("chill", "cold", 0, 0.03), utility("air", "cold", 70, 0.002)])
    site.utilities.append(utility("local", "hot", 250, 0.01, zone=site.streams[0].zone))
    return site


def hot_kw(site, **fields):
    return answer("target", site, ranking_size=0, **fields).hot_utility_kw


@pytest.mark.parametrize("seed", range(24))
def test_groups_agree_with_a_pair_by_pair_model_and_balance(seed):
    site = restricted_site(seed)
    result = answer("target", site)
    assert result.hot_utility_kw == approx(reference.hot_utility(site), abs=1e-5)
    surplus = sum(s.load_kw if s.type == pb.STREAM_TYPE_HOT else -s.load_kw for s in site.streams)
    assert result.cold_utility_kw - result.hot_utility_kw == approx(surplus, abs=1e-6)
    cliques = result.zone_graph.cliques
    assert sum(clique.hot_utility_kw for clique in cliques) == approx(result.hot_utility_kw, abs=1e-5)
    assert sum(clique.cold_utility_kw for clique in cliques) == approx(result.cold_utility_kw, abs=1e-5)
    site.ClearField("restrictions")
    assert result.penalty.unrestricted_hot_utility_kw == approx(reference.hot_utility(site), abs=1e-5)


def test_the_compiled_flow_agrees_too():
    flow.warm_up()
    for seed in range(100, 110):
        site = restricted_site(seed, 20)
        assert hot_kw(site) == approx(reference.hot_utility(site), abs=1e-5)


@pytest.mark.parametrize("seed", range(8))
def test_a_further_restriction_never_lowers_the_target(seed):
    site = restricted_site(seed)
    assert hot_kw(restrict(site, forbid=[("H0", "C1"), ("H2", "C5")])) >= hot_kw(site) - 1e-6


@pytest.mark.parametrize("seed", range(6))
def test_exact_never_needs_more_than_parallel(seed):
    site = restricted_site(seed)
    parallel = answer("target", site, split=pb.SPLIT_PARALLEL)
    assert hot_kw(site) <= parallel.hot_utility_kw + 1e-5
    assert sum(clique.hot_utility_kw for clique in parallel.zone_graph.cliques) == approx(parallel.hot_utility_kw)


@pytest.mark.parametrize("seed", range(8))
def test_order_and_cutting_a_stream_change_nothing(seed):
    site = restricted_site(seed)
    before = hot_kw(site)
    random.Random(seed).shuffle(streams := list(site.streams))
    assert hot_kw(pb.Site(streams=streams, restrictions=site.restrictions)) == approx(before, abs=1e-6)
    first = site.streams[0]
    second = site.streams.add()
    second.CopyFrom(first)
    second.name = "rest"
    first.t_out_c = second.t_in_c = first.t_in_c + 0.3 * (first.t_out_c - first.t_in_c)
    first.load_kw, second.load_kw = 0.3 * first.load_kw, 0.7 * first.load_kw
    bans = [("rest", pair.cold) for pair in site.restrictions.forbidden if pair.hot == first.name]
    assert hot_kw(restrict(site, forbid=bans)) == approx(before, abs=1e-5)


@pytest.mark.parametrize(("small", "few_units"), [(10**9, 0), (0, 0), (0, 100)], ids=["full", "blocks", "cuts"])
@pytest.mark.parametrize("seed", range(6))
def test_cost_agrees_with_a_pair_by_pair_model(seed, small, few_units, monkeypatch):
    monkeypatch.setattr(search, "_SMALL", small)
    monkeypatch.setattr(search, "_FEW_UNITS", few_units)
    site = with_utilities(restricted_site(seed, 14))
    result = answer("target", site, ranking_size=0)
    assert result.operating_cost_per_year == approx(8760 * reference.cost_per_hour(site), rel=1e-7)


@pytest.mark.parametrize("seed", range(6))
def test_ranking_agrees_with_trying_every_change(seed):
    site = restricted_site(seed, 90)
    base, savings = hot_kw(site), []
    for link in combinations(ZONES[1:], 2):
        savings.append(base - hot_kw(restrict(site, links=[link])))
    for index in range(len(site.restrictions.forbidden)):
        lifted = restrict(site)
        del lifted.restrictions.forbidden[index]
        savings.append(base - hot_kw(lifted))
    ranking = answer("target", site, ranking_size=3).ranking
    assert [entry.saving_kw for entry in ranking] == approx(sorted(savings, reverse=True)[:3], abs=1e-3)
