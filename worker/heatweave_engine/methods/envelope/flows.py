"""An envelope at fixed factors from maximum flows, with a lower bound on its heat. No solver.

Between two pinches, a maximum flow from the hot end leaves unmet the coldest demands possible, and one from the cold
end leaves over the hottest supplies possible. If what is left over can heat what is unmet, that is the envelope. If it
falls short at some cut, at least that much more must be carried, and direct exchanges across the cut are given up.
"""

from itertools import pairwise

import numpy as np

from heatweave_engine.arrays import Bools, Floats, Ints
from heatweave_engine.methods.envelope.hottest_first import serve_hottest_first
from heatweave_engine.thermo.flow import Transfers
from heatweave_engine.tolerances import IMBALANCE

_TURNS = 12


def by_flows(supply: Floats, demand: Floats, allowed: Bools, pinches: list[int]) -> tuple[Floats, Floats, float]:
    """The heat collected and delivered by `[group, interval]`, and the least that any envelope carries."""
    parts = [
        _between_pinches(supply[:, top:bottom], demand[:, top:bottom], allowed)
        for top, bottom in pairwise([0, *pinches, supply.shape[1]])
    ]
    collected, delivered, bounds = zip(*parts, strict=True)
    return np.hstack(collected), np.hstack(delivered), sum(bounds)


def _between_pinches(supply: Floats, demand: Floats, allowed: Bools) -> tuple[Floats, Floats, float]:
    collected, crumb, bound = np.zeros_like(supply), IMBALANCE * supply.sum(), 0.0
    for turn in range(_TURNS):
        _, delivered = serve_hottest_first((supply - collected).clip(0), demand, allowed)
        served = (demand - delivered).clip(0)
        mirrored, left_over = serve_hottest_first(served[:, ::-1], supply[:, ::-1], allowed.T)
        collected = left_over[:, ::-1]
        held = (collected.sum(axis=0) - delivered.sum(axis=0)).cumsum()
        if turn == 0:
            bound = float(delivered.sum() - min(0.0, held.min()))
        if held.min() >= -crumb:
            break
        # Mend the worst cut alone and let the flows settle again, which often mends others. The last turn mends all.
        hot, top, cold, bottom, load = _exchanges(mirrored, served)
        for cut in [held.argmin()] if turn < _TURNS - 1 else range(len(held)):
            for index in np.flatnonzero((top <= cut) & (cut < bottom) & (load > 0)):
                if held[cut] >= -crumb:
                    break
                amount = min(load[index], -held[cut])
                load[index] -= amount
                held[top[index] : bottom[index]] += amount
                collected[hot[index], top[index]] += amount
                delivered[cold[index], bottom[index]] += amount
    return collected, delivered, bound


def _exchanges(mirrored: Transfers, served: Floats) -> tuple[Ints, Ints, Ints, Ints, Floats]:
    """Hot group and interval, cold group and interval, and load of each direct exchange, the coldest taker first."""
    last, pieces = served.shape[1] - 1, []
    for cold in np.unique(mirrored.hot):
        own = np.flatnonzero(mirrored.hot == cold)
        own = own[np.argsort(-mirrored.interval[own], kind="stable")]
        given, taken = mirrored.load[own].cumsum(), served[cold].cumsum()
        edges = np.unique(np.concatenate([[0.0], given, taken]).clip(0, min(given[-1], taken[-1])))
        source, bottom = own[np.searchsorted(given, edges[1:])], np.searchsorted(taken, edges[1:])
        top = last - mirrored.interval[source]
        pieces.append((mirrored.cold[source], top, np.full(len(source), cold), bottom, np.diff(edges)))
    if not pieces:
        none = np.zeros(0, dtype=np.int64)
        return none, none, none, none, np.zeros(0)
    hots, tops, colds, bottoms, loads = map(np.concatenate, zip(*pieces, strict=True))
    order = np.argsort(-bottoms, kind="stable")
    return hots[order], tops[order], colds[order], bottoms[order], loads[order]
