"""The cases that transfer units are measured against."""

from dataclasses import dataclass, replace

from heatweave._names import WHOLE_SITE
from heatweave_engine.context import Context
from heatweave_engine.models.utilities import Integration, integrate
from heatweave_engine.site.plant import PROCESS, Plant


@dataclass(frozen=True, eq=False)
class Baselines:
    """`common` is the restricted plant with its utilities common to all zones, if only that lets them serve it."""

    unrestricted: Integration
    restricted: Integration
    common: Integration | None

    @property
    def reference(self) -> Integration:
        return self.common or self.restricted

    @property
    def penalty(self) -> float:
        """What the restrictions add to the operating cost; zero if that cannot be told."""
        costs = [case.system.operating_cost_per_year for case in (self.reference, self.unrestricted)]
        known = serve_alike(self.reference, self.unrestricted) and costs[0] - costs[1] > 1e-7 * abs(costs[0])
        return costs[0] - costs[1] if known else 0.0


def baselines(plant: Plant, context: Context) -> Baselines:
    unrestricted = _cheapest(plant.unrestricted(), context)
    restricted = _cheapest(plant, context) if plant.restricted else unrestricted
    common = None if serve_alike(restricted, unrestricted) else with_common_utilities(plant, context)
    return Baselines(unrestricted, restricted, common if common and not serve_alike(common, restricted) else None)


def with_common_utilities(plant: Plant, context: Context) -> Integration:
    """As the paper prices its restrictions: a boiler house may then heat every zone."""
    zones = [zone if unit == PROCESS else WHOLE_SITE for zone, unit in zip(plant.zones, plant.unit, strict=True)]
    return _cheapest(replace(plant, zones=zones), context)


def rounding_kw(case: Integration) -> float:
    return 1e-6 * float(case.plant.loads[case.plant.unit == PROCESS].sum())


def serve_alike(one: Integration, other: Integration) -> bool:
    return abs(one.unserved_kw - other.unserved_kw) <= rounding_kw(one)


def _cheapest(plant: Plant, context: Context) -> Integration:
    return integrate(plant, context, in_process=True)
