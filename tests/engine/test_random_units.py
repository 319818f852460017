"""Two solvers agree on random utility systems, from kilowatts to gigawatts."""

import random

import pytest

from heatweave import v1 as pb
from tests.engine.test_properties import restricted_site
from tests.sites import answer, utility


def site_with_units(seed):
    rng = random.Random(seed)
    site = restricted_site(seed, rng.choice([8, 14, 30, 60]))
    if rng.random() < 0.3:
        site.ClearField("restrictions")
    scale = 10 ** rng.choice([-3, 0, 0, 3])
    for stream in site.streams:
        stream.load_kw *= scale * (10 ** rng.uniform(-4, 1) if seed % 3 == 0 else rng.uniform(0.9, 1.1))
    site.economics.fuels.add(name="gas", price_per_kwh=rng.uniform(0.02, 0.06))
    site.economics.electricity_buy_price_per_kwh = rng.uniform(0.08, 0.2)
    site.economics.electricity_sell_price_per_kwh = rng.uniform(0, 0.06)
    kinds = {
        "boiler": {"fuel": "gas"},
        "cooling_water": {"t_in_c": rng.choice([0, 20, 40])},
        "heat_pump": {"t_evaporator_c": 60, "t_condenser_c": rng.uniform(80, 140)},
        "recovery_loop": {"t_low_c": rng.uniform(40, 100), "t_high_c": rng.uniform(110, 250)},
        "chp_engine": {"fuel": "gas"},
        "steam_network": {
            "levels": [{"pressure_bar": bar} for bar in (80, rng.uniform(5, 30), 2)],
            "superheat_k": rng.choice([0, 150]),
        },
    }
    for kind, fields in kinds.items():
        if rng.random() < 0.75:
            unit = site.units.add(name=kind, zone=rng.choice(["", "", "", site.streams[0].zone]), **{kind: fields})
            unit.cost_per_hour = 2 * (kind == "cooling_water")
            if rng.random() < 0.3:
                unit.fixed_investment_per_year = scale * rng.uniform(1e3, 3e5)
            if rng.random() < 0.3:
                unit.min_factor = scale * rng.uniform(0.1, 3)
            if rng.random() < 0.3:
                unit.max_factor = unit.min_factor + scale * rng.uniform(0.1, 5)
    offered = [
        utility("LP", "both", 140, rng.choice([0, 0.03])),
        utility("electric", "hot", 400, 0.2),
        utility("brine", "cold", -10, rng.choice([0, 0.04])),
    ]
    site.utilities.extend(one for one in offered if rng.random() < 0.5)
    return site


@pytest.mark.parametrize("seed", [4, 49])
def test_cbc_and_highs_agree(seed):
    cbc, highs = (
        answer("target", site_with_units(seed), pb.SolveOptions(solver=solver), ranking_size=0).summary
        for solver in (pb.SOLVER_CBC, pb.SOLVER_HIGHS)
    )
    assert cbc.termination == highs.termination == pb.TERMINATION_OPTIMAL
    assert cbc.objective == pytest.approx(highs.objective, rel=1e-6)
