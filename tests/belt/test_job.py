"""Bad requests, warnings, limits, progress, and the check that guards every answer."""

import threading

import pytest

from heatweave import v1 as pb
from heatweave._checks import check_request
from heatweave.errors import InvalidInputError
from heatweave_engine import run
from tests.belt import outside
from tests.sites import answer, case, cold, hot, random_site, restrict

SITE = pb.Site(
    streams=[cold("a", 20, 90, 100, "north/x"), hot("b", 200, 150, 80, "south"), hot("c", 200, 150, 80, "east")]
)


@pytest.mark.parametrize(
    ("fields", "field", "words"),
    [
        ({"order": ["north", "suoth"]}, "belt.order[1]", "did you mean 'south'"),
        ({"order": ["north", " north/"]}, "belt.order[1]", "twice"),
        ({"order": ["north/x", "south"]}, "belt.order[0]", "part of the plant 'north'"),
        ({"order": ["*", "south"]}, "belt.order[0]", "not a top-level zone"),
        ({"order": ["north"]}, "belt.order", "from 2"),
        ({"min_bypass_kw_per_k": -1}, "belt.min_bypass_kw_per_k", "from 0"),
        ({"dt_cont_k": float("nan")}, "belt.dt_cont_k", ""),
    ],
)
def test_a_bad_request_is_refused_by_field(fields, field, words):
    with pytest.raises(InvalidInputError) as error:
        check_request(pb.JobRequest(site=SITE, belt=fields))
    assert [(fault.field, words in fault.description) for fault in error.value.faults] == [(field, True)]


def test_a_site_without_two_plants_is_refused():
    with pytest.raises(InvalidInputError, match="two top-level zones"):
        answer("belt", random_site(0))


def test_what_the_belt_leaves_out_is_named():
    site = restrict(SITE, links=[("north/x", "south")])
    site.streams.append(hot("flue", 300, 200, 500, "*"))
    result = answer("belt", site, order=["north", "south"])
    assert result.saving_kw == pytest.approx(80)
    warnings = " ".join(result.summary.warnings)
    assert all(words in warnings for words in ("'east'", "'flue'", "links between plants"))


def test_cancelling_keeps_the_best_belt_so_far():
    site, cancel, seen = random_site(3, 60, tuple("ABCDEF")), threading.Event(), []

    def on_event(event):
        if event.progress.best:
            seen.append(event.progress)
            cancel.set()

    result = run(pb.JobRequest(site=site, belt={}), on_event, cancel).belt
    outside.check(site, result)
    assert (result.summary.termination, result.summary.limit) == (pb.TERMINATION_FEASIBLE, pb.LIMIT_CANCELLED)
    assert 0 < seen[0].best == result.saving_kw < seen[0].bound


def test_with_no_time_the_idle_belt_is_the_answer():
    result = answer("belt", case("three-plants.csv"), pb.SolveOptions(time_limit_s=1e-6), order=list("ABC"))
    assert (result.summary.termination, result.summary.limit) == (pb.TERMINATION_FEASIBLE, pb.LIMIT_TIME)
    assert (result.saving_kw, result.summary.bound) == (0, pytest.approx(281.83))
