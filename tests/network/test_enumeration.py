"""Designs for two hot streams and a cold one, against every structure in which each pair meets at most once."""

import random
from itertools import permutations, product

import numpy as np
import pytest

from tests.network.designs import YEARLY, design, plant
from tests.sites import cold, hot


def price(load, hot_in, hot_out, cold_in, cold_out):
    ends = np.broadcast_arrays(hot_in - cold_out, hot_out - cold_in + 1e-9)
    with np.errstate(all="ignore"):
        area = load / 0.5 * np.log(ends[0] / ends[1]) / (ends[0] - ends[1])
        cost = np.where(np.minimum(*ends) >= 10 - 1e-7, 2000 + 600 * area**0.7, np.inf)
    return np.where(np.abs(load) < 1e-7, 0, np.where(load > 0, cost, np.inf))


def cost(streams, order, coolers_first, q1, q2, share):
    """`order` lists the cold stream's exchangers. "split" stands for both hot streams, the first with `share` of it."""
    *hots, (t_c, _, cp, whole) = streams
    loads, total, hot_ends = {0: q1, 1: q2, "heater": whole - q1 - q2}, 80 * (whole - q1 - q2), {}
    for index, (supply, target, own_cp, load) in enumerate(hots):
        rest = load - loads[index]
        middle = supply - (rest if coolers_first[index] else loads[index]) / own_cp
        hot_ends[index], cooler = [(supply, middle), (middle, target)][:: -1 if coolers_first[index] else 1]
        total = total + 16 * rest + price(rest, *cooler, 10, 10)
    hot_ends["heater"] = 300, 300
    for step in order:
        branches = {0: share, 1: 1 - share} if step == "split" else {step: 1}
        for one, part in branches.items():
            total = total + price(loads[one], *hot_ends[one], t_c, t_c + loads[one] / cp / part)
        t_c = t_c + sum(loads[one] for one in branches) / cp
    return total


def cheapest(streams, splits):
    """Each structure's duties by ever finer grids, which hold the duties at which an exchanger falls away."""
    orders = [*permutations([0, 1, "heater"]), *[("split", "heater"), ("heater", "split")] * splits]
    whole, best = streams[2][3], np.inf
    for order, coolers_first, swapped in product(orders, product([False, True], repeat=2), [False, True]):
        first, second = (streams[1][3], streams[0][3]) if swapped else (streams[0][3], streams[1][3])
        middle, reach = np.full(3, 0.5), 0.5
        for _ in range(9):
            axes = [np.linspace(at - reach, at + reach, 15).clip(0, 1) for at in middle]
            a, b, share = np.meshgrid(*axes[:2], axes[2].clip(0.01, 0.99) if "split" in order else [0.5])
            one = a * min(first, whole)
            loads = one, b * np.minimum(second, whole - one)
            costs = cost(streams, order, coolers_first, *loads[:: -1 if swapped else 1], share)
            at = np.unravel_index(costs.argmin(), costs.shape)
            middle, reach, best = np.array([a[at], b[at], share[at]]), reach / 2.5, min(best, costs[at])
    return best


@pytest.mark.parametrize("splits", [0, 1])
@pytest.mark.parametrize("seed", range(5))
def test_the_design_is_the_cheapest_of_all_structures(seed, splits):
    rng = random.Random(seed)
    ends = [(rng.randint(150, 250), rng.randint(50, 110)) for _ in "12"] + [
        (rng.randint(30, 80), rng.randint(160, 240))
    ]
    cps = rng.uniform(5, 15), rng.uniform(5, 15), rng.uniform(12, 25)
    streams = [(t_in, t_out, cp, cp * abs(t_in - t_out)) for (t_in, t_out), cp in zip(ends, cps, strict=True)]
    kinds = zip((hot, hot, cold), ("H1", "H2", "C"), streams, strict=True)
    costs = YEARLY | {"install": 2000, "purchase_coefficient": 600, "purchase_exponent": 0.7}
    site = plant(*(kind(name, t_in, t_out, load) for kind, name, (t_in, t_out, _, load) in kinds), costs=costs)

    (best,) = design(site, 150, max_splits=splits).solutions

    least, pairs = cheapest(streams, splits), {(one.hot, one.cold) for one in best.exchangers}
    assert best.total_cost_per_year <= least * (1 + 1e-4)
    if len(pairs) == len(best.exchangers) and not any(one.cold_branch for one in best.exchangers):
        assert best.total_cost_per_year == pytest.approx(least, rel=1e-3)
