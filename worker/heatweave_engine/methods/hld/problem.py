"""A balanced plant and a request, as the arrays that the search, the bounds and the model share."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from heatweave import v1 as pb
from heatweave._checks import quote
from heatweave_engine.arrays import Bools, Floats, Ints
from heatweave_engine.context import NoAnswerError
from heatweave_engine.methods.hld import regions
from heatweave_engine.methods.hld.loads import IDLE, TOLERANCE, Duties, balance, take
from heatweave_engine.site.plant import Plant
from heatweave_engine.thermo.flow import Transfers
from heatweave_engine.thermo.grid import Grid

# Unless it says otherwise, a required match carries this part of the most that its streams can exchange.
DEFAULT_REQUIRED_SHARE = 0.01
# A solver could not tell a smaller part from nothing.
_LEAST_REQUIRED_SHARE = 1e-5


@dataclass(frozen=True, eq=False)
class Problem:
    """Hot and cold streams are numbered apart, and matrices are by `[hot, cold]`."""

    plant: Plant
    grid: Grid
    hots: Ints  # each hot stream's index in the plant
    colds: Ints
    duties: Duties
    hot_region: Ints  # by [hot, interval]
    cold_region: Ints
    regions: list[regions.Region]
    capacity: Floats  # the most that a pair can exchange in any solution; zero if it is not allowed
    weight: Floats
    min_load: Floats  # above zero for a required match

    @cached_property
    def possible(self) -> Bools:
        return self.capacity > 0

    @cached_property
    def required(self) -> Bools:
        return self.min_load > 0

    @cached_property
    def weighted(self) -> bool:
        """Whether the pairs' weights differ."""
        return bool(np.ptp(self.weight[self.possible]))

    @cached_property
    def step(self) -> float:
        """What every objective is a multiple of, or zero if the weights have no such measure."""
        weights = self.weight[self.possible]
        for scale in 10.0 ** np.arange(5):
            whole = np.rint(weights * scale)
            if whole.any() and np.allclose(weights * scale, whole, rtol=1e-12, atol=0):
                return float(np.gcd.reduce(whole.astype(np.int64)) / scale)
        return 0.0

    def round_up(self, bound: float) -> float:
        """The least objective that is possible at or above a bound."""
        return round(float(np.ceil(bound / self.step - 1e-5)) * self.step, 9) + 0.0 if self.step else bound

    def objective(self, matched: Bools) -> float:
        total = float(self.weight[matched].sum())
        return round(total, 9) if self.step else total

    @cached_property
    def region_temperatures(self) -> list[tuple[float, float]]:
        """The highest and lowest shifted temperature of the streams in each region."""
        segments, t_c = self.plant.segments, self.grid.t_c
        region = np.zeros((len(self.plant.names), len(self.grid)), dtype=np.int64)
        region[self.hots], region[self.colds] = self.hot_region, self.cold_region
        segment, interval = np.nonzero(np.diff(self.grid.heat_above(segments), axis=1) > 0)
        where = region[segments.stream[segment], interval]
        high = np.minimum(segments.t_high[segment], t_c[interval])
        low = np.maximum(segments.t_low[segment], t_c[interval + 1])
        return [(high[where == index].max(), low[where == index].min()) for index in range(len(self.regions))]

    def region_transfers(self, transfers: Transfers, index: int) -> Transfers:
        """The transfers within one region, numbered as it numbers streams and intervals."""
        region = self.regions[index]
        hot, cold, interval, _ = transfers
        within = (self.hot_region[hot, interval] == index) & (self.cold_region[cold, interval] == index)
        hot, cold, interval, load = take(transfers, within & np.isin(hot, region.hots))
        return Transfers(
            np.searchsorted(region.hots, hot),
            np.searchsorted(region.colds, cold),
            interval - region.intervals.start,
            load,
        )

    def region_duties(self, whole: Duties, index: int) -> Duties:
        """One region's part of some duties."""
        region = self.regions[index]
        supply = (whole.supply * (self.hot_region == index))[region.hots, region.intervals]
        demand = (whole.demand * (self.cold_region == index))[region.colds, region.intervals]
        return Duties(supply, demand, whole.hot_loads[region.hots], whole.cold_loads[region.colds])


def build(plant: Plant, request: pb.HldRequest) -> Problem:
    """Raises NoAnswerError if a required match can carry no heat, or not enough."""
    hots, colds = np.flatnonzero(plant.hot), np.flatnonzero(~plant.hot)
    grid = Grid.inlets(plant)
    heat = grid.stream_heat(plant)
    duties = Duties(heat[hots], heat[colds], plant.loads[hots], plant.loads[colds])

    groups = duties.merged(plant.relation.group[hots], plant.relation.group[colds])
    transfers, supply = balance(groups, plant.relation.allowed)
    groups = groups._replace(supply=supply)
    noise_kw = min(IDLE * plant.loads.sum(), 1e-3 * plant.loads.min())
    hot_region, cold_region = regions.label(groups, plant.relation.allowed, transfers, noise_kw)
    hot_region, cold_region = hot_region[plant.relation.group[hots]], cold_region[plant.relation.group[colds]]
    parts = regions.split(duties, plant.relation.matrix(hots, colds), hot_region, cold_region)
    capacity = np.zeros((len(hots), len(colds)))
    for region in parts:
        capacity[region.pairs] += region.capacity

    hot_rows, cold_rows = _rows(plant, hots), _rows(plant, colds)
    weight, min_load = np.ones_like(capacity), np.zeros_like(capacity)
    for entry in request.weights:
        weight[np.ix_(hot_rows.get(entry.hot, []), cold_rows.get(entry.cold, []))] = entry.weight
    for match in request.required:
        for name, rows in ((match.hot, hot_rows), (match.cold, cold_rows)):
            if name not in rows:
                raise _impossible(match, f"targeting does not use {quote(name)}")
        hot, cold = hot_rows[match.hot][0], cold_rows[match.cold][0]
        if not plant.relation.matrix(hots[[hot]], colds[[cold]]).all():
            raise _impossible(match, "the restrictions keep the two apart")
        min_load[hot, cold] = _least_load(match, capacity[hot, cold])
    return Problem(plant, grid, hots, colds, duties, hot_region, cold_region, parts, capacity, weight, min_load)


def _rows(plant: Plant, streams: Ints) -> dict[str, list[int]]:
    """The rows that each name stands for."""
    rows: dict[str, list[int]] = {}
    for row, stream in enumerate(streams.tolist()):
        for name in {plant.names[stream], plant.owners[stream]}:
            rows.setdefault(name, []).append(row)
    return rows


def _least_load(match: pb.RequiredMatch, capacity: float) -> float:
    if not capacity:
        raise _impossible(match, "at their temperatures, the two can exchange no heat without raising the targets")
    if match.min_load_kw > capacity * (1 + TOLERANCE):
        raise _impossible(match, f"the two can exchange at most {capacity:,.6g} kW without raising the targets")
    least = match.min_load_kw or DEFAULT_REQUIRED_SHARE * capacity
    return float(np.clip(least, _LEAST_REQUIRED_SHARE * capacity, capacity))


def _impossible(match: pb.RequiredMatch, why: str) -> NoAnswerError:
    message = f"The required match of {quote(match.hot)} and {quote(match.cold)} is impossible: {why}."
    return NoAnswerError(pb.TERMINATION_INFEASIBLE, message)
