"""Every tolerance of the engine, with its reason. Each is a part of the scale named beside it, unless it has a unit."""

# Arithmetic, with no solver involved.
# Of a site's whole load: what summing doubles leaves over.
ROUNDING = 1e-12
# Of a row's load: what a maximum flow leaves where it is, since moving it would only chase rounding.
CRUMB = 1e-14
# Of a stream's or a site's load: heat too small to count. A cascade that carries less is pinched, and a match is idle.
NEGLIGIBLE = 1e-9
# Of a load or a row's value: what a long chain of sums or pivots leaves over. A need or a unit this small is none.
ARITHMETIC_NOISE = 1e-11
# Of a stream's load: a set of matches that balances this well is not worth repairing.
EXACT_BALANCE = 1e-13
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
# CBC's log has six significant digits, and rounding must not raise a bound.
CBC_LOG_ROUNDING = 1e-5
# Of the whole load: demand left unmet beyond this is no rounding error, and the utilities or the envelope must mend it.
IMBALANCE = 1e-10
# Becker and Maréchal's delta: the slack on what an envelope holds fixed, which absorbs the solver's rounding.
ENVELOPE_SLACK = 1e-8
# A belt's line this near a corner of a plant's profile is at it.
AT_CORNER_K = 1e-6

# Networks of exchangers.
# No area brings two streams closer than this. Nearer, the area that a duty needs is lost in rounding.
CLOSEST_K = 1e-3
# What rounding may take from an approach during a search, well within what verification allows.
APPROACH_NOISE_K = 1e-7
# The most by which optimised duties and splits may break a scaled constraint, likewise.
FEASIBLE = 2e-7
# Of the smaller stream's load: how near rated duties come to their fixed point.
SETTLED_DUTY = 1e-10
# Of a variable's range: the step for a derivative by finite differences.
DERIVATIVE_STEP = 1e-7
# The least slope that the simplex method divides by.
LEAST_PIVOT = 1e-9
# Of the energy target's cost: a network this near meets it. At the target itself every approach at the pinch is
# exactly the least, which a search by random steps only ever nears.
AT_TARGET = 1e-4

# Verification, which must allow more than the solvers leave.
# Of the figure checked, or of the stream's load for a heat balance.
VERIFIED = 1e-6
# By how much a temperature or an approach may be out.
VERIFIED_K = 1e-6
# Of an exchanger's area, which magnifies the rounding of a close approach.
VERIFIED_AREA = 1e-5
# Of an area target. Two ways of drawing the composite curves treat the slivers at their kinks differently.
VERIFIED_AREA_TARGET = 1e-4
# A rated exchanger uses all its area if it needs within this part of it, and is pinched if it runs closer than this.
FULL_AREA = 1e-3
PINCHED_K = 2 * CLOSEST_K
# Of a stream's load: after a retrofit, one that lacks more has missed its target.
MISSED_TARGET = 1e-4
