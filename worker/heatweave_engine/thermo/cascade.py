"""The problem table and its curves, for streams that may all exchange heat. No solver, O(n log n)."""

from dataclasses import dataclass

import numpy as np

from heatweave import v1 as pb
from heatweave_engine.arrays import Floats, Ints
from heatweave_engine.site.plant import PROCESS, Plant, Segments
from heatweave_engine.thermo.grid import Grid
from heatweave_engine.tolerances import NEGLIGIBLE, ROUNDING


@dataclass(frozen=True, eq=False)
class Cascade:
    """The heat that passes down through each cut of a grid."""

    grid: Grid
    passing: Floats
    load: float  # of all its streams: the scale for tolerances

    @property
    def hot_utility(self) -> float:
        return float(self.passing[0])

    @property
    def cold_utility(self) -> float:
        return float(self.passing[-1])

    @property
    def pinches(self) -> list[float]:
        """Shifted temperatures, hottest first. The ends of the cascade are no pinches."""
        pinched = self.grid.t_c[1:-1][self.passing[1:-1] <= NEGLIGIBLE * self.load]
        return list(dict.fromkeys(pinched.tolist()))


def cascade(plant: Plant) -> Cascade:
    """Cascade all the plant's streams with the least hot utility, ignoring its restrictions."""
    grid = Grid.full(plant.segments)
    surplus = net_surplus(plant, grid)
    passing, load = surplus - surplus.min(), float(plant.segments.load.sum())
    passing[passing <= ROUNDING * load] = 0
    return Cascade(grid, passing, load)


def net_surplus(plant: Plant, grid: Grid) -> Floats:
    """Hot streams' heat less cold streams' above each cut."""
    cold, hot = grid.heat(plant.segments, plant.hot[plant.segments.stream].astype(np.int64), 2)
    return np.concatenate([[0.0], np.cumsum(hot - cold)])


def curve(grid: Grid, heat_at_cuts: Floats) -> pb.Curve:
    return pb.Curve(t_c=grid.t_c[::-1].tolist(), heat_kw=heat_at_cuts[::-1].tolist())


def composite_curves(plant: Plant, table: Cascade) -> pb.CompositeCurves:
    """All four composite curves in one pass, which takes a small job half the time of four passes."""
    both = Segments.joined(plant.segments.real(), plant.segments)
    is_cold = ~plant.hot[plant.segments.stream]
    hot, cold, shifted_hot, shifted_cold = composites(
        both, np.append(is_cold, is_cold + 2), [0, table.cold_utility] * 2
    )
    grand = curve(table.grid, table.passing) if plant.names else pb.Curve()
    return pb.CompositeCurves(hot=hot, cold=cold, shifted_hot=shifted_hot, shifted_cold=shifted_cold, grand=grand)


def composites(segments: Segments, row: Ints, starts_kw: list[float]) -> list[pb.Curve]:
    """A curve for each row, with points at the ends of its own segments alone."""
    grid = Grid.full(segments)
    heat = np.column_stack([starts_kw, grid.heat(segments, row, len(starts_kw))[:, ::-1]]).cumsum(axis=1)
    corner = np.zeros(heat.shape, dtype=bool)
    for cut in grid.ends(segments):
        corner[row, len(grid) - cut] = True
    t_c = grid.t_c[::-1]
    return [pb.Curve(t_c=t_c[own].tolist(), heat_kw=kw[own].tolist()) for kw, own in zip(heat, corner, strict=True)]


def integrated_curves(plant: Plant) -> pb.IntegratedCurves:
    """The units against the process, for a balanced plant: the gap between the two is the heat cascaded."""
    process = cascade(plant.process())
    curves = pb.IntegratedCurves(process=curve(process.grid, process.passing) if process.load else None)
    units = plant.select(plant.unit != PROCESS)
    if units.names:
        grid = Grid.full(units.segments)
        curves.utilities.CopyFrom(curve(grid, process.hot_utility - net_surplus(units, grid)))
    return curves
