"""The first page of a study: what is saved, for what investment, and what to do next."""

from collections.abc import Iterator

from heatweave import v1 as pb
from heatweave.reports._methods import loops, loops_summary
from heatweave.reports._outline import Fact, Setting, counted
from heatweave.reports._tables import number

_CASES = {
    "No restrictions": "without restrictions",
    "Restrictions": "under its restrictions",
    "Restrictions, utilities common": "under its restrictions with common utilities",
    "With transfer units": "with transfer units",
}


def headline(result: pb.StudyResult, setting: Setting) -> str:
    if not result.comparison:
        return ""
    step, last = result.transfer, result.comparison[-1]
    if step.HasField("design"):
        sentences = [loops_summary.headline(step.design, None, setting), _penalty(result, setting)]
    else:
        sentences = [_bought(last, len(result.comparison) > 1, setting), _penalty(result, setting)]
        if step.HasField("loops") and not step.units:
            sentences.append(loops.nothing_found(step.loops))
    if last.unserved_kw:
        sentences.append(f"The listed utilities leave {number(last.unserved_kw)} kW unserved, at no cost here.")
    return " ".join(filter(None, sentences))


def facts(result: pb.StudyResult, setting: Setting) -> Iterator[Fact]:
    decision = list(loops_summary.facts(result.transfer.design, setting))
    yield from decision
    for last in result.comparison[-1:] if len(decision) < 3 else ():
        if setting.priced:
            yield setting.yearly_fact("Operating cost", last.operating_cost_per_year)
        yield Fact("Heat bought", last.heating_kw, "kW", "hot")
        yield Fact("Cooling", last.cooling_kw, "kW", "cold")
        if last.HasField("co2_t_per_year"):
            yield Fact("CO₂", last.co2_t_per_year, "t/yr", format=",.0f")
    yield from (Fact("Unserved", last.unserved_kw, "kW", "bad") for last in result.comparison[-1:] if last.unserved_kw)


def next_steps(result: pb.StudyResult, setting: Setting) -> Iterator[str]:
    step = result.transfer
    if step.HasField("design"):
        yield from loops_summary.next_steps(step.design, setting)
        if setting.priced and not loops_summary.pays(step.design):
            return
    elif result.comparison:
        yield from loops.without_units(step.loops)
    if step.proposed and step.units and not step.loops.evaluations:
        yield "Run again with --pareto to search for a design with a better return."
    for best in result.hld.solutions[:1]:
        added = "Add the units to the site file. " * (step.proposed and bool(step.units))
        pairs = counted(len(best.matches), "pair")
        method = "retrofit` to see what to change" if setting.site.exchangers else "network` to design the exchangers"
        yield f"{added}Step 5 lists {pairs} of streams that can exchange all the heat. Run `heatweave {method}."


def _bought(case: pb.StudyCase, compared: bool, setting: Setting) -> str:
    when = f" {_CASES.get(case.name, '')}".rstrip() * compared
    cost = f", for {setting.money(case.operating_cost_per_year)} a year" * setting.priced
    return (
        f"With the best heat recovery the site{when} buys {number(case.heating_kw)} kW of heat and "
        f"{number(case.cooling_kw)} kW of cooling{cost}."
    )


def _penalty(result: pb.StudyResult, setting: Setting) -> str:
    """What the restrictions cost, where the cases with and without them serve the same duties."""
    free, *others = result.comparison
    restricted = [case for case in others if case.name.startswith("Restrictions")][-1:]
    if not restricted or round(restricted[0].unserved_kw - free.unserved_kw, 1):
        return ""
    cost, heat = (
        restricted[0].operating_cost_per_year - free.operating_cost_per_year,
        restricted[0].heating_kw - free.heating_kw,
    )
    if not (round(cost) if setting.priced else round(heat, 1)):
        return "The restrictions cost nothing."
    amount = f"{setting.money(cost)} a year" if setting.priced else f"{number(heat)} kW of heat"
    return f"{'Without these units the' if result.transfer.units else 'The'} restrictions cost {amount}."
