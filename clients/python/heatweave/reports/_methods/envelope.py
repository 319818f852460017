"""The report of `envelope`."""

from collections.abc import Iterator, Sequence
from functools import partial

from heatweave import v1 as pb
from heatweave.reports._methods import utilities
from heatweave.reports._outline import (
    POINT,
    Block,
    Fact,
    Field,
    Listing,
    Outline,
    Plot,
    Section,
    Setting,
    celsius,
    counted,
    kw,
    numbered,
    points,
)
from heatweave.reports._plots import curves, transfer
from heatweave.reports._tables import number

# The first page names this many sections, and as many zones of each.
_MOST_STEPS = 3


def outline(result: pb.EnvelopeResult, setting: Setting) -> Outline:
    if result.summary.termination not in (pb.TERMINATION_OPTIMAL, pb.TERMINATION_FEASIBLE):
        return Outline("")
    system, shown = result.utility_system, list(blocks(result))
    facts = [
        Fact("Heat to carry", result.carried_kw, "kW", "good"),
        Fact("Extra heating that the restrictions cause", result.penalty_kw, "kW", "hot"),
    ]
    if saving := _saving(result, setting):
        before = result.without_transfer.totals
        facts += [
            setting.yearly_fact("Cost without transfer units", before.total_cost_per_year),
            setting.yearly_fact("Most that they can save", saving, "good"),
        ]
        if before.HasField("co2_t_per_year"):
            facts.append(Fact("CO₂ saved", before.co2_t_per_year - system.totals.co2_t_per_year, "t/yr", "", ",.0f"))
    sections = [Section("Envelope", shown), Section("Utilities with the envelope", utilities.listings(system, setting))]
    plots = [block for block in shown if isinstance(block, Plot)]
    first_page = Outline(_headline(result, setting), facts, sections, picture=plots[-1] if plots else None)
    first_page.next_steps = list(_next_steps(result))
    return utilities.with_shortfall(first_page, system.totals)


def _saving(result: pb.EnvelopeResult, setting: Setting) -> float:
    """What carrying all the heat saves a year; zero unless the site has prices and is served as well without."""
    if not (setting.priced and result.HasField("without_transfer")) or _cut_off_kw(result):
        return 0.0
    return max(
        0.0, result.without_transfer.totals.total_cost_per_year - result.utility_system.totals.total_cost_per_year
    )


def _cut_off_kw(result: pb.EnvelopeResult) -> float:
    """The duties that the utilities can serve only through transfer units."""
    without, within = (utilities.unserved_kw(one.totals) for one in (result.without_transfer, result.utility_system))
    return without - within if without > within + 1e-6 * result.carried_kw else 0.0


def _headline(result: pb.EnvelopeResult, setting: Setting) -> str:
    if not result.sections:
        return "The restrictions cost nothing, so no loop or steam main is needed to carry heat."
    text = f"Loops or steam mains that carry {number(result.carried_kw)} kW would make the restrictions cost nothing."
    if saving := _saving(result, setting):
        text += f" That saves up to {setting.money(saving)} a year, before paying to build and run them."
    elif cut_off := _cut_off_kw(result):
        text += f" Without them the utilities cannot reach {number(cut_off)} kW of heating and cooling."
    if len(result.fits) == 1:
        text += f" The loop tried {'fits' if result.fits[0].fits else 'does not fit'}."
    elif result.fits:
        fitting = counted(sum(each.fits for each in result.fits), "fits", "fit")
        text += f" Of the {len(result.fits)} loops tried, {fitting}."
    return text


def _next_steps(result: pb.EnvelopeResult) -> Iterator[str]:
    largest = sorted(enumerate(result.sections), key=lambda entry: -entry[1].carried_kw)
    for at, section in largest[:_MOST_STEPS]:
        fitting = [fit.name for fit in result.fits if fit.fits and fit.section == at]
        yield (
            f"Carry {number(section.carried_kw)} kW from {_zones(section.sources)} ({_span(section.cold)}) to "
            f"{_zones(section.sinks)} ({_span(section.hot)}); temperatures are shifted."
        ) + (f" The loop “{fitting[0]}” can do it." if fitting else "")
    if result.sections:
        yield "Run heatweave loops for the loops and steam levels that do this, with their investment and payback."
    else:
        yield "Run heatweave network to design the exchangers."


def _zones(loads: Sequence[pb.ZoneLoad]) -> str:
    """The zones with most of the heat."""
    names = [each.zone for each in sorted(loads, key=lambda each: -each.load_kw)]
    names = ["streams common to the site" if name == "*" else name for name in names]
    if len(names) > _MOST_STEPS:
        names[_MOST_STEPS - 1 :] = [f"{len(names) - _MOST_STEPS + 1} more zones"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def _span(curve: pb.Curve) -> str:
    low, high = (number(t_c, ",.0f") for t_c in (min(curve.t_c, default=0), max(curve.t_c, default=0)))
    return f"{low} °C" if low == high else f"{low} to {high} °C"


def blocks(result: pb.EnvelopeResult) -> Iterator[Block]:
    if result.sections:
        note = "A transfer unit carries all of a section's heat if both its sides lie between the two curves."
        yield Plot("envelope", "Envelope composite curves", partial(transfer.envelope, result), note)
    if curves.dwarfs(result.cold, result.hot):
        draw = partial(transfer.envelope, result, close_up=True)
        yield Plot("envelope_close_up", "Envelope composite curves, close to the process", draw)
    fields = [
        kw("carried_kw", "Heat carried"),
        celsius("pinch_above_shifted_c", "Pinch above, shifted"),
        celsius("pinch_below_shifted_c", "Pinch below, shifted"),
    ]
    yield Listing("sections", "Sections", *numbered("section", "Section", result.sections, fields))
    loads = [
        (at, role, each.zone, each.load_kw)
        for at, section in enumerate(result.sections, 1)
        for role, zones in (("gives", section.sources), ("takes", section.sinks))
        for each in zones
    ]
    fields = [Field("section", "Section", ",d"), Field("role", "Role"), Field("zone", "Zone"), kw("load_kw", "Heat")]
    note = "Other share-outs may be as good." + " Zone * is the whole site." * any(each[2] == "*" for each in loads)
    yield Listing("zone_loads", "Who gives and takes the heat", loads, fields, note, folded=len(loads) > 30)
    fields = [
        Field("name", "Loop"),
        celsius("t_low_c", "Return"),
        celsius("t_high_c", "Flow"),
        Field("fits", "Fits"),
        Field("section", "Section", ",d", lambda fit: fit.section + 1 if fit.HasField("section") else None),
        kw("carried_kw", "Carries"),
        Field("share", "Of its section", ".1%"),
        kw("won_back_kw", "Wins back"),
        Field("message", "Verdict"),
    ]
    yield Listing("fits", "Loops tried", result.fits, fields)
    every = points([("cold", result.cold), ("hot", result.hot)])
    yield Listing("curves", "Curve points, shifted", every, POINT, detail=True, on_page=False)
