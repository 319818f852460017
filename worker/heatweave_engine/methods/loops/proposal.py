"""A first design: add the candidate that saves most, tune its temperatures, and repeat while it is worth a unit."""

import heapq
import math
from collections.abc import Iterator, Sequence

from heatweave_engine.context import Context
from heatweave_engine.methods.loops.carriers import Carrier, Design
from heatweave_engine.methods.loops.judge import Judge

_STEPS_K = (16.0, 4.0, 1.0, 0.3)
# A unit must save this part of what the restrictions cost, and a move of a temperature this part of that again.
_WORTH_A_UNIT, _WORTH_A_MOVE = 0.005, 0.01


def propose(judge: Judge, candidates: Sequence[Carrier], max_units: int, context: Context) -> Design:
    """The best design so far, if the context ends."""
    cases = judge.cases
    least = _WORTH_A_UNIT * (cases.penalty or abs(cases.reference.system.operating_cost_per_year) / 5) + 1e-9
    design: Design = ()
    # A candidate seldom saves more beside further units, so its last saving bounds its next and most need no retrial.
    queue = [(-math.inf, order, -1, carrier) for order, carrier in enumerate(candidates)]
    while queue and len(design) < max_units:
        change, order, tried_beside, carrier = heapq.heappop(queue)
        if tried_beside < len(design):
            if not context.expired:
                change = judge.merit((*design, carrier)) - judge.merit(design)
                heapq.heappush(queue, (change, order, len(design), carrier))
            continue
        if change >= 0:
            break
        grown = _tune(judge, (*design, carrier), [len(design)], _STEPS_K, least * _WORTH_A_MOVE, context)
        if judge.merit(design) - judge.merit(grown) < least:
            break
        design = grown
        if verdict := judge(design):
            context.progress("proposing loops", verdict.operating_cost)
    design = _tune(judge, design, range(len(design) - 1), _STEPS_K[1:3], least * _WORTH_A_MOVE, context)
    for carrier in design:
        rest = tuple(other for other in design if other is not carrier)
        if not context.expired and judge.merit(rest) - judge.merit(design) < least:
            design = rest
    return design


def _tune(
    judge: Judge, design: Design, which: Sequence[int], steps: Sequence[float], least: float, context: Context
) -> Design:
    """A compass search over the temperatures of some of the carriers."""
    for step in steps:
        improved = True
        while improved:
            improved = False
            for index in which:
                for move in _moves(len(design[index].t_c), step):
                    while not context.expired:
                        moved = design[index].at(t + by for t, by in zip(design[index].t_c, move, strict=True))
                        trial = (*design[:index], moved, *design[index + 1 :])
                        if judge.merit(trial) >= judge.merit(design) - least:
                            break
                        design, improved = trial, True
    return design


def _moves(count: int, step: float) -> Iterator[list[float]]:
    """Each temperature alone, then all together."""
    for by in (step, -step):
        yield from ([by * (index == moved) for index in range(count)] for moved in range(count))
        yield [by] * count
