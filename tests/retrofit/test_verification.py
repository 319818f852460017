"""Every kind of figure in a plan or a solution is refused when it is wrong, and so is work that may not be done."""

from copy import copy
from functools import cache, partial

import pytest

from heatweave import SolveError
from heatweave import v1 as pb
from heatweave_engine.context import Context
from heatweave_engine.methods.retrofit.baseline import Baseline
from heatweave_engine.verify.retrofit import check_baseline, check_plan, check_ranking, check_solution
from tests.corrupt import unchecked
from tests.retrofit.plants import exchanger, pair, retrofit, unrecovered
from tests.retrofit.test_enumeration import small_plant


@cache
def solved(periods):
    site = unrecovered() if periods else small_plant(0, splits=True)
    site.utilities[0].co2_kg_per_kwh = 0.2
    if periods:
        site.periods.add(name="summer", hours_per_year=6000)
        site.periods.add(name="winter", hours_per_year=2000, streams=[{"name": "C", "load_kw": 1250}])
    return retrofit(site, max_changes=2), evidence(site)


def evidence(site):
    baseline = Baseline(site, Context())
    return site, baseline.exchangers, baseline.periods


@pytest.mark.parametrize("periods", [False, True])
def test_every_figure_is_checked(periods):
    result, given = solved(periods)
    passed = unchecked(result.plans[-1], partial(check_plan, *given))
    passed |= unchecked(result.solutions[0], partial(check_solution, *given))
    # Places are labels, which may change as long as the order stays. Full-load hours belong to a year's system alone.
    assert {kind for kind in passed if not kind.endswith(("position", "branch", "full_load_hours_per_year"))} == set()


def test_areas_divided_by_ten_are_refused():
    result, given = solved(False)
    wrong = copy(result.solutions[0])
    for one in (*wrong.exchangers, *wrong.matches):
        one.area_m2 /= 10
    with pytest.raises(SolveError, match="area is not what its duty needs"):
        check_solution(*given, wrong)


def test_a_wrong_cost_as_it_stands_is_refused():
    _, (site, existing, (before,)) = solved(False)
    passed = unchecked(before, lambda period: check_baseline(site, existing, [period]))
    assert not {kind for kind in passed if kind.endswith(("load_kw", "factor")) or kind.startswith("utilities.totals")}


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"movable": False}, "moved that may not be"),
        ({"kind": "air cooler"}, "outside its kind"),
        ({"area_m2": 80}, "area"),
    ],
)
def test_reuse_that_the_site_does_not_allow_is_refused(change, complaint):
    site = pair(exchanger("cooler", "H", "water", 100))
    solution = retrofit(site).solutions[0]
    site.exchangers[0].MergeFrom(pb.Exchanger(**change))
    solution.exchangers[0].kind = site.exchangers[0].kind
    with pytest.raises(SolveError, match=complaint):
        check_solution(*evidence(site), solution)


def test_an_unpaid_change_of_order_is_refused():
    result, (site, existing, before) = solved(False)
    swapped = [copy(one) for one in existing]
    swapped[0].cold_position = 3
    with pytest.raises(SolveError, match="changes its place unpaid"):
        check_plan(site, swapped, before, result.plans[0])


@pytest.mark.parametrize("limit", [{"max_changes": 1}, {"budget": 1}, {"max_payback_years": 1e-3}])
def test_plans_beyond_a_limit_or_out_of_rank_are_refused(limit):
    plans = solved(False)[0].plans
    for request, listed in ((pb.RetrofitRequest(**limit), plans), (pb.RetrofitRequest(), plans[::-1])):
        with pytest.raises(SolveError):
            check_ranking(request, listed)
