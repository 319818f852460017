"""Loops and steam levels read from the envelope, as an engineer would draw them between its curves.

With C(T) the heat that can be collected at or above T, and D(T) the heat that can be delivered at or below T, a loop
from a to b lies between the curves at a load Q if, for every part x of it,

    x Q <= C(b + dt - x (b - a))        and        x Q <= D(a - dt + x (b - a))

A steam level is the case a = b. These are only first guesses: each is integrated before it counts.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from heatweave import v1 as pb
from heatweave_engine.arrays import Floats
from heatweave_engine.methods.loops.carriers import STEAM_STEP_K, Carrier, Kind, saturation_c
from heatweave_engine.methods.loops.settings import coldest_c
from heatweave_engine.tolerances import DECIMALS

_POINTS = 32
_MOST_SECTIONS = 8
# A section is also cut into halves, thirds and quarters of its heat, for curves that no one line can follow.
_SLICES = [(index / count, (index + 1) / count) for count in (1, 2, 3, 4) for index in range(count)]
# Pumping costs about as much as this part of a water loop's heat is worth, over its span in K.
_PUMPING_K = 0.2
# How far outside its section's curves a search may move a loop: their ends may carry little heat.
_OVERHANG_K = 20.0
_SUPERHEAT_K, _HOTTEST_STEAM_C = 200.0, 540.0
# Rounding a steam pressure up to three digits warms it by less than this.
_ROUNDED_UP_K = 0.5


@dataclass(frozen=True, eq=False)
class _Slice:
    """The real temperatures between which a carrier must stay, at equal steps of heat from the cold end."""

    ceiling: Floats
    floor: Floats

    def load(self, low: Floats, high: Floats) -> Floats:
        """The part of the slice's heat that each carrier from `low` to `high` can take."""
        part, steps = np.linspace(0, 1, _POINTS + 1)[1:, None], np.linspace(0, 1, _POINTS + 1)
        collected = np.interp(part * (high - low) - high, -self.ceiling[::-1], steps)
        delivered = np.interp(low + part * (high - low), self.floor, steps)
        loads: Floats = (np.minimum(collected, delivered) / part).min(axis=0)
        return loads


def candidates(envelope: pb.EnvelopeResult, settings: pb.LoopsRequest, turbines: bool) -> list[Carrier]:
    """Those for the largest sections, and for whole sections, come first."""
    sections = sorted(envelope.sections, key=lambda section: -section.carried_kw)[:_MOST_SECTIONS]
    found: list[Carrier] = []
    for start, end in _SLICES:
        for section in sections:
            heat = section.cold.heat_kw[0] + section.carried_kw * np.linspace(start, end, _POINTS + 1)
            cold, hot = (np.interp(heat, curve.heat_kw, curve.t_c) for curve in (section.cold, section.hot))
            part = _Slice((cold - settings.dt_cont_k).round(DECIMALS), (hot + settings.dt_cont_k).round(DECIMALS))
            found += _loops(part, section, settings)
            found += _steam(part, settings, turbines and end - start == 1)
    return list(dict.fromkeys(found))


def _loops(part: _Slice, section: pb.EnvelopeSection, settings: pb.LoopsRequest) -> Iterator[Carrier]:
    coldest = max(coldest_c(settings), section.hot.t_c[0] - _OVERHANG_K)
    hottest = min(settings.max_loop_t_c, section.cold.t_c[-1] + _OVERHANG_K)
    loop = Carrier(Kind.LOOP, (), (coldest, hottest), settings.min_loop_span_k)
    if not loop.has_room:
        return
    first, last = np.clip([part.floor[0], part.ceiling[-1]], coldest, hottest)
    choices = np.linspace(first, last, _POINTS)
    low, high = (choices[index] for index in np.triu_indices(_POINTS, 1))
    worth = part.load(low, high) * (1 - _PUMPING_K / np.maximum(high - low, 1)) * (high - low >= loop.apart_k)
    if worth.max() > 0:
        yield loop.at((low[worth.argmax()], high[worth.argmax()]))
    if worth.max() < 0.5:
        yield loop.at((part.floor + part.ceiling)[[1, -2]] / 2)


def _steam(part: _Slice, settings: pb.LoopsRequest, turbines: bool) -> Iterator[Carrier]:
    if settings.max_pressure_bar < settings.min_pressure_bar:
        return
    coldest = math.ceil(10 * saturation_c(settings.min_pressure_bar)) / 10
    hottest = math.floor(10 * saturation_c(settings.max_pressure_bar)) / 10
    if min(hottest, part.ceiling[-1]) < coldest:
        return
    steam = Carrier(Kind.STEAM, (), (coldest, hottest), STEAM_STEP_K)
    levels, exact = (np.ceil(10 * part.floor - 1e-6) / 10).clip(coldest, hottest), part.floor.clip(coldest, hottest)
    loads, exact_loads = part.load(levels, levels), part.load(exact, exact)
    if exact_loads.max() > 2 * part.load(levels + _ROUNDED_UP_K, levels + _ROUNDED_UP_K).max():
        yield replace(steam, t_c=(exact.item(exact_loads.argmax()),), exact=True)
    if not loads.any():
        return
    main = levels[loads.argmax()]
    yield steam.at([main])

    # Where the heat is far hotter than it need be, raise steam higher and let it down through turbines.
    top = min(hottest, part.ceiling[_POINTS // 3])
    if turbines and top > main + 4 * STEAM_STEP_K:
        superheat = max(0.0, min(_SUPERHEAT_K, _HOTTEST_STEAM_C - hottest, part.ceiling[-2] - top) // 10 * 10)
        network = replace(steam, superheat_k=float(superheat))
        yield network.at([main, top])
        low = levels[(loads * (main - levels)).argmax()]
        if low < main - STEAM_STEP_K:
            yield network.at([low, main, top])
