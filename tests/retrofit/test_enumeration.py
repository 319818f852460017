"""On small sites the plans are those of an enumeration of every change."""

import random

import pytest
from pytest import approx

from tests.retrofit.oracle import Oracle
from tests.retrofit.plants import exchanger, plant, retrofit
from tests.sites import cold, hot


def small_plant(seed, splits):
    """Two hot streams and a cold one, with one exchanger for recovery. Its stream's other exchanger comes after it."""
    rng = random.Random(seed)
    streams = [
        hot("H1", rng.uniform(170, 220), rng.uniform(50, 80), rng.uniform(800, 1500)),
        hot("H2", rng.uniform(140, 220), rng.uniform(50, 80), rng.uniform(800, 1500)),
        cold("C", rng.uniform(30, 50), rng.uniform(190, 220), rng.uniform(2600, 3400)),
    ]
    exchangers = [
        exchanger("E", "H1", "C", rng.uniform(8, 20), movable=True, hot_position=1, cold_position=1),
        exchanger("K1", "H1", "water", 80, movable=False, hot_position=2),
        exchanger("K2", "H2", "water", 80, movable=False, hot_position=1),
        exchanger("F", "steam", "C", 200, movable=False, cold_position=2),
    ]
    costs = {"purchase_coefficient": rng.uniform(2000, 8000), "split": 0 if splits else 1e8}
    return plant(streams, exchangers, retrofit_costs=costs)


@pytest.mark.parametrize(("seed", "changes", "splits"), [(0, 2, False), (1, 2, False), (2, 1, True), (3, 1, True)])
def test_the_plans_equal_the_enumeration(seed, changes, splits):
    site = small_plant(seed, splits)
    plans = retrofit(site, max_changes=changes).plans
    before = plans[0].economics.operating_cost_before_per_year
    found = [max(plan.net_benefit_per_year for plan in plans if plan.changes <= most) for most in range(changes + 1)]
    assert found == approx([before - cost for cost in Oracle(site, splits).best_costs(changes)], rel=1e-4)
    assert len(plans) == changes + 1
