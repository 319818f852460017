"""The check of a `target` result."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, field

import numpy as np

from heatweave import v1 as pb
from heatweave._periods import in_period
from heatweave_engine.tolerances import VERIFIED, VERIFIED_K
from heatweave_engine.verify.batch import check_cycle, in_slices
from heatweave_engine.verify.cases import Cases
from heatweave_engine.verify.curves import check_cascade, check_curve, check_curves, check_pinches, used_part
from heatweave_engine.verify.heat import MaxFlow, Needs, needs_by_case
from heatweave_engine.verify.intervals import HOT, LOAD, STREAM, T_IN, T_OUT, Floats, Pieces, at, piece_rows
from heatweave_engine.verify.kinds import Kinds
from heatweave_engine.verify.operation import Operated, check_operation, unserved_kw
from heatweave_engine.verify.require import require, require_equal
from heatweave_engine.verify.streams import Stream
from heatweave_engine.verify.units import stand_ins, unit_streams
from heatweave_engine.verify.zones import Shares, check_profiles, check_zone_graph, check_zones, parallel_needs


@dataclass
class Evidence:
    """What the result rests on and does not show."""

    max_flow: MaxFlow
    shares: dict[int, Shares] = field(default_factory=dict)  # by period, with the parallel split
    periods: Sequence[pb.UtilitySystem] = ()  # as in `Operated`
    unrestricted: Operated | None = None
    ranking: Sequence[Operated | None] = ()  # the utility system after each change that is priced
    with_stores: Sequence[Operated] = ()


def check_target(site: pb.Site, result: pb.TargetResult, evidence: Evidence) -> None:
    batch = any(stream.start_h or stream.end_h for stream in site.streams)
    cases = Cases.of(in_slices(site, result) if batch else site, evidence.max_flow)
    restricted = site.restrictions.ByteSize() > 0
    exact = cases.needs()
    free, needs = cases.under(pb.Restrictions()).needs() if restricted else exact, exact.copy()
    for case, shares in evidence.shares.items():
        needs[case, :3] = parallel_needs(_steady(cases, case), shares)
    shown = _check_periods(cases, result, needs, free) if cases.periods else 0
    steady, scale = _steady(cases, shown), needs[shown, 3]

    targets = [result.hot_utility_kw, result.cold_utility_kw, result.heat_recovery_kw]
    require_equal(targets, needs[shown, :3], "the target is not the least that the restrictions allow", scale)
    soft = np.array([stream.soft for stream in steady.streams])[steady.rows[:, STREAM].astype(np.int64)]
    check_curves(result.curves, steady.rows, soft, Needs(*free[shown]))
    check_pinches(result.pinches_shifted_c, result.curves.grand, scale)
    check_zones(steady, result.zones)
    if result.HasField("zone_graph"):
        check_zone_graph(steady, result)
    if result.HasField("site_profiles"):
        check_profiles(steady, result.site_profiles)
    if result.units:
        check_operation(cases, Operated(result, evidence.periods), parallel=bool(evidence.shares))
    _check_use(steady, result, shown, exact[shown])
    _check_summary(site, result)
    if restricted:
        penalty = result.penalty
        reported = [penalty.unrestricted_hot_utility_kw, penalty.unrestricted_cold_utility_kw, penalty.heat_kw]
        require_equal(reported, [*free[shown, :2], needs[shown, 0] - free[shown, 0]], "the penalty is wrong", scale)
        _check_penalty_cost(cases, result, evidence.unrestricted)
        _check_ranking(cases, result, evidence.ranking, exact, shown)
    if batch:
        check_cycle(site, cases, result, evidence.with_stores)


def _steady(cases: Cases, case: int) -> Cases:
    return Cases.of(in_period(cases.site, cases.periods[case]), cases.max_flow) if cases.periods else cases


def _check_periods(cases: Cases, result: pb.TargetResult, needs: Floats, free: Floats) -> int:
    """Returns the period shown."""
    names = [period.name for period in result.periods]
    require(names == [period.name for period in cases.periods] and result.period_shown in names, "a period is missing")
    require_equal([period.hours_per_year for period in result.periods], cases.hours, "a period's hours are wrong")
    reported = [
        (one.hot_utility_kw, one.cold_utility_kw, one.heat_recovery_kw, one.unrestricted_hot_utility_kw)
        for one in result.periods
    ]
    expected, year = np.column_stack([needs[:, :3], free[:, 0]]), result.year
    require(abs(reported - expected) <= VERIFIED * needs[:, 3:], "a period's target is not the least")
    sums = [year.hot_utility_kwh, year.cold_utility_kwh, year.heat_recovery_kwh, year.unrestricted_hot_utility_kwh]
    require_equal(sums, cases.hours @ np.array(reported), "the year is not the sum of its periods")
    peaks = [year.hours, year.peak_hot_utility_kw, year.peak_cold_utility_kw]
    require_equal(peaks, [cases.hours.sum(), *np.max(reported, axis=0)[:2]], "the year's hours or peaks are wrong")
    if not result.units:
        bought = ((p.heating_bought_kw, p.cooling_bought_kw, p.operating_cost_per_year) for p in result.periods)
        unserved = ((period.unserved_heating_kw, period.unserved_cooling_kw) for period in result.periods)
        require(not any(map(any, (*bought, *unserved))), "a period buys from no utility")
    return names.index(result.period_shown)


def _check_summary(site: pb.Site, result: pb.TargetResult) -> None:
    summary = result.summary
    if not result.units and (site.utilities or site.units):
        require(summary.termination not in (pb.TERMINATION_OPTIMAL, pb.TERMINATION_FEASIBLE), "a system is missing")
        return
    energy = result.year.hot_utility_kwh if result.periods else result.hot_utility_kw
    objective = result.totals.total_cost_per_year if result.units else energy
    require_equal(summary.objective, objective, "the objective is wrong")
    require(bool(result.units) or not result.operating_cost_per_year, "there is a cost but no utility")
    if summary.termination == pb.TERMINATION_OPTIMAL:
        require_equal(summary.bound, objective, "the bound does not prove the answer")
    elif summary.HasField("bound"):
        require(summary.bound <= objective + VERIFIED * abs(objective), "the bound is above the answer")


def _check_use(steady: Cases, result: pb.TargetResult, shown: int, exact: Floats) -> None:
    """The soft streams' loads, and the curves and levels of the utilities, in the period shown."""
    rows, left, running = _with_soft_streams_used(steady, result.soft_streams), exact[:2], []
    if result.units:
        factors, left = [unit.factor for unit in result.units], np.array(unserved_kw(result.totals))
        if result.periods:
            period = result.periods[shown]
            factors, left = period.factors[:], np.array([period.unserved_heating_kw, period.unserved_cooling_kw])
        units = [pb.UnitResult(name=unit.name, factor=f) for unit, f in zip(result.units, factors, strict=True)]
        running = unit_streams(steady.site, units)
        supplied = (
            [one.scaled(kw) for one, kw in zip(stand_ins(steady.site), left, strict=True) if kw] if left.any() else []
        )
        _check_integrated(result.integrated_curves, rows, piece_rows(running + supplied), exact[3])
    if result.HasField("site_profiles"):
        _check_levels(result.site_profiles.levels, running, exact[3])
    if result.soft_streams:
        of_units = piece_rows(running)
        of_units[:, STREAM] += len(steady.streams)
        kinds = Kinds.of(steady.site, [stream._replace(soft=False) for stream in steady.streams] + running)
        needs = needs_by_case(Pieces.read(np.vstack([rows, of_units])), kinds, steady.max_flow)[0]
        require(needs[:2] <= left + VERIFIED * needs[3], "the soft streams' loads need more utility")


def _with_soft_streams_used(steady: Cases, uses: Sequence[pb.SoftStreamUse]) -> Floats:
    soft = [index for index, stream in enumerate(steady.streams) if stream.soft]
    require([use.stream for use in uses] == [steady.streams[index].name for index in soft], "a soft stream is missing")
    kept = [steady.rows[~np.isin(steady.rows[:, STREAM], soft)]]
    for index, use in zip(soft, uses, strict=True):
        whole = steady.rows[steady.rows[:, STREAM] == index]
        require(min(use.used_kw, use.unused_kw) >= 0, "a soft stream's load is negative")
        require_equal(use.used_kw + use.unused_kw, whole[:, LOAD].sum(), "a soft stream's loads do not add up")
        kept.append(used_part(whole, use.used_kw))
        reached = np.append(kept[-1][:, T_OUT], whole[0, T_IN])
        leaves = reached.min() if whole[0, HOT] else reached.max()
        require_equal(use.t_out_c, leaves, "a soft stream leaves at another temperature", 1000)
    return np.vstack(kept)


def _check_integrated(curves: pb.IntegratedCurves, process: Floats, units: Floats, scale: float) -> None:
    top = curves.process.heat_kw[-1] if curves.process.heat_kw else 0.0
    check_cascade(curves.process, process, top, scale)
    require(min(curves.process.heat_kw, default=0) == 0, "the process's curve is not at its target")
    check_curve(curves.utilities, units, 1 - 2 * units[:, HOT], top, scale + units[:, LOAD].sum())


def _check_levels(levels: Sequence[pb.UtilityLevel], running: list[Stream], scale: float) -> None:
    pieces = Pieces.of(running)
    expected = [(running[stream].name, hot) for stream, hot in zip(pieces.stream, pieces.hot, strict=True)]
    require([(one.stream, one.type == pb.STREAM_TYPE_HOT) for one in levels] == expected, "a utility level is missing")
    require_equal([level.load_kw for level in levels], pieces.load, "a utility level's load is wrong", scale)
    ends = at([[level.t_low_shifted_c for level in levels], [level.t_high_shifted_c for level in levels]])
    require(abs(ends - [pieces.low, pieces.high]) <= at(VERIFIED_K), "a utility level's temperature is wrong")


def _check_penalty_cost(cases: Cases, result: pb.TargetResult, free: Operated | None) -> None:
    penalty, found = result.penalty, free.result if free else pb.TargetResult()
    if free:
        check_operation(cases.under(pb.Restrictions()), free)
    reported = [penalty.unrestricted_operating_cost_per_year, penalty.unrestricted_heating_bought_kw]
    require_equal(reported, [found.operating_cost_per_year, found.totals.heating_kw], "the unrestricted cost is wrong")
    if penalty.HasField("cost_per_year"):
        _check_saving(penalty.cost_per_year, result, free)


def _check_saving(saving: float, result: pb.TargetResult, after: Operated | None) -> None:
    """Lifting restrictions cannot raise the least cost, so a dearer system after it disproves one of the two."""
    if after is None or result.totals.unserved or after.result.totals.unserved:
        require(False, "a saving rests on no complete utility system")
    else:
        cost = result.totals.total_cost_per_year
        spent = 1 + sum(abs(unit.operating_cost_per_year) for unit in result.units) + abs(cost)
        require_equal(saving, cost - after.result.totals.total_cost_per_year, "a saving is wrong", spent)


def _check_ranking(
    cases: Cases, result: pb.TargetResult, systems: Sequence[Operated | None], before: Floats, shown: int
) -> None:
    require(len(systems) == len(result.ranking), "a ranked change has no evidence")
    for change, system in zip(result.ranking, systems, strict=True):
        restrictions = copy(cases.site.restrictions)
        if change.HasField("link"):
            restrictions.links.append(change.link)
        else:
            del restrictions.forbidden[:]
            restrictions.forbidden.extend(pair for pair in cases.site.restrictions.forbidden if pair != change.allow)
        after = cases.under(restrictions)
        saved = before[:, 0] - after.needs()[:, 0]
        require_equal(change.saving_kw, saved[shown], "a change saves another amount of heat", before[shown, 3])
        if cases.periods:
            require_equal(
                change.saving_kwh_per_year, cases.hours @ saved, "a saving is wrong", cases.hours @ before[:, 3]
            )
        if change.HasField("saving_per_year") or change.HasField("heating_bought_saving_kw"):
            _check_saving(change.saving_per_year, result, system)
        if system:
            if system.result.units != result.units:
                check_operation(after, system)
            bought = result.totals.heating_kw - system.result.totals.heating_kw
            require_equal(change.heating_bought_saving_kw, bought, "a change saves another amount of heat bought")
    money = all(change.HasField("saving_per_year") for change in result.ranking)
    order = [
        one.saving_per_year if money else one.saving_kwh_per_year if cases.periods else one.saving_kw
        for one in result.ranking
    ]
    require(np.diff(order) <= 0, "the ranking is out of order")
