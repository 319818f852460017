"""The one way in to utility integration."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from heatweave import v1 as pb
from heatweave_engine.arrays import Floats
from heatweave_engine.context import Context
from heatweave_engine.models.utilities.accounts import utility_system, verify_factors
from heatweave_engine.models.utilities.unserved import unserved_duties
from heatweave_engine.site.plant import Plant
from heatweave_engine.thermo import certificates, recovery

if TYPE_CHECKING:
    from heatweave_engine.models.utilities.heat import GroupHeat
    from heatweave_engine.models.utilities.parallel import Parallel


@dataclass(frozen=True, eq=False)
class Integration:
    """A verified utility system. The last two of `plant.units` are supplied, and meet what the listed ones cannot."""

    plant: Plant
    factors: Floats
    optimal: bool = True
    bound: float | None = None
    heat: "GroupHeat | Parallel | None" = None

    @property
    def listed(self) -> bool:
        """Whether the site lists any utility or unit."""
        return len(self.factors) > 2

    @property
    def unserved_kw(self) -> float:
        return float(self.factors[-2:].sum()) if self.listed else 0.0

    @cached_property
    def balanced(self) -> Plant:
        """Every stream that runs, at its real load. Under the restrictions, they can exchange all their heat."""
        return self.plant.at_factors(self.factors)

    @cached_property
    def system(self) -> pb.UtilitySystem:
        system = utility_system(self.plant, self.factors)
        if self.unserved_kw:
            system.totals.unserved.extend(unserved_duties(self.balanced))
        return system

    @property
    def total_cost(self) -> float:
        return self.system.totals.total_cost_per_year

    def warn_of_unserved(self, context: Context) -> None:
        for need, load in zip(("heating", "cooling"), self.factors[-2:].tolist(), strict=True):
            if self.listed and load:
                context.warn(f"The listed utilities leave {load:,.6g} kW of {need} unserved; the costs leave it out.")


def integrate(
    plant: Plant, context: Context, *, parallel: bool = False, tidy: bool = True, like: Integration | None = None
) -> Integration:
    """Choose the units' factors. Raises NoAnswerError if the cost is unbounded or time runs out first.

    Without `tidy`, which costs a further solve, the factors may be any of the equally cheap ones. `like` is an
    integration of the same plant under other restrictions, to start from.
    """
    whole = plant.with_supplied_utilities()
    if not plant.units and not parallel:
        needs = recovery.targets(plant)
        return Integration(whole, np.array([needs.hot_utility, needs.cold_utility]))

    from heatweave_engine.models.utilities.parallel import Parallel
    from heatweave_engine.models.utilities.search import cheapest_factors, exact_model

    heat = Parallel(whole) if parallel else exact_model(whole, like.heat if like else None)
    found = cheapest_factors(whole, heat, context, tidy)
    verify_factors(whole, found.factors)
    integration = Integration(whole, found.factors, found.optimal, found.bound, heat)
    if plant.units and found.optimal:
        cost = utility_system(whole, found.factors)
        scale = sum(abs(unit.operating_cost_per_year) + unit.investment_per_year for unit in cost.units)
        error = abs(cost.totals.total_cost_per_year - found.objective)
        certificates.require(
            error <= certificates.TOLERANCE * (1 + scale + abs(found.objective)), "the costs do not add up"
        )
    return integration
