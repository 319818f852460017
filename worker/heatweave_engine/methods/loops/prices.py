"""Prices for a site that has none, without which every design would cost nothing to run."""

from copy import copy

from heatweave import v1 as pb
from heatweave._checks.limits import ABSOLUTE_ZERO_C
from heatweave._names import is_hot_utility
from heatweave_engine.methods.envelope import split_transfer_units
from heatweave_engine.models.utilities.accounts import running_costs
from heatweave_engine.site.plant import compile_site

_HEAT, _COOLING, _POWER = 0.04, 0.004, 0.10
ASSUMED = (
    f"The site has no prices for heat, so costs assume {_HEAT} a kWh for heat and fuel, {_COOLING} for cooling and, "
    f"unless it is priced, {_POWER:.2f} for power. They rank designs, and are no forecast."
)


def assumed_prices(site: pb.Site) -> pb.AssumedPrices | None:
    """None if any utility or unit has a price, a priced fuel or a running cost."""
    plant = compile_site(site)
    if running_costs(plant).any():
        return None
    assumed = pb.AssumedPrices(utilities=site.utilities, economics=site.economics)
    for utility in assumed.utilities:
        utility.price_per_kwh = _HEAT if is_hot_utility(utility) else _COOLING
    for fuel in assumed.economics.fuels:
        fuel.price_per_kwh = _HEAT
    assumed.economics.electricity_buy_price_per_kwh = site.economics.electricity_buy_price_per_kwh or _POWER

    bare = compile_site(split_transfer_units(site)[0])
    net = [float(bare.loads @ ((bare.unit == index) * (2 * bare.hot - 1))) for index in range(len(bare.units))]
    moves_heat = [unit.electricity_kw > 0 and len(unit.streams) > 1 for unit in bare.units]
    listed = {heat > 0 for heat, pump in zip(net, moves_heat, strict=True) if not pump}
    whole = plant.with_supplied_utilities()
    for hot, supplied in ((True, whole.units[whole.supplied.hot]), (False, whole.units[whole.supplied.cold])):
        if hot not in listed:
            assumed.utilities.add(
                name=supplied.name,
                type=pb.UTILITY_TYPE_HOT if hot else pb.UTILITY_TYPE_COLD,
                t_in_c=max(supplied.streams[0].t_in_c, ABSOLUTE_ZERO_C + 1),
                price_per_kwh=_HEAT if hot else _COOLING,
            )
    return assumed


def at_prices(site: pb.Site, assumed: pb.AssumedPrices) -> pb.Site:
    priced = copy(site)
    del priced.utilities[:]
    priced.utilities.extend(assumed.utilities)
    priced.economics.CopyFrom(assumed.economics)
    return priced
