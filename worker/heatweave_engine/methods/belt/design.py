"""A belt's flows and temperatures, cleaned of rounding and rated."""

from dataclasses import dataclass

import numpy as np

from heatweave_engine.arrays import Floats
from heatweave_engine.methods.belt.kernel import PER_TOP_UP, mix, penalty, profile_saving
from heatweave_engine.methods.belt.problem import (
    BYPASS,
    COLD_FLOW,
    COLD_IN,
    COLD_OUT,
    HOT_FLOW,
    HOT_IN,
    HOT_LOAD,
    HOT_OUT,
    Problem,
)
from heatweave_engine.tolerances import ROUNDING, SOLVER_NOISE

# Of two belts that save the same, the one with less load and less flow has more merit.
PER_LOAD = 1e-4
PER_FLOW_K = 1e-4


@dataclass(frozen=True, eq=False)
class Design:
    """`settings` and `state` are the arrays that `problem` describes."""

    settings: Floats
    state: Floats
    saving: float
    top_up: float  # the heating that some plants add, which `saving` is net of
    merit: float

    @property
    def flows(self) -> Floats:
        return self.settings[:HOT_OUT]

    @property
    def loads(self) -> Floats:
        return self.state[HOT_LOAD:]

    @property
    def hot_line(self) -> Floats:
        """The hot line's temperature in each section."""
        return self.state[HOT_IN, :-1]

    @property
    def return_line(self) -> Floats:
        return self.state[COLD_IN, 1:]


def at_lines(problem: Problem, hot_line: Floats, return_line: Floats) -> Design:
    """No flow, but these temperatures in each section: a start for the linear programme."""
    settings, state = np.zeros((5, problem.plants)), np.zeros((4, problem.plants))
    settings[COLD_OUT, 1:], settings[HOT_OUT, :-1] = np.clip([hot_line, return_line], problem.t_min, problem.t_max)
    mix(settings, state)
    return Design(settings, state, 0.0, 0.0, 0.0)


def idle(problem: Problem) -> Design:
    """The belt that always exists: the least flow, all at one temperature."""
    settings = np.vstack([problem.least_flow, np.full((2, problem.plants), (problem.t_min + problem.t_max) / 2)])
    design = rate(problem, settings)
    assert design is not None
    return design


def rate(problem: Problem, settings: Floats) -> Design | None:
    """The design that these settings come to, or None if a flow is over its cap or heat runs the wrong way."""
    settings, state = settings.copy(), np.zeros((4, problem.plants))
    _balance_flows(problem, settings)
    if (
        settings[:HOT_OUT] > problem.most_flow + SOLVER_NOISE * problem.most_flow.max() * (problem.most_flow > 0)
    ).any():
        return None
    outlets, flowing = settings[HOT_OUT:], settings[HOT_FLOW:HOT_OUT] > 0
    outlets[:] = outlets.clip(problem.t_min, problem.t_max)
    # A branch with next to no load becomes a crossover, which leaves as it enters. That moves the other inlets.
    for _ in range(100):
        sound = mix(settings, state)
        crossing = flowing & (state[HOT_LOAD:] <= SOLVER_NOISE * problem.bound)
        if np.allclose(outlets[crossing], state[:HOT_LOAD][crossing], rtol=0, atol=ROUNDING):
            break
        outlets[crossing] = state[:HOT_LOAD][crossing]
    else:
        return None
    if not sound:
        return None
    loads = state[HOT_LOAD:]
    loads[crossing] = 0
    if (over := loads > problem.most_load).any():
        share = (problem.most_load[over] / loads[over]).min()
        settings[:HOT_OUT] *= share
        loads *= share
    savings = np.array([profile_saving(problem, profile, settings, state) for profile in range(len(problem.owner))])
    saving, top_up = float(savings.sum()), -float(savings[savings < 0].sum())
    merit = saving - PER_TOP_UP * top_up - penalty(problem, settings, state, PER_LOAD, PER_FLOW_K)
    return Design(settings, state, saving, top_up, merit)


def _balance_flows(problem: Problem, settings: Floats) -> None:
    """Drop the traces of flow, and make each splitter balance exactly."""
    flows = settings[:HOT_OUT]
    flows[flows < SOLVER_NOISE * flows.max()] = 0
    flows[:] = flows.clip(problem.least_flow, problem.most_flow)
    for plant in range(1, problem.plants):
        arriving = flows[BYPASS, plant - 1] + flows[HOT_FLOW, plant - 1]
        if not flows[BYPASS, plant]:
            flows[COLD_FLOW, plant] = arriving
        elif flows[COLD_FLOW, plant] and arriving > flows[BYPASS, plant]:
            flows[COLD_FLOW, plant] = arriving - flows[BYPASS, plant]
        else:
            flows[BYPASS, plant], flows[COLD_FLOW, plant] = arriving, 0
