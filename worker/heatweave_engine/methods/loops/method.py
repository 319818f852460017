"""The `loops` method."""

import math
from importlib import import_module

from google.protobuf.message import Message

from heatweave import v1 as pb
from heatweave.errors import SolveError
from heatweave_engine.context import Context
from heatweave_engine.methods import envelope
from heatweave_engine.methods.loops import prices
from heatweave_engine.methods.loops.baselines import baselines, rounding_kw
from heatweave_engine.methods.loops.candidates import Reach, candidates
from heatweave_engine.methods.loops.front import Front
from heatweave_engine.methods.loops.judge import Judge
from heatweave_engine.methods.loops.proposal import propose
from heatweave_engine.site.plant import Plant, compile_site
from heatweave_engine.thermo import flow

_MAX_UNITS, _EVALUATIONS = 4, 600
_MAX_LOOP_T_C, _MAX_PRESSURE_BAR = 400.0, 80.0
# The parts of the time left that the proposal may take when a search follows, and that proposal and search may take.
_PROPOSAL_TIME, _SEARCH_TIME = 0.6, 0.95


def solve(site: pb.Site, request: pb.LoopsRequest, context: Context) -> pb.LoopsResult:
    return design_loops(site, request, envelope.solve(site, pb.EnvelopeRequest(), context), context)


def warm_up() -> None:
    flow.warm_up()
    import_module("heatweave_engine.methods.loops.pareto")


def design_loops(
    site: pb.Site, request: pb.LoopsRequest, curves: pb.EnvelopeResult, context: Context
) -> pb.LoopsResult:
    """Propose transfer units from the site's envelope, and search their temperatures."""
    result = pb.LoopsResult(envelope=curves)
    if assumed := prices.assumed_prices(site):
        site = prices.at_prices(site, assumed)
        result.assumed_prices.CopyFrom(assumed)
        context.warn(prices.ASSUMED)
    plant = compile_site(site)
    cases = baselines(plant, context)
    result.unrestricted.CopyFrom(cases.unrestricted.system)
    result.restricted.CopyFrom(cases.reference.system)
    result.utilities_made_common = cases.common is not None

    evaluations = int(_given(request, "evaluations", _EVALUATIONS))
    search = context.part(_SEARCH_TIME * context.remaining)
    reach = _reach(plant, request, turbines=not assumed and plant.economics.electricity_buy_price_per_kwh > 0)
    judge = Judge(plant, _given(site, "default_htc_kw_per_m2_k", math.nan), cases, reach, request, search)
    first = search.part(_PROPOSAL_TIME * search.remaining) if evaluations else search
    if curves.sections:
        context.progress("proposing loops")
        flow.warm_up()
    design = propose(judge, candidates(curves, reach), request.max_units or _MAX_UNITS, first)
    cut_short = bool(curves.sections) and first.expired

    front = Front(judge)
    verdict, proposal = judge(design, late=True), front.describe(design)
    if verdict is None or proposal is None:
        raise SolveError("The proposed units could not be integrated a second time.")
    result.proposal.CopyFrom(proposal)
    most_unserved = verdict.unserved_kw + rounding_kw(cases.restricted)
    front.add(one for one in (verdict, judge(())) if one and one.unserved_kw <= most_unserved)
    _publish(front, result, context)
    if design and evaluations:
        from heatweave_engine.methods.loops.pareto import generations

        for tried, verdicts in generations(judge, design, most_unserved, evaluations, search):
            result.evaluations += tried
            front.add(verdicts)
            _publish(front, result, context)
        cut_short |= search.expired and result.evaluations < evaluations

    summary = result.summary
    summary.objective = result.front.points[0].operating_cost_per_year
    if not curves.sections and cases.restricted.optimal and cases.unrestricted.optimal:
        summary.termination, summary.bound = pb.TERMINATION_OPTIMAL, summary.objective
    else:
        summary.termination = pb.TERMINATION_FEASIBLE
        summary.limit = context.limit if cut_short or not curves.sections else pb.LIMIT_EFFORT
    _explain(result, plant, context)
    return result


def _given(message: Message, field: str, default: float) -> float:
    return float(getattr(message, field)) if message.HasField(field) else default


def _reach(plant: Plant, request: pb.LoopsRequest, turbines: bool) -> Reach:
    return Reach(
        _given(request, "dt_cont_k", plant.dt_min / 2),
        _given(request, "max_loop_t_c", _MAX_LOOP_T_C),
        _given(request, "max_pressure_bar", _MAX_PRESSURE_BAR),
        turbines,
    )


def _publish(front: Front, result: pb.LoopsResult, context: Context) -> None:
    shown = front.shown()
    if shown != result.front:
        result.front.CopyFrom(shown)
        context.emit(pb.Event(front=shown))
    context.progress("Pareto front", shown.points[0].operating_cost_per_year)


def _explain(result: pb.LoopsResult, plant: Plant, context: Context) -> None:
    if result.utilities_made_common:
        context.warn(
            "Without transfer units the restrictions cut utilities off from duties, so savings are measured from the "
            "site with its utilities common to all zones."
        )
    if unserved := sum(duty.load_kw for duty in result.proposal.utility_system.totals.unserved):
        context.warn(f"With the proposed units {unserved:,.6g} kW stay unserved; the costs leave that out.")
    if result.envelope.sections and not result.proposal.units and result.summary.limit == pb.LIMIT_EFFORT:
        context.warn("No further loop or steam level was found that saves anything within the limits given.")
    if result.proposal.units and not plant.economics.electricity_buy_price_per_kwh:
        context.warn("The site has no price for power, so pumping costs nothing.")
