"""The method against every set of matches, on small random sites."""

import random

import pytest

from heatweave import v1 as pb
from heatweave_engine.context import Context
from heatweave_engine.methods.hld import bounds, proof, search
from heatweave_engine.methods.hld.problem import Problem
from heatweave_engine.methods.hld.required import with_request
from heatweave_engine.methods.hld.streams import Streams
from heatweave_engine.models.utilities import integrate
from heatweave_engine.site.plant import compile_site
from tests.hld.oracle import allowed_pairs, assert_sound, minimal_sets, pairs_of, pieces_of, streamed, watched
from tests.sites import answer, cold, hot, random_site, restrict


def round_site(seed):
    """Few temperatures and loads, so that there are ties, several pinches and blocks that balance on their own."""
    rng, site = random.Random(seed), pb.Site()
    for index in range(6):
        low, high = sorted(rng.choices(range(50, 251, 50), k=2))
        load = rng.choice([100, 100, 200, 300])
        site.streams.append(
            cold(f"C{index}", low - 5, high - 5, load) if index % 2 else hot(f"H{index}", high + 5, low + 5, load)
        )
    return site


def small_site(seed):
    rng = random.Random(seed)
    if seed % 4 == 0:
        return random_site(seed, 5)
    if seed % 4 == 1:
        return round_site(seed)
    if seed % 4 == 2:
        site = restrict(random_site(seed, 6, zones="abc"), links=[("a", "b")])
        site.zones.extend("abc")
        return site
    pairs = [(f"H{one}", f"C{other}") for one in (0, 2, 4) for other in (1, 3, 5)]
    return restrict(random_site(seed, 6), forbid=rng.sample(pairs, 4))


def random_weights(site, seed):
    rng = random.Random(seed)
    pairs = allowed_pairs(site, pieces_of(site, answer("hld", site)))
    return {pair: rng.choice([0, 1, 2, 5]) if seed % 2 else rng.uniform(0.1, 9) for pair in pairs}


def as_request(weights):
    return [pb.MatchWeight(hot=one, cold=other, weight=weight) for (one, other), weight in weights.items()]


def assert_ranks(result, everything, wanted, weights=None):
    costs = sorted(sum((weights or {}).get(pair, 1) for pair in chosen) for chosen in everything)
    assert [solution.objective for solution in result.solutions] == pytest.approx(costs[:wanted])
    assert {pairs_of(solution) for solution in result.solutions} <= everything


@pytest.mark.parametrize("seed", range(12))
def test_alternatives_come_in_the_order_of_an_enumeration(seed):
    site = small_site(seed)
    result, events = watched(site, alternatives=4)
    everything = minimal_sets(site, result)
    assert_sound(site, result)
    assert_ranks(result, everything, 4)
    assert all(solution.proven for solution in result.solutions)
    assert result.summary.limit == pb.LIMIT_UNSPECIFIED
    assert result.exhausted or len(everything) >= 4
    assert not result.exhausted or len(everything) <= 4
    assert streamed(events, "alternative") == list(result.solutions)


@pytest.mark.parametrize("seed", range(20, 28))
def test_weighted_alternatives_come_in_the_order_of_an_enumeration(seed):
    site = small_site(seed)
    weights = random_weights(site, seed)
    result = answer("hld", site, alternatives=3, weights=as_request(weights))
    assert_sound(site, result)
    assert_ranks(result, minimal_sets(site, result), 3, weights)
    assert result.weighted
    assert all(solution.proven for solution in result.solutions)


@pytest.mark.parametrize("seed", range(30, 37))
def test_required_matches_agree_with_an_enumeration(seed):
    site, rng = small_site(seed), random.Random(seed)
    free = answer("hld", site, alternatives=3)
    loads = {(match.hot, match.cold): match.load_kw for solution in free.solutions for match in solution.matches}
    required = {pair: loads[pair] * rng.choice([0.1, 0.9, 1.3]) for pair in rng.sample(sorted(loads), 2)}
    asked = [pb.RequiredMatch(hot=one, cold=other, min_load_kw=load) for (one, other), load in required.items()]
    result = answer("hld", site, alternatives=3, required=asked)
    everything = minimal_sets(site, free, required)
    assert_ranks(result, everything, 3)
    if not everything:
        assert result.summary.termination == pb.TERMINATION_INFEASIBLE
        return
    assert_sound(site, result)
    for solution in result.solutions:
        carried = {(match.hot, match.cold): match.load_kw for match in solution.matches if match.required}
        assert all(carried[pair] >= load * (1 - 1e-6) for pair, load in required.items())


@pytest.mark.parametrize("seed", range(40, 48))
def test_the_search_alone_finds_the_best_alternatives(seed, monkeypatch):
    site = small_site(seed)
    weights = random_weights(site, seed) if seed % 3 == 0 else {}
    monkeypatch.setattr(proof.Prover, "worthwhile", lambda *_: False)
    result = answer("hld", site, {"threads": 1}, alternatives=3, weights=as_request(weights), effort_limit=10)
    assert_sound(site, result)
    assert_ranks(result, minimal_sets(site, result), 3, weights)


@pytest.mark.parametrize("seed", range(61, 85, 2))
def test_the_bounds_without_a_solver_never_pass_the_optimum(seed):
    site = small_site(seed)
    weights = random_weights(site, seed) if seed % 3 == 0 else {}
    everything = minimal_sets(site, answer("hld", site, effort_limit=1))
    streams = Streams(site, [integrate(compile_site(site), Context()).balanced])
    problem = with_request(Problem.of(streams), streams, pb.HldRequest(weights=as_request(weights)))
    least = min(sum(weights.get(pair, 1) for pair in chosen) for chosen in everything)
    for subsets in (0, 10, 10_000):
        assert bounds.lower_bound(problem, bounds.list_blocks(problem, subsets, Context())) <= least + 1e-9


@pytest.mark.parametrize("seed", range(8))
def test_the_model_alone_is_right_where_zones_have_their_own_pinches(seed, monkeypatch):
    site = restrict(random_site(100 + seed, 7, zones="ab"), isolate=True)
    monkeypatch.setattr(search.Search, "anneal", lambda *_: 0)
    result = answer("hld", site, alternatives=3)
    assert_sound(site, result)
    assert_ranks(result, minimal_sets(site, result), 3)
    assert all(solution.proven for solution in result.solutions)


@pytest.mark.parametrize("solver", [pb.SOLVER_HIGHS, pb.SOLVER_GUROBI])
def test_every_solver_gives_the_same_ranking(solver):
    if solver == pb.SOLVER_GUROBI:
        pytest.importorskip("gurobipy")
    site = small_site(0)
    result = answer("hld", site, {"solver": solver}, alternatives=1000)
    assert_ranks(result, minimal_sets(site, result), 1000)
    assert result.exhausted
    assert result.summary.solver == pb.Solver.Name(solver).removeprefix("SOLVER_").lower()
