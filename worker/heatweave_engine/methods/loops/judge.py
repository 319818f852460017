"""What a design costs to run and to build, found by integrating it with the site."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from heatweave import v1 as pb
from heatweave_engine.context import Context, NoAnswerError
from heatweave_engine.methods.loops.baselines import Baselines, serve_alike
from heatweave_engine.methods.loops.candidates import Reach
from heatweave_engine.methods.loops.carriers import Design, as_units
from heatweave_engine.methods.loops.investment import DEFAULT_HTC, area_target, investment
from heatweave_engine.models.utilities import Integration, integrate
from heatweave_engine.site.plant import Plant
from heatweave_engine.site.units import compile_units

_REFERENCE_COST, _COST_EXPONENT = 8800.0, 0.65
# A kW left unserved weighs this many times what a kW costs the site on average.
_UNSERVED_WEIGHT = 1000.0


@dataclass(frozen=True)
class Verdict:
    """A verified design in a few numbers. `design` has only the carriers that run."""

    design: Design
    operating_cost: float
    investment: float
    unserved_kw: float


class Judge:
    """Integrates designs with one plant, each only once."""

    def __init__(
        self, plant: Plant, htc: float, cases: Baselines, reach: Reach, request: pb.LoopsRequest, context: Context
    ) -> None:
        self.plant, self.cases, self.reach, self.context, self.htc = plant, cases, reach, context, htc
        self.reference_cost = request.reference_cost or _REFERENCE_COST
        self.exponent = request.cost_exponent or _COST_EXPONENT
        self._taken = {*plant.names, *plant.owners}
        free = cases.unrestricted.system
        spent = sum(abs(unit.operating_cost_per_year) for unit in free.units) + abs(cases.penalty)
        handled = sum(unit.heating_kw + unit.cooling_kw for unit in free.units)
        self._unserved_price = _UNSERVED_WEIGHT * max(spent / (handled or 1.0), plant.hours * 0.01)
        self._merits: dict[Design, float] = {}
        self._verdicts: dict[Design, Verdict | None] = {}
        if math.isnan(htc) or np.isnan(plant.segments.htc).any():
            context.warn(f"Areas and investments assume {DEFAULT_HTC:g} kW/m²K wherever no film coefficient is given.")

    def __call__(self, design: Design, *, late: bool = False) -> Verdict | None:
        """None if the design has no cheapest system, or time has run out."""
        if design not in self._verdicts or (late and self._verdicts[design] is None):
            case = self.integrate(self.units(design), late=late)
            self._verdicts[design] = self._verdict(design, case) if case else None
        return self._verdicts[design]

    def merit(self, design: Design) -> float:
        """The lower the better: serving duties comes before saving money."""
        if design not in self._merits:
            case = self.integrate(self.units(design))
            self._merits[design] = _cost(case) + self._unserved_price * case.unserved_kw if case else math.inf
        return self._merits[design]

    def units(self, design: Design) -> list[pb.Unit]:
        return as_units(design, self.reach.dt_cont_k, self.reach.max_pressure_bar, self._taken)

    def integrate(self, units: Sequence[pb.Unit], *, late: bool = False) -> Integration | None:
        """With `late` the job's end does not stop it: what was found in time must be described even after it."""
        if not units:
            return self.cases.restricted
        plant = self.plant.with_units(*compile_units(pb.Site(units=units)))
        plant.segments.htc[np.isnan(plant.segments.htc)] = self.htc
        try:
            return integrate(plant, Context() if late else self.context, in_process=True)
        except NoAnswerError:
            return None

    def describe(self, design: Design) -> pb.LoopDesign | None:
        """The units integrated afresh, as they would be pasted."""
        units = self.units(design)
        case = self.integrate(units, late=True)
        if case is None:
            return None
        cost, (area, connections) = case.system.operating_cost_per_year, self._size(case)
        point = pb.LoopDesign(units=units, operating_cost_per_year=cost, utility_system=case.system)
        point.area_m2, point.connections = area, connections
        point.investment = investment(area, connections, self.reference_cost, self.exponent)
        if serve_alike(case, self.cases.reference):
            point.saving_per_year = self.cases.reference.system.operating_cost_per_year - cost
            if self.cases.penalty:
                point.won_back = point.saving_per_year / self.cases.penalty
        return point

    def _verdict(self, design: Design, case: Integration) -> Verdict:
        running = {unit.owner for unit, factor in zip(case.plant.units, case.factors, strict=True) if factor}
        used = tuple(one for one, unit in zip(design, self.units(design), strict=True) if unit.name in running)
        built = investment(*self._size(case), self.reference_cost, self.exponent)
        return Verdict(used, _cost(case), built, case.unserved_kw)

    @staticmethod
    def _size(case: Integration) -> tuple[float, int]:
        return area_target(case.balanced), len(case.balanced.names) - 1


def _cost(case: Integration) -> float:
    """The operating cost, without the work of naming unserved duties."""
    return case.accounts.operating_cost_per_year
