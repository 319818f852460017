"""Each stream's real temperature against the heat that it has given or taken since its supply end."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from heatweave import v1 as pb
from heatweave_engine.context import Context
from heatweave_engine.site.film import with_film_coefficients
from heatweave_engine.site.plant import PROCESS, Plant


class Piece(NamedTuple):
    """A part of a stream with one heat capacity, or a phase change. Heat is counted from the stream's supply end."""

    start_kw: float
    end_kw: float
    t_start_c: float
    k_per_kw: float  # negative on a hot stream, zero in a phase change
    resistance: float  # 1 / film coefficient
    dt_cont_k: float


@dataclass(frozen=True, eq=False)
class Profiles:
    """The pieces of every stream of `plant`, in the order of flow.

    A branch of a split may run past the stream's target before it mixes. It then follows the last piece further, unless
    that is a phase change.
    """

    plant: Plant
    pieces: list[list[Piece]]

    @classmethod
    def of(cls, plant: Plant, context: Context | None = None) -> "Profiles":
        """With a context, warns where a film coefficient is assumed."""
        plant = with_film_coefficients(plant, context)
        pieces: list[list[Piece]] = [[] for _ in plant.names]
        for stream, low, high, load, shift, htc in zip(*(one.tolist() for one in plant.segments.real()), strict=True):
            t_in, t_out = (high, low) if plant.hot[stream] else (low, high)
            start = pieces[stream][-1].end_kw if pieces[stream] else 0.0
            dt_cont = shift if plant.hot[stream] else -shift
            if load > 0:
                pieces[stream].append(Piece(start, start + load, t_in, (t_out - t_in) / load, 1 / htc, dt_cont))
        return cls(plant, pieces)

    @cached_property
    def loads(self) -> list[float]:
        return [pieces[-1].end_kw if pieces else 0.0 for pieces in self.pieces]

    def is_process(self, stream: int) -> bool:
        return bool(self.plant.unit[stream] == PROCESS)

    def sides(self, exchanger: pb.Exchanger) -> tuple[int, int]:
        """An exchanger's hot and cold stream. It may name a unit in place of the unit's only stream on that side."""
        return self._named[exchanger.hot, True], self._named[exchanger.cold, False]

    @cached_property
    def _named(self) -> dict[tuple[str, bool], int]:
        hot = self.plant.hot.tolist()
        return {
            (name, hot[stream]): stream
            for names in (self.plant.owners, self.plant.names)
            for stream, name in enumerate(names)
        }

    def temperature(self, stream: int, heat_kw: float, *, leaving: bool = True) -> float:
        """A stream's temperature after this much heat.

        Where one segment does not begin at the temperature at which the last ended, an exchanger that the stream is
        `leaving` has the earlier one's temperature, and one that it enters has the later one's.
        """
        pieces = self.pieces[stream]
        heat = heat_kw + (-1 if leaving else 1) * 1e-9 * self.loads[stream]
        piece = next((one for one in pieces if heat <= one.end_kw), pieces[-1])
        return piece.t_start_c + piece.k_per_kw * (heat_kw - piece.start_kw)

    def heat_until(self, stream: int, t_c: float, *, shifted: bool = False) -> float:
        """The heat that a stream gives or takes until it passes this real or shifted temperature, up to its load."""
        sign = -1 if self.plant.hot[stream] else 1
        for piece in self.pieces[stream]:
            to_go = sign * (t_c - piece.t_start_c) - (piece.dt_cont_k if shifted else 0)
            if to_go < abs(piece.k_per_kw) * (piece.end_kw - piece.start_kw):
                return piece.start_kw + (to_go / abs(piece.k_per_kw) if to_go > 0 else 0.0)
        return self.loads[stream]

    @cached_property
    def table(self) -> tuple[list[Piece], list[int]]:
        """All pieces in one list, and where each stream's begin in it, with the list's length at the end."""
        first = np.cumsum([0, *map(len, self.pieces)]).tolist()
        return [piece for pieces in self.pieces for piece in pieces], first
