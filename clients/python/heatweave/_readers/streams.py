"""The rows of a stream table become streams and utilities."""

from collections import Counter

from heatweave import v1 as pb
from heatweave._checks.findings import quote
from heatweave._checks.zones import look_of
from heatweave._readers.duties import COLD, HOT, SIDES, Values, settle_cp_columns, settle_heat, settle_signs
from heatweave._readers.measures import currency_of
from heatweave._readers.periods import changes, identities, read_periods
from heatweave._readers.table import Table
from heatweave._readers.text import squash, truth
from heatweave._readers.totals import drop_other_rows

_BOTH = pb.UTILITY_TYPE_BOTH
# A type's side, and whether it is a utility (None: as the table's other rows).
_TYPES: dict[str, tuple[int, bool | None]] = {
    word: meaning
    for words, meaning in {
        "process stream processstream auto": (0, None),
        "h hot hs hotstream hotprocess source heatsource condensing streamtypehot": (HOT, None),
        "c cold cs coldstream coldprocess sink heatsink boiling evaporating streamtypecold": (COLD, None),
        "hu hotutility hotutil utilityhot utilitytypehot": (HOT, True),
        "cu coldutility coldutil utilitycold utilitytypecold": (COLD, True),
        "both bothutility utilitytypeboth": (_BOTH, True),
        "u utility": (0, True),
    }.items()
    for word in words.split()
}
_SEGMENT_FIELDS = ("t_in_c", "t_out_c", "load_kw", "cp_kw_per_k", "dt_cont_k", "htc_kw_per_m2_k")
_UTILITY_ONLY = ("price_per_kwh", "max_load_kw", "co2_kg_per_kwh")
_UTILITY_FIELDS = ("t_in_c", "t_out_c", "dt_cont_k", "htc_kw_per_m2_k", "pressure_bar", *_UTILITY_ONLY)
_STREAM_FIELDS = (*_SEGMENT_FIELDS, "type", "soft", "start_h", "end_h")


def add_streams(table: Table, utilities: bool = False, any_order: bool = False, side: str = "") -> None:
    """Add a table's rows to the site.

    With `any_order`, a utility's two temperatures may be either way round. `side` is the type of rows without one.
    """
    settle_cp_columns(table)
    if table.has_other_rows:
        drop_other_rows(table)
    heads = [squash(column.header) for column in table.columns.get("name", ())]
    utilities |= any(head.startswith("utilit") for head in heads)
    keys = [key for key, columns in table.columns.items() if columns[0].kind]
    rows: list[Values] = [
        dict(zip(keys, values, strict=True)) for values in zip(*map(table.numbers, keys), strict=True)
    ]
    types, zones, active = [text or side for text in table.texts("type")], _zones(table), table.texts("active")
    kinds = {text: _TYPES.get(squash(text) or "auto") if text.strip("-–—") else (0, None) for text in set(types)}
    _settle_approach(table, rows)
    periods, soft = read_periods(table), table.texts("soft")
    process: dict[int, Values] = {}
    zone_above, zoned, marked = "", any(zones), any(active)
    priced = not table.columns.keys().isdisjoint(_UTILITY_ONLY)
    for index, row in enumerate(rows):
        if (kind := kinds[types[index]]) is None:
            table.fault(index, "type", f"{quote(types[index])} is not hot, cold, hot utility, cold utility or both")
            kind = (COLD if (row.get("t_in_c") or 0) < (row.get("t_out_c") or 0) else HOT, not _has_heat(row))
        row["type"], is_utility = kind[0], kind[1] or utilities
        if not is_utility and row.get("price_per_kwh") is not None and not _has_heat(row):
            table.note(index, "a row with a price and no load is read as a utility")
            is_utility = True
        if not is_utility and zoned and not zones[index]:
            doubt = "takes the one above" if zone_above else "with none above is the whole site"
            table.note(index, f"an empty zone {doubt}; write * for the whole site")
        elif not is_utility:
            zone_above = zones[index]
        row["zone"] = zones[index] if is_utility else zone_above
        if marked and not _is_active(table, index, active[index]):
            continue
        if is_utility:
            name = table.names[index]
            if not (periods[index] and any(utility.name == name for utility in table.draft.site.utilities)):
                _add_utility(table, index, row, any_order)
            if periods[index] and row.get("price_per_kwh") is not None:
                period = table.draft.site.periods[table.draft.periods[periods[index]]]
                period.prices.add(name=name, price_per_kwh=row["price_per_kwh"])
        elif settle_heat(table, index, row):
            process[index] = row
            try:
                row["soft"] = truth(soft[index] or "no") or None
            except ValueError as error:
                table.fault(index, "soft", str(error))
            if priced and any(map(row.get, _UTILITY_ONLY)):
                table.note(index, "a price, limit or emission factor is not read for a process stream")
    settle_signs(table, process)
    _add_process_streams(table, process, periods)
    _doubt_units(table, rows)
    table.finish()


def _zones(table: Table) -> list[str]:
    """The zone column, with a dash as an empty cell, and `Drying` and `drying` as one zone."""
    zones = ["" if zone in ("-", "–", "—", "n/a", "N/A") else zone for zone in table.texts("zone")]
    by_look: dict[str, str] = {}
    usual = {zone: by_look.setdefault(look_of(zone), zone) for zone, _ in Counter(zones).most_common() if zone}
    for index, zone in enumerate(zones if len(by_look) < len(usual) else ()):
        if zone and usual[zone] != zone:
            table.note(index, f"the zone {quote(zone)} is read as {quote(usual[zone])}")
            zones[index] = usual[zone]
    return zones


def _has_heat(row: Values) -> bool:
    return any(row.get(key) is not None for key in ("load_kw", "cp_kw_per_k", "mass_flow"))


def _is_active(table: Table, index: int, text: str) -> bool:
    if not text:
        table.note(index, "a row that is marked neither yes nor no is read")
        return True
    try:
        if truth(text):
            return True
        table.note(index, "skipped, as marked inactive")
    except ValueError as error:
        table.fault(index, "active", str(error))
    return False


def _settle_approach(table: Table, rows: list[Values]) -> None:
    """A ΔTmin column is the site's approach if it has one value, and else twice each stream's contribution."""
    if "dt_min_k" not in table.columns:
        return
    given = {index: row["dt_min_k"] for index, row in enumerate(rows) if row.get("dt_min_k") is not None}
    if len(set(given.values())) == 1 and not table.draft.site.HasField("dt_min_k"):
        index, table.draft.site.dt_min_k = next(iter(given.items()))
        table.draft.origins["site.dt_min_k"] = table.place(index, "dt_min_k")
        return
    for index, approach in given.items():
        if rows[index].get("dt_cont_k") is None:
            rows[index]["dt_cont_k"] = approach / 2
            table.note(index, "half of the row's ΔTmin is taken as its dt_cont")


def _name(table: Table, index: int) -> str:
    if not (name := table.names[index]):
        table.note(index, "a stream without a name is named after its row")
    elif name[0] == "#":
        table.note(index, "a row that starts with # and holds values is read like any other")
    return name or f"row {table.rows[index].number}"


def _add_utility(table: Table, index: int, row: Values, any_order: bool) -> None:
    site = table.draft.site
    if row.get("load_kw") or row.get("cp_kw_per_k") or row.get("mass_flow"):
        table.note(index, "a utility's load is worked out, not read; give a limit in a column max_load")
    if row.get("price_per_kwh") is None:
        table.note(index, "a utility without a price costs nothing")
    elif not site.economics.currency and (currency := currency_of(table.columns["price_per_kwh"][0].unit)):
        site.economics.currency = currency
    if any_order and row["type"] in SIDES and None not in (ends := (row.get("t_in_c"), row.get("t_out_c"))):
        row["t_in_c"], row["t_out_c"] = sorted(ends, reverse=row["type"] == HOT)  # type: ignore[type-var]
    table.draft.origins[f"site.utilities[{len(site.utilities)}]"] = (table.place, index)
    fields = {key: row.get(key) for key in _UTILITY_FIELDS}
    site.utilities.add(name=_name(table, index), zone=row["zone"], type=row["type"], **fields)


def _add_process_streams(table: Table, rows: dict[int, Values], periods: list[str]) -> None:
    """Rows with a segment number and the same name and zone make one stream; every other row is a stream."""
    groups: dict[object, list[int]] = {}
    key: object = None
    for index, row in rows.items():
        if row.get("segment") is None:
            key = index
        elif table.names[index] or not isinstance(key, tuple) or row["segment"] <= 1:
            key = (table.names[index] or index, row["zone"], periods[index])
        groups.setdefault(key, []).append(index)
    members = {indices[0]: indices for indices in sorted(groups.values(), key=lambda group: bool(periods[group[0]]))}
    draft, bases = table.draft, {}
    for index, identity in identities(table, periods, {index: rows[index] for index in members}):
        fields = _fields(table, rows, members[index])
        if identity not in bases:
            position = len(draft.site.streams)
            bases[identity] = position, fields
            draft.origins[f"site.streams[{position}]"] = (table.place, index)
            for number, member in enumerate(members[index] if "segments" in fields else ()):
                draft.origins[f"site.streams[{position}].segments[{number}]"] = (table.place, member)
            draft.site.streams.add(name=_name(table, index), zone=rows[index]["zone"], **fields)
            if periods[index]:
                draft.running[position] = set()
        if periods[index]:
            position, base = bases[identity]
            draft.running.get(position, set()).add(draft.periods[periods[index]])
            if changed := changes(base, fields):
                period = draft.site.periods[draft.periods[periods[index]]]
                period.streams.add(name=draft.site.streams[position].name, **changed)


def _fields(table: Table, rows: dict[int, Values], indices: list[int]) -> Values:
    first = rows[indices[0]]
    fields = {key: first[key] for key in _STREAM_FIELDS if first.get(key) is not None}
    if len(indices) == 1:
        if (first.get("segment") or 0) > 1:
            table.note(indices[0], "a segment with no other of the same name and zone is a stream of its own")
        return fields
    indices.sort(key=lambda index: rows[index]["segment"])
    fields = {key: value for key, value in fields.items() if key not in _SEGMENT_FIELDS}
    last = None
    for index in indices:
        row = rows[index]
        if row["segment"] == last:
            table.fault(index, "segment", f"the stream has two segments numbered {last:g}")
        last = row["segment"]
        fields["type"] = fields["type"] or row["type"]
        if row["type"] not in (0, fields["type"]):
            table.fault(index, "type", "the segments of a stream are all hot or all cold")
    segments = [{key: rows[index].get(key) for key in _SEGMENT_FIELDS} for index in indices]
    # A value written on the first segment alone is the stream's.
    for key in ("dt_cont_k", "htc_kw_per_m2_k"):
        if all(segment[key] is None for segment in segments[1:]):
            fields[key] = segments[0].pop(key)
    return fields | {"segments": segments}


def _doubt_units(table: Table, rows: list[Values]) -> None:
    """Warn of columns without a unit whose values look a thousand times too large."""
    for key, most, read, likely in (
        ("price_per_kwh", 5, "per kWh", "per MWh"),
        ("htc_kw_per_m2_k", 50, "kW/m²K", "W/m²K"),
    ):
        if key in table.columns and not table.columns[key][0].unit:
            for index, row in enumerate(rows):
                if (row[key] or 0) >= most:
                    header = table.columns[key][0].header
                    table.note(index, f"{quote(header)} is read as {read}; if it is {likely}, say so in the header")
