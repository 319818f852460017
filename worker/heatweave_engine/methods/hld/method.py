"""The method from end to end: a first network at once, then one place after another, each searched and proven."""

import math
import time
from functools import partial

import numpy as np

from heatweave import v1 as pb
from heatweave._checks.hld import check_size
from heatweave.errors import InvalidInputError
from heatweave_engine.context import Context, NoAnswerError
from heatweave_engine.methods.hld import compiler, greedy
from heatweave_engine.methods.hld.lanes import Lanes
from heatweave_engine.methods.hld.ledger import Ledger
from heatweave_engine.methods.hld.loads import from_rows
from heatweave_engine.methods.hld.network import Network
from heatweave_engine.methods.hld.problem import Problem, build
from heatweave_engine.models.utilities import integrate
from heatweave_engine.site.plant import PROCESS, Plant, compile_site

# The parts of the time left that go to choosing the utilities, and to the first place when there are several.
_INTEGRATION_SHARE = 0.5
_FIRST_PLACE_SHARE = 0.5
# However many alternatives are asked for, each gets this long while time lasts, so that small ones are proven.
_LEAST_PLACE_S = 2.0
# The first network, and tidying the last, may overrun the time limit by this much: better late than none.
_GRACE_S = 1.0
# The subsets that the bound may look at before the first network is sent.
_FIRST_SUBSETS = 20_000
# The time for dropping spare matches and exchangers from each solution, unless an effort limit rules out the clock.
_TIDYING_S = 0.5


def solve(site: pb.Site, request: pb.HldRequest, context: Context) -> pb.HldResult:
    integration = integrate(compile_site(site), context.part(max(_INTEGRATION_SHARE * context.remaining, _GRACE_S)))
    integration.warn_of_unserved(context)
    if not integration.optimal:
        context.warn("The utility system is not proven cheapest; the matches are for the best one found in time.")
    result = distribute(integration.balanced, request, context)
    if integration.listed:
        result.utility_system.CopyFrom(integration.system)
    return result


def distribute(plant: Plant, request: pb.HldRequest, context: Context) -> pb.HldResult:
    """The fewest matches for a plant that balances under its restrictions, such as `Integration.balanced`.

    Raises NoAnswerError if the required matches are impossible, and InvalidInputError if the plant is too large.
    """
    process = plant.unit == PROCESS
    if faults := list(check_size(process.sum(), process[plant.segments.stream].sum())):
        raise InvalidInputError(faults)
    problem = build(plant, request)
    ledger = Ledger(problem, context)
    first = _first_network(problem, context)
    lanes = Lanes(ledger, first, request.effort_limit or None)
    lanes.bound(_FIRST_SUBSETS, context)
    ledger.offer(first)
    wanted = request.alternatives or 1
    limit = _fill_places(ledger, lanes, wanted, context)

    solutions = ledger.ranking()
    best, exhausted = solutions[0], math.isinf(ledger.bound)
    complete = all(solution.proven for solution in solutions) and (exhausted or len(solutions) >= wanted)
    if not complete and compiler.compiling():
        context.warn(
            "The search was still being compiled, as it is once after an install. Run again for fewer matches."
        )
    lower_bound = best.objective if best.proven else ledger.bound
    summary = pb.SolveSummary(
        termination=pb.TERMINATION_OPTIMAL if best.proven else pb.TERMINATION_FEASIBLE,
        limit=pb.LIMIT_UNSPECIFIED if complete else limit or context.limit,
        objective=best.objective,
        bound=lower_bound,
    )
    return pb.HldResult(
        summary=summary,
        solutions=solutions,
        lower_bound=lower_bound,
        streams=_streams(plant),
        exhausted=exhausted,
        weighted=bool(request.weights),
    )


def warm_up() -> None:
    """Load the compiled search and Pyomo."""
    from heatweave_engine import solvers  # noqa: F401
    from heatweave_engine.methods.hld import required  # noqa: F401

    compiler.compile_here()


def _overdue(context: Context, until: float = math.inf) -> bool:
    """Whether the job is cancelled, its grace is over, or the time `until` has come."""
    return context.limit == pb.LIMIT_CANCELLED or time.monotonic() > min(until, context.deadline + _GRACE_S)


def _first_network(problem: Problem, context: Context) -> Network:
    reserved = from_rows([])
    if problem.required.any():
        from heatweave_engine.methods.hld.required import reserve

        reserved = reserve(problem, context)
    transfers = greedy.fill(problem, problem.duties.without(reserved), partial(_overdue, context))
    if transfers is None:
        raise NoAnswerError(pb.TERMINATION_NO_SOLUTION_FOUND, "No network was found in the time given.")
    return Network.of(problem, reserved, transfers)


def _fill_places(ledger: Ledger, lanes: Lanes, wanted: int, context: Context) -> pb.Limit.ValueType:
    """Settle one solution after another, and return the last limit that was met."""
    limit = pb.LIMIT_UNSPECIFIED
    while len(ledger.settled) < wanted and math.isfinite(ledger.bound):
        if ledger.settled and _overdue(context):
            return context.limit
        limit = lanes.run(context, _place_seconds(context, len(ledger.settled), wanted)) or limit
        if not ledger.best and not lanes.effort and math.isfinite(ledger.bound):
            limit = lanes.run(context, context.remaining) or limit
        if not ledger.best:
            break
        tidy_until = math.inf if lanes.effort else time.monotonic() + _TIDYING_S
        ledger.settle(partial(_overdue, context, tidy_until))
    return limit


def _place_seconds(context: Context, settled: int, wanted: int) -> float:
    """The time for the next place. What one does not use is left for the others."""
    share = max(1 / (wanted - settled), 0 if settled else _FIRST_PLACE_SHARE)
    return max(share * context.remaining, min(_LEAST_PLACE_S, context.remaining / 2))


def _streams(plant: Plant) -> list[pb.HldStream]:
    real, streams = plant.segments.real(), []
    for index, name in enumerate(plant.names):
        own, hot = np.flatnonzero(real.stream == index), bool(plant.hot[index])
        high, low = real.t_high[own].max(), real.t_low[own].min()
        streams.append(
            pb.HldStream(
                name=name,
                type=pb.STREAM_TYPE_HOT if hot else pb.STREAM_TYPE_COLD,
                zone=plant.zones[index],
                load_kw=plant.loads[index],
                t_in_c=high if hot else low,
                t_out_c=low if hot else high,
                unit="" if plant.unit[index] == PROCESS else plant.owners[index],
            )
        )
    return streams
