"""The area target from vertical segments, against hand calculations."""

from math import log

import pytest
from pytest import approx

from heatweave import v1 as pb
from heatweave_engine.context import Context
from heatweave_engine.models.utilities import integrate
from heatweave_engine.site.plant import compile_site
from heatweave_engine.thermo.area import area_target
from tests.sites import cold, hot, random_site, restrict


def target(site, **options):
    found = area_target(integrate(compile_site(site), Context()).balanced, **options)
    return found.area_m2, found.exchangers


def area(load, one_end, other_end, u=0.25):
    return load / u / (one_end if one_end == other_end else (one_end - other_end) / log(one_end / other_end))


def test_one_pair_needs_its_counter_current_area():
    site = pb.Site(streams=[hot("H", 150, 50, 1000), cold("C", 30, 100, 1000)])
    assert target(site) == approx((area(1000, 50, 20), 1))
    assert target(site, lmtd_correction=0.8)[0] == approx(area(1000, 50, 20) / 0.8)


def test_an_exchanger_is_counted_on_each_side_of_a_pinch():
    streams = [hot("H", 150, 50, 1000), cold("C", 90, 140, 1000), hot("steam", 200, 200, 500), cold("air", 20, 20, 500)]
    expected = area(500, 35, 10) + area(500, 85, 60) + area(500, 80, 30)
    assert target(pb.Site(streams=streams)) == approx((expected, 3))


def test_isolated_zones_have_curves_of_their_own_and_share_the_utilities():
    streams = [
        hot("H1", 100, 60, 400, "a"),
        cold("C1", 50, 110, 600, "a"),
        hot("H2", 300, 200, 500, "b"),
        cold("C2", 20, 20, 800, "b"),
        hot("steam", 350, 350, 500, "*"),
    ]
    expected = area(400, 10, 10) + area(200, 260, 240) + area(500, 280, 180) + area(300, 330, 330)
    site = pb.Site(streams=streams)
    assert target(restrict(site, isolate=True))[0] == approx(expected)
    assert target(site)[0] < expected / 2


def test_a_forbidden_pair_is_not_paired():
    streams = [hot("H1", 200, 200, 100), hot("H2", 120, 120, 100), cold("C1", 100, 100, 100), cold("C2", 20, 20, 100)]
    site = restrict(pb.Site(streams=streams), forbid=[("H1", "C1")])
    assert target(site) == approx((area(100, 20, 20) + area(100, 180, 180), 2))


@pytest.mark.parametrize("seed", range(10))
def test_no_heat_is_exchanged_closer_than_the_approach(seed):
    site = random_site(seed, 14, zones=("a", "b", "a/c", "d", "*"))
    site = restrict(site, links=[("a", "b"), ("b", "d")], forbid=[("H0", "C1"), ("H2", "C5")])
    plant = integrate(compile_site(site), Context()).balanced
    heat = plant.loads[plant.hot].sum()
    assert area(heat, 400, 400) < area_target(plant).area_m2 <= area(heat, 5, 5)
