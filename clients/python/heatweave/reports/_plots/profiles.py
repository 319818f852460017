"""Total-site profiles, with the utilities on them."""

from collections.abc import Sequence

from heatweave import v1 as pb
from heatweave.reports._outline import Spec
from heatweave.reports._plots import curves, style
from heatweave.reports._plots.style import AMBER, COLD, GOOD, HOT, MUTED, WIDTH
from heatweave.reports._tables import number

_MOST_LABELS = 6


def site_profiles(profiles: pb.SiteProfiles) -> Spec:
    """Heat to spare runs to the left of zero and heat needed to the right, each with the utilities that meet it."""
    source = pb.Curve(t_c=profiles.source.t_c, heat_kw=[-heat for heat in profiles.source.heat_kw])
    traces = [curves.line(source, "Source: heat to spare", HOT), curves.line(profiles.sink, "Sink: heat needed", COLD)]
    shown = [*source.t_c, *profiles.sink.t_c]
    ceiling = max(shown, default=0) + max(100, 0.6 * (max(shown, default=0) - min(shown, default=0)))
    notes = []
    for side, name, colour in (
        (pb.STREAM_TYPE_COLD, "Mains raised, and cooling", GOOD),
        (pb.STREAM_TYPE_HOT, "Mains and heating used", AMBER),
    ):
        levels = [level for level in profiles.levels if level.type == side]
        if levels:
            staircase, labels = _stacked(levels, side == pb.STREAM_TYPE_HOT)
            traces.append(curves.line(staircase, name, colour, width=2))
            shown += [min(t_c, ceiling) for t_c in staircase.t_c]
            place: Spec = {"xanchor": "right", "yanchor": "bottom" if side == pb.STREAM_TYPE_HOT else "top"}
            notes += [
                style.note(x, min(t_c, ceiling), words, colour, bgcolor="rgba(255,255,255,0.75)", **place)
                for x, t_c, words in labels
            ]
    middle = {"type": "line", "x0": 0, "x1": 0, "y0": 0, "y1": 1, "yref": "paper", "line": {"color": MUTED, "width": 1}}
    spec = curves.plane(traces, WIDTH, 420, curves.SHIFTED, annotations=notes, shapes=[middle])
    spec["layout"]["yaxis"]["range"] = curves.span(shown, above=0.1, below=0.1)
    return spec


def _stacked(levels: Sequence[pb.UtilityLevel], used: bool) -> tuple[pb.Curve, list[tuple[float, float, str]]]:
    """The levels side by side from zero: those used from the coldest up, and those raised from the hottest down."""
    way, reached = 1 if used else -1, 0.0
    staircase, ends, loads = pb.Curve(), {}, dict.fromkeys((level.stream for level in levels), 0.0)
    for level in sorted(levels, key=lambda level: way * (level.t_low_shifted_c + level.t_high_shifted_c)):
        staircase.t_c.extend([level.t_low_shifted_c, level.t_high_shifted_c][::way])
        start, reached = reached, reached + way * level.load_kw
        staircase.heat_kw.extend([start, reached])
        ends[level.stream] = max(start, reached), staircase.t_c[-1]
        loads[level.stream] += level.load_kw
    largest = sorted(loads, key=lambda name: -loads[name])[:_MOST_LABELS]
    # The legend says which side is raised and which used.
    names = {name: style.label(name.removesuffix(".raised").removesuffix(".used")) for name in largest}
    return staircase, [(*ends[name], f"{names[name]} <b>{number(loads[name], ',.0f')} kW</b>") for name in largest]
