"""Heat set aside for the required matches, so that the rest of the problem is a plain flow again."""

import numpy as np
import pyomo.core as pyo

from heatweave import v1 as pb
from heatweave_engine import solvers
from heatweave_engine.arrays import Bools, Ints
from heatweave_engine.context import Context, NoAnswerError
from heatweave_engine.methods.hld import regions
from heatweave_engine.methods.hld.model import Transshipment
from heatweave_engine.methods.hld.problem import Problem
from heatweave_engine.thermo.flow import Transfers


def reserve(problem: Problem, context: Context) -> Transfers:
    """Transfers that give every required match its least load and leave the targets within reach.

    A linear programme on groups of streams finds them, as near to vertical as it can, which leaves the most room.
    """
    relation = problem.plant.relation
    hot_first, hot_row = _rows(relation.group[problem.hots], problem.required.sum(axis=1) > 0)
    cold_first, cold_row = _rows(relation.group[problem.colds], problem.required.sum(axis=0) > 0)
    duties = problem.duties.merged(hot_row, cold_row)
    allowed = relation.matrix(problem.hots[hot_first], problem.colds[cold_first])
    parts = regions.split(duties, allowed, problem.hot_region[hot_first], problem.cold_region[cold_first])
    heat = Transshipment(parts, duties, problem.min_load[np.ix_(hot_first, cold_first)])

    intervals = np.arange(duties.supply.shape[1])
    drop = intervals - np.maximum.accumulate(np.where(duties.supply > 0, intervals, 0), axis=1)
    heat.model.criss_cross = pyo.Objective(
        expr=sum(
            (1 + drop[hot, interval]) * heat.heat([(hot, cold, interval)], heat.min_load[hot, cold])
            for hot, cold, interval in heat.unit_kw
            if heat.min_load[hot, cold]
        )
    )
    outcome = solvers.solve(heat.model, context)
    if outcome.infeasible:
        message = "The required matches cannot all carry their least loads without raising the targets."
        raise NoAnswerError(pb.TERMINATION_INFEASIBLE, message)
    if not outcome.has_solution:
        raise NoAnswerError(pb.TERMINATION_NO_SOLUTION_FOUND, "The required matches were not placed in the time given.")
    reserved = heat.reserved()
    return reserved._replace(hot=hot_first[reserved.hot], cold=cold_first[reserved.cold])


def _rows(group: Ints, apart: Bools) -> tuple[Ints, Ints]:
    """A row for each group and for each stream set apart: each row's first stream, and each stream's row."""
    _, first, row = np.unique(np.where(apart, -1 - np.arange(len(group)), group), True, True)
    return first, row
