"""The cheapest network that can be put together from the subnetworks of many runs: a set partitioning model.

    minimise  sum of cost[s] * chosen[s]
    each stream is in one chosen subnetwork, or in at most one if it need not run
    the chosen ones together keep the utilities' limits, the mains' balances and the request's caps

The linear relaxation comes first. Its reduced costs tell which few subnetworks are worth a search for a whole solution.
"""

import heapq
from typing import Any, NamedTuple

import numpy as np

from heatweave_engine import solvers
from heatweave_engine.arrays import Floats, Ints
from heatweave_engine.context import Context
from heatweave_engine.exchangers.balances import NONE, UNLIMITED
from heatweave_engine.exchangers.profiles import Profiles
from heatweave_engine.exchangers.workspace import MOST_SLOTS, NEW_BRANCH, ROUTE, Design, Workspace, unload
from heatweave_engine.methods.network.subnetworks import SHELVED, Subnetworks
from heatweave_engine.tolerances import SAME_OBJECTIVE, SOLVER_NOISE

# For each stream, so many subnetworks go into that search, and so many are kept for later rounds.
_SOLVED, _KEPT = 25, 150
_MOST_NODES = 300


class Recombined(NamedTuple):
    design: Design | None  # None if nothing better was found
    spent: list[int]  # the keys of subnetworks too dear to keep


def recombine(w: Workspace, profiles: Profiles, pool: Subnetworks, to_beat: float, context: Context) -> Recombined:
    """Only the workspace's streams, rules and allowed pairs are read."""
    keys, (costs, packed) = list(pool), zip(*pool.values(), strict=True)
    shelved = np.frombuffer(b"".join(packed), SHELVED)
    column = np.repeat(np.arange(len(keys)), [len(one) // SHELVED.itemsize for one in packed])
    pairs = shelved["slot"]["ends"]["stream"]
    usable = np.bincount(column, w.may_heat[pairs[:, 0], pairs[:, 1]] == 0) == 0
    scale = np.abs(costs).mean() or 1.0
    cost, (matrix, low, high) = np.array(costs) / scale, _rows(w, shelved["slot"], column)
    relaxed = solvers.LinearProgramme(cost, high=np.where(usable, np.inf, 0))
    relaxed.add_rows(matrix, low, high)
    if (values := relaxed.optimum(context)) is None:
        return Recombined(None, [])
    reduced = np.where(usable, relaxed.reduced_costs, np.inf)
    order = np.argsort(reduced, kind="stable")
    spent = [keys[at] for at in order[_KEPT * w.stream_count :] if usable[at]]
    cutoff = (to_beat - SAME_OBJECTIVE * abs(to_beat)) / scale
    if (gap := cutoff - cost @ values) <= 0:
        return Recombined(None, spent)
    few = order[: min(_SOLVED * w.stream_count, int((reduced < gap).sum()))]
    chosen = few[_partition(cost[few], matrix[:, few], low, high, cutoff, context)]
    parts = [np.frombuffer(packed[at], SHELVED) for at in chosen]
    return Recombined(_joined(w, profiles, parts) if parts else None, spent)


def _rows(w: Workspace, slots: Any, column: Ints) -> tuple[Any, Floats, Floats]:
    """The matrix, with a row for each stream and then one for each cap, and the rows' bounds."""
    from scipy import sparse

    streams, rules, ends = w.streams[: w.stream_count], w.rules, slots["ends"]
    on, both, shape = ends["stream"].ravel(), np.repeat(column, 2), (len(streams), column[-1] + 1)
    heat, passed = np.repeat(slots["load"], 2), streams["own_flows"] == 0
    cover = sparse.csc_array((passed[on], (on, both)), shape=shape).astype(float)
    node, limited = streams["node"][on], ~passed & ((streams["most"] < UNLIMITED) | (streams["twin"] != NONE))
    size = heat.mean()
    bought = sparse.csc_array((np.where(node == on, heat, -heat) * limited[on] / size, (node, both)), shape=shape)
    low = [np.where(passed, streams["due"] > 0, streams["due"] / size)]
    high = [np.where(passed, 1, np.where(streams["most"] < UNLIMITED, streams["most"] / size, np.inf))]
    low[0][~passed & ~limited] = 0
    splits = (ends["mark"] == NEW_BRANCH) & (ends["previous"] != NONE) & (streams["process"][ends["stream"]] > 0)
    caps = [
        (np.ones(len(slots)), rules["most_exchangers"], MOST_SLOTS),
        (splits.sum(axis=1), rules["most_splits"], MOST_SLOTS),
        (streams["price"][ends["stream"]].sum(axis=1) * slots["load"], rules["most_operating"], UNLIMITED),
    ]
    rows = [cover + bought]
    for weights, most, none in caps:
        if most < none:
            rows.append(sparse.csc_array(np.bincount(column, weights)[None] / max(abs(most), 1)))
            low.append(np.array([-np.inf]))
            high.append(np.array([most / max(abs(most), 1)]))
    return sparse.vstack(rows, format="csc"), np.concatenate(low), np.concatenate(high)


def _partition(cost: Floats, matrix: Any, low: Floats, high: Floats, cutoff: float, context: Context) -> Ints:
    """The columns of the best solution below the cutoff that a short branch and bound finds; none if it finds none.

    It branches as Ryan and Foster (1981) do: two streams are in one subnetwork, or they are not. That takes a fifth of
    the time that CBC needs on these models.
    """
    relaxed = solvers.LinearProgramme(cost)
    relaxed.add_rows(matrix, low, high)
    member, best = (matrix == 1).toarray()[high == 1], np.zeros(0, dtype=np.int64)
    waiting = [(-np.inf, 0, np.ones(len(cost), dtype=bool))]
    for node in range(1, _MOST_NODES):
        if not waiting or waiting[0][0] >= cutoff:
            break
        usable = heapq.heappop(waiting)[2]
        relaxed.set_bounds(0, np.where(usable, np.inf, 0))
        if (values := relaxed.optimum(context)) is None or (bound := float(cost @ values)) >= cutoff:
            continue
        used = np.flatnonzero(values > SOLVER_NOISE)
        if values[used].min(initial=1) > 1 - SOLVER_NOISE:
            best, cutoff = used, bound - SOLVER_NOISE
            continue
        usable = usable & (relaxed.reduced_costs < cutoff - bound)
        together = np.triu((member[:, used] * values[used]) @ member[:, used].T, 1)
        undecided = together * (together < 1 - SOLVER_NOISE)
        one, other = np.unravel_index(undecided.argmax(), undecided.shape)
        if undecided[one, other] > SOLVER_NOISE:
            heapq.heappush(waiting, (bound, node, usable & ~(member[one] & member[other])))
            usable &= member[one] == member[other]
        else:  # only a limit on the utilities or a cap keeps this solution from being whole
            usable[used[values[used].argmin()]] = False
        heapq.heappush(waiting, (-np.inf, -node, usable))
    return best


def _joined(w: Workspace, profiles: Profiles, parts: list[Any]) -> Design:
    """Subnetworks side by side, their lists renumbered to follow on from one another."""
    own_flows, routes = w.streams["own_flows"], np.zeros(w.stream_count, ROUTE)
    slots = np.concatenate([part["slot"] for part in parts])
    ends, start = slots["ends"], 0
    for part in parts:
        renumbered = np.full(MOST_SLOTS + 1, NONE)
        renumbered[part["index"]] = start + np.arange(len(part))
        ends["next"][start : start + len(part)] = renumbered[part["slot"]["ends"]["next"]]
        start += len(part)
    first, side = np.nonzero(ends["previous"] == NONE)
    routes["first"] = NONE
    routes["first"][ends["stream"][first, side]] = first
    return unload(profiles, slots, routes, own_flows)
