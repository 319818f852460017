"""What a utility system uses and costs, worked out from its factors alone."""

from collections import defaultdict

import numpy as np

from heatweave import v1 as pb
from heatweave_engine.arrays import Floats, sum_by
from heatweave_engine.site.plant import PROCESS, Plant
from heatweave_engine.thermo import certificates


def running_costs(plant: Plant) -> Floats:
    """Each unit's fuel and running costs per hour at factor 1."""
    price = {fuel.name: fuel.price_per_kwh for fuel in plant.economics.fuels}
    return np.array([unit.cost_per_hour + sum(price[f] * kw for f, kw in unit.fuels.items()) for unit in plant.units])


def verify_factors(plant: Plant, factors: Floats) -> None:
    """Every unit is off or within its range, and every main and header balances."""
    low = np.array([unit.min_factor for unit in plant.units]) * (1 - certificates.TOLERANCE)
    high = np.array([unit.max_factor for unit in plant.units]) * (1 + certificates.TOLERANCE)
    certificates.require((factors == 0) | ((low <= factors) & (factors <= high)), "a unit runs outside its range")
    factor = dict(zip((unit.name for unit in plant.units), factors.tolist(), strict=True))
    for balance in plant.balances:
        terms = [weight * factor[name] for name, weight in balance.weights.items()]
        margin = certificates.TOLERANCE * (sum(map(abs, terms)) + 1e-3)
        certificates.require(-margin <= sum(terms) <= balance.most + margin, "a steam main or header does not balance")


def utility_system(plant: Plant, factors: Floats) -> pb.UtilitySystem:
    """The listed units at these factors, and their sums."""
    in_unit = plant.unit != PROCESS
    heating, cooling = (
        sum_by(plant.unit[in_unit], (plant.loads * side)[in_unit], len(factors)) for side in (plant.hot, ~plant.hot)
    )
    costs = running_costs(plant) * plant.hours
    system = pb.UtilitySystem()
    for index, (unit, factor) in enumerate(zip(plant.units, factors.tolist(), strict=True)):
        if unit.supplied:
            continue
        result = system.units.add(name=unit.name, factor=factor)
        if factor:
            result.heating_kw, result.cooling_kw = heating[index] * factor, cooling[index] * factor
            result.fuel_kw = sum(unit.fuels.values()) * factor
            result.electricity_kw = unit.electricity_kw * factor
            result.operating_cost_per_year = costs[index] * factor
            result.investment_per_year = unit.fixed_investment + unit.proportional_investment * factor
    totals = system.totals
    _net_heat(plant, factors, heating, cooling, totals)
    _purchases(plant, factors, totals)
    totals.investment_per_year = sum(result.investment_per_year for result in system.units)
    system.operating_cost_per_year = (
        totals.fuel_cost_per_year
        + totals.running_cost_per_year
        + totals.electricity_cost_per_year
        - totals.electricity_sales_per_year
    )
    totals.total_cost_per_year = system.operating_cost_per_year + totals.investment_per_year
    return system


def _net_heat(plant: Plant, factors: Floats, heating: Floats, cooling: Floats, totals: pb.UtilityTotals) -> None:
    parts = defaultdict(list)
    for index, unit in enumerate(plant.units):
        if not unit.supplied:
            parts[unit.owner].append(index)
    for owner, own in parts.items():
        net = float((heating[own] - cooling[own]) @ factors[own])
        is_main = len(own) > 1 and plant.units[own[0]].name == owner
        if not heating[own].any():
            totals.cooling_kw -= net
        elif is_main or not cooling[own].any() or plant.units[own[0]].fuels:
            totals.heating_kw += net


def _purchases(plant: Plant, factors: Floats, totals: pb.UtilityTotals) -> None:
    prices, hours = plant.economics, plant.hours
    running = list(zip(plant.units, factors.tolist(), strict=True))
    kg_per_hour = [unit.co2_kg_per_hour * factor for unit, factor in running if unit.co2_kg_per_hour is not None]
    for fuel in prices.fuels:
        burnt = sum(unit.fuels.get(fuel.name, 0.0) * factor for unit, factor in running)
        totals.fuels.add(fuel=fuel.name, load_kw=burnt)
        totals.fuel_cost_per_year += hours * fuel.price_per_kwh * burnt
        if fuel.HasField("co2_kg_per_kwh"):
            kg_per_hour.append(fuel.co2_kg_per_kwh * burnt)
    power = sum(unit.electricity_kw * factor for unit, factor in running)
    totals.electricity_bought_kw, totals.electricity_sold_kw = max(0.0, power), max(0.0, -power)
    totals.electricity_cost_per_year = hours * prices.electricity_buy_price_per_kwh * totals.electricity_bought_kw
    totals.electricity_sales_per_year = hours * prices.electricity_sell_price_per_kwh * totals.electricity_sold_kw
    totals.running_cost_per_year = hours * sum(unit.cost_per_hour * factor for unit, factor in running)
    if prices.HasField("electricity_co2_kg_per_kwh"):
        kg_per_hour.append(prices.electricity_co2_kg_per_kwh * totals.electricity_bought_kw)
    if kg_per_hour:
        totals.co2_t_per_year = hours * sum(kg_per_hour) / 1000
