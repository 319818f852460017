"""Gives each column under a header its meaning and its unit."""

import re

from heatweave._checks.findings import quote
from heatweave._readers.draft import Draft, some
from heatweave._readers.headers import Reading, Vocabulary, understand
from heatweave._readers.measures import SAME, known_units, own_unit, scale_of
from heatweave._readers.numerals import is_number
from heatweave._readers.table import Column, Row, Sheet, Table
from heatweave._readers.text import clean, squash

_REMARKS = re.compile(r"(?:notes?|comments?|remarks?|(?:stream)?(?:description|no|nr|number|id|tag)|unnamed\d+)?")
# Units as a title or a footnote names them, but not the rating in `the 50 MW boiler`.
_UNIT_IN_PROSE = re.compile(
    r"(?<!\d )(?<![\w°/])(?:°\s?F|deg ?F|(?<=in )[KW]|[MG]W|(?i:kelvin|fahrenheit)|[A-Za-z$€£]+(?:/°?\w+)+)(?![\w/])"
)
_DECISIVE = ("temperature", "power", "capacity")


def make_table(sheet: Sheet, start: int, end: int, header: list[str], words: Vocabulary, draft: Draft) -> Table:
    """The table whose header ends in the sheet's row of index `start`."""
    head, table = sheet.rows[start], Table(sheet, draft, {}, sheet.rows[start + 1 : end])
    readings = [understand(text, words) if text else () for text in header]
    units_row = _take_units_row(table.rows, readings)
    below = [clean(cell).strip("()[]{}-–— ") for cell in units_row.cells] if units_row else []
    above = _units_above(sheet.rows[start - 1]) if start else {}
    has_loads = any(options and options[0].meaning.key == "load_kw" for options in readings)
    ranked: dict[str, list[tuple[int, Column]]] = {}
    for index, options in enumerate(readings):
        if not options:
            continue
        under = below[index] if index < len(below) else ""
        stated = options[0].unit or under
        fitting = [r for r in options if r.meaning.kind and scale_of(stated or above.get(index, ""), r.meaning.kind)]
        meaning = (fitting or options)[0].meaning
        column = Column(index, header[index], meaning.key, meaning.kind)
        place = sheet.place(units_row if units_row and not options[0].unit else head, index, column.header)
        if fitting:
            column.unit = stated or above[index]
            column.scale = scale_of(column.unit, meaning.kind) or SAME
            if under and scale_of(under, meaning.kind) != column.scale:
                draft.fault(place, f"the header says {quote(stated)} but the row below says {quote(under)}")
            elif not stated and column.scale != SAME:
                draft.warn(place, f"it is read in {column.unit}, as the row above says")
        elif stated and ((meaning.rank and meaning.key != "name") or (meaning.key == "mass_flow" and has_loads)):
            continue
        elif stated and meaning.kind not in ("", "number"):
            column.unit = stated
            draft.fault(place, f"the unit {quote(stated)} is unknown (known: {known_units(meaning.kind)})")
        ranked.setdefault(meaning.key, []).append((meaning.rank, column))
    if all(any(rank == 0 for rank, _ in ranked.get(key, ())) for key in ("t_in_c", "t_out_c")):
        for key, word in (("t_in_c", "start"), ("t_out_c", "end")):
            for _, column in ranked[key]:
                if squash(column.header) == word and not column.unit:
                    ranked[f"{word}_h"] = [(0, Column(column.index, column.header, f"{word}_h", "time"))]
    for key, candidates in ranked.items():
        best = min(rank for rank, _ in candidates)
        first, *twins = table.columns[key] = [column for rank, column in candidates if rank == best]
        if twins and not first.kind and not (key == "name" and best > 1):
            place = sheet.place(head, twins[0].index, twins[0].header)
            draft.fault(place, f"this and {quote(first.header)} both mean {key}; rename or remove one")
    _report_unread(table, head, header)
    return table


def _take_units_row(rows: list[Row], readings: list[tuple[Reading, ...]]) -> Row | None:
    """Remove and return the row of units under a header, if there is one."""
    if not rows:
        return None
    cells = [(clean(cell), options) for cell, options in zip(rows[0].cells, readings, strict=False)]
    cells = [(text, options) for text, options in cells if options and options[0].meaning.kind]
    units = {text for text, options in cells if any(scale_of(text, reading.meaning.kind) for reading in options)}
    return rows.pop(0) if units and not any(is_number(text) for text, _ in cells if text not in units) else None


def _units_above(row: Row) -> dict[int, str]:
    """The units in a row of group names, such as `Temperature (°F)` over two columns."""
    units: dict[int, str] = {}
    for index, text in enumerate(map(clean, row.cells)):
        if text and (match := re.search(r"[(\[]([^()\[\]]{1,30})[)\]]$|^(°.|[kMG]W|\w{1,9}/\S{1,20})$", text)):
            units[index] = match[1] or match[2]
            if index + 1 == len(row.cells) or row.cells[index + 1] == "":
                units[index + 1] = units[index]
    return units


def _report_unread(table: Table, head: Row, header: list[str]) -> None:
    """Name the columns that hold values and are not read, since one may be a misspelt header."""
    read = {column.index for columns in table.columns.values() for column in columns}
    bare = {c.kind for columns in table.columns.values() for c in columns if c.kind in _DECISIVE and not c.unit}
    unread = []
    for index, text in enumerate(header):
        if index in read or (text and _REMARKS.fullmatch(squash(text))):
            continue
        values = {clean(cells[index]) for _, cells in table.rows[:1000] if index < len(cells)} - {""}
        if values:
            unread.append(quote(text) if text else f"the one under {table.sheet.place(head, index).rpartition(' ')[2]}")
        if re.search("unit|uom|^$", squash(text)) and len(values) < 10:
            units = [value for value in sorted(values) if any(scale_of(value, k) not in (None, SAME) for k in bare)]
            if units and all(any(scale_of(value, kind) for kind in _DECISIVE) for value in values):
                problem = (
                    f"a column of units ({some(units)}) is not read; put the unit in the header or after each number"
                )
                table.draft.fault(table.sheet.place(head, index, text), problem)
    if unread:
        table.draft.warn(f"{table.sheet.title} row {head.number}", f"columns that are not read: {some(unread)}")


def settle_missing_units(table: Table, head: Row, titles: list[Row]) -> None:
    """Say what a column without a unit is taken to be in, wherever the rest of the file casts doubt on it."""
    columns = [column for group in table.columns.values() for column in group if column.kind not in ("", "number")]
    degrees = next((column.unit for column in columns if column.kind == "temperature" and column.scale != SAME), "")
    mixed = any(column.scale != SAME and column.kind in _DECISIVE for column in columns)
    footnotes = [row for row in table.rows[-10:] if sum(cell != "" for cell in row.cells) == 1]
    prose = " ".join(clean(cell)[:1000] for row in titles + footnotes for cell in row.cells[:50])
    mentioned = _UNIT_IN_PROSE.findall(prose)
    for column in columns:
        if column.unit:
            continue
        place = table.sheet.place(head, column.index, column.header)
        if degrees and column.kind in ("temperature", "difference"):
            column.scale = scale_of(degrees, column.kind) or SAME
            if column.scale != SAME:
                table.draft.warn(place, f"it states no unit, and is read in {degrees} like the other temperatures")
        elif column.kind != "difference" and (
            others := [unit for unit in mentioned if scale_of(unit, column.kind) not in (None, SAME)]
        ):
            table.draft.fault(
                place,
                f"it states no unit, and a title or note mentions {others[0]}; "
                f"put the unit in the header, as in {quote(f'{column.header} ({others[0]})')}",
            )
        elif mixed and column.kind not in ("temperature", "difference"):
            table.draft.warn(place, f"it states no unit, and is read as {own_unit(column.kind)}")
