"""Simulated annealing of the network in a workspace, towards the least penalised cost."""

import math
from typing import Any

from heatweave_engine.exchangers.balances import NONE
from heatweave_engine.exchangers.editing import begin, below, remove, undo, uniform
from heatweave_engine.exchangers.evaluation import evaluate, evaluate_all
from heatweave_engine.exchangers.moves import propose, tweak
from heatweave_engine.exchangers.workspace import COLD, HOT, MOST_SLOTS, MOST_STREAMS, Workspace
from heatweave_engine.methods.network.subnetworks import shelve
from heatweave_engine.search.kernels import kernel, subroutine


@kernel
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
    done, temperature, checked = 0, hot, 0
    while done < moves:
        if done >= checked:
            temperature, checked = hot * (cold / hot) ** (done / moves), done + int(w.p[15])
            shelve(w, shelf, done < 0)
        limit = w.totals.penalised - temperature * math.log(1 - uniform(w))
        begin(w, 0)
        done += 1
        ok = propose(w)
        w.stats[w.kind, 0] += 1
        w.stats[w.kind, 1] += ok
        if not (ok and evaluate(w, 0)):
            undo(w, 0)
            continue
        w.stats[w.kind, 2] += 1
        if limit < w.totals.penalised < limit + w.p[12] * temperature and w.kind != 1 and w.kind != 7:
            done += _repair(w, limit)
        if w.totals.penalised > limit:
            undo(w, 0)
        else:
            w.stats[w.kind, 3] += abs(w.totals.penalised - w.checkpoints[0].totals.penalised) > 1e-6
            _keep(w, best)
    return True


@subroutine
def _repair(w: Workspace, limit: float) -> int:
    """Give a move that nearly paid a few tweaks among the exchangers that it changed. Returns how many it had."""
    changed, tries, left = w.slots_saved, 0, int(w.p[13])
    finest, w.finest = w.finest, w.p[14]
    while left and w.totals.penalised > limit and w.slots_saved < 2 * MOST_SLOTS and w.routes_saved < 2 * MOST_STREAMS:
        slot, before = w.slot_journal[below(w, changed)].index, w.totals.penalised
        tries += 1
        left -= 1
        begin(w, 1)
        if w.slots[slot].ends[HOT].stream != NONE and tweak(w, slot) and evaluate(w, 1) and w.totals.penalised < before:
            if before - w.totals.penalised > 0.1 * (before - limit):
                left = int(w.p[13])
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
