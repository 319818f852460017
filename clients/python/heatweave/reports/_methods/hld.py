"""The report of `hld`."""

from collections.abc import Iterator

from heatweave import v1 as pb
from heatweave.reports._methods import alternatives, utilities
from heatweave.reports._methods.hld_summary import facts, headline, next_steps, recovered
from heatweave.reports._methods.utilities import plain_name
from heatweave.reports._outline import (
    PAIR,
    Block,
    Field,
    Listing,
    Outline,
    Section,
    Setting,
    celsius,
    enum_word,
    kw,
    numbered,
    row,
)
from heatweave.reports._plots.matches import Ribbon, diagrams
from heatweave.reports._plots.style import COLD, GOOD, GREY, HOT

# By whether the hot and the cold side belong to a utility or unit.
_KINDS = {
    (False, False): ("Heat recovery", GOOD),
    (True, False): ("From a utility or unit", HOT),
    (False, True): ("To a utility or unit", COLD),
    (True, True): ("Between utilities or units", GREY),
}
_MOST_REGION_COLUMNS = 6
_MOST_ZONES = 4


def outline(result: pb.HldResult, setting: Setting) -> Outline:
    if not result.solutions:
        return Outline("")
    system = result.utility_system
    sections = [
        Section("Matches", list(_best(result))),
        Section("Periods", list(_periods(result, setting))),
        Section("Alternatives", list(_alternatives(result))),
        Section("Utilities and streams", [*utilities.listings(system, setting), _streams(result)]),
    ]
    first_page = Outline(headline(result), facts(result, setting), sections, next_steps=list(next_steps(result)))
    worst = max(
        (system, *(one.utility_system for one in result.periods)), key=lambda one: utilities.unserved_kw(one.totals)
    )
    return utilities.with_shortfall(first_page, worst.totals)


def _match_fields(result: pb.HldResult) -> list[Field]:
    best = result.solutions[0]
    count = len(best.regions)
    reworded = any(plain_name(stream.name) != stream.name for stream in result.streams)
    return [
        *(field._replace(telling=not reworded) for field in PAIR),
        *(map(_in_plain_words, PAIR) if reworded else ()),
        kw("load_kw", "Largest load" if result.periods else "Load"),
        *map(_region_load, range(count if 1 < count <= _MOST_REGION_COLUMNS else 0)),
        Field("regions", "Regions", read=_regions_of, telling=count > _MOST_REGION_COLUMNS),
        Field("weight", "Weight", ",.2f", telling=result.weighted),
        Field("required", "Required", telling=any(match.required for match in best.matches)),
    ]


def _in_plain_words(name: Field) -> Field:
    return Field(f"{name.key}_description", name.label, read=lambda item: plain_name(getattr(item, name.key)))


def _region_load(at: int) -> Field:
    return kw(f"region_{at + 1}_kw", f"Region {at + 1}", lambda match: match.region_loads_kw[at] or None)


def _regions_of(match: pb.HldMatch) -> str:
    return ", ".join(str(at) for at, load in enumerate(match.region_loads_kw, 1) if load)


def _zones(region: pb.HldRegion) -> str:
    more = len(region.zones) - _MOST_ZONES
    return ", ".join(region.zones[:_MOST_ZONES]) + f" and {more:,} more" * (more > 0)


def _periods(result: pb.HldResult, setting: Setting) -> Iterator[Block]:
    matches = result.solutions[0].matches
    rows = (
        (
            period.name,
            period.hours_per_year,
            sum(match.period_loads_kw[at] > 0 for match in matches),
            recovered(result, [match.period_loads_kw[at] for match in matches]),
            period.utility_system.operating_cost_per_year if setting.priced else None,
        )
        for at, period in enumerate(result.periods)
    )
    fields = [
        Field("name", "Period"),
        Field("hours_per_year", "Hours a year", ",.0f"),
        Field("matches", "Matches at work", ",d"),
        kw("recovered_kw", "Direct heat recovery"),
        setting.yearly("operating_cost_per_year", "Running cost"),
    ]
    yield Listing("periods", "Each period", rows, fields)
    rows_of_loads = ((each.hot, each.cold, *(load or None for load in each.period_loads_kw)) for each in matches)
    fields = [*PAIR, *(kw(f"period_{at}_kw", period.name) for at, period in enumerate(result.periods, 1))]
    loads = rows_of_loads if result.periods else ()
    yield Listing("period_loads", "Each match's load in each period", loads, fields, detail=True)


def _best(result: pb.HldResult) -> Iterator[Block]:
    best = result.solutions[0]
    of_units = {stream.name for stream in result.streams if stream.unit}
    ribbons = [
        Ribbon(
            plain_name(each.hot),
            plain_name(each.cold),
            each.load_kw,
            _KINDS[each.hot in of_units, each.cold in of_units][0],
        )
        for each in best.matches
    ]
    plots = diagrams(
        ribbons, dict(_KINDS.values()), {plain_name(stream.name): stream.zone for stream in result.streams}
    )
    largest = " Each load is the largest in any period." * bool(result.periods)
    yield from (plot._replace(note=plot.note + largest) for plot in plots)
    title = "Matches of solution 1" if len(result.solutions) > 1 else "Loads of the matches"
    yield Listing("matches", title, best.matches, _match_fields(result))
    fields = [
        celsius("t_high_shifted_c", "From, shifted"),
        celsius("t_low_shifted_c", "To, shifted"),
        kw("load_kw", "Heat exchanged"),
        Field("match_count", "Matches", ",d"),
        Field("zones", "Zones", read=_zones),
        Field("period", "Period"),
    ]
    note = (
        "Pinches close these off: no heat enters or leaves one, and a match needs an exchanger in each where it works."
    )
    yield Listing("regions", "Regions between pinches", *numbered("region", "Region", best.regions, fields), note)
    parts = (
        (rank, match.hot, match.cold, region, load)
        for rank, solution in enumerate(result.solutions, 1)
        for match in solution.matches
        for region, load in enumerate(match.region_loads_kw, 1)
        if load
    )
    fields = [Field("solution", "Solution", ",d"), *PAIR, Field("region", "Region", ",d"), kw("load_kw", "Load")]
    yield Listing("region_loads", "Each match's load in each region", parts, fields, detail=True, on_page=False)


def _alternatives(result: pb.HldResult) -> Iterator[Block]:
    solutions, several = result.solutions, len(result.solutions) > 1
    fields = [
        Field("matches", "Matches", ",d", lambda each: len(each.matches)),
        Field("objective", "Total weight", ",.2f", telling=result.weighted),
        Field("exchanger_count", "Exchangers", ",d"),
        *alternatives.changes(solutions),
        Field("proven", "Proven best of those left"),
    ]
    listed = numbered("solution", "Solution", solutions, fields)
    yield Listing("solutions", "Solutions", *listed, detail=not several, on_page=several)
    yield alternatives.compared(solutions)
    fields = _match_fields(result)
    every = ((at, *row(fields, match)) for at, each in enumerate(solutions, 1) for match in each.matches)
    yield Listing(
        "all_matches",
        "Matches of every solution",
        every,
        [Field("solution", "Solution", ",d"), *fields],
        folded=True,
        on_page=several,
        split="Solution {}",
    )


def _streams(result: pb.HldResult) -> Listing:
    fields = [
        Field("name", "Stream"),
        Field("type", "Type", read=lambda stream: enum_word(stream, "type")),
        Field("zone", "Zone"),
        celsius("t_in_c", "In"),
        celsius("t_out_c", "Out"),
        kw("load_kw", "Load"),
        Field("unit", "Utility or unit"),
    ]
    return Listing("streams", "Streams", result.streams, fields, folded=True)
