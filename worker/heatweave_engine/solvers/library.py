"""HiGHS and Gurobi, through their Python libraries in a child process."""

import json
import math
import sys
from collections.abc import Callable
from dataclasses import asdict
from importlib.util import find_spec
from pathlib import Path

from heatweave import v1 as pb
from heatweave.errors import SolveError
from heatweave_engine.context import Context
from heatweave_engine.solvers.outcome import Outcome, Settings
from heatweave_engine.solvers.process import Workspace
from heatweave_engine.tolerances import INTEGER_TOLERANCE


def run_library(
    solver: str,
    space: Workspace,
    context: Context,
    seconds: float,
    settings: Settings,
    start: dict[str, float],
    on_bound: Callable[[float], None],
) -> Outcome:
    """Solve the workspace's model.lp with "highs" or "gurobi"."""
    if solver == "gurobi" and not find_spec("gurobipy"):
        raise SolveError("Gurobi is not installed where this job runs. Install heatweave with its `gurobi` extra.")
    job = {"solver": solver, "seconds": seconds, "start": start, "seed": context.options.seed % 2_000_000_000}
    (space.path / "job.json").write_text(
        json.dumps({**job, **asdict(settings), "integer_tolerance": INTEGER_TOLERANCE})
    )
    cutoff = math.inf if settings.cutoff is None else settings.cutoff
    bound, last_line = None, ""

    def read(line: str) -> None:
        nonlocal bound, last_line
        last_line = line.strip() or last_line
        if line.startswith("bound ") and math.isfinite(value := float(line.split()[1])):
            bound = min(value, cutoff)
            on_bound(bound)

    status = space.run([sys.executable, "-P", str(Path(__file__).with_name("library_runner.py"))], context, read)
    if status is None:
        return Outcome(pb.TERMINATION_NO_SOLUTION_FOUND, bound=bound)
    if status:
        raise SolveError(f"The solver {solver} broke down: {last_line}")
    said = json.loads((space.path / "outcome.json").read_text())
    objective, version = said["objective"], said["version"]
    bound = bound if said["bound"] is None else min(said["bound"], cutoff)
    if said["unbounded"]:
        return Outcome(pb.TERMINATION_UNBOUNDED, version=version)
    if objective is None or objective > cutoff:
        proven = said["infeasible"] or said["optimal"]
        return Outcome(pb.TERMINATION_INFEASIBLE if proven else pb.TERMINATION_NO_SOLUTION_FOUND, None, bound, version)
    if said["optimal"]:
        return Outcome(
            pb.TERMINATION_OPTIMAL, objective, objective if bound is None else bound, version, said["values"]
        )
    return Outcome(pb.TERMINATION_FEASIBLE, objective, bound, version, said["values"])
