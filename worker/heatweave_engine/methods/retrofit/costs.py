"""The cost parameters, their defaults and the true cost curves."""

import numpy as np

from heatweave import v1 as pb
from heatweave_engine.arrays import Floats

_DEFAULTS = pb.RetrofitCosts(
    move=5_000,
    repipe_one=4_000,
    repipe_two=8_000,
    install=10_000,
    purchase_coefficient=800,
    purchase_exponent=0.8,
    added_area_per_m2=300,
    max_added_area_fraction=0.2,
    lmtd_correction=1,
    interest_rate=0.08,
    lifetime_years=15,
)


def with_defaults(stated: pb.RetrofitCosts) -> pb.RetrofitCosts:
    costs = pb.RetrofitCosts()
    costs.MergeFrom(_DEFAULTS)
    costs.MergeFrom(stated)
    return costs


def category_costs(costs: pb.RetrofitCosts) -> Floats:
    """What the work of each RetrofitCategory costs before any area is paid for, indexed by its number."""
    fixed = np.zeros(len(pb.RetrofitCategory.values()))
    fixed[pb.RETROFIT_CATEGORY_MOVE] = costs.move
    fixed[pb.RETROFIT_CATEGORY_REPIPE_ONE] = costs.repipe_one
    fixed[pb.RETROFIT_CATEGORY_REPIPE_TWO] = costs.repipe_two
    fixed[pb.RETROFIT_CATEGORY_BUY] = costs.install
    fixed[pb.RETROFIT_CATEGORY_BUY_AND_REPIPE] = costs.install + costs.repipe_two
    return fixed


def purchase(costs: pb.RetrofitCosts, area_m2: Floats) -> Floats:
    """The price of new exchangers of these areas."""
    return costs.purchase_coefficient * np.power(area_m2, costs.purchase_exponent)


def annuity(costs: pb.RetrofitCosts) -> float:
    """The part of an investment that is paid each year."""
    rate, years = costs.interest_rate, costs.lifetime_years
    return float(rate / -np.expm1(-years * np.log1p(rate))) if rate else 1 / years
