"""The elementary changes to a network in a workspace, and the journal that undoes them.

`begin` sets a checkpoint and `undo` returns to it. Level 0 starts a fresh journal, and level 1 nests within it. A slot
or a route is journalled before it first changes, so the journal also lists what has to be evaluated again.
"""

import numpy as np

from heatweave_engine.exchangers.balances import NONE
from heatweave_engine.exchangers.workspace import COLD, HOT, MOST_SLOTS, NEW_BRANCH, NEW_GROUP, ON_BRANCH, Workspace
from heatweave_engine.search.kernels import inlined, subroutine


@inlined
def uniform(w: Workspace) -> float:
    """A random number from 0 to 1, from the upper bits of Knuth's linear congruential generator."""
    w.random = w.random * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return np.int64(w.random >> np.uint64(11)) * 2.0**-53


@inlined
def below(w: Workspace, count: int) -> int:
    return int(uniform(w) * count)


@subroutine
def begin(w: Workspace, level: int) -> None:
    if level == 0:
        w.slots_saved = w.routes_saved = 0
    w.change += 1
    w.level = level
    checkpoint = w.checkpoints[level]
    checkpoint.slots, checkpoint.routes, checkpoint.totals = w.slots_saved, w.routes_saved, w.totals


@subroutine
def undo(w: Workspace, level: int) -> None:
    checkpoint = w.checkpoints[level]
    for at in range(w.slots_saved - 1, checkpoint.slots - 1, -1):
        w.slots[w.slot_journal[at].index] = w.slot_journal[at].before
    for at in range(w.routes_saved - 1, checkpoint.routes - 1, -1):
        w.routes[w.route_journal[at].index] = w.route_journal[at].before
    w.slots_saved, w.routes_saved, w.totals = checkpoint.slots, checkpoint.routes, checkpoint.totals


@subroutine
def save_slot(w: Workspace, slot: int) -> None:
    if w.slots[slot].saved != w.change:
        entry = w.slot_journal[w.slots_saved]
        entry.index, entry.before = slot, w.slots[slot]
        w.slots_saved += 1
        w.slots[slot].saved = w.change


@subroutine
def save_route(w: Workspace, stream: int) -> None:
    w.laid_out = False
    if w.routes[stream].saved != w.change:
        entry = w.route_journal[w.routes_saved]
        entry.index, entry.before = stream, w.routes[stream]
        w.routes_saved += 1
        w.routes[stream].saved = w.change


@subroutine
def _book(w: Workspace, stream: int, heat: float) -> None:
    node = w.streams[stream].node
    save_route(w, stream)
    if node != stream:
        save_route(w, node)
        heat = -heat
    w.routes[node].heat += heat


@subroutine
def add_load(w: Workspace, slot: int, heat: float) -> None:
    save_slot(w, slot)
    w.slots[slot].load += heat
    _book(w, w.slots[slot].ends[HOT].stream, heat)
    _book(w, w.slots[slot].ends[COLD].stream, heat)


@subroutine
def link(w: Workspace, slot: int, stream: int, after: int, mark: int, weight: float) -> None:
    """Put one side of an exchanger on a stream, behind the exchanger `after`, or first if that is NONE."""
    side, route = w.streams[stream].side, w.routes[stream]
    save_slot(w, slot)
    _book(w, stream, w.slots[slot].load)
    end = w.slots[slot].ends[side]
    end.stream, end.previous, end.mark, end.weight = stream, after, mark, weight
    end.inlet, end.outlet = 0.0, w.streams[stream].load
    if after == NONE:
        end.next, route.first = route.first, slot
    else:
        save_slot(w, after)
        end.next, w.slots[after].ends[side].next = w.slots[after].ends[side].next, slot
    if end.next != NONE:
        save_slot(w, end.next)
        w.slots[end.next].ends[side].previous = slot
    route.count += 1


@subroutine
def unlink(w: Workspace, slot: int, side: int) -> None:
    """Take one side of an exchanger off its stream. The next one opens the group or branch that it opened."""
    end = w.slots[slot].ends[side]
    _book(w, end.stream, -w.slots[slot].load)
    if end.previous == NONE:
        w.routes[end.stream].first = end.next
    else:
        save_slot(w, end.previous)
        w.slots[end.previous].ends[side].next = end.next
    if end.next != NONE:
        save_slot(w, end.next)
        following = w.slots[end.next].ends[side]
        following.previous = end.previous
        if following.mark == ON_BRANCH:
            following.weight = end.weight
        following.mark = NEW_GROUP if end.previous == NONE else min(following.mark, end.mark)
    w.routes[end.stream].count -= 1


@subroutine
def new_slot(w: Workspace) -> int:
    """A slot with no load and on no stream, or NONE if all are in use."""
    totals = w.totals
    slot: int = totals.free
    if slot != NONE:
        totals.free = w.slots[slot].tariff
    elif totals.used < MOST_SLOTS:
        slot = totals.used
        totals.used += 1
        w.slots[slot].load = 0.0
    else:
        return NONE
    save_slot(w, slot)
    w.slots[slot].load = w.slots[slot].price = 0.0
    w.slots[slot].tariff = 0
    totals.count += 1
    return slot


@subroutine
def remove(w: Workspace, slot: int) -> None:
    save_slot(w, slot)
    unlink(w, slot, HOT)
    unlink(w, slot, COLD)
    gone, totals = w.slots[slot], w.totals
    totals.capital -= gone.price
    totals.count -= 1
    gone.load = gone.price = 0.0
    gone.ends[HOT].stream = NONE
    gone.tariff, totals.free = totals.free, slot


@subroutine
def nth_on(w: Workspace, stream: int, number: int) -> int:
    """The exchanger at this place in a stream's list, counted from 1. Place 0 is NONE."""
    slot: int = NONE if number == 0 else w.routes[stream].first
    for _ in range(number - 1):
        slot = w.slots[slot].ends[w.streams[stream].side].next
    return slot


@subroutine
def branch_head(w: Workspace, slot: int, side: int) -> int:
    """The first exchanger of the branch that this one stands on, or NONE if its stream is not split there."""
    end = w.slots[slot].ends[side]
    if w.streams[end.stream].own_flows:
        return NONE
    while end.mark == ON_BRANCH and end.previous != NONE:
        slot = end.previous
        end = w.slots[slot].ends[side]
    if end.mark == NEW_BRANCH and end.previous != NONE:
        return slot
    following = end.next
    while following != NONE and w.slots[following].ends[side].mark == ON_BRANCH:
        following = w.slots[following].ends[side].next
    return slot if following != NONE and w.slots[following].ends[side].mark == NEW_BRANCH else NONE
