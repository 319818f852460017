"""Random changes to a network that keep every heat balance. A search decides which of them to keep.

begin(w, 0)
if not (propose(w) and evaluate(w, 0) and w.totals.penalised is good enough):
    undo(w, 0)
"""

import math

from heatweave_engine.exchangers.balances import NONE, UNLIMITED
from heatweave_engine.exchangers.editing import (
    below,
    branch_head,
    link,
    nth_on,
    remove,
    save_route,
    save_slot,
    uniform,
    unlink,
)
from heatweave_engine.exchangers.paths import (
    add_exchanger,
    connect,
    keep_units_in_step,
    loop_through,
    may_pair,
    place,
    push,
    random_partner,
)
from heatweave_engine.exchangers.relief import relieve
from heatweave_engine.exchangers.workspace import COLD, HOT, Workspace
from heatweave_engine.search.kernels import inlined, subroutine
from heatweave_engine.tolerances import ROUNDING

# The chance of a path's building a new exchanger at each step, on the part of the paths that may.
_BUILDING, _MAY_BUILD = 0.3, 0.65


@subroutine
def propose(w: Workspace) -> bool:
    """Make one random move from a stream in focus. If False, it came to nothing and must be undone."""
    stream = w.focus[below(w, w.focus_count)]
    draw, w.pushed, w.reshaped = uniform(w), 0.0, True
    if draw < 0.22 or w.routes[stream].count == 0:
        return _add(w, stream) and _finish(w)
    slot, side = nth_on(w, stream, 1 + below(w, w.routes[stream].count)), w.streams[stream].side
    if draw < 0.33:
        done = _take_out(w, slot)
    elif draw < 0.47:
        done = _change_partner(w, slot, side)
    elif draw < 0.61:
        done = _swap_partners(w, slot, side)
    elif draw < 0.67:
        done = _swap_tails(w, slot, side)
    elif draw < 0.8:
        done = _resequence(w, slot, side)
    else:
        w.reshaped = False
        return tweak(w, slot)
    return done and _finish(w)


@subroutine
def tweak(w: Workspace, slot: int) -> bool:
    """Change an exchanger's duty, or the flow of a branch that it stands on, and leave the structure as it is."""
    w.pushed = 0.0
    reweighed = uniform(w) < 0.5 and _reweigh(w, slot, below(w, 2))
    return (reweighed or _shift(w, slot, uniform(w) < 0.5, 0.3, 0.0)) and _finish(w)


@subroutine
def _finish(w: Workspace) -> bool:
    if not relieve(w, w.pushed):
        return False
    keep_units_in_step(w)
    return True


@inlined
def _step_size(w: Workspace) -> float:
    return math.exp(-math.log(10) * w.finest * uniform(w))


@inlined
def _node(w: Workspace, slot: int, side: int) -> int:
    node: int = w.streams[w.slots[slot].ends[side].stream].node
    return node


@subroutine
def _shift(w: Workspace, slot: int, more: bool, all_the_way: float, building: float) -> bool:
    """Push heat round a loop or along a utility path through an exchanger, a little or as far as it goes."""
    most, load = loop_through(w, slot, more, building), w.slots[slot].load
    if most <= 0:
        return False
    if most > UNLIMITED / 2:
        most = max(load, 1.0)
    if uniform(w) < all_the_way:
        w.pushed = most
    elif load > 0:
        w.pushed = min(most, load) * _step_size(w)
    else:
        w.pushed = max(most * uniform(w) ** 2, min(most, w.rules.least_kw))
    push(w, w.pushed)
    return True


@subroutine
def _carry(w: Workspace, source: int, sink: int, heat: float, scale: float) -> bool:
    """Make up for heat that one node has to spare and another lacks, by up to three paths. It may be negative."""
    if heat < 0:
        source, sink, heat = sink, source, -heat
    building = _BUILDING if uniform(w) < _MAY_BUILD else 0.0
    for _ in range(3):
        if heat <= ROUNDING * scale or source == sink:
            return True
        most = connect(w, source, sink, NONE, building)
        if most > 0:
            push(w, min(most, heat))
            heat -= min(most, heat)
        building = _BUILDING
    return heat <= ROUNDING * scale


@subroutine
def _add(w: Workspace, stream: int) -> bool:
    other = random_partner(w, stream, 0.15)
    slot = NONE if other == NONE else add_exchanger(w, stream, other)
    return slot != NONE and _shift(w, slot, True, 0.65, _BUILDING if uniform(w) < _MAY_BUILD else 0.0)


@subroutine
def _take_out(w: Workspace, slot: int) -> bool:
    hot, cold, load = _node(w, slot, HOT), _node(w, slot, COLD), w.slots[slot].load
    remove(w, slot)
    return _carry(w, hot, cold, load, load)


@inlined
def _is_pinned(w: Workspace, slot: int) -> bool:
    return bool(w.tariffs[w.slots[slot].tariff].pinned)


@subroutine
def _change_partner(w: Workspace, slot: int, side: int) -> bool:
    """Keep an exchanger where it is on one stream, and give it another stream on its other side."""
    stream, far, load = w.slots[slot].ends[side].stream, 1 - side, w.slots[slot].load
    other, before = random_partner(w, stream, 0.15), _node(w, slot, far)
    if other == NONE or _is_pinned(w, slot):
        return False
    unlink(w, slot, far)
    place(w, slot, other, False)
    return _carry(w, before, w.streams[other].node, load if far == HOT else -load, load)


@subroutine
def _random_on_side(w: Workspace, side: int) -> int:
    stream = w.partners[side, below(w, w.partner_counts[side])]
    return nth_on(w, stream, 1 + below(w, w.routes[stream].count)) if w.routes[stream].count else NONE


@subroutine
def _trade_places(w: Workspace, slot: int, other: int, side: int) -> bool:
    """Let each of two exchangers take the other's place on one side, where they are on different streams."""
    one, two = w.slots[slot].ends[side], w.slots[other].ends[side]
    if _is_pinned(w, slot) or _is_pinned(w, other):
        return False
    if not may_pair(w, two.stream, w.slots[slot].ends[1 - side].stream):
        return False
    if not may_pair(w, one.stream, w.slots[other].ends[1 - side].stream):
        return False
    stream, after, mark, weight = one.stream, one.previous, one.mark, one.weight
    _lift(w, slot, side)
    _lift(w, other, side)
    link(w, slot, two.stream, two.previous, two.mark, two.weight)
    link(w, other, stream, after, mark, weight)
    return True


@subroutine
def _lift(w: Workspace, slot: int, side: int) -> None:
    """Unlink an exchanger whose place another will take, so that the next one keeps its mark and weight."""
    following = w.slots[slot].ends[side].next
    if following == NONE:
        unlink(w, slot, side)
    else:
        end = w.slots[following].ends[side]
        mark, weight = end.mark, end.weight
        unlink(w, slot, side)
        end.mark, end.weight = mark, weight


@subroutine
def _swap_partners(w: Workspace, slot: int, side: int) -> bool:
    """Two exchangers trade places on one side. Either both keep their duties, or the paths make up the difference."""
    other = _random_on_side(w, side)
    if other == NONE or _node(w, other, side) == _node(w, slot, side):
        return False
    one, two, load = _node(w, slot, side), _node(w, other, side), w.slots[slot].load
    difference = load - w.slots[other].load
    return _trade_places(w, slot, other, side) and _carry(w, one, two, difference if side == HOT else -difference, load)


@subroutine
def _swap_tails(w: Workspace, slot: int, side: int) -> bool:
    """Two streams trade all their exchangers, or all from some place to their target ends."""
    other = _random_on_side(w, side)
    if other == NONE or _node(w, other, side) == _node(w, slot, side):
        return False
    one, two = w.slots[slot].ends[side].stream, w.slots[other].ends[side].stream
    if w.streams[one].twin != NONE or w.streams[two].twin != NONE:
        return False
    if uniform(w) < 0.5:
        slot, other = w.routes[one].first, w.routes[two].first
    before = w.routes[one].heat
    while slot != NONE and other != NONE:
        next_slot, next_other = w.slots[slot].ends[side].next, w.slots[other].ends[side].next
        if not _trade_places(w, slot, other, side):
            return False
        slot, other = next_slot, next_other
    left, stream = (slot, two) if slot != NONE else (other, one)
    while left != NONE:
        end = w.slots[left].ends[side]
        if _is_pinned(w, left) or not may_pair(w, stream, w.slots[left].ends[1 - side].stream):
            return False
        following = end.next
        _lift(w, left, side)
        link(w, left, stream, nth_on(w, stream, w.routes[stream].count), end.mark, end.weight)
        left = following
    spare = before - w.routes[one].heat
    return _carry(w, one, two, spare if side == HOT else -spare, before)


@subroutine
def _resequence(w: Workspace, slot: int, side: int) -> bool:
    """Put an exchanger elsewhere on its stream, or change whether it opens a group or a branch."""
    end = w.slots[slot].ends[side]
    if w.routes[end.stream].count < 2:
        return False
    if end.previous != NONE and uniform(w) < 0.3:
        save_slot(w, slot)
        save_route(w, end.stream)
        end.mark, end.weight = (end.mark + 1 + below(w, 2)) % 3, 1.0
    else:
        unlink(w, slot, side)
        place(w, slot, end.stream, False)
    return True


@subroutine
def _reweigh(w: Workspace, slot: int, side: int) -> bool:
    """Send more or less of a split stream's flow through the branch that an exchanger stands on."""
    slot = branch_head(w, slot, side)
    if slot == NONE:
        return False
    end = w.slots[slot].ends[side]
    save_slot(w, slot)
    save_route(w, end.stream)
    factor = 1 + _step_size(w)
    end.weight = min(max(end.weight * factor if uniform(w) < 0.5 else end.weight / factor, 1e-3), 1e3)
    return True
