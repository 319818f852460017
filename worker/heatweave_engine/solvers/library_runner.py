"""Run HiGHS or Gurobi on model.lp as a program, so that they can be stopped like CBC.

Reads job.json and writes outcome.json in the working folder, and prints `bound <value>` as the search goes. It imports
nothing of heatweave, to start quickly.
"""

import json
import math
import signal
from pathlib import Path
from typing import Any


def _highs(job: dict[str, Any]) -> dict[str, Any]:
    import highspy

    highs = highspy.Highs()
    options = {
        "log_to_console": False,
        "time_limit": job["seconds"],
        "threads": job["threads"],
        "random_seed": job["seed"],
        "mip_rel_gap": job["relative_gap"],
        "mip_abs_gap": job["absolute_gap"],
        "mip_feasibility_tolerance": 10 * job["integer_tolerance"],
        "objective_bound": job["cutoff"],
        "mip_max_nodes": job["max_nodes"],
    }
    for option, value in options.items():
        if value is not None:
            highs.setOptionValue(option, value)
    if highs.readModel("model.lp") == highspy.HighsStatus.kError:
        raise SystemExit("it could not read the model; the site's numbers may be too far apart.")
    model = highs.getLp()
    names, is_mip = model.col_names_, any(kind != highspy.HighsVarType.kContinuous for kind in model.integrality_)
    if start := [(index, job["start"][name]) for index, name in enumerate(names) if name in job["start"]]:
        highs.setSolution(len(start), *map(list, zip(*start, strict=True)))
    highs.cbMipLogging.subscribe(lambda event: print("bound", event.data_out.mip_dual_bound, flush=True))
    if is_mip:
        highs.cbMipInterrupt.subscribe(lambda event: event.interrupt() if job["interrupted"] else None)
    if highs.run() == highspy.HighsStatus.kError:
        raise SystemExit(highs.modelStatusToString(highs.getModelStatus()))
    info, status, statuses = highs.getInfo(), highs.getModelStatus(), highspy.HighsModelStatus
    found = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
    bound = info.mip_dual_bound if is_mip else None
    if status == statuses.kUnboundedOrInfeasible:
        # Without its objective the model cannot be unbounded, so it is unbounded with it if it has any solution.
        highs.cbMipLogging.clear()
        highs.setOptionValue("objective_bound", math.inf)
        highs.changeColsCost(len(names), range(len(names)), [0.0] * len(names))
        highs.run()
        status = statuses.kUnbounded if highs.getModelStatus() == statuses.kOptimal else highs.getModelStatus()
        found, bound = False, None
    return {
        "optimal": status == statuses.kOptimal,
        "infeasible": status in (statuses.kInfeasible, statuses.kObjectiveBound),
        "unbounded": status == statuses.kUnbounded,
        "objective": info.objective_function_value if found else None,
        "bound": bound,
        "values": dict(zip(names, highs.getSolution().col_value, strict=True)) if found else {},
        "version": highs.version(),
    }


def _gurobi(job: dict[str, Any]) -> dict[str, Any]:
    import gurobipy

    model = gurobipy.read("model.lp", gurobipy.Env(params={"OutputFlag": 0}))
    options = {
        "TimeLimit": job["seconds"],
        "Threads": job["threads"],
        "Seed": job["seed"],
        "MIPGap": job["relative_gap"],
        "MIPGapAbs": job["absolute_gap"],
        "IntFeasTol": job["integer_tolerance"],
        "Cutoff": job["cutoff"],
        "NodeLimit": job["max_nodes"],
        "DualReductions": 0,
    }
    for option, value in options.items():
        if value is not None:
            model.setParam(option, value)
    for variable in model.getVars():
        if variable.VarName in job["start"]:
            variable.Start = job["start"][variable.VarName]
    model.optimize()
    status, grb = model.Status, gurobipy.GRB
    return {
        "optimal": status == grb.OPTIMAL,
        "infeasible": status in (grb.INFEASIBLE, grb.CUTOFF),
        "unbounded": status == grb.UNBOUNDED,
        "objective": model.ObjVal if model.SolCount else None,
        "bound": getattr(model, "ObjBound", None) if model.IsMIP else None,
        "values": {variable.VarName: variable.X for variable in model.getVars()} if model.SolCount else {},
        "version": ".".join(map(str, gurobipy.gurobi.version())),
    }


def main() -> None:
    job = {**json.loads(Path("job.json").read_text()), "interrupted": False}
    signal.signal(signal.SIGINT, lambda *_: job.update(interrupted=True))
    outcome = {"highs": _highs, "gurobi": _gurobi}[job["solver"]](job)
    if outcome["bound"] is not None and not (math.isfinite(outcome["bound"]) and abs(outcome["bound"]) < 1e30):
        outcome["bound"] = None
    Path("outcome.json").write_text(json.dumps(outcome))


if __name__ == "__main__":
    main()
