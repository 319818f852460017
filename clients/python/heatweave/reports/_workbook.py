"""The report as a workbook: the first page, the charts, a sheet for each main table, and the details on one more."""

from collections.abc import Iterator, Sequence
from io import BytesIO
from typing import Any, NamedTuple

from xlsxwriter import Workbook
from xlsxwriter.utility import xl_range_abs

from heatweave.reports._cells import Cells
from heatweave.reports._charts import Charts
from heatweave.reports._methods import Report
from heatweave.reports._outline import Listing
from heatweave.reports._tables import Table, number

_SHEET_ROWS, _SHEET_NAME = 1_048_570, 31
_MOST_WARNINGS = 20
_ROW_PX = 20


class _Filled(NamedTuple):
    """A table, or as much of it as a sheet can hold."""

    name: str
    listing: Listing
    table: Table

    @property
    def has_own_sheet(self) -> bool:
        return self.listing.first_look and len(self.table.columns) > 3


def render(report: Report) -> bytes:
    output = BytesIO()
    with Workbook(output, {"in_memory": True, "nan_inf_to_errors": True}) as workbook:
        cells = Cells(workbook)
        front, charts = cells.add_sheet("report"), Charts(cells)
        picture = charts.add_all(report.plots, first=report.picture)
        tables = [filled for listing in report.listings for filled in _filled(listing)]
        for filled in tables:
            if filled.has_own_sheet:
                _add_own_sheet(cells, filled)
        _add_details(cells, sorted((each for each in tables if not each.has_own_sheet), key=_is_long))
        row = _fill_front(cells, front, report)
        if picture:
            front.insert_chart(row + 1, 1, picture)
            front.set_h_pagebreaks([row := row + 2 + picture.height // _ROW_PX])
        _list_contents(cells, front, row + 1, tables)
    return output.getvalue()


def _is_long(filled: _Filled) -> bool:
    return len(filled.table.rows) > 100


def _filled(listing: Listing) -> Iterator[_Filled]:
    table = listing.table()
    for part, start in enumerate(range(0, len(table.rows), _SHEET_ROWS), 1):
        suffix = f"_{part}" if start else ""
        piece = Table(table.title, table.columns, table.rows[start : start + _SHEET_ROWS], table.note)
        yield _Filled(listing.name + suffix, listing, piece)


def _write_table(cells: Cells, sheet: Any, top: int, filled: _Filled) -> None:
    """The header in this row and the rows below it, as a range that bears the table's name."""
    table, mark = filled.table, filled.listing.mark
    for at, column in enumerate(table.columns):
        cells.write(sheet, top, at, column.label, column, "header")
        for line, row in enumerate(table.rows, top + 1):
            cells.write(sheet, line, at, row[at], column, mark(row, at) if mark else "")
    span = xl_range_abs(top, 0, top + len(table.rows), len(table.columns) - 1)
    cells.workbook.define_name(filled.name, f"='{sheet.name}'!{span}")


def _add_own_sheet(cells: Cells, filled: _Filled) -> None:
    sheet, table = cells.add_sheet(filled.name[-_SHEET_NAME:]), filled.table
    for at, column in enumerate(table.columns):
        longest = max(len(column.text(row[at])) for row in table.rows[:1000])
        sheet.set_column(at, at, min(max(longest, len(column.label)) + 6, 110))
    _write_table(cells, sheet, 0, filled)
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, len(table.rows), len(table.columns) - 1)
    sheet.repeat_rows(0)


def _add_details(cells: Cells, tables: Sequence[_Filled]) -> None:
    """One table below another, on a further sheet only where one is full."""
    sheet, top, count = None, 0, 0
    for filled in tables:
        if sheet is None or top + len(filled.table.rows) > _SHEET_ROWS:
            count += 1
            sheet, top = cells.add_sheet("details" if count == 1 else f"details_{count}"), 0
            sheet.set_column(0, 1, 36)
            sheet.set_column(2, max(2, *(len(each.table.columns) for each in tables)), 22)
        cells.write(sheet, top, 0, filled.table.title, look="heading")
        _write_table(cells, sheet, top + 1, filled)
        top += len(filled.table.rows) + 4
        cells.write(sheet, top - 2, 0, filled.table.note or None, look="note")


def _fill_front(cells: Cells, sheet: Any, report: Report) -> int:
    """The answer, its figures, the next steps, the warnings and the basis. Returns the first free row."""
    sheet.hide_gridlines(2)
    sheet.set_portrait()
    sheet.set_column(0, 0, 30)
    sheet.set_column(1, 1, 110)
    cells.write(sheet, 0, 0, ": ".join(filter(None, [report.site_name, report.title])), look="title")
    warnings = list(report.summary.warnings)
    if (more := len(warnings) - _MOST_WARNINGS) > 0:
        warnings[_MOST_WARNINGS:] = [f"The table of warnings has {more:,} more."]
    lines = [
        ("Answer", report.headline, "prose"),
        ("Status", report.status, "prose"),
        *((one.label, f"{number(one.value, one.format)} {one.unit}".strip(), "total") for one in report.outline.facts),
        *(("Next", step, "prose") for step in report.outline.next_steps),
        *(("Warning", warning, "warning") for warning in warnings),
        *((item, words, "prose") for item, words in report.basis),
    ]
    for row, (label, words, look) in enumerate(lines, 2):
        cells.write(sheet, row, 0, label, look="total")
        cells.write(sheet, row, 1, words, look=look)
    return len(lines) + 2


def _list_contents(cells: Cells, sheet: Any, top: int, tables: Sequence[_Filled]) -> None:
    cells.write(sheet, top, 0, "Table", look="header")
    cells.write(sheet, top, 1, "What it holds", look="header")
    for row, (name, _, table) in enumerate(tables, top + 1):
        sheet.write_url(row, 0, f"internal:{name}", cells.format("link", "", False), name)
        cells.write(sheet, row, 1, f"{table.title}. {table.note}".strip(), look="prose")
