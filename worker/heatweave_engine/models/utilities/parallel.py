"""Heat balances with Morandin's parallel split: each stream is shared among its cliques at one ratio.

    sum over cliques c of share[s, c] = 1, or the factor of the stream's unit                  (whole)
    sum over streams s of share[s, c] * (heat of s above cut k, signed) >= 0                   (cascade, his equation 1)

with equality at the last cut, since the utilities are among the streams.
"""

from collections import defaultdict
from itertools import islice
from typing import Any

import numpy as np
import pyomo.core as pyo

from heatweave.errors import Fault, InvalidInputError
from heatweave_engine.arrays import Floats, Ints
from heatweave_engine.site.plant import PROCESS, Plant
from heatweave_engine.thermo import certificates
from heatweave_engine.thermo.cascade import net_surplus
from heatweave_engine.thermo.grid import Grid

_MOST_CLIQUES = 2000


def stream_cliques(plant: Plant) -> list[Ints]:
    """The largest sets of streams with no restriction among them. Forbidden pairs divide the zones' cliques."""
    import networkx as nx

    relation = plant.relation
    members = defaultdict(list)
    for stream, (hot, index) in enumerate(zip(plant.hot.tolist(), relation.group.tolist(), strict=True)):
        group = (relation.hot_groups if hot else relation.cold_groups)[index]
        members[relation.zones.index(group.zone), group.bans, hot and bool(group.bans)].append(stream)
    nodes = list(members)
    graph = nx.empty_graph(len(nodes))
    for first, (zone, bans, hot) in enumerate(nodes):
        for second, (other_zone, other_bans, other_hot) in enumerate(nodes[:first]):
            if relation.adjacent[zone, other_zone] and (hot == other_hot or set(bans).isdisjoint(other_bans)):
                graph.add_edge(first, second)
    cliques = sorted(map(sorted, islice(nx.find_cliques(graph), _MOST_CLIQUES + 1)))
    if len(cliques) > _MOST_CLIQUES:
        reason = f"the restrictions make over {_MOST_CLIQUES} cliques, too many for the parallel split"
        raise InvalidInputError([Fault("target.split", reason)])
    return [np.sort(np.concatenate([members[nodes[node]] for node in clique])) for clique in cliques]


class Parallel:
    """The cliques' cascades. After a solve, `shares[clique]` has the share of each of `cliques[clique]`."""

    def __init__(self, plant: Plant) -> None:
        self.plant = plant
        self.cliques = stream_cliques(plant)
        self.shares: list[Floats] = []
        self._variables: list[list[Any]] = []

    def write(self, block: Any, factor: Any) -> None:
        block.share = pyo.VarList(domain=pyo.NonNegativeReals)
        block.whole, block.cascade = pyo.ConstraintList(), pyo.ConstraintList()
        self._variables = [[block.share.add() for _ in clique] for clique in self.cliques]
        of_stream = defaultdict(list)
        for clique, shares in zip(self.cliques, self._variables, strict=True):
            for stream, share in zip(clique.tolist(), shares, strict=True):
                of_stream[stream].append(share)
            part = self.plant.select(clique)
            above = Grid.inlets(part).stream_heat(part).cumsum(axis=1) * np.where(part.hot, 1, -1)[:, None]
            for cut, heats in enumerate(above.T.tolist(), start=1):
                if any(heats):
                    surplus = sum(heat * share for heat, share in zip(heats, shares, strict=True) if heat)
                    block.cascade.add(surplus >= 0 if cut < above.shape[1] else surplus == 0)
        for stream, unit in enumerate(self.plant.unit.tolist()):
            block.whole.add(sum(of_stream[stream]) == (1 if unit == PROCESS else factor[unit]))

    def refine(self, factors: Floats) -> bool:
        """The model is complete, so this only verifies: the shares add up, and every clique's cascade closes."""
        plant = self.plant
        self.shares = [np.array([max(0.0, share.value) for share in shares]) for shares in self._variables]
        scale = plant.scale(factors)
        slack = 1e-8 * float(scale @ plant.loads)
        total = np.bincount(np.concatenate(self.cliques), np.concatenate(self.shares), len(scale))
        certificates.require(
            abs(total - scale) <= certificates.TOLERANCE * scale + slack / plant.loads, "shares do not add up"
        )
        for clique, shares in zip(self.cliques, self.shares, strict=True):
            part = plant.select(clique).scaled(shares)
            real = clique[[unit == PROCESS or not plant.units[unit].supplied for unit in plant.unit[clique]]]
            allowed = plant.relation.matrix(real[plant.hot[real]], real[~plant.hot[real]])
            certificates.require(allowed, "a clique breaks a restriction")
            surplus = net_surplus(part, Grid.full(part.segments))
            margin = certificates.TOLERANCE * part.loads.sum() + slack
            certificates.require(
                surplus.min() >= -margin and surplus[-1] <= margin, "a clique's cascade does not close"
            )
        return False
