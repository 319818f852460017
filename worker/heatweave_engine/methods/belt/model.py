"""The heat belt of Bagajewicz and Rodera (2001) for any number of plants, as a linear programme.

Plants p = 1..n stand in a row, and section p joins plants p and p + 1. The hot line runs from n to 1 at temperature
Th_p in section p, and the return line runs back at Tr_p. Each plant has a bypass B, a hot branch of flow FH and load
QH, and a cold branch of flow FC and load QC. R_p(T) is its grand composite curve and d the fluid's dt_cont.

    maximise   sum of S_p
    flow       B_p + FH_p = B_p+1 + FC_p+1 = F_p
    hot mixer  F_p-1 Th_p-1 = B_p Th_p + FC_p Tr_p-1 + QC_p
    return     F_p Tr_p = B_p Tr_p-1 + FH_p Th_p - QH_p
    cascade    S_p <= R_p(T) + min(QH_p, FH_p (Th_p - d - T)+) - max(0, QC_p - FC_p (T - Tr_p-1 - d)+)

The cascade is tested at each T where it can be pinched: the corners of R_p that point inward, and the two inlets.

With the lines' temperatures fixed this is linear and exact, the branches' outlets being free. To move them too, each
product of a flow and a temperature is linearised about a design, and they stay within a step of it.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pyomo.core as pyo

from heatweave_engine import solvers
from heatweave_engine.arrays import Floats
from heatweave_engine.context import Context
from heatweave_engine.methods.belt.design import PER_FLOW_K, PER_LOAD, Design
from heatweave_engine.methods.belt.kernel import PER_TOP_UP
from heatweave_engine.methods.belt.problem import BYPASS, COLD_FLOW, COLD_IN, HOT_FLOW, HOT_IN, Problem
from heatweave_engine.models.transshipment import family
from heatweave_engine.tolerances import AT_CORNER_K

# The model is scaled so that the bound on the saving is this number, whatever the size of the site.
_BOUND = 1000.0


# A constraint: the name of its family, its index there, and its expression.
Row = tuple[str, int | tuple[int, ...], Any]


class Answer(NamedTuple):
    """A design's settings, and the merit that the programme foresees for them."""

    settings: Floats
    merit: float


class BeltModel:
    """The programme about one design. A line at a corner of a profile may move up if `upward`, else down."""

    def __init__(self, problem: Problem, around: Design, step_k: float = 0.0, upward: bool = True) -> None:
        self.problem, self.around, self.step_k = problem, around, step_k
        self.lean = AT_CORNER_K if upward else -AT_CORNER_K
        self.scale = _BOUND / problem.bound
        plants, profiles = range(problem.plants), range(len(problem.owner))
        least, most, most_load = (self.scale * x for x in (problem.least_flow, problem.most_flow, problem.most_load))
        self.model = model = pyo.ConcreteModel()
        model.flow = pyo.Var(
            range(3), plants, bounds=lambda _, *at: (least[at], most[at]), initialize=lambda _, *at: least[at]
        )
        model.duty = pyo.Var(range(2), plants, bounds=lambda _, *at: (0, most_load[at]), initialize=0)
        model.move = pyo.Var(range(2), plants, bounds=(-step_k, step_k), initialize=0)  # of each branch's inlet
        model.saving = pyo.Var(profiles, bounds=(None, None))
        model.top_up = pyo.Var(profiles, bounds=(0, None))
        pumped = sum(model.flow[BYPASS, plant] + model.flow[HOT_FLOW, plant] for plant in plants)
        exchanged = sum(model.duty[HOT_IN, plant] for plant in plants)
        ties = PER_FLOW_K * pumped + PER_LOAD * exchanged + PER_TOP_UP * sum(model.top_up.values())
        model.loss = pyo.Objective(expr=ties - sum(model.saving.values()))

    def solve(self, context: Context, in_process: bool = True) -> Answer | None:
        """None if no flows suit these temperatures, or time ran out. Unless `in_process`, the job's solver runs."""
        families: dict[str, dict[int | tuple[int, ...], Any]] = defaultdict(dict)
        cascades = map(self._cascade, range(len(self.problem.owner)))
        for rows in (self._sections(), self._mixers(), self._outlets(), *cascades):
            for name, index, row in rows:
                if context.expired:
                    return None
                families[name][index] = row
        for name, own in families.items():
            self.model.add_component(name, family(own))
        outcome = solvers.InProcess(self.model).solve(context) if in_process else solvers.solve(self.model, context)
        if not outcome.optimal or outcome.objective is None:
            return None
        flows, loads, moves = (
            np.reshape([one.value for one in variable.values()], (-1, self.problem.plants))
            for variable in (self.model.flow, self.model.duty, self.model.move)
        )
        inlets, branches = self.around.state[:2] + moves, flows[HOT_FLOW:]
        outlets = inlets + [[-1], [1]] * loads / np.where(branches > 0, branches, np.inf)
        # Where a branch is closed, its outlet holds the temperature at which the line would start.
        lines = np.array([np.roll(inlets[COLD_IN], -1), np.roll(inlets[HOT_IN], 1)])
        settings = np.vstack([flows / self.scale, np.where(branches > 0, outlets, lines)])
        return Answer(settings, -outcome.objective / self.scale)

    def _inlet(self, side: int, plant: int) -> tuple[float, Any]:
        """A line where it reaches a plant: its temperature in the design, and its move."""
        return float(self.around.state[side, plant]), self.model.move[side, plant] if self.step_k else 0.0

    def _heat(self, row: int, plant: int, upper: tuple[float, Any], lower: tuple[float, Any]) -> Any:
        """A flow times the difference of two temperatures, linearised."""
        heat = self.model.flow[row, plant] * (upper[0] - lower[0])
        if self.step_k and self.around.flows[row, plant]:
            heat += self.scale * float(self.around.flows[row, plant]) * (upper[1] - lower[1])
        return heat

    def _sections(self) -> Iterator[Row]:
        """What leaves one plant reaches the next, and the hot line is the hotter."""
        flow = self.model.flow
        for plant in range(self.problem.plants - 1):
            carried = flow[BYPASS, plant] + flow[HOT_FLOW, plant]
            yield "flow_balance", plant, carried == flow[BYPASS, plant + 1] + flow[COLD_FLOW, plant + 1]
            hot, back = self._inlet(HOT_IN, plant), self._inlet(COLD_IN, plant + 1)
            if hot[0] < back[0] - AT_CORNER_K:
                yield "hot_line_hotter", plant, carried == 0
            elif self.step_k:
                yield "hot_line_hotter", plant, back[1] - hot[1] <= max(0.0, hot[0] - back[0])

    def _mixers(self) -> Iterator[Row]:
        """Each mixer's energy balance, counted from the temperature of what leaves it."""
        duty, last = self.model.duty, self.problem.plants - 1
        for plant in range(last + 1):
            hot, back = self._inlet(HOT_IN, plant), self._inlet(COLD_IN, plant)
            if plant > 0:
                mixed = self._inlet(HOT_IN, plant - 1)
                needed = self._heat(BYPASS, plant, mixed, hot) + self._heat(COLD_FLOW, plant, mixed, back)
                yield "hot_mixer", plant, duty[COLD_IN, plant] == needed
            if plant < last:
                mixed = self._inlet(COLD_IN, plant + 1)
                spare = self._heat(BYPASS, plant, back, mixed) + self._heat(HOT_FLOW, plant, hot, mixed)
                yield "return_mixer", plant, duty[HOT_IN, plant] == spare

    def _outlets(self) -> Iterator[Row]:
        """No branch leaves beyond the site's temperatures, so none has a load without a flow."""
        duty, lowest, highest = self.model.duty, (self.problem.t_min, 0.0), (self.problem.t_max, 0.0)
        for plant in range(self.problem.plants):
            most_given = self._heat(HOT_FLOW, plant, self._inlet(HOT_IN, plant), lowest)
            most_taken = self._heat(COLD_FLOW, plant, highest, self._inlet(COLD_IN, plant))
            for side, most in ((HOT_IN, most_given), (COLD_IN, most_taken)):
                yield "outlet", (side, plant), duty[side, plant] <= most

    def _cascade(self, profile: int) -> Iterator[Row]:
        """No heat passes upward in a plant."""
        problem, duty = self.problem, self.model.duty
        plant = int(problem.owner[profile])
        reaches = problem.heated[profile], problem.cooled[profile]
        inlets = {}
        for side, shift in ((HOT_IN, -problem.dt_cont), (COLD_IN, problem.dt_cont)):
            if reaches[side] and problem.most_flow[HOT_FLOW + side, plant]:
                t_c, move = self._inlet(side, plant)
                inlets[side] = t_c + shift, move
        yield "heating_added", profile, self.model.top_up[profile] >= -self.model.saving[profile]
        if not inlets:
            yield "cascade", (profile, 0, 0), self.model.saving[profile] <= 0
            return
        for point, (at, passing) in enumerate(self._pinch_points(profile, inlets)):
            given, taken = [0.0], [0.0]
            if HOT_IN in inlets and at is not inlets[HOT_IN] and inlets[HOT_IN][0] + self.lean > at[0]:
                given = [duty[HOT_IN, plant], self._heat(HOT_FLOW, plant, inlets[HOT_IN], at)]
            if COLD_IN in inlets:
                taken = [duty[COLD_IN, plant]]
                if at is not inlets[COLD_IN] and inlets[COLD_IN][0] + self.lean < at[0]:
                    taken = [0.0, duty[COLD_IN, plant] - self._heat(COLD_FLOW, plant, at, inlets[COLD_IN])]
            for case, (gain, loss) in enumerate(product(given, taken)):
                most = self.scale * passing + gain - loss
                yield "cascade", (profile, point, case), self.model.saving[profile] <= most

    def _pinch_points(
        self, profile: int, inlets: dict[int, tuple[float, Any]]
    ) -> Iterator[tuple[tuple[float, Any], Any]]:
        """Where a cascade may be pinched, and what passes there now. An inlet keeps to one piece of the profile."""
        t_c, passing = self.problem.points(profile)
        rise, run = np.diff(passing), np.diff(t_c)
        inward = rise[1:] * run[:-1] > rise[:-1] * run[1:]
        for point in [0, *(np.flatnonzero(inward) + 1), len(t_c) - 1]:
            yield (float(t_c[point]), 0.0), float(passing[point])
        for inlet in inlets.values():
            at, move = inlet
            piece = int(np.clip(np.searchsorted(t_c, at + self.lean) - 1, 0, len(run) - 1))
            if self.step_k:
                move.setlb(max(move.lb, min(0.0, t_c[piece] - at)))
                move.setub(min(move.ub, max(0.0, t_c[piece + 1] - at)))
            slope = float(rise[piece] / run[piece])
            yield inlet, float(passing[piece]) + slope * (float(np.clip(at - t_c[piece], 0, run[piece])) + move)
