"""The retrofit MILP (Bütün et al. 2018, equations 1 to 8).

Sets: pairs p of whole streams, intervals k, existing exchangers x, kinds g of like exchangers, pieces s of the curve.

    heat[p, k]       what the pair exchanges            match[p]        whether it does
    keep[x]          x stays on its own pair            kept[p]         the pair stays in its own exchangers
    reuse[p, g]      the pair gets an exchanger of g    added[p]        area added to existing exchangers
    buy[p, s]        it gets a new one, on piece s      bought[p, s]    the area of that

    minimise  sum of c[p, g] * reuse + c_add * added + (c_new[p] + intercept[s]) * buy + slope[s] * bought       (3)
    each hot stream's heat cascades down to its matches; each cold stream's is met in its interval       (heat_balances)
    heat[p, k] <= most[p, k] * match[p]                                                                  (matches)
    kept[p] + sum of reuse[p, g] + sum of buy[p, s] = match[p]                                           (5)
    sum of keep[x] over g + sum of reuse[p, g] over p <= the exchangers of g                             (4)
    sum of area_per_kw[p, k] * heat[p, k] <= existing area + added[p] + sum of bought[p, s]              (1, 2, 6, 7)
    added[p] <= add_max * existing area                                                                  (8)
    sum of heat[p, k] <= what the chosen exchanger can carry                                             (capacities)
    the matches of a stream, and their exchangers, can carry the heat that is confined to them           (covers)
    sum of match[p] over an earlier solution <= its matches - 1                                          (integer_cuts)

The pieces are chords of the concave purchase cost and lie below it, so the model's bound holds for the true cost.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from itertools import pairwise
from typing import Any

import numpy as np
import pyomo.core as pyo

from heatweave_engine.arrays import Floats, Ints
from heatweave_engine.context import Context
from heatweave_engine.methods.retrofit.costs import purchase
from heatweave_engine.methods.retrofit.housing import Network, Stock
from heatweave_engine.methods.retrofit.problem import Problem

# With more ways than this to reuse an exchanger, those of about the same size count as one kind.
_MOST_REUSES = 8000
# A model with more cells than this does without the tightest rows, which would keep its first LP from ending in time.
_FEW_CELLS = 3000
_SMALLEST_COVER = 1e-4  # as a part of its pairs' loads

Breakpoints = Mapping[int, list[float]]  # by pair: ascending areas from zero to the most that it can need


def _large(problem: Problem) -> bool:
    return len(problem.cells.pair) > _FEW_CELLS


def first_breakpoints(stock: Stock) -> dict[int, list[float]]:
    shares = (0, 0.1, 0.4, 1) if stock.costs.purchase_exponent < 1 and not _large(stock.problem) else (0, 1)
    most = stock.problem.most_area
    return {pair: [share * most[pair] for share in shares] for pair in np.flatnonzero(stock.problem.charged).tolist()}


def kinds_of(stock: Stock) -> list[list[int]]:
    """Sets of exchangers that the model does not tell apart.

    In a large model they are only of about the same size. Each is taken for the largest and cheapest of its kind, which
    relaxes the model.
    """
    alike = defaultdict(list)
    for exchanger, area in enumerate(stock.area.tolist()):
        alike[area, stock.fixed[:, exchanger].tobytes()].append(exchanger)
    most = max(4, _MOST_REUSES // len(stock.fixed))
    if len(alike) <= most:
        return list(alike.values())
    return [part.tolist() for part in np.array_split(np.argsort(stock.area), most)]


class RetrofitModel:
    """The Pyomo model, and the way between its variables and networks."""

    def __init__(self, stock: Stock, breakpoints: Breakpoints) -> None:
        self.stock, self.problem, self.breakpoints = stock, stock.problem, breakpoints
        self.kinds = kinds_of(stock)
        self.pairs = np.flatnonzero(self.problem.charged).tolist()
        self.own = {pair: own for pair, own in stock.own.items() if self.problem.charged[pair]}
        self.options = self._reuse_options()
        self.model = pyo.ConcreteModel()

    def build(self, earlier: Iterable[frozenset[int]], context: Context) -> bool:
        """Write the model with integer cuts for these sets of matches. Return False if time runs out first."""
        model = self.model
        self._variables()
        self._heat_balances()
        for family in ("matches", "housing", "areas", "capacities", "covers"):
            model.add_component(family, pyo.ConstraintList())
        for pair in self.pairs:
            if context.expired:
                return False
            self._match(pair)
            self._housing(pair)
            self._area(pair)
            self._capacity(pair)
        for heat, cells in self.problem.confined():
            if context.expired:
                return False
            self._cover(heat, cells)
        self._each_exchanger_once()
        self._integer_cuts(earlier)
        self._objective()
        return True

    def start_from(self, network: Network) -> None:
        """Set the binaries."""
        model, area = self.model, network.areas(self.problem)
        kind_of = {exchanger: kind for kind, members in enumerate(self.kinds) for exchanger in members}
        for pair, home in network.homes.items():
            model.match[pair].value = 1
            if home and home[0] in self.own.get(pair, ()):
                for variable in (model.kept[pair], *(model.keep[exchanger] for exchanger in home)):
                    variable.value = 1
            elif home and kind_of[home[0]] in self.options[pair]:
                model.reuse[pair, kind_of[home[0]]].value = 1
            else:
                piece = np.searchsorted(self.breakpoints[pair][1:-1], area[pair] * (1 - 1e-9))
                model.buy[pair, int(piece)].value = 1

    def network(self) -> Network:
        """The solution's loads, housed and priced again."""
        model, problem = self.model, self.problem
        on = ~problem.charged
        on[self.pairs] = [model.match[pair].value > 0.5 for pair in self.pairs]
        shares = np.array([share.value for share in model.share.values()]).clip(0)
        kept = {pair: tuple(one for one in own if model.keep[one].value > 0.5) for pair, own in self.own.items()}
        banks = {pair: bank for pair, bank in kept.items() if len(bank) > 1}
        return self.stock.house(shares * problem.cells.most_kw * on[problem.cells.pair], banks)

    def bought(self) -> dict[int, float]:
        """The areas that the solution buys."""
        return {
            pair: self.model.bought[pair, piece].value for (pair, piece), on in self.model.buy.items() if on.value > 0.5
        }

    def _reuse_options(self) -> dict[int, dict[int, tuple[float, float]]]:
        """By pair and kind: area and cost, where that can be cheaper than a new exchanger."""
        stock = self.stock
        fixed = stock.fixed.copy()
        for pair, own in self.own.items():
            fixed[pair, own] = np.inf
        options: dict[int, dict[int, tuple[float, float]]] = {pair: {} for pair in self.pairs}
        for kind, members in enumerate(self.kinds):
            area, cost = float(stock.area[members].max()), fixed[:, members].min(axis=1)
            new = stock.new_fixed + purchase(stock.costs, np.minimum(area * stock.stretch, self.problem.most_area))
            for pair in np.flatnonzero(self.problem.charged & (cost < new)).tolist():
                options[pair][kind] = area, float(cost[pair])
        return options

    def _variables(self) -> None:
        model, cells = self.model, self.problem.cells
        pieces = [(pair, piece) for pair in self.pairs for piece in range(len(self.breakpoints[pair]) - 1)]
        binary = {"domain": pyo.Binary, "initialize": 0}
        amount = {"domain": pyo.NonNegativeReals, "initialize": 0}
        model.share = pyo.Var(range(len(cells.pair)), bounds=(0, 1), initialize=0)
        model.passing = pyo.Var(np.flatnonzero(self.problem.nodes.passes_on).tolist(), **amount)
        model.match = pyo.Var(self.pairs, **binary)
        model.kept = pyo.Var(list(self.own), **binary)
        model.keep = pyo.Var([exchanger for own in self.own.values() for exchanger in own], **binary)
        model.reuse = pyo.Var([(pair, kind) for pair in self.pairs for kind in self.options[pair]], **binary)
        model.buy = pyo.Var(pieces, **binary)
        model.added = pyo.Var(self.pairs, **amount)
        model.bought = pyo.Var(pieces, **amount)

    def _heat(self, cells: Any, weight: Floats | float) -> Any:
        """The weighted sum of these cells' heat. Each is a variable as a share of the most that it can be."""
        weights = (self.problem.cells.most_kw[cells] * weight).tolist()
        return pyo.quicksum(each * self.model.share[int(cell)] for cell, each in zip(cells, weights, strict=True))

    def _heat_balances(self) -> None:
        """As parts of each stream's load, so that a small stream is served as exactly as a large one."""
        model, nodes, cells = self.model, self.problem.nodes, self.problem.cells
        model.heat_balances = pyo.ConstraintList()
        cells_at = defaultdict(list)
        for cell, ends in enumerate(zip(cells.source.tolist(), cells.sink.tolist(), strict=True)):
            for node in ends:
                cells_at[node].append(cell)
        for node, load in enumerate(self.problem.plant.loads[nodes.stream].tolist()):
            passed = [sign * model.passing[at] for at, sign in ((node, 1), (node - 1, -1)) if at in model.passing]
            if cells_at[node] or passed:
                balance = self._heat(cells_at[node], 1 / load) + sum(passed)
                model.heat_balances.add(balance == float(nodes.heat[node]) / load)

    def _match(self, pair: int) -> None:
        """A large model makes do with `capacities`, which also shut a pair that is off."""
        for cell in () if _large(self.problem) else self.problem.cells_of[pair].tolist():
            self.model.matches.add(self.model.share[cell] <= self.model.match[pair])

    def _housing(self, pair: int) -> None:
        model = self.model
        ways = [model.reuse[pair, kind] for kind in self.options[pair]]
        ways += [buy for buy, _, _, _ in self._pieces(pair)]
        if pair in self.own:
            ways.append(model.kept[pair])
            model.housing.add(model.kept[pair] <= sum(model.keep[exchanger] for exchanger in self.own[pair]))
            for exchanger in self.own[pair]:
                model.housing.add(model.keep[exchanger] <= model.kept[pair])
        model.housing.add(sum(ways) == model.match[pair])

    def _area(self, pair: int) -> None:
        """No exchanger counts for more than the pair can use."""
        model, cells, most = self.model, self.problem.cells_of[pair], float(self.problem.most_area[pair])
        existing, add_max = self._existing(pair), self.stock.stretch - 1
        available = sum(min(area, most) * chosen for chosen, area in existing) + model.added[pair]
        available += sum(bought for _, bought, _, _ in self._pieces(pair))
        model.areas.add(self._heat(cells, self.problem.cells.area_per_kw[cells]) <= available)
        addable = sum(min(add_max * area, most - area) * chosen for chosen, area in existing if area < most)
        model.areas.add(model.added[pair] <= addable)
        for buy, bought, low, high in self._pieces(pair):
            model.areas.add(bought <= high * buy)
            if low:
                model.areas.add(bought >= low * buy)

    def _capacity(self, pair: int) -> None:
        """Load within an area is concave, so for exchangers kept together the sum is a bound too."""
        ways = [(chosen, area * self.stock.stretch) for chosen, area in self._existing(pair)]
        ways += [(buy, high) for buy, _, _, high in self._pieces(pair)]
        most = float(self.problem.most_kw[pair])
        shares = (self.problem.load_within(pair, np.array([area for _, area in ways])) / most).tolist()
        carried = sum(share * chosen for share, (chosen, _) in zip(shares, ways, strict=True))
        self.model.capacities.add(self._heat(self.problem.cells_of[pair], 1 / most) <= carried)

    def _cover(self, heat: float, cells: Ints) -> None:
        """Without these rows a small duty would cost only a small part of a match."""
        problem = self.problem
        pairs, first = np.unique(problem.cells.pair[cells], return_index=True)
        if not len(pairs) or not problem.charged[pairs].all() or heat < _SMALLEST_COVER * problem.scale[pairs].max():
            return
        most = np.minimum(np.add.reduceat(problem.cells.most_kw[cells], first), problem.most_kw[pairs]).clip(max=heat)
        least_area = most * np.minimum.reduceat(problem.cells.area_per_kw[cells], first)
        parts = list(zip(pairs.tolist(), (most / heat).tolist(), least_area.tolist(), strict=True))
        self.model.covers.add(sum(part * self.model.match[pair] for pair, part, _ in parts) >= 1 - 1e-7)
        if _large(problem) or heat > problem.most_kw[pairs].max() / 2:
            return
        carried = []
        for pair, part, area in parts:
            carried += [part * min(1, own * self.stock.stretch / area) * chosen for chosen, own in self._existing(pair)]
            carried += [part * (bought / area if low < area else buy) for buy, bought, low, _ in self._pieces(pair)]
        self.model.covers.add(pyo.quicksum(carried) >= 1 - 1e-7)

    def _each_exchanger_once(self) -> None:
        model = self.model
        model.once = pyo.ConstraintList()
        for kind, members in enumerate(self.kinds):
            uses = [model.reuse[pair, kind] for pair in self.pairs if kind in self.options[pair]]
            uses += [model.keep[exchanger] for exchanger in members if exchanger in model.keep]
            if len(uses) > len(members):
                model.once.add(sum(uses) <= len(members))

    def _integer_cuts(self, earlier: Iterable[frozenset[int]]) -> None:
        self.model.integer_cuts = pyo.ConstraintList()
        for matches in earlier:
            self.model.integer_cuts.add(sum(self.model.match[pair] for pair in sorted(matches)) <= len(matches) - 1)

    def _objective(self) -> None:
        model, costs, terms = self.model, self.stock.costs, []
        for pair in self.pairs:
            terms += [cost * model.reuse[pair, kind] for kind, (_, cost) in self.options[pair].items()]
            terms.append(costs.added_area_per_m2 * model.added[pair])
            for buy, bought, low, high in self._pieces(pair):
                at_low, at_high = purchase(costs, np.array([low, high])).tolist()
                slope = (at_high - at_low) / (high - low)
                terms += [(float(self.stock.new_fixed[pair]) + at_low - slope * low) * buy, slope * bought]
        model.cost = pyo.Objective(expr=pyo.quicksum(terms))

    def _existing(self, pair: int) -> list[tuple[Any, float]]:
        """The binary and the area of each existing exchanger that a pair may have."""
        kept = [(self.model.keep[one], float(self.stock.area[one])) for one in self.own.get(pair, ())]
        return kept + [(self.model.reuse[pair, kind], area) for kind, (area, _) in self.options[pair].items()]

    def _pieces(self, pair: int) -> list[tuple[Any, Any, float, float]]:
        """The binary, the area and the two ends of each piece of a pair's purchase cost."""
        return [
            (self.model.buy[pair, piece], self.model.bought[pair, piece], float(low), float(high))
            for piece, (low, high) in enumerate(pairwise(self.breakpoints[pair]))
        ]
