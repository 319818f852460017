"""The temperatures, areas and cost of the network in a workspace, worked out again only where it has changed."""

from heatweave_engine.exchangers import sizing
from heatweave_engine.exchangers.balances import NONE
from heatweave_engine.exchangers.editing import add_load, begin, remove, save_route, save_slot
from heatweave_engine.exchangers.workspace import COLD, HOT, NEW_BRANCH, NEW_GROUP, ON_BRANCH, Workspace
from heatweave_engine.search.kernels import inlined, subroutine
from heatweave_engine.tolerances import APPROACH_NOISE_K, NEGLIGIBLE, VERIFIED_K

_zones = subroutine(sizing.zones)
# A network that misses a cap on its operating cost pays the excess this many times over.
_EXCESS_PRICE = 20.0


@subroutine
def evaluate(w: Workspace, level: int) -> bool:
    """Bring `w.totals` up to date with the changes since a checkpoint. If False, the network cannot be built."""
    checkpoint = w.checkpoints[level]
    for at in range(checkpoint.slots, w.slots_saved):
        slot = w.slot_journal[at].index
        if w.slots[slot].ends[HOT].stream != NONE and w.slots[slot].load <= 0:
            remove(w, slot)
    lay_out_changes(w)
    for at in range(w.follower_count):
        save_route(w, w.followers[at])
    for at in range(checkpoint.routes, w.routes_saved):
        if not _balance(w, w.route_journal[at].index):
            return False
    for at in range(checkpoint.slots, w.slots_saved):
        entry = w.slot_journal[at]
        if w.slots[entry.index].ends[HOT].stream != NONE and not _price(w, entry.index):
            return False
        w.totals.too_small += _too_small(w, w.slots[entry.index].load) - _too_small(w, entry.before.load)
    _sum_up(w)
    return True


@subroutine
def evaluate_all(w: Workspace) -> bool:
    """Evaluate a network from scratch, as after loading it. This also clears the rounding that sums have gathered."""
    totals = w.totals
    totals.operating = totals.capital = totals.shortfall = 0.0
    totals.splits = totals.short = totals.too_small = 0
    begin(w, 0)
    for stream in range(w.stream_count):
        route = w.routes[stream]
        route.heat = route.operating = route.shortfall = 0.0
        route.splits, route.saved = 0, NONE
        save_route(w, stream)
    for slot in range(totals.used):
        w.slots[slot].price, w.slots[slot].saved = 0.0, NONE
        save_slot(w, slot)
        load = w.slots[slot].load
        if load > 0:
            w.slots[slot].load = 0.0
            add_load(w, slot, load)
            totals.too_small += _too_small(w, load)
    return evaluate(w, 0)


@inlined
def band(w: Workspace, node: int) -> tuple[float, float]:
    """The least heat that a node should exchange, and the most."""
    stream = w.streams[node]
    if stream.lead == NONE:
        return stream.due, stream.most
    due = stream.ratio * w.routes[stream.lead].heat
    return due, due


@inlined
def _balance(w: Workspace, stream: int) -> bool:
    fixed, route, totals = w.streams[stream], w.routes[stream], w.totals
    if route.count == 0 and fixed.twin == NONE:
        route.heat = 0.0
    low, high = band(w, stream)
    # The heat of a main is a difference of flows that may be as large as the site's.
    noise = NEGLIGIBLE * (max(fixed.load, low, route.heat) if fixed.twin == NONE else 1000.0)
    if route.heat < -noise or route.heat > fixed.most + noise:
        return False
    operating, shortfall = fixed.price * route.heat, max(low - route.heat, route.heat - high)
    shortfall = shortfall if shortfall > noise else 0.0
    totals.operating += operating - route.operating
    totals.shortfall += shortfall - route.shortfall
    if not fixed.excused:
        totals.short += int(shortfall > 0) - int(route.shortfall > 0)
    route.operating, route.shortfall = operating, shortfall
    return True


@subroutine
def lay_out_changes(w: Workspace) -> None:
    """Lay out the streams that have changed since the last checkpoint, unless that is done."""
    if not w.laid_out:
        for at in range(w.checkpoints[w.level].routes, w.routes_saved):
            if not w.streams[w.route_journal[at].index].own_flows:
                _lay_out(w, w.route_journal[at].index)
        w.laid_out = True


@inlined
def _lay_out(w: Workspace, stream: int) -> None:
    """Find the heat at which each of a stream's exchangers begins and ends, and journal those that have moved."""
    fixed, route, side = w.streams[stream], w.routes[stream], w.streams[stream].side
    whole, slot = 0.0, NONE if fixed.process else route.first
    while slot != NONE:
        whole, slot = whole + w.slots[slot].load, w.slots[slot].ends[side].next
    per_kw = fixed.load / whole if whole > 0 else 1.0
    passed, splits, first = 0.0, 0, route.first
    while first != NONE:
        heat, flow, weight, slot = 0.0, 0.0, 1.0, first
        while slot == first or (slot != NONE and w.slots[slot].ends[side].mark != NEW_GROUP):
            end = w.slots[slot].ends[side]
            if slot == first or end.mark == NEW_BRANCH:
                weight = end.weight
                splits += slot != first
            heat += w.slots[slot].load
            flow += w.slots[slot].load * weight
            slot = end.next
        beyond, slot, outlet, stretch = slot, first, passed, 1.0
        while slot != beyond:
            end = w.slots[slot].ends[side]
            if slot == first or end.mark == NEW_BRANCH:
                on_branch, other = w.slots[slot].load, end.next
                while other != NONE and w.slots[other].ends[side].mark == ON_BRANCH:
                    on_branch += w.slots[other].load
                    other = w.slots[other].ends[side].next
                outlet = passed
                stretch = per_kw if on_branch == heat or on_branch <= 0 else per_kw * flow / (on_branch * end.weight)
            inlet, outlet = outlet, outlet + w.slots[slot].load * stretch
            if abs(inlet - end.inlet) + abs(outlet - end.outlet) > 1e-14 * fixed.load:
                save_slot(w, slot)
                end.inlet, end.outlet = inlet, outlet
            slot = end.next
        passed, first = passed + heat * per_kw, beyond
    if fixed.process:
        w.totals.splits += splits - route.splits
        route.splits = splits


@subroutine
def margin(w: Workspace, slot: int) -> float:
    """By how many K an exchanger that is laid out keeps clear of the approach that it needs."""
    hot, cold = w.slots[slot].ends[HOT], w.slots[slot].ends[COLD]
    h, c = w.streams[hot.stream], w.streams[cold.stream]
    giving, taking = w.pieces[h.first], w.pieces[c.first]
    if h.first != h.last or c.first != c.last:
        least = _zones(w.pieces, h.first, h.last, hot.inlet, hot.outlet, c.first, c.last, cold.inlet, cold.outlet)[3]
    else:
        at_hot_end = giving.k_per_kw * hot.inlet - taking.k_per_kw * cold.outlet
        at_cold_end = giving.k_per_kw * hot.outlet - taking.k_per_kw * cold.inlet
        least = giving.t_start_c - giving.dt_cont_k - taking.t_start_c - taking.dt_cont_k + min(at_hot_end, at_cold_end)
    clear: float = max(least, -1e6) + w.tariffs[w.slots[slot].tariff].relief_k
    return clear


@inlined
def _price(w: Workspace, slot: int) -> bool:
    one = w.slots[slot]
    hot, cold, tariff = one.ends[HOT], one.ends[COLD], w.tariffs[one.tariff]
    h, c = w.streams[hot.stream], w.streams[cold.stream]
    ua, area, approach, clear = _zones(
        w.pieces, h.first, h.last, hot.inlet, hot.outlet, c.first, c.last, cold.inlet, cold.outlet
    )
    if approach < VERIFIED_K or clear < -tariff.relief_k - APPROACH_NOISE_K:
        return False
    one.ua, one.area = ua * one.load, area * one.load
    needed = (one.ua / tariff.measured_u if tariff.measured_u > 0 else one.area) / w.rules.correction
    if needed > tariff.most_m2:
        return False
    added = needed - tariff.free_m2
    price = tariff.fixed + tariff.coefficient * added**tariff.exponent if added > 0 else 0.0
    w.totals.capital += price - one.price
    one.price = price
    return True


@inlined
def _too_small(w: Workspace, load: float) -> int:
    return int(0 < load < w.rules.least_kw * (1 - NEGLIGIBLE))


@inlined
def _sum_up(w: Workspace) -> None:
    totals, rules = w.totals, w.rules
    totals.cost = totals.operating + totals.capital + rules.split_price * totals.splits
    breaches = max(0, totals.count - rules.most_exchangers) + max(0, totals.splits - rules.most_splits)
    breaches += totals.too_small
    excess = max(0.0, totals.operating - rules.most_operating)
    totals.allowed = breaches == 0 and excess == 0 and totals.short == 0
    if totals.shortfall < NEGLIGIBLE and totals.short == 0:
        totals.shortfall = 0.0
    penalties = rules.breach_price * breaches + _EXCESS_PRICE * excess + rules.unserved_price * totals.shortfall
    totals.penalised = totals.cost + penalties + rules.short_price * totals.short
