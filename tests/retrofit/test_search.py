"""Streaming, cancelling, carrying on, the example, and the check of a work list."""

import threading
from dataclasses import replace
from itertools import combinations

import pytest
from pytest import approx

from heatweave import v1 as pb
from heatweave.errors import SolveError
from heatweave_engine import run
from heatweave_engine.context import Context
from heatweave_engine.methods.retrofit import model, problem
from heatweave_engine.methods.retrofit.annealing import Annealer
from heatweave_engine.methods.retrofit.costs import with_defaults
from heatweave_engine.methods.retrofit.scenario import stock_for
from heatweave_engine.methods.retrofit.worklist import verify_work_list, work_list
from heatweave_engine.models.utilities import integrate
from heatweave_engine.site.plant import compile_site
from tests.retrofit.plants import busy_plant, by_pair, exchanger, pair, retrofit
from tests.retrofit.test_enumeration import random_plant, ranking
from tests.sites import case, random_site, restrict


def watch(site, cancel_on=None, earlier=(), options=None, **fields):
    """The result, and the solutions streamed as improvements and as alternatives."""
    events, cancel = [], threading.Event()

    def on_event(event):
        events.append(event)
        if cancel_on and event.HasField(cancel_on):
            cancel.set()

    result = run(pb.JobRequest(site=site, options=options, retrofit=fields), on_event, cancel, earlier).retrofit
    return result, *([event for event in events if event.HasField(kind)] for kind in ("improvement", "alternative"))


def assert_balanced(site, solution):
    for stream in site.streams:
        load = sum(match.load_kw for match in solution.matches if stream.name in (match.hot, match.cold))
        assert load == approx(stream.load_kw or sum(segment.load_kw for segment in stream.segments))


def first_network(site):
    context = Context(default_time_limit_s=300)
    stock = stock_for(
        integrate(compile_site(site), context), site.exchangers, with_defaults(site.retrofit_costs), context
    )
    annealer = Annealer(stock, seed=0)
    annealer.start(context)
    return stock, annealer, context


def test_alternatives_stream_and_the_time_limit_keeps_the_best_so_far():
    site = busy_plant()
    result, improvements, alternatives = watch(
        site, options={"time_limit_s": 8}, alternatives=3, gap_tolerance_percent=0
    )
    costs = [event.improvement.retrofit.cost for event in improvements]
    assert costs and costs == sorted(set(costs), reverse=True)
    assert [event.alternative.rank for event in alternatives] == list(range(1, len(result.solutions) + 1))
    assert list(result.solutions) == sorted(
        (one.alternative.retrofit for one in alternatives), key=lambda one: one.cost
    )
    assert result.summary.bound <= result.solutions[0].cost <= costs[-1]
    assert (result.summary.termination, result.summary.limit) == (pb.TERMINATION_FEASIBLE, pb.LIMIT_TIME)
    for earlier, later in combinations(result.solutions, 2):
        assert not by_pair(earlier).keys() <= by_pair(later).keys()
    for solution in result.solutions:
        assert_balanced(site, solution)


def test_the_example_cancelled_at_its_first_solution():
    site = case("retrofit.yaml")
    result, (first,), _ = watch(site, cancel_on="improvement", alternatives=10)
    assert (len(site.streams), len(site.exchangers), sum(unit.proposed for unit in site.units)) == (24, 24, 2)
    assert (result.summary.termination, result.summary.limit) == (pb.TERMINATION_FEASIBLE, pb.LIMIT_CANCELLED)
    assert result.solutions[0].matches == first.improvement.retrofit.matches
    assert_balanced(site, result.solutions[0])
    assert {"heat pump 1.condenser", "heat pump 2.condenser"} <= {match.hot for match in result.solutions[0].matches}
    # As it stands steam gives Table 2's 11,374 kW; the boiler also gives the turbine's power.
    standing = result.scenarios[0].utilities.totals
    assert standing.heating_kw - standing.electricity_sold_kw == approx(11_374)
    assert standing.cooling_kw == approx(17_720)
    assert result.solutions[0].economics.saving_per_year > 0


def test_a_second_attempt_neither_loses_nor_repeats_alternatives():
    site = random_plant(0)
    _, improvements, earlier = watch(site, cancel_on="alternative", alternatives=3)
    result, again, later = watch(site, earlier=improvements + earlier, alternatives=3)
    assert not again and [event.alternative.rank for event in earlier + later] == [1, 2, 3]
    assert list(result.solutions) == [event.alternative.retrofit for event in earlier + later]
    assert [solution.cost for solution in result.solutions] == approx([cost for _, cost in ranking(site)[:3]])
    assert result.summary.termination == pb.TERMINATION_OPTIMAL


def test_a_second_attempt_starts_from_the_last_improvement():
    site = random_plant(0)
    first, improvements, _ = watch(site)
    result, again, alternatives = watch(site, earlier=improvements)
    assert not again and len(alternatives) == 1
    assert result.solutions[0].matches == first.solutions[0].matches and result.solutions[0].proven


@pytest.mark.parametrize("seed", range(12))
def test_local_search_gives_verified_work_lists_under_restrictions(seed):
    site = restrict(random_site(seed, zones=("a", "b", "")), isolate=seed % 2 == 1, forbid=[("H0", "C1")])
    sides = [("H0", "C1"), ("H2", "C3"), ("H2", "C3"), ("H4", "cold utility"), ("hot utility", "C5")]
    site.exchangers.extend(exchanger(f"E{x}", *names, 40 * (x + 1), movable=x != 3) for x, names in enumerate(sides))
    stock, annealer, context = first_network(site)
    start = annealer.best.cost
    for _ in range(10 if seed else 500):  # enough, once, for rounds that start afresh
        annealer.step(context)
    assert annealer.best.cost <= start
    for network in annealer.pool.values():
        solution = work_list(stock, network)
        assert_balanced(site, solution)
        assert ("H0", "C1") not in by_pair(solution) and solution.cost <= network.cost * (1 + 1e-9)


def test_the_light_model_of_large_sites_has_the_same_optimum(monkeypatch):
    monkeypatch.setattr(model, "_FEW_CELLS", 0)
    (solution,) = retrofit(random_plant(1)).solutions
    assert solution.proven and solution.cost == approx(ranking(random_plant(1))[0][1])


def test_exchangers_merged_by_size_still_give_a_true_bound(monkeypatch):
    site = random_plant(2)
    site.exchangers.extend(exchanger(f"X{x}", "H0", "cold utility", 7 + 4 * x) for x in range(4))
    exact = retrofit(site).solutions[0].cost
    monkeypatch.setattr(model, "_MOST_REUSES", 0)
    assert 0 < retrofit(site, gap_tolerance_percent=60).summary.bound <= exact * (1 + 1e-6)


def test_a_shortlist_of_pairs_gives_an_answer_and_claims_no_bound(monkeypatch):
    monkeypatch.setattr(problem, "_MOST_CELLS", 100)
    site = busy_plant()
    result, _, _ = watch(site, cancel_on="improvement")
    assert_balanced(site, result.solutions[0])
    assert result.summary.bound == 0 and any("most promising" in warning for warning in result.summary.warnings)


@pytest.mark.parametrize(
    ("field", "value", "complaint"),
    [
        ("load_kw", 999, "load is wrong"),
        ("area_m2", 90, "area is wrong"),
        ("category", pb.RETROFIT_CATEGORY_KEEP, "wrong category"),
        ("added_area_m2", 0, "too little area"),
        ("added_area_m2", 30, "too much area"),
        ("cost", 4000, "cost is wrong"),
        ("cold", "water", "does not have the network's matches"),
    ],
)
def test_a_wrong_work_list_is_withheld(field, value, complaint):
    stock, annealer, _ = first_network(pair(exchanger("cooler", "H", "cold utility", 90), utilities=[]))
    solution = work_list(stock, annealer.best)
    setattr(solution.matches[0], field, value)
    with pytest.raises(SolveError, match=complaint):
        verify_work_list(stock, annealer.best, solution)


def test_unbalanced_loads_and_an_exchanger_used_twice_are_withheld():
    stock, annealer, _ = first_network(pair(exchanger("own", "H", "C", 100), utilities=[]))
    with pytest.raises(SolveError, match="not fully cooled"):
        work_list(stock, replace(annealer.best, loads=annealer.best.loads * 0.99))
    solution = work_list(stock, annealer.best)
    solution.idle_exchangers.append("own")
    with pytest.raises(SolveError, match="exactly once"):
        verify_work_list(stock, annealer.best, solution)
