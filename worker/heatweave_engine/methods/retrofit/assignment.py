"""Which existing exchanger serves each duty of a given network, and which duties get a new one."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from heatweave_engine.arrays import Floats
from heatweave_engine.exchangers.optimise import Records, structure_of
from heatweave_engine.exchangers.sizing import size
from heatweave_engine.methods.retrofit.stock import Stock, area_costs
from heatweave_engine.tolerances import VERIFIED


def assigned(stock: Stock, duties: Records) -> Records:
    """The retrofit network that gives each of these records, which are all in use, its exchanger at least cost.

    That is an assignment problem, but for the order: of exchangers that would be kept in another order than they have
    now, the one most in the way counts as moved, or is replaced.
    """
    structure, count, correction = structure_of(stock.profiles, duties), len(stock), stock.costs.lmtd_correction
    loads = duties["load"].tolist()
    sizes = [
        size(stock.profiles, *spans, load, correction)
        for spans, load in zip(structure.spans(loads), loads, strict=True)
    ]
    offers = np.repeat(duties[:, None], count + 1, axis=1)
    flat, rows = offers.reshape(-1), np.tile(np.arange(count + 1), len(duties))
    own_pair = (duties["stream"][:, None] == stock.network["stream"]).all(axis=2)
    offers["changed"] = np.column_stack([~own_pair, stock.process[duties["stream"]].any(axis=1)])
    area, ua = np.transpose([(one.area_m2, one.area_m2 * one.clean_u) for one in sizes])[:, :, None]
    while True:
        stock.price(flat, rows)
        offers["area"] = np.where(offers["measured_u"] > 0, ua / offers["measured_u"].clip(VERIFIED), area)
        possible = (stock.can_serve(rows, *flat["stream"].T) | ~flat["changed"]).reshape(offers.shape)
        costs = np.where(possible & (offers["area"] <= offers["most_area"] * (1 + VERIFIED)), _costs(offers), np.inf)
        # Between equal offers, a duty takes the exchanger that is nearest to its place.
        distance = abs(duties["position"][:, None] - stock.network["position"]).sum(axis=2)
        saving = np.maximum(costs[:, -1:] + 1e-3 - costs[:, :-1] - 1e-6 * distance, 0)
        served, chosen = linear_sum_assignment(saving, maximize=True)
        served, chosen = (one[saving[served, chosen] > 0] for one in (served, chosen))
        network = np.append(stock.network, np.delete(offers[:, -1], served))
        network["stream"][:count], network["load"][:count] = -1, 0
        network[chosen] = offers[served, chosen]
        kept = ~network["changed"][:count]
        conflicts = (stock.out_of_order(network) & kept).sum(axis=1) * kept
        if not conflicts.any():
            return network
        row = int((conflicts + stock.movable / 2 * (conflicts > 0)).argmax())
        offers["changed"][served[chosen == row], row] = True


def capital(network: Records) -> float:
    """Of the work on a network with these areas, without its splits."""
    return float(_costs(network[network["stream"][:, 0] >= 0]).sum())


def _costs(records: Records) -> Floats:
    beyond, price = area_costs(records)
    return np.asarray(records["fixed"] + price + records["enlarge"] * (beyond > 0))
