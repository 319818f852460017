"""The designed belt while one plant is shut down: its branches close, and nothing may exceed its design."""

import numpy as np

from heatweave import v1 as pb
from heatweave_engine.context import Context
from heatweave_engine.methods.belt.bounds import Bounds
from heatweave_engine.methods.belt.design import idle
from heatweave_engine.methods.belt.problem import HOT_FLOW, Problem
from heatweave_engine.methods.belt.result import Belt, describe
from heatweave_engine.methods.belt.search import Search

_FIRST_STEPS_PER_PLANT = 5_000


def shutdowns(belt: Belt, bounds: Bounds, context: Context) -> dict[int, pb.BeltResult]:
    """The belt as it runs without each plant, by that plant's position. Those that time did not reach are missing."""
    running, searches = {}, {}
    # Every plant gets a quick search before any gets a thorough one.
    for down in range(len(belt.order)):
        problem = _without(belt, down, bounds)
        if not belt.design.flows[HOT_FLOW:, down].any():
            running[down] = belt.result
        elif not problem.bound:
            running[down] = describe(belt.order, problem, idle(problem)).result
        elif not context.expired:
            search = Search(problem, context.options.seed)
            search.start(context, like=belt.design)
            search.anneal(context, 2, _FIRST_STEPS_PER_PLANT * problem.plants)
            if search.at_bound or not context.expired:
                searches[down] = search
    for done, (down, search) in enumerate(searches.items()):
        search.round(context.part(context.remaining / (len(searches) - done)))
        running[down] = describe(belt.order, search.problem, search.best).result
    return running


def _without(belt: Belt, down: int, bounds: Bounds) -> Problem:
    most_flow, most_load = belt.design.flows.copy(), belt.design.loads.copy()
    most_flow[HOT_FLOW:, down] = most_load[:, down] = 0
    problem = belt.problem._replace(least_flow=np.zeros_like(most_flow), most_flow=most_flow, most_load=most_load)
    # Only branches that still lie on some circuit can work, and they save no more than either side's loads.
    takers, givers = (np.unique(ends) for ends in problem.circuits().T)
    bound = min(most_load[0, takers].sum(), most_load[1, givers].sum())
    if bound:
        bound = min(bound, bounds.one_way([belt.order[plant] for plant in np.union1d(takers, givers)]))
    return problem._replace(bound=float(bound))
