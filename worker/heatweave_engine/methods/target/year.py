"""The targets of each of a site's periods, and of its year."""

import numpy as np

from heatweave import v1 as pb
from heatweave_engine.context import Context
from heatweave_engine.methods.target.energy import parallel_split, summed_targets
from heatweave_engine.methods.target.operation import Operate, linked_operation
from heatweave_engine.methods.target.separate_periods import separate_operation
from heatweave_engine.site.periods import Periods
from heatweave_engine.thermo.periods import period_targets
from heatweave_engine.verify.zones import Shares


def year_operation(periods: Periods, context: Context, parallel: bool = False) -> Operate:
    if periods.site.units or parallel:
        return linked_operation(periods, context, parallel)
    return separate_operation(periods, context)


def describe_year(
    result: pb.TargetResult, periods: Periods, shown: int, shares: dict[int, Shares] | None, context: Context
) -> None:
    """Fill in the periods' and the year's targets. With `shares`, use the parallel split, and add each period's."""
    needs = free = period_targets(periods)
    if periods.plant.restricted:
        free = period_targets(periods.under(pb.Restrictions()))
    if shares is not None:
        needs[shown] = result.hot_utility_kw, result.cold_utility_kw, result.heat_recovery_kw
        for other in set(np.flatnonzero(periods.running).tolist()) - {shown}:
            split, shares[other] = parallel_split(periods.steady(other).process(), context)
            needs[other] = summed_targets(split)
    result.periods.extend(pb.PeriodTarget() for _ in range(len(periods) - len(result.periods)))
    figures = np.column_stack([needs, free[:, 0]])
    for target, period, own in zip(result.periods, periods.site.periods, figures.tolist(), strict=True):
        target.name, target.hours_per_year = period.name, period.hours_per_year
        target.hot_utility_kw, target.cold_utility_kw, target.heat_recovery_kw, target.unrestricted_hot_utility_kw = own
    result.period_shown, year = result.periods[shown].name, result.year
    year.hours, (year.peak_hot_utility_kw, year.peak_cold_utility_kw) = periods.hours.sum(), needs[:, :2].max(axis=0)
    year.hot_utility_kwh, year.cold_utility_kwh, year.heat_recovery_kwh, year.unrestricted_hot_utility_kwh = (
        periods.hours @ figures
    )
