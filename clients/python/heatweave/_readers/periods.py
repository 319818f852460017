"""Operating periods: a table's rows of one name, in different periods, are one stream that changes."""

from collections import Counter
from collections.abc import Iterator

from heatweave import v1 as pb
from heatweave._checks.findings import quote
from heatweave._checks.limits import MAX_PERIOD_ENTRIES
from heatweave._readers.draft import Draft, refuse
from heatweave._readers.duties import Values
from heatweave._readers.table import Table

_PRICES = ("electricity_buy_price_per_kwh", "electricity_sell_price_per_kwh")
_LONGEST_BATCH_H = 168  # fewer hours than a week's are more likely a day's or a batch's than a year's


def period_named(draft: Draft, name: str, table: Table, index: int) -> pb.Period:
    """The site's period of this name. A new one is added, as written in this row."""
    if name not in draft.periods:
        draft.periods[name] = len(draft.site.periods)
        draft.origins[f"site.periods[{draft.periods[name]}]"] = (table.place, index)
        draft.site.periods.add(name=name)
    return draft.site.periods[draft.periods[name]]


def read_periods(table: Table) -> list[str]:
    """Add a table's periods to the site, with their hours and power prices. Returns each row's period, if any."""
    draft, names = table.draft, table.texts("period")
    draft.periods = {period.name: index for index, period in enumerate(draft.site.periods)}
    hours = table.numbers("hours_per_year")
    distinct = set(names) - {"", "*", "-"}
    if not distinct or (len(set(names)) == 1 and not draft.periods and not any(hours)):
        _read_common_hours(table, hours)
        return [""] * len(names)
    spellings = {name.casefold(): name for name in draft.periods} | {"all": "", "*": "", "-": "", "": ""}
    usual = {name: spellings.setdefault(name.casefold(), name) for name in dict.fromkeys(names)}
    names = [usual[name] for name in names]
    for key in ("hours_per_year", *(key for key in _PRICES if key in table.columns)):
        values = hours if key == "hours_per_year" else table.numbers(key)
        seen = set()
        for index, stated in enumerate(zip(names, values, strict=True)):
            if stated in seen or not stated[0]:
                continue
            seen.add(stated)
            name, value = stated
            period = period_named(draft, name, table, index)
            if value is None:
                continue
            if not period.HasField(key):  # type: ignore[arg-type]
                setattr(period, key, value)
            elif getattr(period, key) != value:
                table.fault(index, key, f"the period {quote(name)} already has {getattr(period, key):g} here")
    return names


def _read_common_hours(table: Table, hours: list[float | None]) -> None:
    """Without periods, a column of hours can only be the site's."""
    stated, economics = {value for value in hours if value is not None}, table.draft.site.economics
    if not stated:
        return
    place = f"{table.sheet.title}, column {quote(table.columns['hours_per_year'][0].header)}"
    if len(stated) == 1 and max(stated) > _LONGEST_BATCH_H and not economics.HasField("hours_per_year"):
        economics.hours_per_year = max(stated)
        table.draft.origins["site.economics.hours_per_year"] = place
    elif stated != {economics.hours_per_year}:
        table.draft.warn(
            place,
            "it is not read, and all streams are taken to run together; for streams that do not, "
            "give each operating case in columns period and hours, or a batch in columns start and end",
        )


def identities(table: Table, periods: list[str], rows: dict[int, Values]) -> Iterator[tuple[int, tuple[object, ...]]]:
    """Which stream each row describes. Rows of one name and zone within a period are matched up in their order."""
    counts: Counter[tuple[str, str, str]] = Counter()
    names = table.names
    for index, row in rows.items():
        key = (periods[index], names[index], row["zone"])
        counts[key] = count = counts.get(key, 0) + 1
        yield index, (key[1], key[2], count)


def changes(base: Values, row: Values) -> Values:
    """The fields that a period must state for a stream that is otherwise `base`."""
    if "segments" in base or "segments" in row:
        return row if row != base else {}
    changed = {key: value for key, value in row.items() if base.get(key) != value}
    if "load_kw" in changed or "cp_kw_per_k" in changed:
        changed |= {key: row[key] for key in ("load_kw", "cp_kw_per_k") if key in row}
    return changed


def stop_absent_streams(draft: Draft) -> None:
    """A stream that has rows for some periods, and none for all, does not run in the others."""
    periods = draft.site.periods
    if sum(len(periods) - len(running) for running in draft.running.values()) > MAX_PERIOD_ENTRIES:
        refuse(draft.place("site"), f"its periods stop more than the limit of {MAX_PERIOD_ENTRIES:,} streams in all")
    for index, running in draft.running.items():
        if len(running) < len(periods):
            name = draft.site.streams[index].name
            for position in set(range(len(periods))) - running:
                periods[position].stopped.append(name)
