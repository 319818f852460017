"""Plots against time: a year's periods, and a batch cycle with its stores."""

from collections.abc import Sequence
from itertools import accumulate, cycle

from heatweave import v1 as pb
from heatweave.reports._outline import Spec
from heatweave.reports._plots import style
from heatweave.reports._plots.bars import Series
from heatweave.reports._plots.style import COLD, HOT, WIDTH
from heatweave.reports._tables import number

_ROW_PX, _LEVELS_PX = 22, 170
MOST_SCHEDULED = 40


def through_the_year(periods: Sequence[pb.PeriodTarget], series: Sequence[Series]) -> Spec:
    """Each period for as long as it lasts, in the site's order."""
    starts = list(accumulate((period.hours_per_year for period in periods), initial=0.0))
    traces = [
        style.trace(zip(starts, [*values, values[-1]], strict=True), "lines", name)
        | {"line": {"color": colour, "width": 1.2, "shape": "hv"}, "hoverinfo": "x+y"}
        for name, colour, values in series
    ]
    across, up = style.axis("Hours of the year", range=[0, starts[-1]]), style.axis("Heat (kW)", rangemode="tozero")
    return style.figure(traces, WIDTH, 340, xaxis=across, yaxis=up)


def schedule(batch: pb.CycleTarget) -> Spec:
    """When the largest streams run and, beneath on the same hours, what each store holds."""
    length = batch.cycle_hours
    largest = sorted(batch.schedule, key=lambda entry: -entry.load_kw * entry.hours)[:MOST_SCHEDULED]
    shown = sorted(largest, key=lambda entry: (entry.type, entry.start_h))
    traces = []
    for side, name, colour in (pb.STREAM_TYPE_HOT, "Hot streams", HOT), (pb.STREAM_TYPE_COLD, "Cold streams", COLD):
        runs = [
            (row, entry, start, min(length, start + entry.hours) - max(0, start))
            for row, entry in enumerate(shown)
            for start in (entry.start_h, entry.start_h - length)
            if entry.type == side and start + entry.hours > 0
        ]
        bar = {"type": "bar", "orientation": "h", "name": name, "marker": {"color": colour}, "width": 0.7}
        bar |= {"y": [run[0] for run in runs], "base": [max(0, run[2]) for run in runs], "x": [run[3] for run in runs]}
        loads = [f"{number(run[1].load_kw, ',.0f')} kW" for run in runs]
        hovers = [style.hover(run[1].stream, load) for run, load in zip(runs, loads, strict=True)]
        words = {"text": loads, "textposition": "inside", "insidetextanchor": "middle", "textangle": 0}
        traces.append(bar | words | {"hovertext": hovers, "hoverinfo": "text", "textfont": {"color": "white"}})
    for (at, store), colour in zip(enumerate(batch.stores, 1), cycle(style.PALETTE)):
        name = f"Store {at}: {store.t_low_c:.0f} to {store.t_high_c:.0f} °C"
        level = style.trace(zip(batch.times_h, store.level_kwh, strict=True), "lines", name, yaxis="y2")
        traces.append(level | {"line": {"color": colour, "width": 2.5}, "hoverinfo": "x+y"})

    rows_px, levels_px = _ROW_PX * len(shown) + 10, _LEVELS_PX * bool(batch.stores)
    split, names = levels_px / (rows_px + levels_px), style.labels((entry.stream for entry in shown), 30)
    rows = {"tickvals": list(range(len(shown))), "ticktext": [names[entry.stream] + " " for entry in shown]}
    rows |= {"range": [len(shown) - 0.4, -0.6], "domain": [split, 1], "showgrid": False, "zeroline": False}
    layout = {
        "xaxis": style.axis("Hours into the cycle", range=[0, length], anchor="y2" if batch.stores else "y"),
        "yaxis": rows | {"automargin": True},
    }
    if batch.stores:
        layout["yaxis2"] = style.axis("Heat held (kWh)", domain=[0, 0.9 * split], rangemode="tozero")
    return style.figure(traces, WIDTH, rows_px + levels_px + 76, barmode="overlay", **layout)
