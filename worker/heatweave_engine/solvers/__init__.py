"""Every way to solve a linear model inside the job's deadline. All of them minimise, and answer with an `Outcome`.

- `solve` runs the job's solver (CBC, HiGHS or Gurobi) on a Pyomo model, as a child process that can be killed.
- `InProcess` keeps a Pyomo model in HiGHS in this process, for searches that solve many small linear programmes.
- `LinearProgramme` does the same for a model given as a matrix.

Importing this package loads neither Pyomo nor a solver.
"""

from heatweave_engine.solvers.child import solve
from heatweave_engine.solvers.in_process import InProcess, LinearProgramme
from heatweave_engine.solvers.outcome import Outcome, Settings

__all__ = ["InProcess", "LinearProgramme", "Outcome", "Settings", "solve"]
