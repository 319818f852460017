"""The iteration: linearise, solve the step's programme, and move, within limits that close in on the optimum.

Every step is taken, since the next one corrects what it breaks of a curved constraint; the best point on the way is
kept. A direction's reach halves whenever it turns back.
"""

from typing import NamedTuple

from heatweave_engine.arrays import Floats, Ints
from heatweave_engine.exchangers.optimise.balances import EXCHANGER, FRACTION, SIDE, Variables, balance, lay_out
from heatweave_engine.exchangers.optimise.figures import AREA, AREA_PER_KW, FIGURES, Figures, linearise
from heatweave_engine.exchangers.optimise.problem import Problem, Records
from heatweave_engine.exchangers.optimise.simplex import Programme, minimise
from heatweave_engine.exchangers.optimise.step import CAPITAL, OPERATING, PENALTY, write
from heatweave_engine.search.kernels import Kernel, subroutine
from heatweave_engine.tolerances import FEASIBLE

# The score of a network that no duties can balance, in the problem's `money`.
UNBALANCED = 1e9
_WIDEST_REACH = 0.5


class Room(NamedTuple):
    """What one thread works in."""

    variables: Variables
    figures: Figures
    programme: Programme
    totals: Floats
    start: Floats  # the rows' values before a step
    last_step: Floats


class Effort(NamedTuple):
    """An `exact` run scores only feasible points by their cost. A rough one charges violations at their multipliers."""

    steps: int
    reach: float
    exact: bool


def _descend_all(
    problem: Problem, networks: Records, columns: Floats, effort: Effort, room: Room, scores: Floats
) -> None:
    for index in range(len(networks)):
        scores[index] = problem.money * _descend(problem, networks[index], columns[index], effort, room)


# Not a `lean_kernel`, whose fast arithmetic would spoil the finite differences and the infinite areas of `zones`.
descend_all = Kernel(_descend_all, error_model="numpy", _nrt=False)


@subroutine
def _descend(problem: Problem, network: Records, columns: Floats, effort: Effort, room: Room) -> float:
    v, f, lp, totals = room.variables, room.figures, room.programme, room.totals
    sides, count, splits = lay_out(problem, network, columns, v)
    size = balance(problem, network, v, sides, count)
    if size < 0:
        return UNBALANCED
    _keep(network, columns, v, v.route, sides)
    fixed, best = splits * problem.split_price, UNBALANCED
    for e in range(len(network)):
        fixed += network[e].fixed if v.scale[e] > 0 else 0.0
    for j in range(size):
        lp.reach[j], room.last_step[j] = effort.reach, 0.0
    for _ in range(effort.steps):
        linearise(problem, network, v, f, sides, count, size)
        for j in range(totals.shape[1]):
            totals[OPERATING, j] = totals[CAPITAL, j] = 0.0
        totals[CAPITAL, -1] = fixed
        rows, width = write(problem, network, v, f, lp, totals, count, size)
        for row in range(rows):
            room.start[row] = lp.value[row]
        minimise(lp, rows, width)
        broken, penalty, left, gain = _judge(lp, room.start, rows, width)
        score = (totals[OPERATING, -1] + problem.annuity * totals[CAPITAL, -1]) / problem.money
        if broken > FEASIBLE:
            score += penalty + (PENALTY if effort.exact or _crosses(network, v, f) else 0.0)
        improves = score < best
        if improves:
            best = score
            _keep(network, columns, v, v.route, sides)
            for e in range(len(network)):
                network[e].area = f.value[e * FIGURES + AREA] if v.scale[e] > 0 else 0.0
        settled = broken <= FEASIBLE and gain < (1e-11 if effort.exact else 1e-6)
        stuck = left > FEASIBLE and left > 0.98 * broken and not improves
        if settled or stuck:
            break
        _move(v, lp, room.last_step, count, size, 1.0 if improves or left > FEASIBLE else 0.75)
    return best


@subroutine
def _judge(lp: Programme, start: Floats, rows: int, width: int) -> tuple[float, float, float, float]:
    """How far the constraints are broken, what that is worth, what the step leaves of it, and the step's gain."""
    broken, penalty, left, gain = 0.0, 0.0, 0.0, 0.0
    for j in range(width):
        gain -= lp.cost[j] * lp.step[j]
    for row in range(rows):
        before, after = max(start[row], 0.0), max(lp.value[row], 0.0)
        if lp.weight[row] < PENALTY:
            gain += lp.weight[row] * (before - after)
        else:
            broken, left = broken + before, left + after
            penalty += before * (1.5 * lp.multiplier[row] + 1e-3)
    return broken, penalty, left, gain


@subroutine
def _crosses(network: Records, v: Variables, f: Figures) -> bool:
    """Whether an exchanger that has a duty has no area, so that the cost leaves it out."""
    crosses = False
    for e in range(len(network)):
        crosses |= v.value[e] > 1e-6 * v.scale[e] and f.value[e * FIGURES + AREA_PER_KW] == 0
    return crosses


@subroutine
def _move(v: Variables, lp: Programme, last_step: Floats, count: int, size: int, shrink: float) -> None:
    for k in range(count):
        for j in range(size):
            v.value[k] += v.slopes[k, j] * lp.step[j]
    for j in range(size):
        step, reach = lp.step[j], lp.reach[j]
        if step * last_step[j] < 0:
            reach *= 0.5
        elif abs(step) > 0.99 * reach and last_step[j] != 0:
            reach = min(1.6 * reach, _WIDEST_REACH)
        lp.reach[j], last_step[j] = shrink * reach, step


@subroutine
def _keep(network: Records, columns: Floats, v: Variables, route: Ints, sides: int) -> None:
    for e in range(len(network)):
        network[e].load = v.value[e]
    for k in range(len(columns)):
        columns[k] = v.value[len(network) + k]
    for at in range(sides):
        fraction = v.value[route[at, FRACTION]] if route[at, FRACTION] >= 0 else 1.0
        network[route[at, EXCHANGER]].fraction[route[at, SIDE]] = fraction
