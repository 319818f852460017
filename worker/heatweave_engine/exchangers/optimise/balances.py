"""From a network's records to its variables, and the directions in which they can move with every balance kept.

The variables are the duties, then the problem's columns, then the flow fraction of each branch of a split.
"""

from typing import NamedTuple

from heatweave_engine.arrays import Floats, Ints
from heatweave_engine.exchangers.optimise.problem import Problem, Records
from heatweave_engine.search.kernels import subroutine
from heatweave_engine.tolerances import NEGLIGIBLE, SOLVER_NOISE

# The columns of `route`, which lists the exchangers' sides in the order in which the streams pass them.
KEY, EXCHANGER, SIDE, STREAM, BEGINS, FRACTION = range(6)
# What a side begins.
NOTHING, BRANCH, GROUP, ROUTE = range(4)
_PLACES = 4096


class Variables(NamedTuple):
    """`slopes[variable, direction]` is how the variable moves; `moved[direction]` is the one that defines it."""

    route: Ints
    value: Floats
    scale: Floats
    slopes: Floats
    equations: Floats
    solved_for: Ints  # by equation
    moved: Ints


@subroutine
def lay_out(problem: Problem, network: Records, columns: Floats, v: Variables) -> tuple[int, int, int]:
    """Fill the route and the variables. Return how many there are of each, and the splits to pay for."""
    route, count, sides = v.route, len(network) + len(columns), 0
    for e in range(len(network)):
        one = network[e]
        used = one.stream[0] >= 0
        v.value[e] = one.load if used else 0.0
        v.scale[e] = min(problem.scale[one.stream[0]], problem.scale[one.stream[1]]) if used else 0.0
        for side in range(2):
            if used and one.position[side] > 0:
                key = ((one.stream[side] * _PLACES + one.position[side]) * _PLACES + one.branch[side]) * _PLACES
                key, at = key + one.step[side], sides
                while at > 0 and route[at - 1, KEY] > key:
                    for field in range(BEGINS):
                        route[at, field] = route[at - 1, field]
                    at -= 1
                route[at, KEY], route[at, EXCHANGER], route[at, SIDE] = key, e, side
                route[at, STREAM] = one.stream[side]
                sides += 1
    for k in range(len(columns)):
        closed = problem.columns[k].optional and columns[k] == 0
        v.value[len(network) + k], v.scale[len(network) + k] = columns[k], 0.0 if closed else problem.columns[k].scale
    for at in range(sides):
        key, before, begins = route[at, KEY] // _PLACES, route[at - 1, KEY] // _PLACES if at else -1, NOTHING
        while begins < ROUTE and key != before:
            key, before, begins = key // _PLACES, before // _PLACES, begins + 1
        route[at, BEGINS], route[at, FRACTION] = begins, -1
    count, splits = _fractions(problem, network, v, sides, count)
    return sides, count, splits


@subroutine
def _fractions(problem: Problem, network: Records, v: Variables, sides: int, count: int) -> tuple[int, int]:
    route, splits, free, start = v.route, 0, 0, 0
    while start < sides:
        end, branches, first = start + 1, 1, count
        while end < sides and route[end, BEGINS] < GROUP:
            branches += route[end, BEGINS]
            end += 1
        if route[start, BEGINS] == ROUTE:
            free = problem.free_splits[route[start, STREAM]]
        splits, free = splits + max(0, branches - 1 - free), max(0, free - branches + 1)
        for at in range(start, end if branches > 1 else start):
            if route[at, BEGINS] != NOTHING:
                v.value[count], v.scale[count] = 1e-3, 0.5
                count += 1
            route[at, FRACTION] = count - 1
            v.value[count - 1] = max(v.value[count - 1], network[route[at, EXCHANGER]].fraction[route[at, SIDE]])
        total = 0.0
        for k in range(first, count):
            total += v.value[k]
        for k in range(first, count):
            v.value[k] /= total
        start = end
    return count, splits


@subroutine
def balance(problem: Problem, network: Records, v: Variables, sides: int, count: int) -> int:
    """Make the variables balance, and return the number of directions; or -1 if no duties can balance.

    Gauss-Jordan elimination solves for the columns first, then for heaters and coolers, so that they take up what the
    other exchangers leave.
    """
    equations, rows = v.equations, _write_equations(problem, network, v, sides, count)
    directions = 0
    for turn in range(4):
        for k in range(count):
            if v.scale[k] > 0 and _turn(problem, network, k) == turn and not _solve_for(v, rows, count, k):
                v.moved[directions] = k
                directions += 1
    for k in range(count):
        for j in range(directions):
            v.slopes[k, j] = v.scale[k] if k == v.moved[j] else 0.0
    for row in range(rows):
        k, value = v.solved_for[row], equations[row, count]
        if k < 0:
            if abs(value) > SOLVER_NOISE * problem.scale[min(row, len(problem.scale) - 1)]:
                return -1
            continue
        for j in range(directions):
            value -= equations[row, v.moved[j]] * v.value[v.moved[j]]
            v.slopes[k, j] = -equations[row, v.moved[j]] * v.scale[v.moved[j]]
        v.value[k] = value
    return directions


@subroutine
def _write_equations(problem: Problem, network: Records, v: Variables, sides: int, count: int) -> int:
    equations, route, rows = v.equations, v.route, len(problem.held)
    for row in range(rows + count - len(network) - len(problem.columns)):
        v.solved_for[row] = -1
        for k in range(count + 1):
            equations[row, k] = 0.0
    for row in range(rows):
        equations[row, count] = problem.held[row]
        for k in range(len(problem.columns)):
            equations[row, len(network) + k] = problem.matrix[row, k]
    for e in range(len(network)):
        if network[e].stream[0] >= 0:
            equations[network[e].stream[0], e] = equations[network[e].stream[1], e] = 1.0
    for at in range(sides):
        if route[at, FRACTION] >= 0:
            rows += route[at, BEGINS] >= GROUP
            equations[rows - 1, route[at, FRACTION]] = equations[rows - 1, count] = 1.0
    return rows


@subroutine
def _turn(problem: Problem, network: Records, k: int) -> int:
    if k >= len(network):
        return 0
    if network[k].load <= 0:
        return 3
    return 2 if problem.is_process[network[k].stream[0]] and problem.is_process[network[k].stream[1]] else 1


@subroutine
def _solve_for(v: Variables, rows: int, count: int, k: int) -> bool:
    equations, row, pivot = v.equations, -1, NEGLIGIBLE
    for other in range(rows):
        if v.solved_for[other] < 0 and abs(equations[other, k]) > abs(pivot):
            row, pivot = other, equations[other, k]
    if row < 0:
        return False
    v.solved_for[row] = k
    for column in range(count + 1):
        equations[row, column] /= pivot
    for other in range(rows):
        factor = equations[other, k]
        if other != row and factor != 0:
            for column in range(count + 1):
                equations[other, column] -= factor * equations[row, column]
    return True
