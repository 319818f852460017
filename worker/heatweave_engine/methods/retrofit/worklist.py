"""From a network to a work list, and the check of that list which knows no solver."""

from collections import Counter

import numpy as np

from heatweave import v1 as pb
from heatweave_engine.methods.retrofit.costs import category_costs, purchase
from heatweave_engine.methods.retrofit.housing import AREA_TOLERANCE, Network, Stock
from heatweave_engine.site.plant import PROCESS
from heatweave_engine.thermo import certificates


def work_list(stock: Stock, network: Network) -> pb.RetrofitSolution:
    """Verified, but without its economics and bound."""
    problem, costs = stock.problem, stock.costs
    loads = np.bincount(problem.cells.pair[network.cells], network.loads, len(problem.hot))
    areas = network.areas(problem)
    used = {exchanger for home in network.homes.values() for exchanger in home}
    solution = pb.RetrofitSolution()
    for pair in np.flatnonzero(loads).tolist():
        hot, cold = problem.names[pair]
        match = solution.matches.add(hot=hot, cold=cold, load_kw=loads[pair], area_m2=areas[pair])
        home = list(network.homes.get(pair, ()))
        if not problem.charged[pair]:
            match.category = pb.RETROFIT_CATEGORY_BETWEEN_UTILITIES
        else:
            match.category = stock.category[pair, home[0]] if home else stock.new_category[pair]
        if match.category in (pb.RETROFIT_CATEGORY_KEEP, pb.RETROFIT_CATEGORY_BETWEEN_UTILITIES):
            # Its own exchangers that no other match takes stay in service.
            home = sorted(home + [exchanger for exchanger in stock.own.get(pair, ()) if exchanger not in used])
        used.update(home)
        match.exchangers.extend(stock.exchangers[exchanger].name for exchanger in home)
        match.existing_area_m2 = stock.area[home].sum()
        if problem.charged[pair] and home:
            match.added_area_m2 = float(stock.added(areas[pair], stock.area[home].sum()))
            match.area_cost = costs.added_area_per_m2 * match.added_area_m2
        elif problem.charged[pair]:
            match.bought_area_m2, match.area_cost = areas[pair], float(purchase(costs, areas[pair]))
        match.cost = category_costs(costs)[match.category] + match.area_cost
    solution.cost = sum(match.cost for match in solution.matches)
    solution.idle_exchangers.extend(one.name for index, one in enumerate(stock.exchangers) if index not in used)
    for category in sorted({match.category for match in solution.matches}):
        matches = [match for match in solution.matches if match.category == category]
        sums = {
            field: sum(getattr(match, field) for match in matches)
            for field in ("added_area_m2", "bought_area_m2", "cost", "area_cost")
        }
        solution.totals.add(category=category, count=len(matches), **sums)
    verify_work_list(stock, network, solution)
    return solution


def verify_work_list(stock: Stock, network: Network, solution: pb.RetrofitSolution) -> None:
    """Heat is checked against the streams, and the work against the exchangers and costs as the site states them."""
    problem, plant = stock.problem, stock.problem.plant
    transfers = problem.transfers(network.cells, network.loads)
    certificates.network(plant, problem.grid, transfers)
    loads: dict[tuple[str, str], float] = {}
    areas: dict[tuple[str, str], float] = {}
    for hot, cold, _, load, per_kw in zip(*transfers, problem.cells.area_per_kw[network.cells], strict=True):
        names = plant.names[hot], plant.names[cold]
        loads[names], areas[names] = loads.get(names, 0) + load, areas.get(names, 0) + load * per_kw
    listed = [(match.hot, match.cold) for match in solution.matches]
    certificates.require(sorted(listed) == sorted(loads), "the work list does not have the network's matches")

    exchangers = {exchanger.name: exchanger for exchanger in stock.exchangers}
    uses = Counter([*solution.idle_exchangers, *(name for match in solution.matches for name in match.exchangers)])
    certificates.require(uses == Counter(list(exchangers)), "an exchanger is not used exactly once or left idle")
    existing = {(exchanger.hot, exchanger.cold) for exchanger in stock.exchangers}
    process = {name for name, unit in zip(plant.names, plant.unit, strict=True) if unit == PROCESS}
    for names, match in zip(listed, solution.matches, strict=True):
        certificates.require(_close(match.load_kw, loads[names]), "a match's load is wrong")
        certificates.require(_close(match.area_m2, areas[names]), "a match's area is wrong")
        if process.isdisjoint(names):
            free = match.category == pb.RETROFIT_CATEGORY_BETWEEN_UTILITIES and match.cost == 0
            certificates.require(free, "a match between utilities is charged")
        else:
            _verify_work(match, [exchangers[name] for name in match.exchangers], names in existing, stock.costs)
    certificates.require(
        _close(solution.cost, sum(match.cost for match in solution.matches)), "the costs do not add up"
    )


def _verify_work(match: pb.RetrofitMatch, home: list[pb.Exchanger], exists: bool, costs: pb.RetrofitCosts) -> None:
    shared = min(((one.hot == match.hot) + (one.cold == match.cold) for one in home), default=None)
    if shared is None and exists:
        category, fixed = pb.RETROFIT_CATEGORY_BUY, costs.install
    elif shared is None:
        category, fixed = pb.RETROFIT_CATEGORY_BUY_AND_REPIPE, costs.install + costs.repipe_two
    elif shared == 2:
        category, fixed = pb.RETROFIT_CATEGORY_KEEP, 0
    else:
        movable = len(home) == 1 and (home[0].movable or not home[0].HasField("movable"))
        certificates.require(movable, "an exchanger is moved that may not be")
        if exists:
            category, fixed = pb.RETROFIT_CATEGORY_MOVE, costs.move
        elif shared:
            category, fixed = pb.RETROFIT_CATEGORY_REPIPE_ONE, costs.repipe_one
        else:
            category, fixed = pb.RETROFIT_CATEGORY_REPIPE_TWO, costs.repipe_two
    certificates.require(match.category == category, "a match is in the wrong category")
    area, added, bought = sum(one.area_m2 for one in home), match.added_area_m2, match.bought_area_m2
    margin = 2 * AREA_TOLERANCE * match.area_m2
    certificates.require(area + added + bought >= match.area_m2 - margin, "a match has too little area")
    certificates.require(0 <= added <= costs.max_added_area_fraction * area + margin, "too much area is added")
    certificates.require(not (home and bought), "a match is both housed and bought")
    cost = fixed + costs.added_area_per_m2 * added + costs.purchase_coefficient * bought**costs.purchase_exponent
    certificates.require(_close(match.cost, cost), "a match's cost is wrong")


def _close(value: float, expected: float) -> bool:
    return abs(value - expected) <= 1e-9 * abs(expected)
