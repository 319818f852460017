"""How much heat each stream must and may exchange in a designed network, and what that heat costs.

- A process stream must exchange its load. A soft one may exchange any part of it.
- A simple utility, or a unit with one plain stream, gives each of its exchangers a flow of its own, up to its limit.
- The two sides of a main share one balance: what is used, less what is raised, is bought.
- Any other unit's streams are passed in order. Its largest stream leads, and the others follow it in proportion.
- The parts of a steam network, and any unit that targeting leaves off and that has a least size or a fixed investment,
  are held at the factors of targeting.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from heatweave_engine.arrays import Bools, Floats, Ints
from heatweave_engine.site.plant import PROCESS, Plant

NONE = -1
# Stands for no limit, in arithmetic that must stay finite.
UNLIMITED = 1e30


@dataclass(frozen=True, eq=False)
class Balances:
    """By stream. A stream whose `most_kw` is zero takes no part."""

    due_kw: Floats  # what it falls short of this is unserved
    most_kw: Floats
    price: Floats  # a year, for each kW
    own_flows: Bools  # each exchanger runs its whole range
    main: Ints  # for the raising side of a main, the side that is used
    lead: Ints  # for a stream of a unit, the one that it follows
    held: list[int]  # the units that run at the given factors

    @classmethod
    def of(cls, plant: Plant, factors: Floats, hourly_costs: Floats, held: Sequence[int] = ()) -> "Balances":
        """`plant` has its units at factor 1, `factors` are those of targeting, and `hourly_costs` include power.

        Supplied utilities take part only where they have a cost, and outlets never.
        """
        count, loads = len(plant.names), plant.loads
        process = plant.unit == PROCESS
        due, most = np.where(process & ~plant.soft, loads, 0.0), np.where(process, loads, 0.0)
        price, own_flows = np.zeros(count), np.zeros(count, dtype=bool)
        main, lead = np.full(count, NONE), np.full(count, NONE)
        index_of = {unit.name: index for index, unit in enumerate(plant.units)}
        ties = {index_of[name]: balance for balance in plant.balances for name in balance.weights}
        pieces = np.bincount(plant.segments.stream, minlength=count)
        fixed = []
        for index, unit in enumerate(plant.units):
            streams = np.flatnonzero((plant.unit == index) & (loads > 0))
            if not len(streams) or unit.outlet or (unit.supplied and not hourly_costs[index]):
                continue
            first = streams[loads[streams].argmax()]
            tie = ties.get(index)
            is_main = tie is not None and unit.owner in tie.weights and len(tie.weights) == 2
            switched = bool(unit.min_factor or unit.fixed_investment)
            own_flows[first] = len(streams) == 1 and pieces[first] == 1
            price[first] = (plant.hours * hourly_costs[index] + unit.proportional_investment) / loads[first]
            if tie is not None and is_main:
                most[first] = min(tie.most, UNLIMITED) if plant.hot[first] else UNLIMITED
                if not plant.hot[first]:
                    main[first] = np.flatnonzero(plant.unit == index_of[unit.owner])[0]
            elif index in held or tie is not None or (switched and not factors[index]):
                due[streams] = most[streams] = factors[index] * loads[streams]
                fixed.append(index)
            else:
                most[streams] = np.minimum(unit.max_factor * loads[streams], UNLIMITED)
                due[first] = unit.min_factor * loads[first]
                lead[streams[streams != first]] = first
        return cls(due, most, price, own_flows, main, lead, fixed)
