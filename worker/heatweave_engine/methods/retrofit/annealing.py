"""Local search over networks: simulated annealing whose moves are changes of price in the heat flow model.

A move disturbs a few matches, offers other pairs at their cost per kW, and lets the linear programme find the loads.
The offers are repriced at the loads that they got (dynamic slope scaling). The new network is then housed, and its
loads and housing are improved in turn. Every good network met is kept in a pool, from which the alternatives come.
"""

import heapq
from collections.abc import Iterable

import numpy as np

from heatweave_engine.arrays import Bools, Floats, Ints
from heatweave_engine.context import Context
from heatweave_engine.methods.retrofit.costs import purchase
from heatweave_engine.methods.retrofit.housing import Homes, Network, Stock
from heatweave_engine.methods.retrofit.loads import LoadModel, Prices, flow_matrix

_POOL_SIZE = 5000
# Each round cools from the first to the second of these parts of a match's mean cost, then restarts from the best.
# After a round that gains less than `_GAIN`, every other one starts from a new network instead.
_TEMPERATURES = 0.5, 0.02
_GAIN = 0.002
_MOVES_PER_MATCH = 15
_OFFERS = 30
_HOPELESS = 2  # a move that adds so many matches' mean cost is not worth settling
_NEIGHBOURHOOD = 10, 24  # streams
_MOVES_IN_NEIGHBOURHOOD = 6


class Annealer:
    """`best` is the cheapest network found that no `exclude`d set of matches rules out."""

    def __init__(self, stock: Stock, seed: int) -> None:
        self.stock, self.problem = stock, stock.problem
        self.matrix = flow_matrix(self.problem)
        self.whole = self.model = LoadModel(stock, self.matrix, np.ones(len(self.problem.hot), dtype=bool))
        self.random = np.random.default_rng(seed)
        self.pool: dict[frozenset[int], Network] = {}
        self.excluded: list[tuple[frozenset[int], float]] = []
        self.best: Network | None = None
        self._current: Network | None = None
        self._moves_left = 0  # in the neighbourhood that `model` holds
        self._idle_rounds, self._round_from = 0, np.inf
        self._cooled = 0.0  # how far through its round the search is, from 0 to 1

    def start(self, context: Context) -> None:
        """Construct networks: the existing one if it can meet the target, and one by slope scaling on all pairs."""
        if self.stock.own:
            self.adopt({pair: tuple(own) for pair, own in self.stock.own.items()}, context)
        if self.best is None or self.best.cost:
            self._construct(context)

    def adopt(self, homes: Homes, context: Context) -> None:
        """Look for the best loads of these matches, housed so if they fit."""
        self._widen()
        prices = self._prices(homes, self.problem.most_area)
        prices.overflow_per_m2 = np.full(len(prices.open), 100 * (1 + self.stock.costs.added_area_per_m2))
        if (loads := self.model.solve(prices, context)) is not None:
            self._settle(self.stock.house(loads), context)

    def polish(self, network: Network, context: Context) -> None:
        """Take a solver's network, whose loads have its tolerances in them, with loads of full precision."""
        self._widen()
        if (loads := self.model.solve(self._prices(network.homes, network.areas(self.problem)), context)) is None:
            self.adopt(network.homes, context)
        else:
            self._settle(self.stock.house(loads, _banks(network)), context)

    def exclude(self, matches: frozenset[int], cost: float) -> None:
        """From now on, look for networks that may follow this one in a list of alternatives."""
        self.excluded.append((matches, cost))
        self.pool = {key: one for key, one in self.pool.items() if _may_follow(one, [(matches, cost)])}
        self.best = min(self.pool.values(), key=lambda one: one.cost, default=None)
        self._current = self.best or self._current
        self._widen()

    def step(self, context: Context) -> bool:
        """Try one move, if there is a network to start from."""
        current = self._current = self._current or self.best
        if current is None or not current.homes:
            return False
        if not self._moves_left:
            self._narrow(current)
        self._moves_left -= 1
        count, best = len(current.homes), self.best
        hottest, coldest = _TEMPERATURES
        temperature = current.cost / count * hottest * (coldest / hottest) ** self._cooled
        found = self._recreate(*self._disturb(current), context, rounds=3)
        if found and (self.best is None or _may_follow(found, self.excluded)):
            affordable = found.cost <= current.cost + temperature * self.random.exponential()
            self._current = found if affordable or self.best in (None, found) else current
        if self.best and self.best is not best and self.model is not self.whole:
            self._widen()
            self._current = self._settle(self.best, context)
        self._cooled += 1 / (_MOVES_PER_MATCH * count)
        if self._cooled >= 1:
            self._next_round(context)
        return True

    def _next_round(self, context: Context) -> None:
        cost = self.best.cost if self.best else np.inf
        self._idle_rounds = 0 if cost < (1 - _GAIN) * self._round_from else self._idle_rounds + 1
        self._round_from, self._cooled = cost, 0.0
        self._widen()
        current, self._current = self.best or self._current, None
        self._current = (self._construct(context) if self._idle_rounds % 2 else None) or current

    def _construct(self, context: Context) -> Network | None:
        return self._recreate(self._prices({}, self.problem.most_area), self.whole.pairs, context, rounds=8)

    def _widen(self) -> None:
        self.model, self._moves_left = self.whole, 0

    def _narrow(self, network: Network) -> None:
        """Confine the next moves to some streams that the network joins, which makes them much quicker."""
        problem, size = self.problem, self.random.integers(*_NEIGHBOURHOOD)
        self.model, self._moves_left = self.whole, _MOVES_IN_NEIGHBOURHOOD
        if len(problem.plant.names) <= size:
            return
        joined = np.unique(problem.cells.pair[network.cells])
        ends = np.stack([problem.hot[joined], problem.cold[joined]])
        seed = self.random.choice(list(network.homes))
        streams = np.zeros(len(problem.plant.names), dtype=bool)
        streams[[problem.hot[seed], problem.cold[seed]]] = True
        while streams.sum() < size:
            touching = streams[ends].sum(axis=0)
            weight = (touching == 1) + 0.02 * (touching == 0)
            streams[ends[:, (weight / self.random.exponential(size=len(weight))).argmax()]] = True
        self.model = LoadModel(self.stock, self.matrix, streams[problem.hot] & streams[problem.cold], network)

    def _disturb(self, network: Network) -> tuple[Prices, Bools]:
        """Prices that push a network somewhere new, and the pairs that are on offer."""
        problem, random, area = self.problem, self.random, network.areas(self.problem)
        prices = self._prices(network.homes, area)
        prices.overflow_per_m2 = self._new_per_m2(np.minimum(prices.existing, problem.most_area)) * random.uniform(1, 8)
        matches = np.array([pair for pair in network.homes if self.model.pairs[pair]] or list(network.homes))
        # Half the moves favour the large matches, where most of the cost is.
        chosen = matches[(area[matches] ** random.choice([0, 0.8]) / random.exponential(size=len(matches))).argmax()]
        others = random.choice(matches, random.integers(0, 4))
        streams = np.zeros(len(problem.plant.names), dtype=bool)
        streams[problem.hot[np.r_[chosen, others]]] = streams[problem.cold[np.r_[chosen, others]]] = True
        near = streams[problem.hot] | streams[problem.cold]
        closed = problem.charged & ~prices.open & self.model.pairs
        likelihood = np.where(near, 1.0, 0.1) * problem.most_kw / problem.scale * closed
        offered = np.zeros_like(closed)
        offered[np.argsort(-likelihood / random.exponential(size=len(closed)))[:_OFFERS]] = True
        offered &= closed

        move = random.random()
        if move < 0.3:  # drop a match
            prices.open[chosen] = False
        elif move < 0.55:  # make every match of some streams pay its way again
            offered |= near & prices.open & problem.charged & self.model.pairs
            prices.open[chosen] = offered[chosen] = random.random() < 0.5
        elif move < 0.8 and (offered & near).any():  # open a pair free of charge
            gift = random.choice(np.flatnonzero(offered & near))
            prices.open[gift], offered[gift] = True, False
            self._rehouse(prices, gift, network, problem.most_area[gift] * random.uniform(0.2, 1))
            offered[chosen] = True
        else:  # try a match in an exchanger of another size
            self._rehouse(prices, chosen, network, area[chosen] * random.lognormal(-0.2, 0.7))
            offered[others[others != chosen]] = True
        return prices, offered

    def _rehouse(self, prices: Prices, pair: int, network: Network, area: float) -> None:
        """Put a pair in an exchanger of about this area, most likely an idle one, or in a new one.

        A match that loses its exchanger so gets the pair's old one, or a new one.
        """
        stock = self.stock
        holder = {exchanger: other for other, home in network.homes.items() for exchanger in home}
        misfit = abs(np.log(stock.area / area)) + np.where(stock.fixed[pair] < np.inf, 0, np.inf)
        misfit[list(holder)] += self.random.uniform(0, 0.5)
        misfit[list(network.homes.get(pair, ()))] = np.inf
        if misfit.min(initial=np.inf) < 1.5 and self.random.random() < 0.8:
            exchanger = int(misfit.argmin())
            if (other := holder.get(exchanger)) is not None:
                prices.existing[other] = prices.existing[pair] if self.random.random() < 0.6 else np.inf
                prices.per_m2[other] = 0 if prices.existing[other] < np.inf else self._new_per_m2(stock.area[exchanger])
            prices.existing[pair], prices.per_m2[pair] = stock.area[exchanger], 0
        else:
            prices.existing[pair], prices.per_m2[pair] = np.inf, self._new_per_m2(np.array(area)) * 0.5

    def _recreate(self, prices: Prices, offered: Bools, context: Context, rounds: int) -> Network | None:
        problem = self.problem
        prices.open |= offered
        prices.existing[offered], prices.per_m2[offered] = np.inf, 0
        pairs = np.flatnonzero(offered & problem.charged)
        noise = self.random.lognormal(0, 0.3, len(pairs)) if self.best else np.ones(len(pairs))
        load, area = problem.most_kw[pairs], problem.most_area[pairs]
        loads = None
        for _ in range(rounds):
            fixed, per_m2 = self._linear_cost(pairs, area, prices)
            prices.per_kw[pairs], prices.per_m2[pairs] = noise * fixed / load, noise * per_m2
            if (solved := self.model.solve(prices, context)) is None:
                break
            loads = solved
            got = problem.by_pair(loads)[pairs]
            used = got > 1e-6 * problem.most_kw[pairs]
            if (abs(got - load) <= 0.05 * load)[used].all():
                break
            load, area = np.where(used, got, load), np.where(used, self._needed(loads)[pairs], area)
        if loads is None:
            return None
        network, current = self.stock.house(loads), self._current
        hopeless = current and self.best and network.cost > current.cost * (1 + _HOPELESS / (1 + len(current.homes)))
        return None if hopeless else self._settle(network, context)

    def _linear_cost(self, pairs: Ints, area: Floats, prices: Prices) -> tuple[Floats, Floats]:
        """The fixed cost and cost per m² of pairs at these areas: in a new exchanger, or an idle one if cheaper."""
        stock = self.stock
        idle = ~np.isin(stock.area, prices.existing[prices.open])
        lacking = stock.added(area[:, None], stock.area)
        fits = (lacking < np.inf) & idle
        reuse = stock.fixed[pairs] + stock.costs.added_area_per_m2 * np.where(fits, lacking, 0)
        cheapest = reuse.min(axis=1, where=fits, initial=np.inf)
        per_m2 = self._new_per_m2(area)
        new = stock.new_fixed[pairs] + per_m2 * area < cheapest
        return np.where(new, stock.new_fixed[pairs], cheapest), per_m2 * np.where(new, 1, 0.2)

    def _settle(self, network: Network, context: Context) -> Network:
        """Improve loads and housing in turn. New exchangers are priced on their tangents, so the cost cannot rise."""
        self._record(network)
        while network.cost:
            loads = self.model.solve(self._prices(network.homes, network.areas(self.problem)), context)
            if loads is None:
                break
            better = self.stock.house(loads, _banks(network))
            self._record(better)
            if better.cost >= network.cost * (1 - 1e-9):
                break
            network, moved = better, better.homes != network.homes
            if not moved:
                break
        return network

    def _record(self, network: Network) -> None:
        known = self.pool.get(network.matches)
        if (known and known.cost <= network.cost * (1 + 1e-9)) or not _may_follow(network, self.excluded):
            self._current = self._current or network
            return
        self.pool[network.matches] = network
        if len(self.pool) > 2 * _POOL_SIZE:
            self.pool = dict(heapq.nsmallest(_POOL_SIZE, self.pool.items(), key=lambda item: item[1].cost))
        if self.best is None or network.cost < self.best.cost * (1 - 1e-9):
            self.best = network

    def _prices(self, homes: Homes, area: Floats) -> Prices:
        """The marginal costs of matches so housed, at these areas."""
        count = len(area)
        prices = Prices(~self.problem.charged, np.zeros(count), np.zeros(count), np.full(count, np.inf))
        prices.open[list(homes)] = True
        new = [pair for pair, home in homes.items() if not home]
        prices.per_m2[new] = self.stock.costs.purchase_exponent * self._new_per_m2(area[new])
        sizes = self.stock.area.tolist()
        for pair, home in homes.items():
            if home:
                prices.existing[pair] = sum(sizes[exchanger] for exchanger in home)
        return prices

    def _new_per_m2(self, area: Floats) -> Floats:
        return purchase(self.stock.costs, area) / area

    def _needed(self, loads: Floats) -> Floats:
        return self.problem.by_pair(loads * self.problem.cells.area_per_kw)


def _banks(network: Network) -> Homes:
    return {pair: home for pair, home in network.homes.items() if len(home) > 1}


def _may_follow(network: Network, earlier: Iterable[tuple[frozenset[int], float]]) -> bool:
    """Whether, with the list in order of cost, no solution would hold all the matches of one before it."""
    own = network.matches
    return not any(matches <= own or (own <= matches and network.cost < cost) for matches, cost in earlier)
