"""A report's curves and bars as a workbook's own charts, with their points beside them. Diagrams have no such form."""

import re
from collections.abc import Sequence
from html import unescape
from typing import Any

from heatweave.reports._cells import Cells
from heatweave.reports._outline import Plot, Spec
from heatweave.reports._plots.style import GREY, RULE
from heatweave.reports._tables import Cell

_MOST_CHARTS, _MOST_SERIES, _MOST_POINTS = 12, 30, 32_000
_WIDTH_PX, _HEIGHT_PX, _ROWS_EACH = 760, 400, 21
_FIRST_DATA_COLUMN = 14
_FONT = {"size": 10, "bold": False}


class Charts:
    """The sheet `charts`: the charts down its left, and their numbers in columns to the right."""

    def __init__(self, cells: Cells) -> None:
        self._cells, self._column = cells, _FIRST_DATA_COLUMN
        self._sheet: Any = None

    def add_all(self, plots: Sequence[Plot], first: Plot | None) -> Any:
        """Chart each plot that can be. Returns one chart more, for the first page: of `first` if possible."""
        ordered = sorted(
            (plot for plot in plots if not plot.fold), key=lambda plot: plot.name != (first and first.name)
        )
        picture, count = None, 0
        for plot in ordered:
            if count == _MOST_CHARTS or not (traces := _chartable(spec := plot.draw())):
                continue
            self._sheet = self._sheet or self._cells.add_sheet("charts")
            title = self._write([plot.title], count_from=0)
            bars = traces[0]["type"] == "bar"
            series = [self._bars(trace, spec) if bars else self._line(trace) for trace in traces]
            labels = [self._write([_axis_title(spec, axis)], count_from=0) for axis in "xy"]
            self._sheet.insert_chart(count * _ROWS_EACH, 0, self._chart(spec, traces, title, series, labels))
            picture = picture or self._chart(spec, traces, title, series, labels)
            count += 1
            self._sheet.set_portrait()
            self._sheet.set_h_pagebreaks(list(range(3 * _ROWS_EACH, count * _ROWS_EACH, 3 * _ROWS_EACH)))
            self._sheet.print_area(0, 0, count * _ROWS_EACH, _FIRST_DATA_COLUMN - 2)
        return picture

    def _write(self, values: Sequence[Cell], count_from: int = 1) -> list[Any]:
        """Fill the next column, and refer to it from this row down. Titles are cells too, so that they stay text."""
        column, self._column = self._column, self._column + 1
        for row, value in enumerate(values):
            self._cells.write(self._sheet, row, column, value)
        start = [self._sheet.name, count_from, column]
        return [*start, len(values) - 1, column] if count_from else start

    def _named(self, trace: Spec, along: Sequence[Cell], values: Sequence[Cell]) -> dict[str, Any]:
        categories, numbers = self._write([None, *along]), self._write([_plain(trace.get("name", "")), *values])
        return {"name": [numbers[0], 0, numbers[2]], "categories": categories, "values": numbers}

    def _line(self, trace: Spec) -> dict[str, Any]:
        line, marker = trace.get("line", {}), trace.get("marker", {})
        colour = _colour(line.get("color") or marker.get("color"))
        stroke = {
            "color": colour,
            "width": 1.75,
            "dash_type": "dash" if line.get("dash", "solid") != "solid" else "solid",
        }
        dot = {"type": "circle", "size": 7, "fill": {"color": colour}, "border": {"color": colour}}
        return self._named(trace, trace["x"], trace["y"]) | {
            "line": stroke if "lines" in trace["mode"] else {"none": True},
            "marker": dot if "markers" in trace["mode"] else {"type": "none"},
        }

    def _bars(self, trace: Spec, spec: Spec) -> dict[str, Any]:
        along, across = ("y", "x") if trace.get("orientation") == "h" else ("x", "y")
        axis = spec["layout"].get(f"{along}axis", {})
        ticks = dict(zip(axis.get("tickvals", ()), axis.get("ticktext", ()), strict=False))
        names = [_plain(str(ticks.get(place, place))) for place in trace[along]]
        colours = trace.get("marker", {}).get("color")
        points = [{"fill": {"color": _colour(each)}} for each in colours] if isinstance(colours, list) else []
        return self._named(trace, names, trace[across]) | {
            "fill": {"color": _colour(colours)},
            "points": points,
            "gap": 50,
        }

    def _chart(self, spec: Spec, traces: list[Spec], title: Any, series: list[Any], labels: list[Any]) -> Any:
        layout, flat = spec["layout"], traces[0].get("orientation") == "h"
        kind = {"type": "scatter"}
        if traces[0]["type"] == "bar":
            kind = {"type": "bar" if flat else "column"}
            kind |= {"subtype": "stacked"} if layout.get("barmode") in ("relative", "stack") else {}
        chart = self._cells.workbook.add_chart(kind)
        for each in series:
            chart.add_series(each)
        chart.set_title({"name": title, "name_font": {"size": 12}})
        for axis, label, setter in zip("xy", labels, (chart.set_x_axis, chart.set_y_axis), strict=True):
            of_numbers = kind["type"] == "scatter" or (axis == "x") == flat
            look: Spec = {"major_gridlines": {"visible": of_numbers, "line": {"color": RULE}}, "label_position": "low"}
            look |= {} if of_numbers else {"interval_unit": 1}
            look |= {"name": label, "name_font": _FONT} if _axis_title(spec, axis) else {}
            look |= {"num_format": "General" if _is_fine(traces, axis) else "#,##0"} if of_numbers else {}
            setter(look | {"reverse": flat and axis == "y", "crossing": "max" if flat and axis == "y" else None})
        unnamed = [at for at, trace in enumerate(traces) if not trace.get("name") or trace.get("showlegend") is False]
        shown = layout.get("showlegend") and len(unnamed) < len(traces)
        chart.set_legend({"position": "bottom", "delete_series": unnamed} if shown else {"none": True})
        chart.set_size({"width": _WIDTH_PX, "height": _HEIGHT_PX})
        return chart


def _chartable(spec: Spec) -> list[Spec]:
    """The bars of a plot that has some, or else its lines and points. None of a diagram or of several panels."""
    layout = spec["layout"]
    if layout.get("xaxis", {}).get("visible") is False or "xaxis2" in layout or "yaxis2" in layout:
        return []
    traces = [trace for trace in spec["data"] if 0 < len(trace.get("x", ())) <= _MOST_POINTS]
    bars = [trace for trace in traces if trace["type"] == "bar" and "base" not in trace]
    lines = [trace for trace in traces if trace["type"] == "scatter" and re.search("lines|markers", trace["mode"])]
    chosen = bars or [trace for trace in lines if trace.get("line", {}).get("width") != 0]
    return chosen if len(chosen) <= _MOST_SERIES else []


def _is_fine(traces: Sequence[Spec], axis: str) -> bool:
    """Whether an axis spans so little that its labels need decimals."""
    values = [value for trace in traces for value in trace[axis] if isinstance(value, int | float)]
    return bool(values) and max(map(abs, values)) < 10


def _axis_title(spec: Spec, axis: str) -> str:
    return _plain(spec["layout"].get(f"{axis}axis", {}).get("title", {}).get("text", ""))


def _plain(escaped: str) -> str:
    return unescape(re.sub("<[^>]*>", " ", escaped)).strip()


def _colour(colour: object) -> str:
    if isinstance(colour, str) and (parts := re.match(r"rgba?\((\d+),(\d+),(\d+)", colour)):
        return "#{:02x}{:02x}{:02x}".format(*map(int, parts.groups()))
    return colour if isinstance(colour, str) and re.fullmatch("#[0-9a-fA-F]{6}", colour) else GREY
