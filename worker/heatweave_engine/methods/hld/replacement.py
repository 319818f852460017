"""Finding, among all pairs, a match that serves enough more heat. Compiled.

Only a pair that crosses the minimum cut can serve more, and the cut says at most how much. That rules out nearly all
pairs without a flow being computed. Each pair that is tried and fails leaves a new cut, which rules out more.
"""

from heatweave_engine.methods.hld.repair import repair
from heatweave_engine.methods.hld.residual import (
    COLD,
    EPOCH,
    HOT,
    PAIR,
    REGION,
    SAVED_ROWS,
    WORK,
    Flow,
    Layout,
    connect,
    disconnect,
    undo,
)
from heatweave_engine.methods.hld.state import NO_LIMIT, NONE, NOW, WITHOUT, Rules, State, copy, uniform
from heatweave_engine.search.kernels import inlined, subroutine

_MOST_TRIALS = 10


@subroutine
def add_match(layout: Layout, flow: Flow, rules: Rules, state: State, removed: int, room: float, needed: float) -> int:
    """Connect a random one of the pairs that weigh at most `room` and serve `needed` more, and return it, or NONE."""
    copy(state.lacking[NOW], state.lacking[WITHOUT])
    count = _open_edges(layout, flow, rules, state, removed, room)
    price = 0.0 if removed == NONE else rules.weight_price_kw
    mark = flow.counters[SAVED_ROWS]
    flow.counters[EPOCH] += 1
    added = NONE
    for _ in range(_MOST_TRIALS):
        count = _sift(layout, rules, state, count, needed, price)
        if count == 0:
            break
        pair = layout.edges[state.open_edges[int(uniform(state) * count)], PAIR]
        wanted = max(needed + price * rules.weight[pair], rules.noise_kw / 2)
        if not _completes_ban(rules, state, pair):
            connect(layout, flow, pair)
            for edge in layout.edges_of_pair[layout.first_of_pair[pair] : layout.first_of_pair[pair + 1]]:
                if state.edge_gain[edge] > 0 and state.pair_gain[pair] >= wanted:
                    region = layout.edges[edge, REGION]
                    state.lacking[NOW, region] = repair(layout, flow, region, NO_LIMIT)
                    _limit_gain(layout, state, edge, state.lacking[WITHOUT, region] - state.lacking[NOW, region])
            if state.pair_gain[pair] >= wanted:
                added = pair
                break
            for region in range(len(layout.width)):
                if state.lacking[NOW, region] != state.lacking[WITHOUT, region]:
                    _tighten(layout, flow, state, count, region)
            undo(flow, mark)
            disconnect(layout, flow, pair)
            copy(state.lacking[WITHOUT], state.lacking[NOW])
        state.pair_gain[pair] = 0
    _sift(layout, rules, state, count, 1e300, price)
    return added


@subroutine
def _open_edges(layout: Layout, flow: Flow, rules: Rules, state: State, removed: int, room: float) -> int:
    """List the edges that cross the minimum cut, with the most that each can gain. Return their number."""
    count = 0
    for region in range(len(layout.width)):
        if state.lacking[NOW, region] > 0:
            lacking = repair(layout, flow, region, NO_LIMIT)
            for cold in range(layout.first_cold[region], layout.first_part[region + 1]):
                if flow.level[cold] == 0:
                    continue
                for edge in range(layout.first_edge[cold], layout.first_edge[cold + 1]):
                    if flow.level[layout.edges[edge, HOT]] >= flow.level[cold]:
                        continue
                    gain = min(_most_gain(layout, flow, edge), layout.capacity[edge], lacking)
                    pair = layout.edges[edge, PAIR]
                    if gain > 0 and pair != removed and rules.weight[pair] <= room and not rules.barred[pair]:
                        state.open_edges[count], state.edge_gain[edge] = edge, gain
                        state.pair_gain[pair] += gain
                        count += 1
    flow.counters[WORK] += count // 16
    return count


@inlined
def _most_gain(layout: Layout, flow: Flow, edge: int) -> float:
    """The most by which an edge lowers the cut in `flow.level`: either end's level may be moved to the other's."""
    hot, cold, above = layout.edges[edge, HOT], layout.edges[edge, COLD], layout.above
    high, low = flow.level[hot], flow.level[cold]
    return max(0.0, float(min(above[hot, low] - above[hot, high], above[cold, low] - above[cold, high])))


@inlined
def _limit_gain(layout: Layout, state: State, edge: int, gain: float) -> None:
    if gain < state.edge_gain[edge]:
        state.pair_gain[layout.edges[edge, PAIR]] -= state.edge_gain[edge] - gain
        state.edge_gain[edge] = gain


@subroutine
def _tighten(layout: Layout, flow: Flow, state: State, count: int, region: int) -> None:
    """Apply the cut in `flow.level`, behind which the region lacks what it does now."""
    gained = state.lacking[WITHOUT, region] - state.lacking[NOW, region]
    for edge in state.open_edges[:count]:
        if layout.edges[edge, REGION] == region:
            _limit_gain(layout, state, edge, gained + _most_gain(layout, flow, edge))


@subroutine
def _sift(layout: Layout, rules: Rules, state: State, count: int, needed: float, price: float) -> int:
    """Close the edges of the pairs that cannot gain enough. Return the number still open."""
    kept = 0
    for edge in state.open_edges[:count]:
        pair = layout.edges[edge, PAIR]
        if state.pair_gain[pair] >= max(needed + price * rules.weight[pair], rules.noise_kw / 2):
            state.open_edges[kept] = edge
            kept += 1
        else:
            state.edge_gain[edge] = state.pair_gain[pair] = 0
    return kept


@subroutine
def _completes_ban(rules: Rules, state: State, pair: int) -> bool:
    for ban in range(len(rules.first_banned) - 1):
        at, end = rules.first_banned[ban], rules.first_banned[ban + 1]
        while at < end and (rules.banned[at] == pair or state.is_chosen[rules.banned[at]]):
            at += 1
        if at == end:
            return True
    return False
