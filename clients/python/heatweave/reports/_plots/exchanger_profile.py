"""An exchanger's temperature-heat profile."""

from heatweave import v1 as pb
from heatweave.reports._outline import Spec
from heatweave.reports._plots import style


def points(one: pb.Exchanger) -> list[tuple[float, float, float]]:
    """Heat from the cold end, and the hot and the cold side's temperatures there."""
    inside = [(one.load_kw - kink.heat_kw, kink.hot_c, kink.cold_c) for kink in reversed(one.kinks)]
    return [(0.0, one.hot_out_c, one.cold_in_c), *inside, (one.load_kw, one.hot_in_c, one.cold_out_c)]


def profile(one: pb.Exchanger) -> Spec:
    """Both sides against the heat exchanged, with the closest approach marked. The cold side is dashed."""
    along = points(one)
    traces = [
        style.trace(
            [(point[0], point[column]) for point in along],
            "lines+markers",
            style.shortened(name, 26),
            line={"color": colour, "width": 2, "dash": dash},
            marker={"size": 5},
            hovertext=[style.hover(name, f"{point[column]:.1f} °C at {point[0]:,.1f} kW") for point in along],
        )
        for column, name, colour, dash in ((1, one.hot, style.HOT, "solid"), (2, one.cold, style.COLD, "6px,2px"))
    ]
    heat, hot_c, cold_c = min(along, key=lambda point: point[1] - point[2])
    traces.append(style.trace([(heat, hot_c), (heat, cold_c)], "lines", line={"color": style.INK, "width": 1.5}))
    place = {"xanchor": "left" if heat < one.load_kw / 2 else "right", "yanchor": "bottom", "yshift": 8}
    closest = style.note(
        heat, hot_c, f"closest {hot_c - cold_c:.1f} K", style.INK, bgcolor="rgba(255,255,255,0.8)", **place
    )
    axes = {"xaxis": style.axis("Heat (kW)"), "yaxis": style.axis("Temperature (°C)")}
    return style.figure(traces, style.HALF, 240, annotations=[closest], **axes)
