"""The checks refuse answers that are wrong."""

from dataclasses import replace

import numpy as np
import pytest

from heatweave import v1 as pb
from heatweave.errors import SolveError
from heatweave_engine.site.plant import compile_site
from heatweave_engine.thermo import certificates
from heatweave_engine.thermo.cascade import cascade
from heatweave_engine.thermo.flow import Transfers, max_flow
from heatweave_engine.thermo.grid import Grid
from tests.sites import cold, hot, restrict

# In shifted temperatures each hot stream lies just over the cold one after it: two intervals, cut at 100 °C.
SITE = pb.Site(
    streams=[hot("H1", 205, 155, 10), cold("C1", 95, 145, 10), hot("H2", 105, 55, 1e-3), cold("C2", 15, 45, 1e-3)]
)


def check(site, *rows):
    plant = compile_site(site)
    certificates.network(plant, Grid.inlets(plant), Transfers(*map(np.array, zip(*rows, strict=True))))


def test_a_right_network_passes_and_a_forbidden_one_does_not():
    check(SITE, (0, 1, 0, 10.0), (2, 3, 1, 1e-3))
    with pytest.raises(SolveError, match="restriction"):
        check(restrict(SITE, forbid=[("H1", "C1")]), (0, 1, 0, 10.0), (2, 3, 1, 1e-3))


@pytest.mark.parametrize(
    ("rows", "complaint"),
    [
        ([(0, 1, 0, 10 - 1e-3), (0, 3, 1, 1e-3), (2, 1, 0, 1e-3)], "at that temperature"),
        ([(0, 1, 0, 10.0), (2, 3, 1, 0.999e-3)], "not fully cooled"),
        ([(0, 1, 1, 10.0), (2, 3, 1, 1e-3)], "too much heat"),
        ([(0, 1, 0, np.nan), (2, 3, 1, 1e-3)], "negative"),
    ],
)
def test_wrong_networks(rows, complaint):
    with pytest.raises(SolveError, match=complaint):
        check(SITE, *rows)


def test_a_cascade_with_too_much_utility():
    plant = compile_site(SITE)
    table = cascade(plant)
    with pytest.raises(SolveError, match="least utility"):
        certificates.cascade(plant, replace(table, passing=table.passing + 1))


def test_a_flow_that_is_not_the_maximum():
    heat, allowed = np.ones((2, 1)), np.ones((2, 2), dtype=bool)
    short = max_flow(heat, heat, np.array([[True, False], [False, False]]))
    with pytest.raises(SolveError, match="maximum"):
        certificates.maximum_flow(heat, heat, allowed, short)
