"""Simulated annealing of a network that meets fixed utility duties, towards the least work on the existing one.

The moves are those of a new design. Only the price differs: after each move the existing exchangers are shared out
again, greedily. Each pair first keeps its own; then the others, smallest first, take the duty on which they save most.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from heatweave_engine.arrays import Bools, Floats, Ints
from heatweave_engine.exchangers.balances import NONE
from heatweave_engine.exchangers.editing import begin, below, undo, uniform
from heatweave_engine.exchangers.evaluation import evaluate, evaluate_all
from heatweave_engine.exchangers.moves import propose, tweak
from heatweave_engine.exchangers.optimise import EXCHANGER, Records
from heatweave_engine.exchangers.workspace import COLD, HOT, MOST_SLOTS, MOST_STREAMS, NEW_GROUP, Workspace
from heatweave_engine.methods.retrofit.stock import Stock
from heatweave_engine.search.kernels import kernel, subroutine

# A move that misses by less than this many temperatures gets a few changes of duty to make it good.
_NEAR_MISS, _TWEAKS = 10.0, 4
_DUTY = np.dtype([("area", float), ("new", float), ("priced_area", float), ("pair", np.int64), ("has", np.int64)])


class Prices(NamedTuple):
    """A pair is `hot * streams + cold`. Each earlier solution has its pairs in `cut_pairs`, from `cut_starts`."""

    existing: Records  # priced where they stand
    by_size: Ints  # the movable ones, smallest first
    kind: Ints
    serves: Bools  # by [kind, pair]
    piped: Bools
    first_own: Ints  # by pair, and then `next_own` by exchanger
    next_own: Ints
    new: Floats  # by [pair, fixed price, coefficient or exponent]
    piping: Floats  # moving, repiping one side and both
    free_splits: Ints
    split: float
    cut_pairs: Ints
    cut_starts: Ints
    cut_price: float
    all_new: float  # if not zero, the quick price of an all-new network stands in: its yearly cost times this
    # Room to work in.
    duties: Records
    open_duties: Ints
    taken: Bools
    present: Bools


def prices_of(stock: Stock, earlier: list[list[tuple[int, int]]], cut_price: float) -> Prices:
    """A network that has all the pairs of an `earlier` solution pays `cut_price`."""
    streams, costs = len(stock.process), stock.costs
    hot, cold = np.nonzero(stock.allowed)
    offers = np.zeros(len(hot), EXCHANGER)
    offers["stream"] = np.column_stack([hot, cold])
    stock.price(offers, np.full(len(hot), len(stock)))
    new = np.zeros((streams**2, 3))
    new[hot * streams + cold] = np.column_stack([offers[field] for field in ("fixed", "coefficient", "exponent")])
    by_size = np.argsort(stock.network["free_area"], kind="stable")
    first_own, next_own = np.full(streams**2, NONE), np.full(len(stock), NONE)
    for row, pair in enumerate(stock.network["stream"] @ (streams, 1)):
        first_own[pair], next_own[row] = row, first_own[pair]
    return Prices(
        stock.network,
        by_size[stock.movable[by_size]],
        stock.kinds.of_existing,
        stock.kinds.serves.reshape(-1, streams**2),
        stock.piped.ravel(),
        first_own,
        next_own,
        new,
        np.array([costs.move, costs.repipe_one, costs.repipe_two]),
        stock.splits,
        costs.split,
        np.array([hot * streams + cold for pairs in earlier for hot, cold in pairs], np.int64),
        np.cumsum([0, *map(len, earlier)]),
        cut_price,
        0.0,
        np.zeros(MOST_SLOTS, _DUTY),
        np.zeros(MOST_SLOTS, np.int64),
        np.zeros(len(stock), dtype=bool),
        np.zeros(streams**2, dtype=bool),
    )


@kernel
def anneal(w: Workspace, best: Any, prices: Prices, moves: int, hot: float, cold: float) -> bool:
    """Cool from one temperature to another, in capital. False if the start cannot be built or leaves a stream short."""
    return _anneal(w, best, prices, moves, hot, cold)


@subroutine
def _anneal(w: Workspace, best: Any, prices: Prices, moves: int, hot: float, cold: float) -> bool:
    if not evaluate_all(w) or not w.totals.allowed:
        return False
    now = _capital(w, prices)
    for move in range(moves + 1):
        if now < best.totals.penalised:
            best.totals = w.totals
            best.totals.penalised = now
            for slot in range(w.totals.used):
                best.slots[slot] = w.slots[slot]
            for stream in range(w.stream_count):
                best.routes[stream] = w.routes[stream]
        if move == moves:
            break
        begin(w, 0)
        if not (propose(w) and evaluate(w, 0) and w.totals.allowed):
            undo(w, 0)
            continue
        temperature = hot * (cold / hot) ** (move / moves)
        limit, cost = now - temperature * math.log(1 - uniform(w)), _capital(w, prices)
        if limit < cost < limit + _NEAR_MISS * temperature:
            cost = _tweaked(w, prices, cost, limit)
        if cost <= limit:
            now = cost
        else:
            undo(w, 0)
    return True


@subroutine
def _tweaked(w: Workspace, prices: Prices, cost: float, limit: float) -> float:
    """The cost after a few changes of duty among the exchangers that a move has changed."""
    changed = w.slots_saved
    for _ in range(_TWEAKS if changed else 0):
        if cost <= limit or w.slots_saved > 2 * MOST_SLOTS or w.routes_saved > 2 * MOST_STREAMS:
            break
        slot, tweaked = w.slot_journal[below(w, changed)].index, math.inf
        begin(w, 1)
        if w.slots[slot].load > 0 and tweak(w, slot) and evaluate(w, 1) and w.totals.allowed:
            tweaked = _capital(w, prices)
        if tweaked < cost:
            cost = tweaked
        else:
            undo(w, 1)
    return cost


@subroutine
def _capital(w: Workspace, prices: Prices) -> float:
    if prices.all_new:
        return float(prices.all_new * w.totals.cost)
    duties, open_duties, taken, present = prices.duties, prices.open_duties, prices.taken, prices.present
    existing, new, first_own, next_own = prices.existing, prices.new, prices.first_own, prices.next_own
    total, count = 0.0, 0
    for row in range(len(taken)):
        taken[row] = False
    for slot in range(w.totals.used):
        one, duty = w.slots[slot], duties[slot]
        if one.load <= 0:
            continue
        pair, area = one.ends[HOT].stream * w.stream_count + one.ends[COLD].stream, one.area / w.rules.correction
        if pair != duty.pair or area != duty.priced_area:
            duty.new, duty.pair, duty.priced_area = new[pair, 0] + new[pair, 1] * area ** new[pair, 2], pair, area
        duty.area, duty.has, present[pair], price, row = area, NONE, True, duty.new, first_own[pair]
        while row != NONE:
            own = existing[row]
            needed = one.ua / w.rules.correction / own.measured_u if own.measured_u > 0 else area
            # Of its own exchangers that are large enough, the smallest will do.
            offer = _enlarging(own, needed) + 1e-9 * own.free_area
            if not taken[row] and offer < price:
                price, duty.has = offer, row
            row = next_own[row]
        total += price
        if duty.has != NONE:
            taken[duty.has] = True
        elif price > 0:
            open_duties[count], count = slot, count + 1
    return total - _reuse(w, prices, count) + _rerouting(w, prices) + _repeating(w, prices)


@subroutine
def _enlarging(exchanger: Any, area: float) -> float:
    if area <= exchanger.free_area:
        return 0.0
    added: float = exchanger.enlarge + exchanger.coefficient * (area - exchanger.free_area)
    return added if area <= exchanger.most_area else math.inf


@subroutine
def _reuse(w: Workspace, prices: Prices, count: int) -> float:
    """What the exchangers that their own pairs leave free save on the open duties."""
    duties, open_duties, serves, piped, piping = (
        prices.duties,
        prices.open_duties,
        prices.serves,
        prices.piped,
        prices.piping,
    )
    total = 0.0
    for row in prices.by_size:
        one, kind, most, chosen = prices.existing[row], prices.kind[row], 0.0, NONE
        for at in range(0 if prices.taken[row] else count):
            duty, ends = duties[open_duties[at]], w.slots[open_duties[at]].ends
            if duty.area <= one.most_area and serves[kind, duty.pair]:
                shared = ends[HOT].stream == one.stream[HOT] or ends[COLD].stream == one.stream[COLD]
                saving = duty.new - _enlarging(one, duty.area) - piping[0 if piped[duty.pair] else 1 if shared else 2]
                if saving > most:
                    most, chosen = saving, at
        if chosen != NONE:
            total, count = total + most, count - 1
            open_duties[chosen] = open_duties[count]
    return total


@subroutine
def _rerouting(w: Workspace, prices: Prices) -> float:
    """New splits, and a move for each kept exchanger that does not follow the last kept one as it did."""
    duties, existing, total = prices.duties, prices.existing, 0.0
    for stream in range(w.stream_count):
        if not w.streams[stream].process or w.routes[stream].count < 2:
            continue
        total += prices.split * max(0, w.routes[stream].splits - prices.free_splits[stream])
        side, slot, last, apart = w.streams[stream].side, w.routes[stream].first, 0, True
        while slot != NONE:
            end = w.slots[slot].ends[side]
            apart |= end.mark == NEW_GROUP
            if duties[slot].has != NONE:
                position = existing[duties[slot].has].position[side]
                total += prices.piping[0] * (position <= last if apart else position != last)
                last, apart = position, False
            slot = end.next
    return total


@subroutine
def _repeating(w: Workspace, prices: Prices) -> float:
    """The price of having all the pairs of earlier solutions. It also clears `present` for the next network."""
    present, starts, total = prices.present, prices.cut_starts, 0.0
    for cut in range(len(starts) - 1):
        at = starts[cut]
        while at < starts[cut + 1] and present[prices.cut_pairs[at]]:
            at += 1
        total += prices.cut_price * (at == starts[cut + 1])
    for slot in range(w.totals.used):
        present[prices.duties[slot].pair] = False
    return total
