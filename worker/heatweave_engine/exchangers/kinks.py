"""The points inside an exchanger at which its temperature-heat profile bends."""

from heatweave import v1 as pb
from heatweave_engine.exchangers.profiles import Profiles
from heatweave_engine.exchangers.sizing import Span
from heatweave_engine.tolerances import VERIFIED


def kinks(profiles: Profiles, hot: Span, cold: Span, load_kw: float) -> list[pb.ExchangerKink]:
    """From the hot end. Where a stream steps in temperature there are two."""
    hot_kw, cold_kw = hot.outlet_kw - hot.inlet_kw, cold.outlet_kw - cold.inlet_kw
    if min(load_kw, hot_kw, cold_kw) <= 0:
        return []
    parts = {(piece.start_kw - hot.inlet_kw) / hot_kw for piece in profiles.pieces[hot.stream]}
    parts |= {(cold.outlet_kw - piece.start_kw) / cold_kw for piece in profiles.pieces[cold.stream]}
    found: list[pb.ExchangerKink] = []
    for part in sorted(part for part in parts if VERIFIED < part < 1 - VERIFIED):
        for before in (True, False):
            hot_c = profiles.temperature(hot.stream, hot.inlet_kw + part * hot_kw, leaving=before)
            cold_c = profiles.temperature(cold.stream, cold.outlet_kw - part * cold_kw, leaving=not before)
            if before or abs(hot_c - found[-1].hot_c) + abs(cold_c - found[-1].cold_c) > VERIFIED:
                found.append(pb.ExchangerKink(heat_kw=part * load_kw, hot_c=hot_c, cold_c=cold_c))
    return found
