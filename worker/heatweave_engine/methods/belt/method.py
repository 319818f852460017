"""The belt job: design it, weigh it against its bounds and the other direction, and shut each plant down in turn."""

from functools import partial
from itertools import permutations

from heatweave import v1 as pb
from heatweave._checks.belt import MOST_ORDERED, plant_names
from heatweave._names import zone_path
from heatweave_engine.context import Context
from heatweave_engine.methods.belt import check
from heatweave_engine.methods.belt.bounds import Bounds
from heatweave_engine.methods.belt.design import Design
from heatweave_engine.methods.belt.members import Order, find_members
from heatweave_engine.methods.belt.orders import patience, race
from heatweave_engine.methods.belt.problem import Problem, pose
from heatweave_engine.methods.belt.result import describe
from heatweave_engine.methods.belt.search import GAP, Search
from heatweave_engine.methods.belt.shutdown import shutdown_savings
from heatweave_engine.site.plant import compile_site
from heatweave_engine.thermo.certificates import require

# The parts of the time left that go to the design, and then to the other direction. The shutdowns have the rest.
_DESIGN_SHARE, _REVERSED_SHARE = 0.65, 0.25


class _Designer:
    """Poses searches, and keeps the best verified belt that any of them finds."""

    def __init__(self, order: Order, request: pb.BeltRequest, bounds: Bounds, bound: float, context: Context) -> None:
        self.request, self.bounds, self.bound, self.context = request, bounds, bound, context
        self.cut_short = False
        self.first = self.search_for(order)
        self.best = describe(order, self.first.problem, self.first.best)

    def search_for(self, order: Order) -> Search:
        problem = pose(order, self.bounds.dt_cont, self.request.min_bypass_kw_per_k, self.bounds.one_way(order))
        return Search(problem, self.context.options.seed, partial(self._offer, order, problem))

    def in_order(self, context: Context, *, thorough: bool = True) -> None:
        self.first.start(context)
        if thorough:
            self.first.improve(context, patience(self.best.order))
        else:
            self.first.round(context)
        self.cut_short = context.expired

    def _offer(self, order: Order, problem: Problem, design: Design) -> None:
        # Another order must save clearly more to take over.
        margin = 0 if order == self.best.order else GAP * self.bound
        if design.merit > self.best.design.merit + margin:
            self.best = describe(order, problem, design)
            self.context.progress("designing the belt", self.best.result.saving_kw, self.bound)


def solve(site: pb.Site, request: pb.BeltRequest, context: Context) -> pb.BeltResult:
    """Design a heat belt between the site's plants."""
    process = compile_site(site).process()
    context.progress("targeting the plants")
    members = find_members(process, [zone_path(name) for name in request.order] or plant_names(site), context)
    bounds = Bounds(process, members, request.dt_cont_k if request.HasField("dt_cont_k") else process.dt_min / 2)
    reversed_saving = None
    if request.order:
        designer, reversed_saving = _given_order(tuple(members), request, bounds, context)
    else:
        designer = _free_order(tuple(sorted(members, key=lambda member: member.rank)), request, bounds, context)

    result = designer.best.result
    _add_bounds(result, designer)
    if reversed_saving is not None:
        result.reversed_saving_kw = reversed_saving
    _add_shutdowns(designer, context)
    return result


def _given_order(
    order: Order, request: pb.BeltRequest, bounds: Bounds, context: Context
) -> tuple[_Designer, float | None]:
    """The belt in this order, and the saving the other way round if that is more."""
    forward = _Designer(order, request, bounds, bounds.one_way(order), context)
    forward.in_order(context.part(_DESIGN_SHARE * context.remaining))
    saving, back = forward.best.result.saving_kw, order[::-1]
    if saving >= (1 - GAP) * bounds.one_way(back):
        return forward, None

    turn = saving <= GAP * bounds.one_way(back) and not forward.cut_short
    part = context.part((_DESIGN_SHARE if turn else _REVERSED_SHARE) * context.remaining, quiet=not turn)
    backward = _Designer(back, request, bounds, bounds.one_way(back), part)
    backward.in_order(part, thorough=turn)
    other = backward.best.result.saving_kw
    if other <= saving + GAP * backward.bound:
        return forward, None
    first, last = order[0].name, order[-1].name
    if turn:
        context.warn(
            f"No saving was found with heat travelling from {last!r} toward {first!r}, so the order is reversed."
        )
        return backward, None
    context.warn(
        f"Heat travels from {last!r} toward {first!r}. In the reverse order a belt saves more: {other:,.2f} kW."
    )
    return forward, other


def _free_order(by_pinch: Order, request: pb.BeltRequest, bounds: Bounds, context: Context) -> _Designer:
    """The belt in the best order or, with too many plants to try them all, in the order of their pinches."""
    part = context.part(_DESIGN_SHARE * context.remaining)
    if len(by_pinch) > MOST_ORDERED:
        designer = _Designer(by_pinch, request, bounds, bounds.independent_circuits(), context)
        designer.in_order(part)
    else:
        bound_of = {order: bounds.one_way(order) for order in permutations(by_pinch)}
        designer = _Designer(by_pinch, request, bounds, max(bound_of.values()), context)
        designer.cut_short = race(bound_of, designer.search_for, part)
    return designer


def _add_bounds(result: pb.BeltResult, designer: _Designer) -> None:
    """Verify the chain of bounds, and then keep rounding from upsetting it."""
    saving, circuits, direct = result.saving_kw, designer.bounds.independent_circuits(), designer.bounds.direct()
    margin = check.rounding(designer.best.order) + GAP * circuits
    require(saving <= designer.bound + margin and circuits <= direct + margin, "the saving exceeds its bounds")
    summary = result.summary
    summary.objective, summary.bound = saving, max(saving, min(designer.bound, circuits))
    result.independent_circuits_saving_kw = max(summary.bound, circuits)
    result.direct_exchange_saving_kw = max(result.independent_circuits_saving_kw, direct)
    if saving >= (1 - GAP) * designer.bound:
        summary.termination = pb.TERMINATION_OPTIMAL
    else:
        summary.termination = pb.TERMINATION_FEASIBLE
        summary.limit = designer.context.limit if designer.cut_short else pb.LIMIT_EFFORT


def _add_shutdowns(designer: _Designer, context: Context) -> None:
    result = designer.best.result
    context.progress("shutting down each plant in turn", result.saving_kw, result.summary.bound)
    savings = shutdown_savings(designer.best, designer.bounds, context)
    for down, saving in savings.items():
        result.plants[down].shutdown_saving_kw = saving
    if len(savings) < len(result.plants):
        result.summary.limit = context.limit
        context.warn("The job ended before every plant's shutdown was worked out.")
