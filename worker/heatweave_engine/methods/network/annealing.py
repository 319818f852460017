"""Simulated annealing of the network in a workspace, towards the least penalised cost."""

import math
from functools import partial
from typing import Any

from heatweave_engine.exchangers.balances import NONE
from heatweave_engine.exchangers.editing import begin, below, remove, undo, uniform
from heatweave_engine.exchangers.evaluation import evaluate, evaluate_all
from heatweave_engine.exchangers.moves import propose, tweak
from heatweave_engine.exchangers.workspace import COLD, HOT, MOST_SLOTS, MOST_STREAMS, Workspace
from heatweave_engine.methods.network.subnetworks import shelve
from heatweave_engine.search.kernels import Kernel, subroutine

# The temperature falls, and subnetworks are shelved, once in so many moves.
_BETWEEN_LOOKS = 256
# A new structure that misses by less than so many times the temperature gets so many tweaks of its duties and splits.
_NEAR_MISS, _TWEAKS = 50.0, 7


@partial(Kernel, error_model="numpy")
def anneal(w: Workspace, best: Any, shelf: Any, moves: int, hot: float, cold: float, cleared: int) -> bool:
    """Cool from one temperature to another, in money a year, over so many moves. False if the start cannot be built.

    The start loses the exchangers whose pair is not allowed, and those of the first `cleared` streams in focus. The
    cheapest network met goes into `best` unless that is cheaper, and its subnetworks onto the `shelf`.
    """
    # Numba would compile a second copy of each subroutine that both a kernel and another subroutine call.
    return _anneal(w, best, shelf, moves, hot, cold, cleared)


@subroutine
def _anneal(w: Workspace, best: Any, shelf: Any, moves: int, hot: float, cold: float, cleared: int) -> bool:
    for at in range(cleared):
        while w.routes[w.focus[at]].first != NONE:
            begin(w, 0)
            remove(w, w.routes[w.focus[at]].first)
    for slot in range(w.totals.used):
        ends = w.slots[slot].ends
        if w.slots[slot].load > 0 and not w.may_heat[ends[HOT].stream, ends[COLD].stream]:
            begin(w, 0)
            remove(w, slot)
    if not evaluate_all(w):
        return False
    _keep(w, best)
    shelve(w, shelf, moves == 0)
    done, temperature, next_look = 0, hot, 0
    while done < moves:
        if done >= next_look:
            temperature, next_look = hot * (cold / hot) ** (done / moves), done + _BETWEEN_LOOKS
            shelve(w, shelf, moves == 0)
        limit = w.totals.penalised - temperature * math.log(1 - uniform(w))
        begin(w, 0)
        done += 1
        built = propose(w) and evaluate(w, 0)
        if built and w.reshaped and limit < w.totals.penalised < limit + _NEAR_MISS * temperature:
            done += _repair(w, limit)
        if built and w.totals.penalised <= limit:
            _keep(w, best)
        else:
            undo(w, 0)
    return True


@subroutine
def _repair(w: Workspace, limit: float) -> int:
    """Tweak the exchangers that a move has changed, while that brings it nearer the limit. Returns the tries."""
    changed, tries, left = w.slots_saved, 0, _TWEAKS
    finest, w.finest = w.finest, 1.5
    while left and w.totals.penalised > limit and w.slots_saved < 2 * MOST_SLOTS and w.routes_saved < 2 * MOST_STREAMS:
        slot, before = w.slot_journal[below(w, changed)].index, w.totals.penalised
        tries += 1
        left -= 1
        begin(w, 1)
        if w.slots[slot].ends[HOT].stream != NONE and tweak(w, slot) and evaluate(w, 1) and w.totals.penalised < before:
            if before - w.totals.penalised > 0.1 * (before - limit):
                left = _TWEAKS
        else:
            undo(w, 1)
    w.finest = finest
    return tries


@subroutine
def _keep(w: Workspace, best: Any) -> None:
    totals = w.totals
    if totals.allowed > best.totals.allowed or (
        totals.allowed == best.totals.allowed and totals.penalised < best.totals.penalised
    ):
        best.totals = totals
        for slot in range(totals.used):
            best.slots[slot] = w.slots[slot]
        for stream in range(w.stream_count):
            best.routes[stream] = w.routes[stream]
