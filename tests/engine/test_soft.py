"""Soft streams, which need not reach their targets."""

import random

import pytest
from pytest import approx

from heatweave import v1 as pb
from heatweave_engine.site.plant import compile_site
from heatweave_engine.thermo.recovery import target_factors, targets
from heatweave_engine.thermo.soft import trimmed
from tests.engine import reference
from tests.sites import answer, case, cold, hot, random_site, restrict, utility

# The feed needs 1,035 kW and the product gives 650, so the flue gas gives 385 kW and leaves at 380 - 385 / 3 °C.
STACK = pb.Site(
    streams=[hot("flue", 380, 30, 1050, soft=True), hot("product", 110, 45, 650), cold("feed", 25, 140, 1035)]
)


def soft_site(seed):
    site = random_site(seed, 9, zones=["a", "b", "*"])
    rng = random.Random(seed)
    for stream in site.streams:
        stream.soft = rng.random() < 0.4
    return restrict(site, isolate=seed % 2 == 1, forbid=[("H0", "C1")] * (seed % 3 == 0))


def test_a_stack_is_cooled_only_as_far_as_its_heat_is_needed():
    plant = compile_site(STACK)
    used = trimmed(plant).segments.real()
    assert (used.load[0], used.t_low[0]) == approx((385, 380 - 385 / 3))
    assert target_factors(plant.with_supplied_utilities()) == approx([665, 0, 0])


@pytest.mark.parametrize("seed", range(24))
def test_the_parts_used_meet_both_targets_as_ordinary_streams(seed):
    site = soft_site(seed)
    needs = targets(compile_site(site))
    expected = reference.hot_utility(site), reference.cold_utility(site)
    assert (needs.hot_utility, needs.cold_utility) == approx(expected, abs=1e-5)


def test_a_site_of_soft_streams_alone_needs_nothing():
    site = pb.Site(streams=[hot("flue", 380, 30, 1050, soft=True), cold("air", 20, 90, 50, soft=True)])
    assert target_factors(compile_site(site).with_supplied_utilities()) == approx([50, 1050, 0, 0])


def test_a_stack_costs_nothing():
    result = answer("target", case("soft.csv"))
    assert (result.operating_cost_per_year, result.hot_utility_kw, result.cold_utility_kw) == (0, 0, 0)
    (flue,) = result.soft_streams
    assert (flue.used_kw, flue.unused_kw, flue.t_out_c) == approx((385, 665, 380 - 385 / 3))


def test_a_soft_cold_stream_saves_cooling_and_gets_no_heater():
    site = pb.Site(streams=[hot("H", 90, 40, 50), cold("pond", 40, 140, 1000, soft=True)])
    result = answer("target", site)
    assert (result.hot_utility_kw, result.cold_utility_kw, result.heat_recovery_kw) == approx((0, 10, 40))
    assert result.soft_streams[0].t_out_c == approx(44)


@pytest.mark.parametrize("seed", range(6))
def test_cost_cliques_and_groups(seed):
    site = soft_site(seed)
    assert answer("group", site).cold_utility_kw == approx(reference.cold_utility(site), abs=1e-5)
    assert answer("target", site, split=pb.SPLIT_PARALLEL).hot_utility_kw >= reference.hot_utility(site) - 1e-5
    site.utilities.extend([utility("fire", "hot", 400, 0.09), utility("steam", "hot", 180, 0.04)])
    site.utilities.extend([utility("chill", "cold", 0, 0.03), utility("air", "cold", 70, 0.002)])
    assert answer("target", site).operating_cost_per_year == approx(8760 * reference.cost_per_hour(site), abs=1e-2)


@pytest.mark.parametrize("method", ["target", "group"])
def test_nothing_but_a_stack(method):
    site = restrict(pb.Site(streams=[hot("flue", 380, 30, 1050, "boiler", soft=True)]), isolate=True)
    assert answer(method, site).cold_utility_kw == 0
