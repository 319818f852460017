"""Every tolerance of the engine, with its reason. Each is a part of the scale named beside it, unless it has a unit."""

# Arithmetic, with no solver involved.
# Of a site's whole load: what summing doubles leaves over.
ROUNDING = 1e-12
# Of a stream's or a site's load: heat too small to count. A cascade that carries less is pinched, and a match is idle.
NEGLIGIBLE = 1e-9
# Temperatures are rounded to this many decimals, so that 105.1 - 0.1 and 104.9 + 0.1 are the same.
DECIMALS = 9
ROUNDING_K = 10.0**-DECIMALS

# Solvers.
# Of a row's scale: what a solver's answer may leave unbalanced.
SOLVER_NOISE = 1e-7
# Tighter than the solvers' defaults, so that next to nothing leaks through a binary that is off.
INTEGER_TOLERANCE = 1e-8
# Of the objective: two answers this near are equally good, and a bound this near proves an answer.
SAME_OBJECTIVE = 1e-6

# Verification, which must allow more than the solvers leave.
# Of the figure checked, or of the stream's load for a heat balance.
VERIFIED = 1e-6
# By how much a temperature or an approach may be out.
VERIFIED_K = 1e-6
