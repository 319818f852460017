"""The cheapest network that can be put together from the subnetworks of many runs: a set partitioning model.

    minimise  sum of cost[s] * chosen[s]
    each stream is in one chosen subnetwork, or in at most one if it need not run
    the chosen ones together keep the utilities' limits, the mains' balances and the request's caps

The linear relaxation comes first. Its reduced costs tell which few subnetworks are worth giving to the solver.
"""

from typing import Any, NamedTuple

import numpy as np

from heatweave_engine import solvers
from heatweave_engine.arrays import Floats, Ints
from heatweave_engine.context import Context
from heatweave_engine.exchangers.balances import NONE, UNLIMITED
from heatweave_engine.exchangers.profiles import Profiles
from heatweave_engine.exchangers.workspace import MOST_SLOTS, NEW_BRANCH, ROUTE, Design, Workspace, unload
from heatweave_engine.methods.network.subnetworks import SHELVED, Subnetworks
from heatweave_engine.tolerances import SAME_OBJECTIVE

# For each stream, so many subnetworks go to the solver, and so many are kept for later rounds.
_SOLVED, _KEPT = 25, 150
_MOST_NODES = 200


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
    chosen = np.flatnonzero(values > 0.5)
    if np.abs(values - values.round()).max() > 1e-7:
        few = order[: min(_SOLVED * w.stream_count, int((reduced < gap).sum()))]
        chosen = few[_partition(cost[few], matrix[:, few].tocsr(), low, high, cutoff, context)]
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
    """The columns of a solution below the cutoff; none if the solver finds none."""
    import pyomo.core as pyo

    model = pyo.ConcreteModel()
    model.chosen = pyo.Var(range(len(cost)), domain=pyo.Binary, initialize=0)
    model.cost = pyo.Objective(expr=sum(price * model.chosen[at] for at, price in enumerate(cost.tolist())))

    def row(_: Any, index: int) -> Any:
        within = slice(*matrix.indptr[index : index + 2])
        terms = zip(matrix.indices[within].tolist(), matrix.data[within].tolist(), strict=True)
        bounds = [float(side) if np.isfinite(side) else None for side in (low[index], high[index])]
        return bounds[0], sum(weight * model.chosen[at] for at, weight in terms), bounds[1]

    model.rows = pyo.Constraint(np.flatnonzero(abs(matrix).sum(axis=1)).tolist(), rule=row)
    outcome = solvers.solve(model, context, solvers.Settings(cutoff=cutoff, max_nodes=_MOST_NODES, cbc_flags=FLAGS))
    return np.flatnonzero([outcome.has_solution and one.value > 0.5 for one in model.chosen.values()])


FLAGS = ()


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
