"""The parts of a target's report that are about a batch cycle and its stores."""

from collections.abc import Iterator
from functools import partial

from heatweave import v1 as pb
from heatweave.reports._outline import Block, Fact, Field, Listing, Plot, Setting, celsius, counted, names, numbered
from heatweave.reports._plots import curves
from heatweave.reports._plots.periods import MOST_SCHEDULED, schedule
from heatweave.reports._tables import number

# A store that takes longer than this to pay for itself is said not to pay.
_LONGEST_PAYBACK_YEARS = 15


def _priced(cycle: pb.CycleTarget) -> bool:
    return bool(cycle.stores) and all(store.HasField("saving_per_year") for store in cycle.stores)


def _paying(cycle: pb.CycleTarget) -> list[pb.Store]:
    """The stores up to the last that pays, since each one's saving is on top of those before it."""
    if not _priced(cycle):
        return list(cycle.stores)
    pays = [at for at, store in enumerate(cycle.stores, 1) if 0 < store.payback_years <= _LONGEST_PAYBACK_YEARS]
    return cycle.stores[: max(pays, default=0)]


def headline(cycle: pb.CycleTarget, setting: Setting, cost: str) -> str:
    """`cost` ends the first sentence."""
    stores = _paying(cycle)
    text = f"Without storage each cycle of {cycle.cycle_hours:g} h needs {number(cycle.direct_hot_kwh)} kWh of heating"
    text += f" and {number(cycle.direct_cold_kwh)} kWh of cooling{cost}."
    at_most = f"at most {number(cycle.direct_hot_kwh - cycle.stored_hot_kwh)} kWh a cycle"
    if not cycle.stores:
        return f"{text} Storage could save {at_most}, and no store is proposed."
    if not stores:
        return f"{text} Storage could save {at_most}, but no store found pays back in {_LONGEST_PAYBACK_YEARS} years."
    text += (
        f" {counted(len(stores), 'store')} would save {number(sum(store.saving_kwh for store in stores))} kWh a cycle"
    )
    if not _priced(cycle):
        return f"{text}, of {at_most}."
    saving, investment = _money(stores)
    text += f" and {setting.money(saving)} a year, for an estimated {setting.money(investment)}"
    return f"{text}: a payback of {number(investment / saving)} years."


def _money(stores: list[pb.Store]) -> tuple[float, float]:
    return sum(store.saving_per_year for store in stores), sum(store.investment for store in stores)


def facts(cycle: pb.CycleTarget, setting: Setting) -> list[Fact]:
    found, stores = [Fact("Heating, no storage", cycle.direct_hot_kwh, "kWh/cycle", "hot")], _paying(cycle)
    if stores:
        left = cycle.direct_hot_kwh - sum(store.saving_kwh for store in stores)
        found.append(Fact(f"With {counted(len(stores), 'store')}", left, "kWh/cycle", "good"))
    if not (stores and _priced(cycle)):
        found.append(Fact("With ideal storage", cycle.stored_hot_kwh, "kWh/cycle"))
        return [*found, Fact("Time average", cycle.time_average_hot_kwh, "kWh/cycle")]
    saving, investment = _money(stores)
    found += [
        setting.yearly_fact("Saving", saving, "good"),
        Fact("Investment", investment, setting.currency, "", ",.0f"),
    ]
    found.append(Fact("Payback", investment / saving, "years"))
    if co2 := sum(store.co2_saving_t_per_year for store in stores):
        found.append(Fact("CO₂ saved", co2, "t/yr", format=",.0f"))
    return found


def next_steps(cycle: pb.CycleTarget) -> Iterator[str]:
    for at, store in enumerate(_paying(cycle), 1):
        size = f"{number(store.volume_m3)} m³ of {store.medium}"
        yield f"Get a quotation for store {at}: {size}, between {store.t_low_c:.0f} and {store.t_high_c:.0f} °C."
    if cycle.stores and _priced(cycle):
        yield "The stores' prices are estimates. Put in your own with --store-cost and --store-fixed-cost."
    if cycle.stored_hot_kwh - cycle.time_average_hot_kwh > 0.02 * cycle.direct_hot_kwh or not _paying(cycle):
        gain = cycle.direct_hot_kwh - cycle.time_average_hot_kwh
        yield f"Rescheduling and storage together could never save more than {number(gain)} kWh a cycle."


def picture(cycle: pb.CycleTarget) -> Plot:
    note = f"The {MOST_SCHEDULED} streams with most heat." * (len(cycle.schedule) > MOST_SCHEDULED)
    return Plot(
        "schedule", "The cycle" + ", and what the stores hold" * bool(cycle.stores), partial(schedule, cycle), note
    )


def blocks(cycle: pb.CycleTarget, setting: Setting) -> Iterator[Block]:
    yield picture(cycle)
    cases = [
        ("Direct exchange only", cycle.direct_hot_kwh, cycle.direct_cold_kwh),
        ("With ideal storage", cycle.stored_hot_kwh, cycle.stored_cold_kwh),
        ("Time average", cycle.time_average_hot_kwh, cycle.time_average_cold_kwh),
    ]
    fields = [Field("case", "Case"), _kwh("hot_kwh", "Heating"), _kwh("cold_kwh", "Cooling")]
    note = (
        f"Stored heat loses {cycle.options.dt_cont_k:g} K on its way in and again on its way out. "
        "The time average ignores that and the schedule, so no real plant reaches it."
    )
    yield Listing("cycle", "Each cycle", cases, fields, note)

    options, priced = cycle.options, _priced(cycle)
    fields = [
        Field("medium", "Holds"),
        celsius("t_low_c", "From"),
        celsius("t_high_c", "To"),
        Field("volume_m3", "Volume (m³)", ",.1f"),
        _kwh("capacity_kwh", "Capacity"),
        _kwh("saving_kwh", "Saves a cycle"),
        setting.yearly("saving_per_year", "Saving"),
        setting.sum("investment", "Investment")._replace(telling=priced),
        Field("payback_years", "Payback (years)", ",.1f"),
    ]
    note = "Each saving is on top of the stores before it. Stores are taken to lose no heat." + priced * (
        f" A store is priced at {setting.money(options.fixed_cost)}, its tank at {setting.money(options.cost_per_m3)} "
        "a m³ of water and more for other media, and two exchangers sized for the least approach."
    )
    yield Listing("stores", "Proposed stores", *numbered("store", "Store", cycle.stores, fields), note)
    fields = [names("sources", "May be charged by"), names("sinks", "May heat"), Field("area_m2", "Area (m²)", ",.1f")]
    yield Listing(
        "store_streams", "The stores' streams", *numbered("store", "Store", cycle.stores, fields), folded=True
    )
    levels = [
        (at, time, level, charge)
        for at, store in enumerate(cycle.stores, 1)
        for time, level, charge in zip(cycle.times_h, store.level_kwh, [*store.charge_kw, None], strict=True)
    ]
    fields = [Field("store", "Store", ",d"), Field("time_h", "Time (h)", ",.2f"), _kwh("level_kwh", "Holds")]
    fields.append(Field("charge_kw", "Then takes (kW)", ",.1f"))
    yield Listing("store_levels", "The stores through the cycle", levels, fields, folded=True)
    draw = partial(curves.composite, cycle.time_average_curves)
    yield Plot("average_composite", "Composite curves of the time average", draw, fold="The time average")


def _kwh(key: str, label: str) -> Field:
    return Field(key, f"{label} (kWh)", ",.1f")
