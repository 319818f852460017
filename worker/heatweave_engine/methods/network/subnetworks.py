"""Independent subnetworks: streams that exchange heat only among themselves and with utilities.

A network's cost is the sum of its subnetworks'. So a run shelves the cheapest one that it sees for each set of streams,
even if the rest of its network is poor, and `recombination` puts those of many runs together.
"""

import math
from typing import Any

import numpy as np

from heatweave_engine.exchangers.balances import NONE
from heatweave_engine.exchangers.workspace import HOT, MOST_SLOTS, MOST_STREAMS, SLOT, Workspace, record
from heatweave_engine.search.kernels import inlined, subroutine

_ENTRIES, _SLOTS, _LARGE = 1 << 14, 1 << 16, 40
SHELVED = record(whole="index", slot=SLOT)
SHELF = record(
    whole="entry_count slot_count",
    entries=(record("cost", "key start count room"), _ENTRIES),
    slots=(SHELVED, _SLOTS),
    members=("i8", MOST_STREAMS),
    found=("i8", MOST_SLOTS),
)


# By the key of its set of streams: a subnetwork's cost, and its exchangers as the bytes of SHELVED records.
Subnetworks = dict[int, tuple[float, bytes]]


def take_from(shelf: Any, found: Subnetworks, known: Subnetworks) -> None:
    """Empty the shelf, and add to those `found` the subnetworks that are cheaper than any found or known."""
    entries, slots = shelf.entries, shelf.slots
    used = np.flatnonzero(entries["count"])
    for cost, key, start, count, _ in entries[used].tolist():
        if cost < (found.get(key) or known.get(key) or (math.inf,))[0]:
            found[key] = cost, slots[start : start + count].tobytes()
    entries[used] = 0
    shelf.entry_count = shelf.slot_count = 0


@subroutine
def shelve(w: Workspace, shelf: Any, any_size: bool) -> None:
    """Keep each subnetwork of the streams in focus that is the cheapest yet seen for its streams.

    Large ones seldom fit with others and would soon fill the shelf, so they are kept only on request.
    """
    w.visit += 2
    for at in range(w.focus_count):
        if w.visited[w.focus[at]].visit == w.visit:
            continue
        shelf.members[0], w.visited[w.focus[at]].visit = w.focus[at], w.visit
        members, done, count, key, cost, sound = 1, 0, 0, 0, 0.0, True
        while done < members:
            stream = shelf.members[done]
            done += 1
            fixed, route = w.streams[stream], w.routes[stream]
            key ^= _key(stream)
            cost += route.operating + w.rules.split_price * route.splits + w.rules.unserved_price * route.shortfall
            sound &= route.shortfall == 0 or fixed.excused > 0
            slot = route.first
            while slot != NONE:
                one = w.slots[slot]
                other = one.ends[1 - fixed.side].stream
                if w.streams[other].own_flows:
                    cost += w.streams[other].price * one.load
                else:
                    members = _reach(w, shelf, other, members)
                if w.streams[other].own_flows or fixed.side == HOT:
                    shelf.found[count] = slot
                    count, cost = count + 1, cost + one.price
                    sound &= one.load >= w.rules.least_kw
                slot = one.ends[fixed.side].next
            if fixed.twin != NONE:
                members = _reach(w, shelf, fixed.twin, members)
            for follower in w.followers[: 0 if fixed.process else w.follower_count]:
                if stream in (follower, w.streams[follower].lead):
                    members = _reach(w, shelf, follower + w.streams[follower].lead - stream, members)
        if sound and count > 0 and (any_size or count <= _LARGE):
            _store(w, shelf, key, cost, count)


@inlined
def _key(stream: int) -> int:
    """A number that looks random, so that sets of streams differ in the exclusive or of theirs."""
    mixed = np.uint64(stream + 1) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ (mixed >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    return np.int64((mixed ^ (mixed >> np.uint64(27))) >> np.uint64(1))  # type: ignore[return-value]


@inlined
def _reach(w: Workspace, shelf: Any, stream: int, members: int) -> int:
    if w.visited[stream].visit == w.visit:
        return members
    shelf.members[members], w.visited[stream].visit = stream, w.visit
    return members + 1


@inlined
def _store(w: Workspace, shelf: Any, key: int, cost: float, count: int) -> None:
    at = key % _ENTRIES
    while shelf.entries[at].count and shelf.entries[at].key != key:
        at = (at + 1) % _ENTRIES
    entry = shelf.entries[at]
    if entry.count and entry.cost <= cost:
        return
    if count > entry.room:
        if shelf.slot_count + count > _SLOTS or 4 * shelf.entry_count > 3 * _ENTRIES:
            return
        shelf.entry_count += entry.count == 0
        entry.start, entry.room = shelf.slot_count, count
        shelf.slot_count += count
    entry.key, entry.cost, entry.count = key, cost, count
    for number in range(count):
        kept = shelf.slots[entry.start + number]
        kept.index, kept.slot = shelf.found[number], w.slots[shelf.found[number]]
