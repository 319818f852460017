"""Simulated annealing on the heat that a set of matches leaves unserved. Compiled.

The matches may weigh no more than a ceiling just below the best solution. Whenever nothing is unserved there is a
better solution, and the ceiling comes down. A move first draws the most unserved heat that it will accept, then takes
out one match and looks through every pair for a replacement that gets below that.

Numba renews its cache when this file changes, but not when one that it calls does: touch this one too.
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
    compiled,
    connect,
    disconnect,
    exported,
    load_of,
    undo,
)
from heatweave_engine.methods.hld.walk import (
    BEFORE,
    BEST,
    CHOSEN,
    NO_LIMIT,
    NONE,
    NOW,
    START,
    Rules,
    Walk,
    copy,
    total_of,
    uniform,
)


@exported
def move_to(layout: Layout, flow: Flow, walk: Walk, wanted: Bools, most_work: int) -> bool:
    """Go to these matches. False if the flow needs more work, and so another call."""
    flow.counters[SAVED_ROWS] = walk.counters[CHOSEN] = 0
    flow.counters[EPOCH] += 1
    for pair in range(len(wanted)):
        if walk.is_chosen[pair] and not wanted[pair]:
            disconnect(layout, flow, pair)
    for pair in range(len(wanted)):
        if wanted[pair]:
            if not walk.is_chosen[pair]:
                connect(layout, flow, pair)
            walk.chosen[walk.counters[CHOSEN]] = pair
            walk.counters[CHOSEN] += 1
        walk.is_chosen[pair] = wanted[pair]
    for region in range(len(layout.width)):
        walk.lacking[NOW, region] = repair(layout, flow, region, most_work)
        if walk.lacking[NOW, region] < 0:
            return False
    return True


@exported
def anneal(layout: Layout, flow: Flow, rules: Rules, walk: Walk, moves: int, most_work: int) -> int:
    """Make some moves, fewer if the count of work passes `most_work`, and return their number.

    A better solution, if one turns up, is left in `walk.best`.
    """
    for move in range(moves):
        if flow.counters[WORK] > most_work:
            return move
        flow.counters[WORK] += 1 + walk.counters[CHOSEN] // 16
        flow.counters[SAVED_ROWS] = 0
        flow.counters[EPOCH] += 1
        size, lacking, total = walk.counters[CHOSEN], total_of(walk.lacking[NOW]), 0.0
        for place in range(size):
            total += rules.weight[walk.chosen[place]]
        if lacking <= rules.noise_kw and total <= walk.ceiling[0]:
            for place in range(size):
                walk.best[place] = walk.chosen[place]
            walk.counters[BEST], walk.ceiling[0] = size, total - rules.step

        room = walk.ceiling[0] + rules.leeway - total
        if room < 0:
            place, accepted = _least_useful(layout, flow, rules, walk), 1e300
            if place == NONE:
                continue
        elif room >= rules.lightest and size < len(walk.chosen) and (size == 0 or uniform(walk) < 0.5):
            place, accepted = NONE, lacking
        else:
            place = _any_place(layout, flow, walk) if size else NONE
            accepted = lacking - rules.temperature_kw * math.log(uniform(walk))
            if place == NONE or rules.fixed[walk.chosen[place]]:
                continue
        _move(layout, flow, rules, walk, place, room, accepted)
    return moves


@compiled
def _any_place(layout: Layout, flow: Flow, walk: Walk) -> int:
    """A random match. Small loads are easier to move, so half the time it is the smaller of two."""
    place, other = int(uniform(walk) * walk.counters[CHOSEN]), int(uniform(walk) * 2 * walk.counters[CHOSEN])
    if other >= walk.counters[CHOSEN]:
        return place
    return other if load_of(layout, flow, walk.chosen[other]) < load_of(layout, flow, walk.chosen[place]) else place


@compiled
def _least_useful(layout: Layout, flow: Flow, rules: Rules, walk: Walk) -> int:
    """The place of the match that carries the least heat for its weight, give or take chance."""
    found, least = NONE, 1e300
    for place in range(walk.counters[CHOSEN]):
        pair = walk.chosen[place]
        if not rules.fixed[pair] and rules.weight[pair] > 0:
            score = load_of(layout, flow, pair) / rules.weight[pair] * (0.5 + uniform(walk))
            if score < least:
                found, least = place, score
    return found


@compiled
def _move(layout: Layout, flow: Flow, rules: Rules, walk: Walk, place: int, room: float, accepted: float) -> None:
    """Take out the match at `place`, if any, and add one if need be, so that no more than `accepted` is unserved."""
    copy(walk.lacking[NOW], walk.lacking[BEFORE])
    removed = NONE
    if place != NONE:
        removed = walk.chosen[place]
        walk.is_chosen[removed] = False
        disconnect(layout, flow, removed)
        room += rules.weight[removed]
        accepted += rules.weight_price_kw * rules.weight[removed]
        for at in range(layout.first_of_pair[removed], layout.first_of_pair[removed + 1]):
            region = layout.edges[layout.edges_of_pair[at], REGION]
            walk.lacking[NOW, region] = repair(layout, flow, region, NO_LIMIT)
        if total_of(walk.lacking[NOW]) <= accepted:
            walk.counters[CHOSEN] -= 1
            walk.chosen[place] = walk.chosen[walk.counters[CHOSEN]]
            return

    added = add_match(layout, flow, rules, walk, removed, room, total_of(walk.lacking[NOW]) - accepted)
    if added != NONE:
        if place == NONE:
            place = walk.counters[CHOSEN]
            walk.counters[CHOSEN] += 1
        walk.chosen[place], walk.is_chosen[added] = added, True
    elif removed != NONE:
        undo(flow, START)
        connect(layout, flow, removed)
        walk.is_chosen[removed] = True
        copy(walk.lacking[BEFORE], walk.lacking[NOW])
