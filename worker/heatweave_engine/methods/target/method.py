"""The `target` method."""

from collections import defaultdict
from importlib import import_module

import numpy as np

from heatweave import v1 as pb
from heatweave._names import enclosing_zones
from heatweave_engine.context import Context, NoAnswerError
from heatweave_engine.methods.target import cliques
from heatweave_engine.methods.target.ranking import cost_saved, rank_relaxations
from heatweave_engine.models.utilities import Integration, integrate
from heatweave_engine.site.plant import Plant, compile_site
from heatweave_engine.site.relation import isolated
from heatweave_engine.thermo import flow
from heatweave_engine.thermo.cascade import composite_curves, integrated_curves
from heatweave_engine.thermo.recovery import Targets, binding, checked_cascade, group_flow, targets

_DEFAULT_RANKING_SIZE = 10


def solve(site: pb.Site, request: pb.TargetRequest, context: Context) -> pb.TargetResult:
    plant = compile_site(site)
    process = plant.process()
    parallel = request.split == pb.SPLIT_PARALLEL and binding(plant)
    if plant.units or parallel:
        _load_pyomo()
    table = checked_cascade(process)
    needs = free = Targets.of(process, table.hot_utility)
    result = pb.TargetResult(pinches_shifted_c=table.pinches, curves=composite_curves(process, table))
    result.zones.extend(_zone_targets(process))

    if plant.restricted:
        exact = group_flow(process)
        split = integrate(process, context, parallel=True) if parallel else None
        needs = Targets.of(process, float(split.factors[0]) if split else exact.hot_utility)
        result.penalty.heat_kw = max(0.0, needs.hot_utility - free.hot_utility) if binding(process) else 0.0
        result.penalty.unrestricted_hot_utility_kw = free.hot_utility
        result.penalty.unrestricted_cold_utility_kw = free.cold_utility
        if isolated(site.restrictions):
            result.zone_graph.CopyFrom(cliques.zone_graph(site, plant))
            cliques.describe(result.zone_graph, process, exact, split)
    result.hot_utility_kw, result.cold_utility_kw = needs.hot_utility, needs.cold_utility
    result.heat_recovery_kw = needs.recovered

    cheapest = None
    if plant.units:
        cheapest = _add_utility_system(result, plant, context, parallel)
    else:
        result.operating_cost_per_year = 0
        result.summary.termination = pb.TERMINATION_OPTIMAL
        result.summary.objective = result.summary.bound = needs.hot_utility

    size = request.ranking_size if request.HasField("ranking_size") else _DEFAULT_RANKING_SIZE
    if plant.restricted and cheapest:
        _add_cost_penalty(result.penalty, plant, cheapest, context)
    if plant.restricted and size:
        result.ranking.extend(rank_relaxations(plant, exact, None if parallel else cheapest, size, context))
    return result


def warm_up() -> None:
    _load_pyomo()
    flow.warm_up()


def _load_pyomo() -> None:
    """Before Numba: loaded after it, Pyomo spends a further second on scipy.stats."""
    import_module("heatweave_engine.models.utilities.search")


def _zone_targets(process: Plant) -> list[pb.ZoneTarget]:
    own = defaultdict(list)
    for stream, zone in enumerate(process.zones):
        own[zone].append(stream)
    within: dict[str, list[int]] = defaultdict(list)
    for zone, streams in own.items():
        for outer in enclosing_zones(zone)[1:]:
            within[outer] += streams
    results = []
    for zone, streams in within.items():
        part = process.select(np.array(streams))
        table = checked_cascade(part)
        free = Targets.of(part, table.hot_utility)
        needs = targets(part) if binding(part) else free
        results.append(
            pb.ZoneTarget(
                zone=zone,
                hot_utility_kw=needs.hot_utility,
                cold_utility_kw=needs.cold_utility,
                heat_recovery_kw=needs.recovered,
                unrestricted_hot_utility_kw=free.hot_utility,
                unrestricted_cold_utility_kw=free.cold_utility,
                pinches_shifted_c=table.pinches,
                curves=composite_curves(part, table),
            )
        )
    return results


def _add_utility_system(result: pb.TargetResult, plant: Plant, context: Context, parallel: bool) -> Integration | None:
    """The targets stand even where there is no cheapest system."""
    summary = result.summary
    context.progress("utility system")
    try:
        cheapest = integrate(plant, context, parallel=parallel)
    except NoAnswerError as error:
        error.describe(summary, context)
        return None
    cheapest.warn_of_unserved(context)
    result.units.extend(cheapest.system.units)
    result.operating_cost_per_year = cheapest.system.operating_cost_per_year
    result.totals.CopyFrom(cheapest.system.totals)
    result.integrated_curves.CopyFrom(integrated_curves(cheapest.balanced))
    summary.objective = cheapest.total_cost
    if cheapest.optimal:
        summary.termination, summary.bound = pb.TERMINATION_OPTIMAL, cheapest.total_cost
    else:
        summary.termination, summary.limit = pb.TERMINATION_FEASIBLE, context.limit
        if cheapest.bound is not None:
            summary.bound = cheapest.bound
    context.progress("utility system", summary.objective, summary.bound if summary.HasField("bound") else None)
    return cheapest


def _add_cost_penalty(penalty: pb.Penalty, plant: Plant, cheapest: Integration, context: Context) -> None:
    try:
        free = integrate(plant.unrestricted(), context, tidy=False)
    except NoAnswerError as error:
        context.warn(f"The restrictions could not be priced. Without them: {error}")
        return
    if free.optimal and not free.unserved_kw:
        penalty.unrestricted_operating_cost_per_year = free.system.operating_cost_per_year
    if (saved := cost_saved(cheapest, free)) is not None:
        penalty.cost_per_year = saved
