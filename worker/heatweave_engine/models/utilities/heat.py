"""The groups' heat as a function of the units' factors, and the test of any factors on every interval."""

from abc import ABC, abstractmethod
from typing import Any, Self

import numpy as np

from heatweave_engine.arrays import Floats, Ints
from heatweave_engine.site.plant import PROCESS, Plant
from heatweave_engine.thermo import certificates
from heatweave_engine.thermo.flow import Flow, max_flow
from heatweave_engine.thermo.grid import Grid

# The part of the whole load that the solver's rounding may leave unbalanced.
_IMBALANCE = 1e-10


class GroupHeat(ABC):
    """The base of the models of the exact split, which start as relaxations and are tightened on demand.

    Groups are numbered hot ones first. A term is the part of a group that one unit scales, or that is the process's.
    """

    def __init__(self, plant: Plant) -> None:
        self.grid = Grid.inlets(plant)
        self.allowed = plant.relation.allowed
        self.hots, self.groups = len(self.allowed), sum(self.allowed.shape)
        self.group = plant.relation.group + np.where(plant.hot, 0, self.hots)
        terms, term_of = np.unique(np.stack([self.group, plant.unit], axis=1), axis=0, return_inverse=True)
        self.term_group, self.term_unit = terms.T
        self.term_heat = self.grid.heat(plant.segments, term_of[plant.segments.stream], len(terms))
        unit_inlets = Grid.inlets(plant.select(plant.unit != PROCESS)).cuts
        self.unit_cuts: Ints = np.searchsorted(-self.grid.cuts, -unit_inlets).clip(0, len(self.grid))

    @abstractmethod
    def write(self, block: Any, factor: Any) -> None:
        """Add the model as it stands to a Pyomo block."""

    @abstractmethod
    def learn_from(self, solved: Self) -> None:
        """Start from what a model of the same streams under other restrictions has found."""

    @abstractmethod
    def tighten(self, flow: Flow, factors: Floats) -> bool:
        """Rule out factors whose maximum flow falls short. Return whether the model changed."""

    def flow_at(self, factors: Floats) -> tuple[Floats, Floats, Flow]:
        """Supply, demand and their maximum flow."""
        heat = np.zeros((self.groups, len(self.grid)))
        for group, term, scale in zip(
            self.term_group, self.term_heat, np.append(factors, 1)[self.term_unit], strict=True
        ):
            heat[group] += scale * term
        return heat[: self.hots], heat[self.hots :], max_flow(heat[: self.hots], heat[self.hots :], self.allowed)

    def refine(self, factors: Floats) -> bool:
        """Test these factors on every interval. Return True after tightening, or verify them and return False."""
        supply, demand, flow = self.flow_at(factors)
        noise = _IMBALANCE * float(supply.sum() + demand.sum())
        if flow.unmet.sum() > noise and self.tighten(flow, factors):
            return True
        certificates.balances(supply, demand, self.allowed, flow.transfers, complete=True, slack_kw=100 * noise)
        return False
