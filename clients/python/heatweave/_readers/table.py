"""A table under its header: cells as text and numbers, each with its place in the file."""

import math
import re
from collections import defaultdict
from dataclasses import dataclass, field
from functools import cached_property
from operator import itemgetter
from typing import Any, NamedTuple

from heatweave._checks.findings import quote
from heatweave._readers.draft import Draft, printable, some
from heatweave._readers.measures import QUANTITIES, SAME, Scale, own_unit
from heatweave._readers.numerals import TWO_WAYS, decimal_marks, read_number
from heatweave._readers.text import clean

Cell = str | float
_BLANKS = {"", "-", "--", "–", "—"}
_SHAPE = str.maketrans("23456789", "11111111")
_NOT_GIVEN = {"n/a", "na", "n.a.", "none", "null"}


class Row(NamedTuple):
    """A row that is not empty, and its number in the file."""

    number: int
    cells: list[Cell]


class Sheet(NamedTuple):
    """A worksheet, or a text file and its separator. `title` opens the places in it."""

    title: str
    rows: list[Row]
    separator: str = ""
    hides_errors: bool = False  # a cell such as #REF! arrives as an empty one

    def place(self, row: Row, column: int, header: str = "") -> str:
        """A cell as the user finds it: `mill.csv row 5, t_in (cell D5)`."""
        letters, rest = "", column + 1
        while rest:
            rest, letter = divmod(rest - 1, 26)
            letters = chr(ord("A") + letter) + letters
        cell = f"cell {letters}{row.number}"
        return f"{self.title} row {row.number}, " + (f"{printable(header[:60])} ({cell})" if header else cell)


@dataclass
class Column:
    """A column that is read. `unit` is empty where the file states none."""

    index: int
    header: str
    key: str
    kind: str = ""
    unit: str = ""
    scale: Scale = SAME


@dataclass
class Table:
    """The rows under one header. A quantity may have several columns, such as a load in kW and in MW."""

    sheet: Sheet
    draft: Draft
    columns: dict[str, list[Column]]
    rows: list[Row] = field(default_factory=list)
    has_other_rows: bool = True  # totals, headings and notes
    _notes: dict[str, list[int]] = field(default_factory=lambda: defaultdict(list))

    def place(self, index: int, key: str = "") -> str:
        """The cell that holds a field of a row, or the row if no column does."""
        row = self.rows[index]
        for candidate in (key, *_STAND_INS.get(key, ())):
            if candidate in self.columns:
                return self.sheet.place(row, self.columns[candidate][0].index, self.columns[candidate][0].header)
        return f"{self.sheet.title} row {row.number}"

    def places(self, indices: list[int]) -> str:
        """Some rows, for a warning that they share."""
        numbers = [str(self.rows[index].number) for index in indices]
        return f"{self.sheet.title} row{'s' * (len(numbers) > 1)} {some(numbers)}"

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
        texts = list(map(str, cells))
        if self.sheet.separator and (joined := "".join(texts)).isascii() and joined.isprintable():
            return list(map(str.strip, texts))
        return list(map(clean, cells))

    def numbers(self, key: str) -> list[float | None]:
        """A column in the site's units: None for an empty cell, and NaN for one that has been refused."""
        if key not in self.columns:
            return [None] * len(self.rows)
        first, *twins = self.columns[key]
        values = self._numbers(first)
        if first.kind != "number" and any(values):
            self.draft.use_unit(
                QUANTITIES.get(first.kind, first.kind), first.unit or own_unit(first.kind), bool(first.unit)
            )
        if self.sheet.hides_errors and key in ("dt_cont_k", "htc_kw_per_m2_k") and any(values):
            for index in (index for index, value in enumerate(values) if value is None):
                self.note(index, f"{quote(first.header)} is empty or a spreadsheet error, and takes its default")
        for twin in twins:
            for index, (value, other) in enumerate(zip(values, self._numbers(twin), strict=True)):
                if value is None:
                    values[index] = other
                elif other is not None and abs(value - other) > (
                    0.6 if twin.kind == "temperature" else abs(value) / 99
                ):
                    self.fault(index, key, f"it disagrees with {quote(twin.header)}, which means the same")
        return values

    def _numbers(self, column: Column) -> list[float | None]:
        cells = self._cells[column.index]
        written = self._written(column)
        if "_" not in written and ("." not in written or self._mark_for(".")[0] == "." or not TWO_WAYS.search(written)):
            try:
                plain = [None if cell == "" else float(cell) for cell in cells]
            except ValueError:
                pass
            else:
                if math.isfinite(sum(filter(None, plain))):
                    return plain if column.scale == SAME else [v if v is None else column.scale.apply(v) for v in plain]
        return [self._number(index, column, cell) for index, cell in enumerate(cells)]

    def _number(self, index: int, column: Column, cell: Cell) -> float | None:
        if isinstance(cell, float):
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
            return read_number(text, column.kind, column.scale, mark)
        except ValueError as error:
            self.fault(index, column.key, str(error), column)
            return math.nan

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
            written = self._written(column)
            if "," in written or "." in written:
                # Numbers of one shape tell the same, and a long table has few shapes.
                shapes = list(map(clean, set(written.translate(_SHAPE).split("\0"))))
                marks |= decimal_marks(shapes)
                if column.kind in ("temperature", "difference"):  # no plant runs at tens of thousands of degrees
                    marks |= {match[1] for shape in shapes if (match := re.fullmatch(r"-?1\d+([.,])\d{3}", shape))}
        return marks


# The columns from which a field is worked out when it has none of its own.
_STAND_INS = {
    "load_kw": ("cp_kw_per_k", "mass_flow"),
    "cp_kw_per_k": ("specific_heat",),
    "dt_cont_k": ("dt_min_k",),
}
