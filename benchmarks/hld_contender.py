"""One contender on one instance, in a process of its own. Prints its matches and timings as JSON."""

import json
import sys
import time
import warnings
from pathlib import Path
from typing import Any

import pyomo.core as pyo

from benchmarks.hld_reference import interval_heat, read_table
from heatweave import SiteWarning, read_site
from heatweave import v1 as pb
from heatweave_engine import run, solvers
from heatweave_engine.context import Context
from heatweave_engine.methods import hld


def ours(table: Path, options: pb.SolveOptions) -> dict[str, Any]:
    """heatweave on a warm engine, as a worker has it."""
    hld.warm_up()
    warnings.simplefilter("ignore", SiteWarning)  # the tables state no units, and fix their utilities as streams
    request, found = pb.JobRequest(site=read_site(table), options=options, hld=pb.HldRequest()), []
    started = time.perf_counter()
    result = run(
        request, lambda event: found.append(time.perf_counter()) if event.HasField("improvement") else None
    ).hld
    return {
        "loads": [(match.hot, match.cold, match.load_kw) for match in result.solutions[0].matches],
        "bound": result.lower_bound,
        "first_s": found[0] - started,
        "best_s": found[-1] - started,
        "seconds": time.perf_counter() - started,
    }


def textbook(table: Path, options: pb.SolveOptions) -> dict[str, Any]:
    """The transshipment MILP of Papoulias and Grossmann (1983). Building it does not count against its time."""
    supply, demand = interval_heat(read_table(table))
    intervals = range(len(next(iter(supply.values()))))
    pairs = [(hot, cold) for hot in supply for cold in demand]
    reached = {hot: heat.cumsum() > 0 for hot, heat in supply.items()}
    model = pyo.ConcreteModel()
    model.matched = pyo.Var(pairs, domain=pyo.Binary)
    model.heat = heat = pyo.Var(
        [(hot, cold, k) for hot, cold in pairs for k in intervals if reached[hot][k] and demand[cold][k] > 0],
        bounds=(0, None),
    )
    model.residual = pyo.Var(list(supply), intervals, bounds=(0, None))
    model.matches = pyo.Objective(expr=sum(model.matched.values()))
    model.rows = pyo.ConstraintList()
    for k in intervals:
        for hot in supply:
            given = sum(heat[hot, cold, k] for cold in demand if (hot, cold, k) in heat)
            from_above = model.residual[hot, k - 1] if k else 0
            model.rows.add(model.residual[hot, k] + given == from_above + supply[hot][k])
        for cold in demand:
            if demand[cold][k] > 0:
                model.rows.add(sum(heat[hot, cold, k] for hot in supply if (hot, cold, k) in heat) == demand[cold][k])
    load = {pair: sum(heat[*pair, k] for k in intervals if (*pair, k) in heat) for pair in pairs}
    for hot, cold in pairs:
        model.rows.add(load[hot, cold] <= min(supply[hot].sum(), demand[cold].sum()) * model.matched[hot, cold])

    context = Context(options)
    outcome = solvers.solve(model, context, solvers.Settings(threads=context.threads))
    chosen = [pair for pair in pairs if outcome.has_solution and model.matched[pair].value > 0.5]
    return {"loads": [(*pair, None) for pair in chosen], "bound": outcome.bound, "seconds": context.elapsed}


def main() -> None:
    contender, table, seconds, threads, seed = sys.argv[1:]
    solver = pb.SOLVER_HIGHS if contender == "highs" else pb.SOLVER_CBC
    options = pb.SolveOptions(solver=solver, time_limit_s=float(seconds), threads=int(threads), seed=int(seed))
    print(json.dumps((ours if contender == "heatweave" else textbook)(Path(table), options)))


if __name__ == "__main__":
    main()
