"""The checks of heat flows refuse answers that are wrong."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from heatweave import v1 as pb
from heatweave.errors import SolveError
from heatweave_engine.thermo.flow import max_flow
from heatweave_engine.verify.heat import check_served, check_transfers, least_needs
from heatweave_engine.verify.streams import process_streams
from tests.engine import reference
from tests.engine.test_soft import soft_site
from tests.sites import cold, hot, restrict, utility

# In shifted temperatures each hot stream lies just over the cold one after it: two intervals, cut at 100 °C.
SITE = pb.Site(
    streams=[hot("H1", 205, 155, 10), cold("C1", 95, 145, 10), hot("H2", 105, 55, 1e-3), cold("C2", 15, 45, 1e-3)]
)
RIGHT = [(0, 1, 0, 10.0), (2, 3, 1, 1e-3)]


def check(site, rows, cuts=(200, 100, 20)):
    transfers = tuple(map(np.array, zip(*rows, strict=True)))
    check_transfers(site, process_streams(site), np.array(cuts), np.zeros(len(cuts), dtype=bool), transfers)


def test_a_right_network_passes_and_a_forbidden_one_does_not():
    check(SITE, RIGHT)
    with pytest.raises(SolveError, match="restriction"):
        check(restrict(SITE, forbid=[("H1", "C1")]), RIGHT)


@pytest.mark.parametrize(
    ("rows", "complaint"),
    [
        ([(0, 1, 0, 10 - 1e-3), (0, 3, 1, 1e-3), (2, 1, 0, 1e-3)], "at that temperature"),
        ([(0, 1, 0, 10.0), (2, 3, 1, 0.999e-3 - 1e-7)], "not fully cooled"),
        ([(0, 1, 1, 10.0), (2, 3, 1, 1e-3)], "too much heat"),
        ([(0, 1, 0, np.nan), (2, 3, 1, 1e-3)], "negative"),
    ],
)
def test_wrong_networks(rows, complaint):
    with pytest.raises(SolveError, match=complaint):
        check(SITE, rows)


def test_intervals_that_hide_a_pinch():
    with pytest.raises(SolveError, match="too coarse"):
        check(SITE, [(0, 1, 0, 10.0), (2, 3, 0, 1e-3)], cuts=(200, 20))


def test_a_soft_stream_may_be_left_unfinished():
    site = pb.Site(streams=[*SITE.streams, hot("flue", 150, 30, 99, soft=True)])
    check(site, RIGHT)
    site.streams[-1].soft = False
    with pytest.raises(SolveError):
        check(site, RIGHT)


@pytest.mark.parametrize("seed", range(24))
def test_least_needs_agree_with_a_pair_by_pair_model(seed):
    site = soft_site(seed)
    needs = least_needs(site, process_streams(site), max_flow)
    assert needs[:2] == approx((reference.hot_utility(site), reference.cold_utility(site)), abs=1e-5)


def test_a_nearly_isothermal_stream_is_cut_exactly():
    streams = [hot("H", 300.0000002, 300, 1e6), cold("C", 290.0000001, 290.0000001, 1e6), hot("L", 200, 100, 1)]
    site = pb.Site(streams=streams)
    assert least_needs(site, process_streams(site), max_flow)[:2] == approx((5e5, 5e5 + 1), rel=1e-12)


@pytest.mark.parametrize(
    ("faulty", "complaint"),
    [
        (lambda supply, demand, allowed, _: max_flow(supply, demand, allowed | True), "restriction"),
        (lambda supply, demand, allowed, _: max_flow(supply, demand, allowed & False), "maximum"),
        (lambda supply, demand, allowed, _: max_flow(supply * 9, demand, allowed), "does not have"),
        (lambda *problem: replace(max_flow(*problem), cold_cut=np.zeros(2, dtype=int)), "maximum"),
    ],
)
def test_the_flow_that_is_lent_is_not_trusted(faulty, complaint):
    site = pb.Site(streams=[hot("H", 200, 100, 10, "a"), cold("A", 20, 50, 30, "a"), cold("B", 60, 90, 9, "b")])
    site = restrict(site, isolate=True)
    with pytest.raises(SolveError, match=complaint):
        least_needs(site, process_streams(site), faulty)


@pytest.mark.parametrize(("low_kw", "high_kw", "serves"), [(20, 80, True), (21, 79, False), (20, 81, False)])
def test_utilities_serve_only_at_the_right_loads(low_kw, high_kw, serves):
    # Steam at 130 °C reaches the first 20 K of the stream.
    site = pb.Site(streams=[cold("C", 100, 200, 100)], utilities=[utility("LP", "hot", 130), utility("HP", "hot", 250)])
    units = [pb.UnitResult(name="LP", factor=low_kw), pb.UnitResult(name="HP", factor=high_kw)]
    if serves:
        check_served(site, units, max_flow)
    else:
        with pytest.raises(SolveError, match="cannot give"):
            check_served(site, units, max_flow)
