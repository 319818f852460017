"""Simulated annealing on the heat that a set of matches leaves unserved. Compiled.

The matches may weigh no more than a ceiling just below the best solution. Whenever nothing is unserved there is a
better solution, and the ceiling comes down. A move first draws the most unserved heat that it will accept, then takes
out one match and looks through every pair for a replacement that gets below that.
"""

import math

from heatweave_engine.arrays import Bools
from heatweave_engine.methods.hld.repair import repair
from heatweave_engine.methods.hld.replacement import add_match
from heatweave_engine.methods.hld.residual import (
    EPOCH,
    REGION,
    SAVED_ROWS,
    WORK,
    Flow,
    Layout,
    connect,
    disconnect,
    load_of,
    undo,
)
from heatweave_engine.methods.hld.state import (
    BEFORE,
    BEST,
    CHOSEN,
    NO_LIMIT,
    NONE,
    NOW,
    Rules,
    State,
    copy,
    total_of,
    uniform,
)
from heatweave_engine.search.kernels import lean_kernel, subroutine


@lean_kernel
def move_to(layout: Layout, flow: Flow, state: State, wanted: Bools, most_work: int) -> bool:
    """Go to these matches. False if the flow needs more work, and so another call."""
    flow.counters[SAVED_ROWS] = state.counters[CHOSEN] = 0
    flow.counters[EPOCH] += 1
    for pair in range(len(wanted)):
        if state.is_chosen[pair] and not wanted[pair]:
            disconnect(layout, flow, pair)
    for pair in range(len(wanted)):
        if wanted[pair]:
            if not state.is_chosen[pair]:
                connect(layout, flow, pair)
            state.chosen[state.counters[CHOSEN]] = pair
            state.counters[CHOSEN] += 1
        state.is_chosen[pair] = wanted[pair]
    for region in range(len(layout.width)):
        state.lacking[NOW, region] = repair(layout, flow, region, most_work)
        if state.lacking[NOW, region] < 0:
            return False
    return True


@lean_kernel
def anneal(layout: Layout, flow: Flow, rules: Rules, state: State, moves: int, most_work: int) -> int:
    """Make some moves, fewer if the count of work passes `most_work`, and return their number.

    A better solution, if one turns up, is left in `state.best`.
    """
    for move in range(moves):
        if flow.counters[WORK] > most_work:
            return move
        flow.counters[WORK] += 1 + state.counters[CHOSEN] // 16
        flow.counters[SAVED_ROWS] = 0
        flow.counters[EPOCH] += 1
        size, lacking, total = state.counters[CHOSEN], total_of(state.lacking[NOW]), 0.0
        for place in range(size):
            total += rules.weight[state.chosen[place]]
        if lacking <= rules.noise_kw and total <= state.ceiling[0]:
            for place in range(size):
                state.best[place] = state.chosen[place]
            state.counters[BEST], state.ceiling[0] = size, total - rules.step

        room = state.ceiling[0] + rules.leeway - total
        if room < 0:
            place, accepted = _least_useful(layout, flow, rules, state), 1e300
            if place == NONE:
                continue
        elif room >= rules.lightest and size < len(state.chosen) and (size == 0 or uniform(state) < 0.5):
            place, accepted = NONE, lacking
        else:
            place = _any_place(layout, flow, state) if size else NONE
            accepted = lacking - rules.temperature_kw * math.log(uniform(state))
            if place == NONE or rules.fixed[state.chosen[place]]:
                continue
        _move(layout, flow, rules, state, place, room, accepted)
    return moves


@subroutine
def _any_place(layout: Layout, flow: Flow, state: State) -> int:
    """A random match. Small loads are easier to move, so half the time it is the smaller of two."""
    place, other = int(uniform(state) * state.counters[CHOSEN]), int(uniform(state) * 2 * state.counters[CHOSEN])
    if other >= state.counters[CHOSEN]:
        return place
    return other if load_of(layout, flow, state.chosen[other]) < load_of(layout, flow, state.chosen[place]) else place


@subroutine
def _least_useful(layout: Layout, flow: Flow, rules: Rules, state: State) -> int:
    """The place of the match that carries the least heat for its weight, give or take chance."""
    found, least = NONE, 1e300
    for place in range(state.counters[CHOSEN]):
        pair = state.chosen[place]
        if not rules.fixed[pair] and rules.weight[pair] > 0:
            score = load_of(layout, flow, pair) / rules.weight[pair] * (0.5 + uniform(state))
            if score < least:
                found, least = place, score
    return found


@subroutine
def _move(layout: Layout, flow: Flow, rules: Rules, state: State, place: int, room: float, accepted: float) -> None:
    """Take out the match at `place`, if any, and add one if need be, so that no more than `accepted` is unserved."""
    copy(state.lacking[NOW], state.lacking[BEFORE])
    removed = NONE
    if place != NONE:
        removed = state.chosen[place]
        state.is_chosen[removed] = False
        disconnect(layout, flow, removed)
        room += rules.weight[removed]
        accepted += rules.weight_price_kw * rules.weight[removed]
        for at in range(layout.first_of_pair[removed], layout.first_of_pair[removed + 1]):
            region = layout.edges[layout.edges_of_pair[at], REGION]
            state.lacking[NOW, region] = repair(layout, flow, region, NO_LIMIT)
        if total_of(state.lacking[NOW]) <= accepted:
            state.counters[CHOSEN] -= 1
            state.chosen[place] = state.chosen[state.counters[CHOSEN]]
            return

    added = add_match(layout, flow, rules, state, removed, room, total_of(state.lacking[NOW]) - accepted)
    if added != NONE:
        if place == NONE:
            place = state.counters[CHOSEN]
            state.counters[CHOSEN] += 1
        state.chosen[place], state.is_chosen[added] = added, True
    elif removed != NONE:
        undo(flow, 0)
        connect(layout, flow, removed)
        state.is_chosen[removed] = True
        copy(state.lacking[BEFORE], state.lacking[NOW])
