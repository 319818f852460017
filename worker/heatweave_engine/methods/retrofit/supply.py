"""The heat that utilities and units pass between themselves, as a boiler does to its steam."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from heatweave import v1 as pb
from heatweave_engine.arrays import Floats
from heatweave_engine.site.plant import PROCESS, Plant
from heatweave_engine.thermo.flow import max_flow
from heatweave_engine.thermo.grid import Grid
from heatweave_engine.tolerances import NEGLIGIBLE, SOLVER_NOISE


def factors_of(plant: Plant, system: pb.UtilitySystem) -> Floats:
    factor = {unit.name: unit.factor for unit in system.units}
    return np.array([factor.get(unit.name, 0.0) for unit in plant.units])


def left_over(plant: Plant, factors: Floats, duties: Floats) -> Floats:
    """What the exchangers' duties leave of each stream of a unit."""
    left = (plant.scale(factors * plant.listed) * plant.loads - duties) * (plant.unit != PROCESS)
    return np.where(left > SOLVER_NOISE * duties.max(), left, 0.0)


def circuits(plant: Plant, left: Floats) -> list[Floats]:
    """The heat left over, split into sets of streams that balance each other. Each can run at any multiple of that."""
    if not (pairs := list(pair_loads(plant.scaled(left / plant.loads)))):
        return []
    graph = coo_array((np.ones(len(pairs)), tuple(np.transpose(pairs))), shape=(len(left), len(left)))
    parts = connected_components(graph, directed=False)[1]
    found = [left * (parts == part) for part in np.unique(parts[left > 0])]
    signs = np.where(plant.hot, 1, -1)
    return found if all(abs(signs @ one) <= 10 * SOLVER_NOISE * left.sum() for one in found) else [left]


def pair_loads(plant: Plant) -> dict[tuple[int, int], float]:
    """One way to exchange the most heat among a plant's streams, by hot and cold stream."""
    heat = Grid.inlets(plant).stream_heat(plant)
    hots, colds = np.flatnonzero(plant.hot), np.flatnonzero(~plant.hot)
    transfers = max_flow(heat[hots], heat[colds], plant.relation.matrix(hots, colds)).transfers
    loads: dict[tuple[int, int], float] = {}
    for hot, cold, load in zip(
        hots[transfers.hot].tolist(), colds[transfers.cold].tolist(), transfers.load, strict=True
    ):
        loads[hot, cold] = loads.get((hot, cold), 0.0) + float(load)
    return {pair: load for pair, load in loads.items() if load > NEGLIGIBLE * plant.loads.max()}
