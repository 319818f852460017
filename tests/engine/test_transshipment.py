"""The transshipment block, in Pyomo and as a matrix, against maximum flows."""

import numpy as np
import pyomo.core as pyo
import pytest

from heatweave_engine import solvers
from heatweave_engine.context import Context
from heatweave_engine.models.transshipment import Transshipment, every_link
from heatweave_engine.thermo.flow import max_flow


def balanced(seed):
    """Random rows with a last hot and cold row as utilities, and the least heat of the hot one."""
    rng = np.random.default_rng(seed)
    supply, demand = (rng.uniform(1, 9, (4, 7)) * (rng.random((4, 7)) < 0.5) for _ in range(2))
    supply[-1] = demand[-1] = 0
    allowed = rng.random((4, 4)) < 0.6
    least = max_flow(supply, demand, allowed, interpreted=True).unmet.sum()
    allowed[-1] = allowed[:, -1] = True
    supply[-1, 0] = demand.sum()
    demand[-1, -1] = supply.sum() - demand.sum()
    return supply, demand, allowed, least


@pytest.mark.parametrize("seed", range(8))
def test_both_forms_need_the_least_utility(seed):
    supply, demand, allowed, least = balanced(seed)
    links = every_link(supply, demand, allowed)
    scales = {"link_kw": 1.0 + links.interval, "hot_kw": 1 + supply.sum(axis=1), "cold_kw": 1 + demand.sum(axis=1)}
    balances = Transshipment(supply, demand, links, **scales)
    used = (links.hot == 3) & (links.cold != 3)

    model = pyo.ConcreteModel()
    balances.write(model)
    weights = (used * balances.link_kw).tolist()
    model.utility = pyo.Objective(expr=pyo.quicksum(map(lambda a, b: a * b, weights, model.heat.values())))
    assert solvers.InProcess(model).solve(Context()).optimal
    assert balances.loads(model) @ used == pytest.approx(least)

    matrix, held = balances.matrix()
    programme = solvers.LinearProgramme(np.pad(weights, (0, matrix.shape[1] - len(weights))))
    programme.add_rows(matrix, held, held)
    assert programme.solve(Context()).objective == pytest.approx(least)


@pytest.mark.parametrize(("pinches", "feasible"), [((), True), ((1,), False)])
def test_no_heat_passes_a_pinch(pinches, feasible):
    supply, demand = np.array([[2.0, 1.0]]), np.array([[1.0, 2.0]])
    links = every_link(supply, demand, np.ones((1, 1), dtype=bool))
    matrix, held = Transshipment(supply, demand, links, pinches=pinches).matrix()
    programme = solvers.LinearProgramme(np.zeros(matrix.shape[1]))
    programme.add_rows(matrix, held, held)
    assert programme.solve(Context()).optimal == feasible
