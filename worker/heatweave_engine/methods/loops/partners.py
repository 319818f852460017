"""Which zones and utilities a unit takes its heat from, and gives it to."""

from collections import defaultdict

import numpy as np

from heatweave import v1 as pb
from heatweave_engine.site.plant import PROCESS, Plant
from heatweave_engine.thermo.flow import max_flow
from heatweave_engine.thermo.grid import Grid
from heatweave_engine.tolerances import VERIFIED
from heatweave_engine.verify.loops import Flows


def stream_flows(balanced: Plant) -> Flows:
    """One way in which all the streams can exchange their heat. Streams with few partners choose first."""
    grid, (hots, colds) = Grid.inlets(balanced), (np.flatnonzero(side) for side in (balanced.hot, ~balanced.hot))
    heat = grid.stream_heat(balanced)
    hot, cold, interval, load = max_flow(heat[hots], heat[colds], balanced.relation.matrix(hots, colds)).transfers
    return Flows(balanced.names, grid.t_c, grid.below, (hots[hot], colds[cold], interval, load))


def add_partners(duty: pb.UnitDuty, balanced: Plant, flows: Flows) -> None:
    """Fill in the duty's sources and sinks."""
    own = np.array([owner == duty.name for owner in balanced.owners], dtype=bool)
    hot, cold, _, load = flows.transfers
    for shares, mine, theirs in ((duty.sources, cold, hot), (duty.sinks, hot, cold)):
        totals: dict[tuple[str, str], float] = defaultdict(float)
        for stream, kw in zip(theirs[own[mine]].tolist(), load[own[mine]].tolist(), strict=True):
            in_process = balanced.unit[stream] == PROCESS
            totals[("zone", balanced.zones[stream]) if in_process else ("unit", balanced.owners[stream])] += kw
        for (field, name), kw in sorted(totals.items(), key=lambda item: -item[1]):
            if kw > VERIFIED * duty.heat_kw:
                shares.add(load_kw=kw, **{field: name})
