"""Random sites, against methods that share nothing with the belt's."""

from itertools import combinations, permutations

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import linprog

from heatweave import v1 as pb
from heatweave_engine.context import Context
from heatweave_engine.methods.belt.bounds import Bounds
from heatweave_engine.methods.belt.members import find_members
from heatweave_engine.site.plant import compile_site
from tests.belt import outside
from tests.sites import answer, random_site, restrict


def plants_site(seed, names, streams=4, step=5):
    site = pb.Site()
    for index, name in enumerate(names):
        for stream in random_site(100 * seed + index, streams, (name,), step).streams:
            stream.name, stream.dt_cont_k = name + stream.name, 5
            site.streams.append(stream)
    return site


@pytest.mark.parametrize("seed", range(5))
def test_savings_are_real_and_within_their_bounds(seed):
    names = "ABCD"[: 2 + seed % 3]
    site = plants_site(seed, names)
    result = answer("belt", site, order=list(names), min_bypass_kw_per_k=seed // 4)
    outside.check(site, result)
    assert all(plant.bypass_kw_per_k >= seed // 4 for plant in result.plants[1:-1])
    given = sum(branch.load_kw for branch in result.branches if branch.type == pb.STREAM_TYPE_HOT)
    assert all(0 <= plant.shutdown_saving_kw <= given + 1e-3 for plant in result.plants)


def circuits_by_lp(site, names, one_way):
    """Any number of circuits, each 10 K wide, between any two plants. All of the site's temperatures end in 5."""
    levels = np.arange(10, 330, 10)
    pairs = combinations(range(len(names)), 2) if one_way else permutations(range(len(names)), 2)
    circuits = [(taker, giver, low) for taker, giver in pairs for low in levels]
    rows, limits = [], []
    for plant, name in enumerate(names):
        streams = outside.plant_streams(site, name)
        for t_c in np.arange(5, 345, 10):
            above = [min(1, max(0, (low + 10 + shift - t_c) / 10)) for *_, low in circuits for shift in (-5, 5)]
            brought = [
                above[2 * c] * (one[0] == plant) - above[2 * c + 1] * (one[1] == plant)
                for c, one in enumerate(circuits)
            ]
            rows.append([*(-np.array(brought)), *(np.arange(len(names)) == plant)])
            surplus = sum(
                (1 if hot else -1) * load * np.clip((max(a, b) - t_c) / abs(a - b), 0, 1) for a, b, load, hot in streams
            )
            limits.append(outside.hot_utility(streams) + surplus)
    bounds = [(0, None)] * len(circuits) + [(None, None)] * len(names)
    return -linprog([0] * len(circuits) + [-1] * len(names), rows, limits, bounds=bounds).fun


@pytest.mark.parametrize("seed", range(8))
def test_the_bounds_equal_a_linear_programme_of_circuits(seed):
    site = plants_site(seed, "ABC", 6, step=10)
    site = pb.Site(streams=[stream for stream in site.streams if stream.t_in_c != stream.t_out_c])
    process = compile_site(site)
    members = find_members(process, list("ABC"), Context())
    bounds = Bounds(process, members, 5)
    assert bounds.independent_circuits() == approx(circuits_by_lp(site, "ABC", one_way=False), abs=1e-4)
    assert bounds.one_way(members) == approx(circuits_by_lp(site, "ABC", one_way=True), abs=1e-4)


@pytest.mark.parametrize("seed", [12, 13])
def test_two_plants_do_as_well_as_any_circuit_on_a_grid(seed):
    site = plants_site(seed, "AB")
    result = answer("belt", site)
    outside.check(site, result)
    loads = np.linspace(0.25, 1, 4) * result.direct_exchange_saving_kw
    best = max(
        outside.saving(site, taker, [(high, low, load)]) + outside.saving(site, giver, [(low, high, load)])
        for taker, giver in ("AB", "BA")
        for low, high in combinations(range(20, 321, 25), 2)
        for load in loads
    )
    assert 0 < best <= result.saving_kw + 1e-3


@pytest.mark.parametrize("seed", [0, 1])
def test_restricted_plants_save_what_targeting_with_their_branches_says(seed):
    site = restrict(random_site(seed, 14, ("A/x", "A/y", "A", "B/x", "B/y")), isolate=True, forbid=[("H0", "C1")])
    result = answer("belt", site, order=["A", "B"])
    joined = restrict(site)
    for index, one in enumerate(result.branches):
        joined.streams.add(name=str(index), zone=one.plant, t_in_c=one.t_in_c, t_out_c=one.t_out_c, load_kw=one.load_kw)
    before, after = (answer("target", each, ranking_size=0).hot_utility_kw for each in (site, joined))
    assert 0 < result.saving_kw == approx(before - after)
    assert result.saving_kw <= result.independent_circuits_saving_kw <= result.direct_exchange_saving_kw
