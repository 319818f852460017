"""The most heat that can be recovered under a may-exchange relation, as a maximum flow. No solver.

Rows are streams or groups of streams. A hot row's heat cascades down its own intervals, and may leave at any of them
for the same interval of a cold row that it is allowed to heat (Papoulias and Grossmann 1983).
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from heatweave_engine.arrays import Bools, Floats, Ints, table_of
from heatweave_engine.search.kernels import kernel
from heatweave_engine.tolerances import CRUMB

# Below this many (row, interval) nodes, plain Python is done before Numba has been imported.
_SMALL = 1500
# But this many in all take about as long as that.
_MANY_SMALL = 150_000
_small_nodes = 0
# A stop against rounding error alone; a flow cut short by it fails its verification.
_MOST_SWEEPS = 100_000
# The columns of a link: its two rows, its interval in each, and the next link of each of its nodes, or 0 if none.
_HOT, _COLD, _TAKEN_IN, _GIVEN_IN, _NEXT_OF_HOT, _NEXT_OF_COLD = range(6)


class Transfers(NamedTuple):
    """Heat that hot rows give to cold rows, by the interval in which the cold row takes it."""

    hot: Ints
    cold: Ints
    interval: Ints
    load: Floats

    @staticmethod
    def from_rows(rows: list[tuple[int, int, int, float]]) -> "Transfers":
        hot, cold, interval, load = np.array(rows, dtype=float).reshape(-1, 4).T
        return Transfers(hot.astype(np.int64), cold.astype(np.int64), interval.astype(np.int64), load.copy())

    @staticmethod
    def joined(*parts: "Transfers") -> "Transfers":
        return Transfers._make(map(np.concatenate, zip(*parts, strict=True)))

    def take(self, which: Bools) -> "Transfers":
        return Transfers._make(column[which] for column in self)

    def between(self, hots: Ints, colds: Ints) -> "Transfers":
        """With each row's number replaced by its entry in `hots` or `colds`."""
        return self._replace(hot=hots[self.hot], cold=colds[self.cold])

    def pair_loads(self, shape: tuple[int, ...]) -> Floats:
        """Heat by `[hot row, cold row]`."""
        return table_of(self.hot, self.cold, self.load, shape)


@dataclass(frozen=True, eq=False)
class Flow:
    """A maximum flow and the minimum cut that proves it.

    Cold row j's intervals before `cold_cut[j]` can be heated only by intervals before `hot_cut[i]` of hot rows i, and
    all that heat goes to them. The cuts are thus each row's own pinch and, where there is a choice, its coldest.
    """

    transfers: Transfers
    unmet: Floats  # by [cold row, interval]
    hot_cut: Ints
    cold_cut: Ints

    @property
    def recovered(self) -> float:
        return float(self.transfers.load.sum())


def max_flow(
    supply: Floats, demand: Floats, allowed: Bools, drops: Ints | None = None, *, interpreted: bool = False
) -> Flow:
    """Recover the most heat from `supply[hot row, interval]` to `demand[cold row, interval]`.

    Heat that passes between a pair of rows falls by `drops[hot row, cold row]` intervals, as it does through a store.
    `interpreted` keeps to plain Python whatever the size, for a caller that would not wait for the compiler.
    """
    # Trying the hot rows with the fewest partners first leaves the others free, and saves most re-routing.
    order = np.argsort(allowed.sum(axis=1), kind="stable")
    hot, partners = np.nonzero(allowed)
    starts = np.searchsorted(hot, np.arange(len(supply) + 1))
    expect(supply.size + demand.size)
    small = supply.size + demand.size < _SMALL and _small_nodes < _MANY_SMALL and not _augment.loaded
    unmet, cuts = np.array(demand, order="C"), np.zeros(len(supply) + len(demand), np.int64)
    crumbs = CRUMB * np.append(supply.sum(axis=1), demand.sum(axis=1))
    augment = _augment.interpreted if small or interpreted else _augment
    falls = np.zeros_like(partners) if drops is None else drops[hot, partners]
    links, loads = augment(supply.cumsum(axis=1), unmet, order, starts, partners.copy(), falls, crumbs, cuts)
    used = np.flatnonzero(loads > 0)
    hot, cold, interval = (links[used, column].astype(np.int64) for column in (_HOT, _COLD, _TAKEN_IN))
    transfers = Transfers(hot, cold, interval, loads[used])
    return Flow(transfers, unmet, cuts[: len(supply)], cuts[len(supply) :])


def expect(nodes: int) -> None:
    """Count the nodes of small flows, done or to come. Once they add up to many, the compiled flow is worth loading."""
    global _small_nodes
    _small_nodes += nodes


def warm_up() -> None:
    max_flow(np.ones((2, _SMALL)), np.ones((2, _SMALL)), np.ones((2, 2), dtype=bool))


@kernel
def _augment(
    passing: Floats, unmet: Floats, order: Ints, starts: Ints, partners: Ints, falls: Ints, crumb: Floats, cuts: Ints
) -> tuple[NDArray[np.int32], Floats]:
    """Push-relabel, moving whole ranges of intervals at a time.

    Each sweep first labels every node with its distance from spare heat. What is within a given distance is always a
    row's coldest intervals, so one number a row (`cuts`) records it. Then, from the farthest range of a hot row to the
    nearest, the row serves unmet demand at its own distance, and drops for it demand that is one step nearer. What is
    left unlabelled at the end lies behind the minimum cut.

    `passing` is what each hot row passes down out of each interval. `crumb` (rounding error) and `cuts` have the hot
    rows first. Plain loops compile many times faster than slices do.
    """
    hots, intervals = passing.shape
    links, loads, count = np.empty((2 * unmet.size + 1, 6), np.int32), np.empty(2 * unmet.size + 1), 1
    newest = np.zeros((len(cuts), intervals), np.int64)  # the head of each node's list of links
    distance = np.zeros(unmet.shape, np.int64)
    room, reach = np.zeros(intervals), np.zeros(hots, np.int64)

    for _ in range(_MOST_SWEEPS):
        for row in range(len(cuts)):
            cuts[row] = intervals
        for hot in range(hots):
            reach[hot] = intervals
        ranges = [(0, 0, 0, 0)]  # hot row, first interval, the one after its last, distance
        level, done, farthest = 0, 1, -1
        while level == 0 or done < len(ranges):
            done = len(ranges)
            for position in range(hots - 1, -1, -1):
                hot = order[position]
                top = reach[hot]
                while top > 0 and passing[hot, top - 1] > crumb[hot]:
                    top -= 1
                if top < cuts[hot]:
                    ranges.append((hot, top, cuts[hot], level))
                    cuts[hot] = reach[hot] = top
            for index in range(done, len(ranges)):
                hot, top, _, _ = ranges[index]
                for partner in range(starts[hot], starts[hot + 1]):
                    cold = partners[partner]
                    for now in range(top + falls[partner], cuts[hots + cold]):
                        distance[cold, now] = level
                        if unmet[cold, now] > crumb[hots + cold]:
                            farthest = level
                        link = newest[hots + cold, now]
                        while link:
                            other = links[link, _HOT]
                            if loads[link] > 4 * crumb[other]:
                                reach[other] = min(reach[other], links[link, _GIVEN_IN])
                            link = links[link, _NEXT_OF_COLD]
                    cuts[hots + cold] = min(cuts[hots + cold], top + falls[partner])
            level += 1
        if farthest < 0:
            break

        for index in range(len(ranges) - 1, 0, -1):
            hot, top, end, level = ranges[index]
            if level > farthest:
                continue
            most = count + (end - top) * (starts[hot + 1] - starts[hot])
            if most > len(loads):
                links = np.concatenate((links, np.empty((most, 6), np.int32)))
                loads = np.concatenate((loads, np.empty(most)))
            # Take back the heat of the nearer demand; offer it to the unmet demand; return what is left.
            for stage in range(3):
                least = np.inf
                for now in range(end - 1, top - 1, -1):
                    least = room[now] = min(least, passing[hot, now])
                given = 0.0
                for now in range(top, end):
                    link = newest[hot, now] if stage != 1 and level else 0
                    while link:
                        cold, there = links[link, _COLD], links[link, _TAKEN_IN]
                        if there >= cuts[hots + cold] and distance[cold, there] < level:
                            lacking = given + loads[link] - room[now]
                            if stage == 2 and lacking > crumb[hot] / 4:
                                unmet[cold, there] += min(lacking, loads[link])
                                loads[link] -= min(lacking, loads[link])
                            given += loads[link] if stage == 2 else -loads[link]
                        link = links[link, _NEXT_OF_HOT]
                    for partner in range(starts[hot], starts[hot + 1] if stage == 1 else 0):
                        cold, there = partners[partner], now + falls[partner]
                        if room[now] - given <= crumb[hot] / 4:
                            break
                        if there >= intervals:
                            continue
                        if unmet[cold, there] > crumb[hots + cold] and distance[cold, there] == level:
                            link = newest[hot, now]
                            while link and links[link, _COLD] != cold:
                                link = links[link, _NEXT_OF_HOT]
                            if not link:
                                link, count = count, count + 1
                                links[link, _HOT], links[link, _COLD], loads[link] = hot, cold, 0.0
                                links[link, _GIVEN_IN], links[link, _NEXT_OF_HOT] = now, newest[hot, now]
                                links[link, _TAKEN_IN], links[link, _NEXT_OF_COLD] = there, newest[hots + cold, there]
                                newest[hot, now] = newest[hots + cold, there] = link
                            amount = min(unmet[cold, there], room[now] - given)
                            unmet[cold, there] -= amount
                            loads[link] += amount
                            given += amount
                    passing[hot, now] -= given
    return links[1:count], loads[1:count]
