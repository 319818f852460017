"""A table under its header: cells as text and numbers, each with its place in the file."""

import math
import re
from collections import defaultdict
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from operator import itemgetter
from typing import Any, NamedTuple

from heatweave._checks.findings import quote
from heatweave._readers.choices import IGNORE, column_flag
from heatweave._readers.draft import Draft
from heatweave._readers.headers import SPARE, Meaning
from heatweave._readers.measures import DECISIVE, SAME, Scale, known_units, scale_of
from heatweave._readers.numerals import (
    TWO_WAYS,
    decimal_marks,
    is_clock,
    is_number,
    read_number,
    rough_number,
    unit_after,
)
from heatweave._readers.sheet import Cell, Formatted, Row, Sheet, written
from heatweave._readers.text import clean
from heatweave._readers.words import says

# A row's fields by name, as read: numbers in the site's units, or None.
Values = dict[str, Any]
_SAMPLED_ROWS = 500  # from each end of a table, to tell what its columns hold
_BLANKS = {"", "-", "--", "–", "—"}
_SHAPE = str.maketrans("23456789", "11111111")
_NOT_GIVEN = {"n/a", "na", "n.a.", "none", "null"}


class RowType(NamedTuple):
    """A row's side, zero if it is left to the temperatures, and whether it is a utility, None if nothing says."""

    side: int = 0
    is_utility: bool | None = None


@dataclass(eq=False)
class Column:
    """A column under a header. It has no `key` if it is not read, and no `unit` where the file states none."""

    index: int
    header: str
    key: str = ""
    kind: str = ""
    unit: str = ""
    scale: Scale = SAME
    rank: int = 0
    options: list[Meaning] = field(default_factory=list)  # the meanings that its header and unit allow
    place: str = ""  # of its header
    is_assumed: bool = False  # its unit is taken from elsewhere in the file
    is_settled: bool = False  # its unit is the user's choice

    @property
    def label(self) -> str:
        """How `--column` names it."""
        return self.header.partition(" ")[0] if re.match(r"#\d", self.header) else self.header or f"#{self.index + 1}"

    @property
    def has_odd_unit(self) -> bool:
        """Whether its unit is not one of its quantity."""
        return bool(self.key and self.kind and self.unit) and not scale_of(self.unit, self.kind)

    def mean(self, meaning: Meaning) -> None:
        """Read it as this quantity."""
        self.key, self.kind, self.rank = meaning.key, meaning.kind, meaning.rank
        self.scale = (scale_of(self.unit, self.kind) if self.kind else None) or SAME

    def forget(self) -> None:
        """Leave it unread."""
        self.key = self.kind = ""


@dataclass
class Table:
    """The rows under one header. A quantity may have several columns, such as a load in kW and in MW."""

    sheet: Sheet
    draft: Draft
    columns: dict[str, list[Column]]
    rows: list[Row] = field(default_factory=list)
    has_other_rows: bool = True  # totals, headings and notes
    unread: list[Column] = field(default_factory=list)  # that hold something
    headings: dict[int, RowType] = field(default_factory=dict)  # by the number of the row from which they hold
    continued: set[int] = field(default_factory=set)  # the rows without a name that continue the stream above
    _samples: dict[int, list[str]] = field(default_factory=dict)
    _notes: dict[str, list[int]] = field(default_factory=lambda: defaultdict(list))

    def place(self, index: int, key: str = "") -> str:
        """The cell that holds a field of a row, or the row if no column does."""
        row, key = self.rows[index], key.rpartition(".")[2]
        for candidate in (key, *_STAND_INS.get(key, ())):
            if candidate in self.columns:
                return self.sheet.place(row, self.columns[candidate][0].index, self.columns[candidate][0].header)
        return self.sheet.line(row)

    def places(self, indices: list[int]) -> str:
        """Some rows, for a warning that they share."""
        return self.sheet.line(*(self.rows[index] for index in indices))

    def fault(self, index: int, key: str, problem: str, column: Column | None = None) -> None:
        """Refuse a cell, and name its row's stream."""
        name, place = self.names[index], self.place(index, key)
        if column and column is not self.columns[key][0]:
            place = self.sheet.place(self.rows[index], column.index, column.header)
        self.draft.fault(place, f"in {quote(name)}, {problem}" if name else problem)

    def note(self, index: int, doubt: str) -> None:
        """Warn of a row. Rows with the same doubt share one warning, made by `finish`."""
        self._notes[doubt].append(index)

    def finish(self) -> None:
        """Hand over the rows' warnings."""
        for doubt, indices in self._notes.items():
            self.draft.warn(self.places(indices), doubt)
        self._notes.clear()

    @cached_property
    def names(self) -> list[str]:
        """The name column."""
        return self.texts("name")

    def name(self, index: int) -> str:
        """The name of a row's stream or utility."""
        if not (name := self.names[index]):
            self.note(index, "a stream without a name is named after its row")
        elif name[0] == "#":
            self.note(index, "a row that starts with # and holds values is read like any other")
        return name or f"row {self.rows[index].number}"

    @cached_property
    def _sampled_rows(self) -> list[Row]:
        rows = self.rows[:_SAMPLED_ROWS] + self.rows[_SAMPLED_ROWS:][-_SAMPLED_ROWS:]
        return [
            row
            for row in rows
            if len(row.cells) - row.cells.count("") > 1
            and not says(next(filter(None, map(clean, row.cells)), ""), "total")
        ]

    def sample(self, column: Column) -> list[str]:
        """A column's cells, as shown, in the first and last rows. Headings, notes and totals are left out."""
        if (index := column.index) not in self._samples:
            self._samples[index] = [
                written(cells[index]) if index < len(cells) else "" for _, cells in self._sampled_rows
            ]
        return self._samples[index]

    def rough_numbers(self, column: Column) -> list[float | None]:
        """The numbers of a column's sample, whatever their units."""
        return list(map(rough_number, self.sample(column)))

    def units_in_cells(self, column: Column, most: int | None = None) -> list[str]:
        """The unit that each cell of a column's sample shows, if any; or of its first few numbers."""
        texts = self.sample(column)
        return list(map(unit_after, texts if most is None else islice(filter(is_number, texts[:50]), most)))

    def keep(self, rows: list[Row]) -> None:
        """Go on with only these rows."""
        self.rows = rows
        for cached in ("names", "_cells", "_marks"):
            self.__dict__.pop(cached, None)

    @cached_property
    def _cells(self) -> dict[int, list[Cell]]:
        rows = [row.cells for row in self.rows]
        indices = [column.index for columns in self.columns.values() for column in columns]
        shortest = min(map(len, rows), default=0)
        return {
            index: list(map(itemgetter(index), rows))
            if index < shortest
            else [cells[index] if index < len(cells) else "" for cells in rows]
            for index in indices
        }

    def _written(self, column: Column) -> str:
        """The cells of a column that are text, in one string."""
        cells: Any = self._cells[column.index]
        return "\0".join(cells if self.sheet.separator else [cell for cell in cells if isinstance(cell, str)])

    def texts(self, key: str) -> list[str]:
        """A column as text; all empty if the table has no such column."""
        if key not in self.columns:
            return [""] * len(self.rows)
        cells = self._cells[self.columns[key][0].index]
        texts: Any = cells if self.sheet.separator else ()
        if self.sheet.separator and (joined := "".join(texts)).isascii() and joined.isprintable():
            return list(map(str.strip, texts))
        return list(map(clean, cells))

    def numbers(self, key: str) -> list[float | None]:
        """A column in the site's units: None for an empty cell, and NaN for one that has been refused."""
        if key not in self.columns:
            return [None] * len(self.rows)
        first, *twins = self.columns[key]
        values = self._numbers(first)
        if self.sheet.hides_errors and key in ("dt_cont_k", "htc_kw_per_m2_k") and any(values):
            for index in (index for index, value in enumerate(values) if value is None):
                self.note(index, f"{quote(first.header)} is empty or a spreadsheet error, and takes its default")
        for twin in twins:
            for index, (value, other) in enumerate(zip(values, self._numbers(twin), strict=True)):
                either = twin.rank >= SPARE and twin.kind == "power"  # as are columns of heating and of cooling
                if value is None or (either and value == 0 and other):
                    values[index] = other
                elif (
                    other is not None
                    and not (either and other == 0)
                    and abs(value - other) > (0.6 if twin.kind == "temperature" else abs(value) / 99)
                ):
                    flag = column_flag(f"#{twin.index + 1}" if twin.header == first.header else twin.label, IGNORE)
                    problem = f"it disagrees with {quote(twin.header)}, which means the same"
                    self.fault(index, key, f"{problem}; to leave that out, add {flag}")
        return values

    def _numbers(self, column: Column) -> list[float | None]:
        cells = self._cells[column.index]
        text = self._written(column)
        is_plain = "_" not in text and not (self.sheet.has_formats and Formatted in map(type, cells))
        if is_plain and ("." not in text or self._mark_for(".")[0] == "." or not TWO_WAYS.search(text)):
            try:
                plain = [None if cell == "" else float(cell) for cell in cells]
            except ValueError:
                pass
            else:
                if math.isfinite(sum(filter(None, plain))):
                    if plain.count(None) < len(plain):
                        self._use_unit(column)
                    return plain if column.scale == SAME else [v if v is None else column.scale.apply(v) for v in plain]
        return [self._number(index, column, cell) for index, cell in enumerate(cells)]

    def _use_unit(self, column: Column, own: str = "") -> None:
        given = bool(own or (column.unit and not column.is_assumed))
        self.draft.use_unit(column.kind, own or column.unit, given)

    def _formatted(self, index: int, column: Column, cell: Formatted) -> float:
        """A number whose format shows a unit, which must agree with the header's."""
        scale, plain = scale_of(cell.unit, column.kind), column.scale.apply(float(cell))
        if scale and not column.is_settled:
            if column.unit and not column.is_assumed and not math.isclose(scale.apply(cell.shown), plain):
                problem = f"its number format shows {quote(cell.unit)} but its column is in {quote(column.unit)}"
                flag = column_flag(column.label, column.key, cell.unit)
                self.fault(index, column.key, f"{problem}; choose, as in {flag}", column)
            self._use_unit(column, cell.unit)
            return scale.apply(cell.shown)
        if not column.unit and column.kind in DECISIVE:
            problem = f"its number format shows {quote(cell.unit)}, an unknown unit (known: {known_units(column.kind)})"
            self.fault(index, column.key, problem, column)
        self._use_unit(column)
        return plain

    def _number(self, index: int, column: Column, cell: Cell) -> float | None:
        if isinstance(cell, Formatted):
            return self._formatted(index, column, cell)
        if isinstance(cell, float):
            self._use_unit(column)
            return column.scale.apply(cell)
        text = clean(cell)
        if text in _BLANKS or (text == "∞" and column.key == "cp_kw_per_k"):
            return None
        if text.casefold() in _NOT_GIVEN:
            self.note(index, f"{quote(text)} under {quote(column.header)} is read as an empty cell")
            return None
        mark, sure = self._mark_for("," if "," in text else ".") if TWO_WAYS.search(text) else ("", True)
        if mark and not sure:
            self.note(index, "the comma in a number such as 1,234 is read as a thousands separator")
        try:
            value = read_number(text, column.kind, column.scale, mark)
        except ValueError as error:
            self.fault(index, column.key, str(error), column)
            return math.nan
        self._use_unit(column, "h" if is_clock(text) else unit_after(text).strip("$€£"))
        return value

    def _mark_for(self, separator: str) -> tuple[str, bool]:
        """The decimal mark that settles `1,234` or `1.234`, empty if nothing does, and whether it is beyond doubt."""
        if len(self._marks) == 1:
            return next(iter(self._marks)), True
        return ("." if self.sheet.separator == "," and not self._marks else ""), separator == "."

    @cached_property
    def _marks(self) -> set[str]:
        """The decimal marks that the table's other numbers show."""
        marks = set()
        for column in (column for columns in self.columns.values() for column in columns if column.kind):
            text = self._written(column)
            if "," in text or "." in text:
                # Numbers of one shape tell the same, and a long table has few shapes.
                shapes = list(map(clean, set(text.translate(_SHAPE).split("\0"))))
                marks |= decimal_marks(shapes)
                if column.kind in ("temperature", "difference"):  # no plant runs at tens of thousands of degrees
                    marks |= {match[1] for shape in shapes if (match := re.fullmatch(r"-?1\d+([.,])\d{3}", shape))}
        return marks


# The columns from which a field is worked out when it has none of its own.
_STAND_INS = {
    "load_kw": ("cp_kw_per_k", "mass_flow", "molar_flow", "volume_flow", "enthalpy_in", "energy"),
    "area_m2": ("total_area", "shell_area", "ua"),
    "u_kw_per_m2_k": ("ua",),
    "end_h": ("duration",),
    "cp_kw_per_k": ("specific_heat",),
    "dt_cont_k": ("dt_min_k",),
}
