"""A first distribution, at once and in plain Python: water filling (after Letsios, Kouyialis and Misener 2018).

The intervals are served from the hottest down. A demand draws on the partners that it has, and takes a new one only
when they run dry. A flow between the groups of the restrictions says how much each group may draw on each other, so
the filling never runs into a dead end.
"""

from collections.abc import Callable

import numpy as np

from heatweave_engine.methods.hld.loads import Duties, balance
from heatweave_engine.methods.hld.problem import Problem
from heatweave_engine.thermo.flow import Transfers
from heatweave_engine.tolerances import ARITHMETIC_NOISE


def fill(problem: Problem, duties: Duties, give_up: Callable[[], bool]) -> Transfers | None:
    """Transfers that meet the duties, or None if told to give up first."""
    hot_group, cold_group = problem.hot.group, problem.cold.group
    groups = duties.merged(hot_group, cold_group)
    between, exact = balance(groups, problem.allowed)
    supply = duties.supply * np.divide(exact, groups.supply, out=np.ones_like(exact), where=exact > 0)[hot_group]
    appeal = problem.possible / (problem.weight + 0.01 * problem.weight.mean() + 1e-30) + 1e-30
    partners: list[list[int]] = [np.flatnonzero(column).tolist() for column in problem.required.T]
    smallest_first = np.argsort(duties.cold_loads, kind="stable")
    passing, rows = np.zeros(len(supply)), []

    for interval in range(supply.shape[1]):
        if give_up():
            return None
        passing += supply[:, interval]
        need = duties.demand[:, interval].copy()
        quota, now = np.zeros(problem.allowed.shape), between.interval == interval
        quota[between.hot[now], between.cold[now]] = between.load[now]
        for may_add in (False, True):
            for cold in smallest_first[need[smallest_first] > 0].tolist():
                crumb, allowance = ARITHMETIC_NOISE * duties.cold_loads[cold], quota[:, cold_group[cold]]
                known = iter(() if may_add else partners[cold])
                while need[cold] > crumb:
                    if may_add:
                        hot = int((np.minimum(passing, allowance[hot_group]) * appeal[:, cold]).argmax())
                    elif (hot := next(known, -1)) < 0:
                        break
                    load = min(need[cold], passing[hot], allowance[hot_group[hot]])
                    if load > 0:
                        rows.append((hot, cold, interval, load))
                        need[cold] -= load
                        passing[hot] -= load
                        allowance[hot_group[hot]] -= load
                        if may_add:
                            partners[cold].append(hot)
                    elif may_add:
                        break
    return Transfers.from_rows(rows)
