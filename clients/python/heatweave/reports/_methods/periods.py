"""The parts of a target's report that are about a year of operating periods."""

from collections.abc import Iterator, Sequence
from functools import partial

from heatweave import v1 as pb
from heatweave.reports._methods.utilities import plain_name
from heatweave.reports._outline import Block, Fact, Field, Listing, Plot, Setting, Spec, counted, kw
from heatweave.reports._plots import style
from heatweave.reports._plots.bars import Series, bars
from heatweave.reports._plots.periods import through_the_year
from heatweave.reports._tables import number

_MOST_BARS = 12
_MOST_ROWS = 100


def bought_mwh(result: pb.TargetResult) -> tuple[float, float]:
    """The year's heating and cooling: what is bought or, with no utility system, what is needed."""
    year, totals = result.year, result.totals
    if result.units:
        return totals.heating_kw * year.hours / 1000, totals.cooling_kw * year.hours / 1000
    return year.hot_utility_kwh / 1000, year.cold_utility_kwh / 1000


def busiest(result: pb.TargetResult) -> tuple[float, pb.PeriodTarget]:
    """The most heating in any period, and that period."""
    loads = [period.heating_bought_kw if result.units else period.hot_utility_kw for period in result.periods]
    return max(loads), result.periods[loads.index(max(loads))]


def headline(result: pb.TargetResult, cost: str) -> str:
    """`cost` ends the first sentence."""
    (heating, cooling), (peak, period) = bought_mwh(result), busiest(result)
    verb = "buys, at best," if result.units else "needs at least"
    text = (
        f"Over its {counted(len(result.periods), 'period')} the site {verb} {number(heating)} MWh of heating "
        f"and {number(cooling)} MWh of cooling a year{cost}."
    )
    return text + f" Heating peaks at {number(peak)} kW, in {period.name}." * (peak > 0)


def facts(result: pb.TargetResult) -> list[Fact]:
    (heating, cooling), how = bought_mwh(result), "bought" if result.units else "needed"
    return [
        Fact(f"Heating {how}", heating, "MWh/yr", "hot"),
        Fact(f"Cooling {how}", cooling, "MWh/yr", "cold"),
        Fact("Peak heating", busiest(result)[0], "kW"),
    ]


def blocks(result: pb.TargetResult, setting: Setting) -> Iterator[Block]:
    periods, listed, word = result.periods, bool(result.units), "time slice" if result.HasField("cycle") else "period"
    title = f"Heating and cooling {'bought' if listed else 'needed'} in each {word}"
    yield Plot("periods", title, partial(_loads, periods, listed))
    direct = ", direct exchange only" * listed
    fields = [
        Field("name", word.capitalize()),
        Field("hours_per_year", "Hours a year", ",.0f"),
        kw("heating_bought_kw", "Heating bought")._replace(telling=listed),
        kw("cooling_bought_kw", "Cooling bought")._replace(telling=listed),
        setting.yearly("operating_cost_per_year", "Operating cost")._replace(telling=listed and setting.priced),
        kw("hot_utility_kw", f"Heating needed{direct}"),
        kw("cold_utility_kw", f"Cooling needed{direct}"),
        kw("heat_recovery_kw", "Recovery"),
        kw("unrestricted_hot_utility_kw", "Heating, unrestricted")._replace(telling=result.HasField("penalty")),
        kw("unserved_heating_kw", "Heating unserved")._replace(telling=bool(result.totals.unserved)),
        kw("unserved_cooling_kw", "Cooling unserved")._replace(telling=bool(result.totals.unserved)),
    ]
    few = len(periods) <= _MOST_ROWS
    yield Listing("periods", f"Each {word}", periods, fields, detail=not few, on_page=few)
    runs = (
        (
            period.name,
            plain_name(unit.name),
            factor / unit.factor * max(unit.heating_kw, unit.cooling_kw),
            factor / unit.factor,
        )
        for period in periods
        for unit, factor in zip(result.units, period.factors, strict=False)
        if factor
    )
    fields = [fields[0], Field("unit", "Utility or unit"), kw("load_kw", "Heat"), Field("share", "Of its size", ".0%")]
    yield Listing(
        "period_units", f"How the utilities run in each {word}", runs, fields, detail=True, folded=True, on_page=few
    )


def _loads(periods: Sequence[pb.PeriodTarget], listed: bool) -> Spec:
    series = [
        Series("Heating", style.HOT, [one.heating_bought_kw if listed else one.hot_utility_kw for one in periods]),
        Series("Cooling", style.COLD, [one.cooling_bought_kw if listed else one.cold_utility_kw for one in periods]),
    ]
    if len(periods) > _MOST_BARS:
        return through_the_year(periods, series)
    return bars([f"{one.name} ({number(one.hours_per_year, ',.0f')} h)" for one in periods], series, "Heat (kW)")
