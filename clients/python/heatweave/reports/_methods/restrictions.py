"""The parts of a target's report that are about what its restrictions cost."""

from collections.abc import Iterator, Sequence
from functools import partial
from math import isclose

from heatweave import v1 as pb
from heatweave.reports._methods.utilities import unserved_kw
from heatweave.reports._outline import Block, Field, Listing, Plot, Setting, Spec, kw, numbered, optional
from heatweave.reports._plots import style
from heatweave.reports._plots.bars import MOST_BARS, Series, bars
from heatweave.reports._tables import number


def sentence(result: pb.TargetResult, setting: Setting) -> str:
    """What the restrictions cost, for the headline."""
    penalty = result.penalty
    if penalty.HasField("cost_per_year") and setting.priced:
        cost = f"Its restrictions account for {setting.money(penalty.cost_per_year)} a year."
        return cost if round(penalty.cost_per_year) else "Its restrictions cost nothing."
    extra, unit = penalty.heat_kw, "kW of heating"
    if result.periods:
        extra, unit = (
            (result.year.hot_utility_kwh - result.year.unrestricted_hot_utility_kwh) / 1000,
            "MWh of heating a year",
        )
    if result.units and penalty.HasField("unrestricted_heating_bought_kw"):
        extra = result.totals.heating_kw - penalty.unrestricted_heating_bought_kw
        extra *= result.year.hours / 1000 if result.periods else 1
    elif result.units:
        unit += ", with direct exchange only"
    return (
        f"Its restrictions account for {number(extra)} {unit}." if extra >= 0.05 else "Its restrictions add no heating."
    )


def next_steps(result: pb.TargetResult, setting: Setting) -> Iterator[str]:
    savings, unit = _savings(result, setting)
    if savings and savings[0] > 0:
        best, (how, first, second) = result.ranking[0], _change(result.ranking[0])
        change = f"Letting {first} heat {second}" if how == "allow" else f"Linking the zones {first} and {second}"
        saved = f"{number(savings[0])} {unit} of heating" + ", with direct exchange only" * bool(result.units)
        if _in_money(result, setting):
            saved = f"{setting.money(savings[0])} a year"
            if best.heating_bought_saving_kw > 0 and not result.periods:
                saved += f" and {number(best.heating_bought_saving_kw)} kW of heat bought"
        equal = sum(isclose(saving, savings[0], rel_tol=1e-6) for saving in savings) - 1
        others = f" Any one of the next {equal} saves the same." if equal > 1 else " So does the next." * equal
        yield f"{change} saves most: {saved}.{others} Weigh that against pipework and exchangers, not priced here."
    costly = result.penalty.cost_per_year if _in_money(result, setting) else result.penalty.heat_kw
    if costly > 0 and not result.HasField("cycle"):
        yield "If the restrictions must stay, heatweave loops finds the water or steam loops that win this heat back."


def blocks(result: pb.TargetResult, setting: Setting) -> Iterator[Block]:
    yield _penalty(result, setting)
    savings, unit = _savings(result, setting)
    worthwhile = [(each, saving) for each, saving in zip(result.ranking, savings, strict=True) if saving > 0]
    if worthwhile and len(result.ranking) > 1:
        money = _in_money(result, setting)
        title = (
            f"Saving ({unit})" if money else f"Heating saved{', direct exchange only' * bool(result.units)} ({unit})"
        )
        draw = partial(_ranking_bars, worthwhile[:MOST_BARS], title, ",.0f" if money else ",.1f")
        yield Plot("ranking", "What one change would save", draw)
    direct, mean = ", direct exchange only" * bool(result.units), ", mean" * bool(result.periods)
    fields = [
        Field("change", "Change", read=lambda each: _change(each)[0]),
        Field("first", "Between", read=lambda each: _change(each)[1]),
        Field("second", "And", read=lambda each: _change(each)[2]),
        kw("saving_kw", f"Heating saved{direct}")._replace(telling=not result.periods),
        setting.yearly("saving_per_year", "Saving")._replace(telling=setting.priced),
        kw("heating_bought_saving_kw", f"Less heat bought{mean}"),
        Field("saving_kwh_per_year", f"Heating saved{direct} (kWh/yr)", ",.0f"),
    ]
    note = "Each saving is for that change alone: they do not add up."
    yield Listing("ranking", "Ranking of single changes", *numbered("rank", "Rank", result.ranking, fields), note)


def _penalty(result: pb.TargetResult, setting: Setting) -> Listing:
    free, cases, note = result.penalty, [], ""
    if result.HasField("penalty"):
        cost, bought = (result.operating_cost_per_year, result.totals.heating_kw) if result.units else (None, None)
        without = [optional(free, f"unrestricted_{name}") for name in ("operating_cost_per_year", "heating_bought_kw")]
        cases = [
            ("Without restrictions", free.unrestricted_hot_utility_kw, free.unrestricted_cold_utility_kw, *without),
            ("With restrictions", result.hot_utility_kw, result.cold_utility_kw, cost, bought),
        ]
    if free.HasField("cost_per_year") and setting.priced:
        note = f"The restrictions add {setting.money(free.cost_per_year)} a year to the total cost."
    if cases and result.totals.unserved:
        note = f"The cost with restrictions leaves out {number(unserved_kw(result.totals))} kW that is unserved."
    direct = ", direct exchange only" * bool(result.units) + f", in {result.period_shown}" * bool(result.periods)
    fields = [
        Field("case", "Case"),
        kw("hot_utility_kw", f"Hot utility{direct}"),
        kw("cold_utility_kw", f"Cold utility{direct}"),
        setting.yearly("operating_cost_per_year", "Operating cost")._replace(telling=setting.priced),
        kw("heating_bought_kw", "Heating bought" + ", mean" * bool(result.periods)),
    ]
    return Listing("penalty", "What the restrictions cost", cases, fields, note)


def _in_money(result: pb.TargetResult, setting: Setting) -> bool:
    return setting.priced and bool(result.ranking) and all(each.HasField("saving_per_year") for each in result.ranking)


def _savings(result: pb.TargetResult, setting: Setting) -> tuple[list[float], str]:
    """The figure by which the changes are ranked, and its unit."""
    if _in_money(result, setting):
        return [each.saving_per_year for each in result.ranking], setting.per_year
    if result.periods:
        return [each.saving_kwh_per_year / 1000 for each in result.ranking], "MWh/yr"
    return [each.saving_kw for each in result.ranking], "kW"


def _change(relaxation: pb.Relaxation) -> tuple[str, str, str]:
    if relaxation.HasField("allow"):
        return "allow", relaxation.allow.hot, relaxation.allow.cold
    link = relaxation.link
    return "link with subzones" if link.include_subzones else "link", link.zone_a, link.zone_b


def _ranking_bars(ranking: Sequence[tuple[pb.Relaxation, float]], title: str, spec: str) -> Spec:
    changes = [_change(each) for each, _ in ranking]
    short = style.shortened_apart((name for _, *ends in changes for name in ends), 26)
    labels = [
        f"{short[first]} {'→' if change == 'allow' else '↔'} {short[second]}" for change, first, second in changes
    ]
    return bars(labels, [Series(title, style.GOOD, [saving for _, saving in ranking])], title, spec=spec)
