"""Running a network with a bypass round each exchanger, so that it may carry less than its area allows."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import brentq

from heatweave import v1 as pb
from heatweave_engine.arrays import Floats
from heatweave_engine.context import Context
from heatweave_engine.exchangers.duties import Duties
from heatweave_engine.exchangers.sizing import Span, size
from heatweave_engine.exchangers.structure import SIDES, Structure
from heatweave_engine.solvers import LinearProgramme
from heatweave_engine.tolerances import CLOSEST_K, SAME_OBJECTIVE, VERIFIED

# A kW that a stream lacks weighs this many kW of utility.
_MISS_WEIGHT = 1e3
_MOST_STEPS = 12
# An exchanger that needs more of its area than this runs with its bypass shut.
_FULL = 0.999


def best_operation(structure: Structure, duties: Duties, loads: Floats, caps: Floats) -> Floats:
    """From duties that overshoot no target, those that miss targets least and then use the least and cheapest utility.

    What an exchanger can carry is linear in the other duties while heat capacities are constant, so a linear programme
    on those slopes finds the answer. Where they are not, it is repeated, and only a step that helps is taken.
    """
    weights, scale = _weights(structure), duties.scale
    unlimited = duties.without_limits()
    limits = [
        ([index, *limit.others], limit.most_kw) for index, one in enumerate(duties.hardware) for limit in one.limits
    ]
    shared = np.array([np.isin(np.arange(len(loads)), members) for members, _ in limits]).reshape(-1, len(loads))
    most = np.array([most_kw for _, most_kw in limits])
    owners = np.array([*range(len(loads)), *(members[0] for members, _ in limits)])
    ceiling = np.minimum(caps, 2 * np.maximum(scale, loads))
    for _ in range(_MOST_STEPS):
        carried = unlimited.carried(loads, ceiling)
        slopes = unlimited.slopes(loads, carried, ceiling)
        rows, high = np.vstack([np.eye(len(loads)) - slopes, shared]), np.append(carried - slopes @ loads, most)
        programme = LinearProgramme(weights, 0, ceiling)
        programme.add_rows(rows, -np.inf, high)
        gain = SAME_OBJECTIVE * scale.sum()
        if (wanted := programme.optimum(Context())) is None or weights @ (loads - wanted) <= gain:
            break
        # An exchanger that is at its area or at a limit of its own is not capped, and so takes up the slopes' errors.
        slack = high - rows @ wanted > VERIFIED * scale[owners]
        held = ~np.isin(np.arange(len(loads)), owners[~slack])
        for part in (1, 0.5, 0.25, 0.1):
            aim = np.maximum(loads + part * (wanted - loads), 0)
            trial = duties.settled(aim, np.where(held, aim, caps), bypass=True)
            if weights @ (loads - trial) > gain:
                loads = trial
                break
        else:
            break
    return loads


def _weights(structure: Structure) -> Floats:
    """What a kW of each duty adds to the missed targets and the utilities. A dearer utility weighs up to twice."""
    profiles, plant = structure.profiles, structure.profiles.plant
    utilities = [stream for stream in range(len(plant.names)) if not profiles.is_process(stream)]
    prices = np.array([plant.units[plant.unit[one]].cost_per_hour / (profiles.loads[one] or 1) for one in utilities])
    by_stream = np.where(plant.soft, 0.0, -_MISS_WEIGHT)
    by_stream[utilities] = np.where(prices < 0, 0, 1) + prices / (abs(prices).max() or 1)
    pairs = structure.pairs
    return np.array([by_stream[list(pair)].sum() * any(map(profiles.is_process, pair)) for pair in pairs])


def write_bypasses(
    structure: Structure, exchangers: Sequence[pb.Exchanger], which: Sequence[int], lmtd_correction: float
) -> None:
    """Give these process exchangers, if they have area to spare, the smaller of the two bypasses that take it up."""
    profiles, all_spans = structure.profiles, structure.spans([one.load_kw for one in exchangers])
    for one, spans in ((exchangers[index], all_spans[index]) for index in which):
        if not all(profiles.is_process(span.stream) for span in spans) or one.area_m2 >= _FULL * one.installed_area_m2:
            continue
        if not one.load_kw:
            one.hot_bypass_fraction = 1
        elif one.approach_k > 2 * CLOSEST_K:
            found = [(_bypass(structure, one, spans, side, lmtd_correction), side) for side in (0, 1)]
            fraction, side = min(found)
            if fraction < 1:
                setattr(one, f"{SIDES[side]}_bypass_fraction", fraction)


def _bypass(structure: Structure, one: pb.Exchanger, spans: Sequence[Span], side: int, correction: float) -> float:
    """The part of one side's flow that must go round, or 1 if no bypass there will do."""
    stream, inlet, outlet = spans[side]

    def spare(bypass: float) -> float:
        narrowed = list(spans)
        narrowed[side] = Span(stream, inlet, inlet + (outlet - inlet) / (1 - bypass))
        found = size(structure.profiles, narrowed[0], narrowed[1], one.load_kw, correction, one.u_kw_per_m2_k)
        area = one.installed_area_m2
        return min(2 * area / (area + found.area_m2) - 1, max(found.approach_k, -1) - CLOSEST_K)

    if spare(1 - VERIFIED) >= 0:
        return 1.0
    bypass = brentq(spare, 0, 1 - VERIFIED, xtol=1e-14, maxiter=500)
    return float(bypass) if abs(spare(bypass)) < VERIFIED else 1.0
