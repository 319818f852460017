"""The way in to the optimiser, and between its records and a `Structure`."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from heatweave_engine.arrays import Floats, Ints
from heatweave_engine.exchangers.optimise.balances import FRACTION, Variables
from heatweave_engine.exchangers.optimise.descent import Effort, Room, descend_all
from heatweave_engine.exchangers.optimise.figures import FIGURES, Figures
from heatweave_engine.exchangers.optimise.problem import EXCHANGER, NO_LIMIT, Problem, Records
from heatweave_engine.exchangers.optimise.simplex import Programme
from heatweave_engine.exchangers.profiles import Piece, Profiles
from heatweave_engine.exchangers.structure import Branch, Group, Structure, fractions


def optimise(
    problem: Problem, networks: Records, columns: Floats, steps: int, *, reach: float = 0.25, exact: bool = False
) -> Floats:
    """Improve `networks[network, exchanger]` and `columns[network, column]` in place, and return their yearly costs.

    `reach` is the first step, as a part of each variable's scale. A network that breaks a constraint costs more than it
    is worth; with `exact`, more than `PENALTY` times the problem's `money`.
    """
    scores = np.empty(len(networks))
    descend_all(problem, networks, columns, Effort(steps, reach, exact), _room(problem, networks.shape[1]), scores)
    return scores


def _room(problem: Problem, exchangers: int) -> Room:
    count = 3 * exchangers + len(problem.columns)
    limited = min(problem.budget, problem.payback) < NO_LIMIT
    size = count + limited * exchangers
    equations, rows = len(problem.held) + 2 * exchangers, 2 * count + 8 * exchangers + 3 * size + 2

    def floats(*shape: int) -> Floats:
        return np.empty(shape)

    def ints(*shape: int) -> Ints:
        return np.empty(shape, np.int64)

    variables = Variables(
        ints(2 * exchangers, FRACTION + 1),
        floats(count),
        floats(count),
        floats(count, count),
        floats(equations, count + 1),
        ints(equations),
        ints(count),
    )
    figures = FIGURES * exchangers
    return Room(
        variables,
        Figures(
            floats(figures),
            floats(figures, count),
            floats(exchangers, 4),
            floats(count),
            floats(exchangers, 4),
            floats(FIGURES),
        ),
        Programme(
            floats(rows, size),
            floats(rows),
            floats(rows),
            floats(rows),
            floats(size),
            floats(size),
            ints(size),
            floats(size),
        ),
        floats(2, size + 1),
        floats(rows),
        floats(size),
    )


def piece_records(profiles: Profiles) -> tuple[Records, Ints]:
    """`Profiles.table` as arrays, for a `Problem`."""
    pieces, first = profiles.table
    return np.array(pieces, [(name, np.float64) for name in Piece._fields]), np.array(first, np.int64)


def records_of(structure: Structure, loads: Sequence[float]) -> Records:
    """The network with no prices or limits."""
    network = np.zeros(len(loads), EXCHANGER)
    network["stream"], network["load"] = np.reshape(structure.pairs, (-1, 2)), loads
    network["fraction"], network["exponent"] = 1, 1
    network["most_area"] = network["least_approach"] = NO_LIMIT
    for stream, groups in structure.routes.items():
        side = 0 if structure.profiles.plant.hot[stream] else 1
        for position, group in enumerate(groups, 1):
            shares = fractions(group, [sum(loads[index] for index in branch.exchangers) for branch in group])
            for number, (branch, share) in enumerate(zip(group, shares, strict=True), 1):
                for step, index in enumerate(branch.exchangers, 1):
                    for field, value in (("position", 2 * position), ("branch", number), ("step", 2 * step)):
                        network[field][index, side] = value
                    network["fraction"][index, side] = share
    return network


def structure_of(profiles: Profiles, network: Records) -> Structure:
    """The structure of records that are all in use. The branches of a group share its stream's whole flow."""
    places: dict[int, dict[int, dict[int, list[int]]]] = defaultdict(lambda: defaultdict(lambda: defaultdict(list)))
    sides = zip(*(network[field].ravel().tolist() for field in ("stream", "position", "branch", "step")), strict=True)
    for at, (stream, position, branch, _) in sorted(enumerate(sides), key=lambda side: side[1]):
        if position:
            places[stream][position][branch].append(at)
    stated = network["fraction"].ravel().tolist()
    routes: dict[int, list[Group]] = {stream: [] for stream in places}
    for stream, groups in places.items():
        for group in groups.values():
            branches = [([at // 2 for at in own], max(1e-9, *(stated[at] for at in own))) for own in group.values()]
            if len(branches) == 1:
                routes[stream] += [[Branch([index])] for index in branches[0][0]]
            else:
                whole = sum(share for _, share in branches)
                routes[stream].append([Branch(members, share / whole) for members, share in branches])
    return Structure(profiles, [(hot, cold) for hot, cold in network["stream"].tolist()], routes)
