"""The part of the `retrofit` report on reaching the energy target: work lists, scenarios and alternatives."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

from heatweave import v1 as pb
from heatweave.reports._methods import alternatives, utilities
from heatweave.reports._methods.retrofit_work import network_after, years
from heatweave.reports._outline import (
    PAIR,
    Block,
    Field,
    Listing,
    Plot,
    Section,
    Setting,
    Spec,
    area,
    counted,
    kw,
    mark_total,
    names,
    numbered,
    optional,
    row,
)
from heatweave.reports._plots import style
from heatweave.reports._plots.bars import MOST_BARS, Series, bars
from heatweave.reports._plots.matches import Ribbon, diagrams

_CATEGORIES = {
    pb.RETROFIT_CATEGORY_KEEP: ("Keep", style.GOOD),
    pb.RETROFIT_CATEGORY_MOVE: ("Move", style.PALETTE[5]),
    pb.RETROFIT_CATEGORY_REPIPE_ONE: ("Repipe one side", style.COLD),
    pb.RETROFIT_CATEGORY_REPIPE_TWO: ("Repipe both sides", style.PURPLE),
    pb.RETROFIT_CATEGORY_BUY: ("Buy", style.AMBER),
    pb.RETROFIT_CATEGORY_BUY_AND_REPIPE: ("Buy and pipe", style.HOT),
    pb.RETROFIT_CATEGORY_BETWEEN_UTILITIES: ("Not charged", style.GREY),
    pb.RETROFIT_CATEGORY_UNSPECIFIED: ("Other", style.MUTED),
}


def sections(result: pb.RetrofitResult, setting: Setting) -> list[Section]:
    scenarios = Section("Scenarios", list(_scenarios(result, setting)))
    if not result.solutions:
        return [scenarios, Section("Prices of the work", [_costs(result.costs)])]
    best = result.solutions[0]
    system = result.scenarios[-1].utilities if result.scenarios else best.utilities
    return [
        Section("Work that reaches the energy target", list(_work(best, setting)), summary(result, setting)),
        scenarios,
        Section("Other ways to reach the target", list(_alternatives(result.solutions, setting))),
        Section("Utilities at the target", utilities.listings(system, setting)),
        Section("Prices of the work", [_costs(result.costs)]),
    ]


def summary(result: pb.RetrofitResult, setting: Setting) -> str:
    """What the cheapest work found that reaches the target costs and saves."""
    best, money = result.solutions[0], setting.money
    economics = best.economics
    which = "The cheapest work" if result.summary.termination == pb.TERMINATION_OPTIMAL else "The best work found"
    changes = f" takes {counted(best.changes, 'change')} and" * bool(best.changes)
    text = f"{which} that reaches the energy target{changes} costs {money(best.cost)}."
    if round(economics.capital_cost) > round(best.cost):
        text += f" With the new units the capital cost is {money(economics.capital_cost)}."
    if economics.HasField("saving_per_year") and setting.priced:
        saving = economics.saving_per_year
        text += f" It {'saves' if round(saving) >= 0 else 'raises the operating cost by'} {money(abs(saving))} a year"
        if economics.capital_cost:
            pays = economics.HasField("payback_years")
            text += f" and pays back in {years(economics.payback_years)}" if pays else " and never pays back"
        text += "."
    if others := len(result.solutions) - 1:
        text += f" {counted(others, 'alternative follows', 'alternatives follow')}."
    return text


def _category(item: pb.RetrofitMatch | pb.RetrofitCategoryTotal) -> str:
    return _CATEGORIES.get(item.category, _CATEGORIES[pb.RETROFIT_CATEGORY_UNSPECIFIED])[0]


def _work_fields(setting: Setting) -> list[Field]:
    return [
        Field("category", "Work", read=_category),
        names("exchangers", "Exchanger"),
        *PAIR,
        kw("load_kw", "Load"),
        area("area_m2", "Area needed"),
        area("existing_area_m2", "Existing"),
        area("added_area_m2", "Added"),
        area("bought_area_m2", "Bought"),
        setting.sum("cost", "Cost"),
    ]


def _caveat(solution: pb.RetrofitSolution) -> str:
    """Results of the first release have matches, but no real exchangers."""
    estimated = "Areas come from the composite curves' vertical segments: they are estimates, not a design."
    return "" if solution.exchangers else estimated


def _by_category(solution: pb.RetrofitSolution) -> list[pb.RetrofitMatch]:
    return sorted(solution.matches, key=lambda match: (match.category, -match.cost))


def _work(best: pb.RetrofitSolution, setting: Setting) -> Iterator[Block]:
    if best.cost:
        yield Plot("cost_split", "Where the money goes", partial(_cost_split, best.totals, setting))
    fields = [
        Field("category", "Work", read=_category),
        Field("count", "Matches", ",d"),
        area("added_area_m2", "Added area"),
        area("bought_area_m2", "Bought area"),
        setting.sum("area_cost", "Cost of area"),
        setting.sum("cost", "Whole cost"),
    ]
    total = ("Total", *(sum(getattr(each, field.key) for each in best.totals) for field in fields[1:]))
    yield Listing(
        "categories", "The work that reaches the energy target, by kind", [*best.totals, total], fields, mark=mark_total
    )
    yield Listing(
        "work_list", "Work list", _by_category(best), _work_fields(setting), _caveat(best), detail=bool(best.steps)
    )
    yield Listing("idle", "Exchangers left idle", zip(best.idle_exchangers), [Field("exchanger", "Exchanger")])
    yield from network_after(best, setting, "target", "at the target")
    ribbons = [
        Ribbon(each.hot, each.cold, each.load_kw, _category(each), ", ".join(each.exchangers)) for each in best.matches
    ]
    yield from diagrams(ribbons, dict(_CATEGORIES.values()), setting.zones)


def _cost_split(totals: Sequence[pb.RetrofitCategoryTotal], setting: Setting) -> Spec:
    paid = [each for each in totals if each.cost]
    series = [
        Series("Added or bought area", style.AMBER, [each.area_cost for each in paid]),
        Series("Moving, piping and installing", style.COLD, [each.cost - each.area_cost for each in paid]),
    ]
    labels = [f"{_category(each)} ({each.count})" for each in paid]
    return _money_bars(labels, series, setting.sum("", "Cost").label)


def _of_economics(field: Field) -> Field:
    return field._replace(read=lambda item: optional(item.economics, field.key))


def _scenarios(result: pb.RetrofitResult, setting: Setting) -> Iterator[Block]:
    priced = [each for each in result.scenarios if each.economics.HasField("total_cost_per_year")]
    if len(priced) > 1 and setting.priced:
        yield Plot("scenarios", "Yearly cost of each scenario", partial(_scenario_bars, priced, setting))
    fields = [
        Field("name", "Scenario"),
        _used("heating_kw", "Heating", lambda totals: totals.heating_kw),
        _used("cooling_kw", "Cooling", lambda totals: totals.cooling_kw),
        _used("electricity_kw", "Net power", utilities.net_power),
        _of_economics(setting.yearly("operating_cost_after_per_year", "Operating cost")),
        _of_economics(setting.yearly("saving_per_year", "Saving")),
        setting.sum("capital_cost", "Capital", lambda s: s.economics.capital_cost if s.HasField("solution") else None),
        _of_economics(setting.yearly("total_cost_per_year", "Annualised total")),
        _of_economics(Field("payback_years", "Payback (years)", ",.1f")),
        _used("unserved_kw", "Unserved", lambda totals: utilities.unserved_kw(totals) or None),
    ]
    of_energy = ("operating_cost_after_per_year", "saving_per_year", "total_cost_per_year", "payback_years")
    fields = [field._replace(telling=setting.priced) if field.key in of_energy else field for field in fields]
    notes = " ".join(f"{each.name}: {each.note}" for each in result.scenarios if each.note)
    yield Listing("scenarios", "Scenarios side by side", result.scenarios, fields, notes)


def _used(key: str, label: str, read: Callable[[pb.UtilityTotals], float | None]) -> Field:
    return kw(key, label, lambda each: read(each.utilities.totals) if each.HasField("utilities") else None)


def _scenario_bars(scenarios: Sequence[pb.RetrofitScenario], setting: Setting) -> Spec:
    every = [each.economics for each in scenarios]
    series = [
        Series("Operating cost", style.GREY, [each.operating_cost_after_per_year for each in every]),
        Series("Work on the network, annualised", style.AMBER, [each.network_investment_per_year for each in every]),
        Series("Units, annualised", style.PURPLE, [each.unit_investment_per_year for each in every]),
    ]
    return _money_bars([each.name for each in scenarios], series, f"Cost ({setting.per_year})")


def _alternatives(solutions: Sequence[pb.RetrofitSolution], setting: Setting) -> Iterator[Block]:
    several, least = len(solutions) > 1, solutions[0].cost
    if several:
        yield Plot(
            "alternatives", "Cost of each alternative", partial(_alternative_bars, solutions[:MOST_BARS], setting)
        )
    fields = [
        setting.sum("cost", "Cost"),
        Field("above_best", "Above the first", ".1%", lambda each: each.cost / least - 1 if least else None),
        _of_economics(Field("payback_years", "Payback (years)", ",.2f")),
        Field("matches", "Matches", ",d", lambda each: len(each.matches)),
        Field("changes", "Changes", ",d", telling=bool(solutions[0].exchangers)),
        *alternatives.changes(solutions),
        Field("proven", "Proven cheapest", telling=any(each.proven for each in solutions)),
    ]
    listed = numbered("solution", "Solution", solutions, fields)
    yield Listing("solutions", "Solutions", *listed, detail=not several, on_page=several)
    yield alternatives.compared(solutions)
    fields = _work_fields(setting)
    every = ((at, *row(fields, match)) for at, each in enumerate(solutions, 1) for match in _by_category(each))
    yield Listing(
        "all_work_lists",
        "Work list of every solution",
        every,
        [Field("solution", "Solution", ",d"), *fields],
        _caveat(solutions[0]),
        folded=True,
        on_page=several,
        split="Work list of solution {}",
    )


def _alternative_bars(solutions: Sequence[pb.RetrofitSolution], setting: Setting) -> Spec:
    costs = [{_category(total): total.cost for total in each.totals} for each in solutions]
    series = [Series(name, colour, [each.get(name, 0.0) for each in costs]) for name, colour in _CATEGORIES.values()]
    series = [each for each in series if any(each.values)] or series[:1]
    labels = [f"Solution {at}" for at in range(1, len(solutions) + 1)]
    return _money_bars(labels, series, setting.sum("", "Cost").label)


def _costs(costs: pb.RetrofitCosts) -> Listing:
    values = [(field.name, value) for field, value in costs.ListFields() if field.name != "kinds"]
    for own in costs.kinds:
        values += [(f"{own.kind}: {field.name}", value) for field, value in own.ListFields() if field.name != "kind"]
    fields = [Field("parameter", "In retrofit_costs"), Field("value", "Value", ",.2f")]
    return Listing("cost_parameters", "Cost parameters used", values, fields, folded=True)


def _money_bars(labels: Sequence[str], series: Sequence[Series], title: str) -> Spec:
    spec = bars(labels, series, title, stacked=True, spec=",.0f")
    spec["layout"]["margin"]["r"] = 40  # half of a last tick in the millions
    return spec
