"""The investment in a balanced plant's exchangers (Becker and Maréchal 2012, equation 25):

    investment = N * reference_cost * (A / N) ** exponent

N, the fewest connections, is one less than the streams. A is the area for vertical heat exchange between the balanced
composite curves, in real temperatures (Townsend and Linnhoff's target):

    A = sum over enthalpy intervals of (sum over streams of heat / film coefficient) / LMTD
"""

import numpy as np

from heatweave_engine.arrays import Floats
from heatweave_engine.site.plant import Plant, Segments
from heatweave_engine.thermo.grid import Grid

DEFAULT_HTC = 1.0
# Streams with no approach temperature would need an infinite area.
_LEAST_APPROACH_K = 0.1


def area_target(plant: Plant) -> float:
    is_hot = plant.hot[plant.segments.stream]
    curves = [_composite(plant.segments.take(side).real()) for side in (is_hot, ~is_hot)]
    edges = np.unique(np.concatenate([part for part, _, _ in curves]))
    # Slivers between edges that differ only by rounding would pair the wrong temperatures.
    wide = np.diff(edges) > 1e-8
    ends = np.stack([edges[:-1][wide], edges[1:][wide]])
    temperatures, resistance = [], np.zeros(ends.shape[1])
    for part, t_c, over_htc in curves:
        piece = np.searchsorted(part, ends.mean(axis=0)) - 1
        along = (ends - part[piece]) / np.diff(part)[piece]
        temperatures.append(t_c[piece] + along * np.diff(t_c)[piece])
        resistance += (along[1] - along[0]) * over_htc[piece]
    one, other = np.maximum(temperatures[0] - temperatures[1], _LEAST_APPROACH_K)
    alike = np.isclose(one, other, rtol=1e-6)
    lmtd = np.where(alike, one, (one - other) / np.log(np.where(alike, 2.0, one / other)))
    return float((resistance / lmtd).sum())


def investment(area_m2: float, connections: int, reference_cost: float, exponent: float) -> float:
    return float(connections * reference_cost * (area_m2 / connections) ** exponent)


def _composite(segments: Segments) -> tuple[Floats, Floats, Floats]:
    """From the cold end: the part of the heat below each cut, its temperature, and heat over htc between cuts."""
    grid = Grid.full(segments)
    heat = np.append(0.0, grid.heat(segments)[0, ::-1].cumsum())
    over_htc = segments._replace(load=segments.load / np.nan_to_num(segments.htc, nan=DEFAULT_HTC))
    return heat / heat[-1], grid.t_c[::-1], grid.heat(over_htc)[0, ::-1]
