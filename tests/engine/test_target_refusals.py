"""A wrong figure in a target or a grouping is refused, and so is the answer of a faulty engine."""

import numpy as np
import pytest

from heatweave import v1 as pb
from heatweave.errors import SolveError
from heatweave_engine.methods.group import method as group
from heatweave_engine.methods.target import method as target
from heatweave_engine.site import relation
from tests.corrupt import unchecked
from tests.sites import SANGI_BANS, answer, case, hot, random_site, restrict

# These are the entry's, or repeat the request.
NOT_CLAIMS = {"summary.elapsed_s", "cycle.options.max_stores", "cycle.options.cost_per_m3"}


def slipping_through(monkeypatch, module, name, site, **fields):
    """The kinds of figure that the method's own check, with its own evidence, lets through when wrong."""
    check, calls = getattr(module, name), []
    monkeypatch.setattr(module, name, lambda *arguments: calls.append(arguments))
    answer(name.removeprefix("check_").removesuffix("s"), site, **fields)
    ((site, result, *evidence),) = calls
    return unchecked(result, lambda wrong: check(site, wrong, *evidence), each_kind=1) - NOT_CLAIMS


def zoned_site():
    site = restrict(case("order-a.csv"), links=["AB", "BC"])
    site.streams.append(hot("flue", 300, 40, 260, "A", soft=True))
    site.utilities[0].co2_kg_per_kwh = 0.2
    return site


def seasons(site):
    site.periods.add(name="summer", hours_per_year=5000)
    site.periods.add(name="winter", hours_per_year=3000, streams=[{"name": site.streams[1].name, "load_kw": 900}])
    return site


def short_of_steam():
    site = case("order-a.csv")
    site.utilities[0].max_load_kw = 10
    return site


@pytest.mark.parametrize(
    "build",
    [zoned_site, lambda: seasons(zoned_site()), lambda: seasons(case("paper-mill.yaml")), lambda: case("batch.yaml")],
    ids=["steady", "periods", "periods with units", "batch"],
)
def test_every_figure_of_a_target(build, monkeypatch):
    assert slipping_through(monkeypatch, target, "check_target", build(), ranking_size=1) == set()


@pytest.mark.parametrize("zones", [1, 12], ids=["one zone holds all", "too many curves for one pass"])
def test_every_figure_of_a_zone(zones, monkeypatch):
    site = random_site(3, streams=20 * zones)
    for number, stream in enumerate(site.streams):
        stream.zone = f"zone {number % zones}"
    assert slipping_through(monkeypatch, target, "check_target", site) == set()


def test_every_figure_of_an_unserved_duty(monkeypatch):
    assert slipping_through(monkeypatch, target, "check_target", short_of_steam()) == set()


def test_every_figure_of_the_parallel_split(monkeypatch):
    site = restrict(case("ring.csv"), links=["12", "24", "34", "13"])
    assert slipping_through(monkeypatch, target, "check_target", site, split=pb.SPLIT_PARALLEL, ranking_size=0) == set()


def test_every_figure_of_a_grouping(monkeypatch):
    site = restrict(case("forbidden-matches.csv"), forbid=SANGI_BANS)
    assert slipping_through(monkeypatch, group, "check_groups", site) == set()


@pytest.mark.parametrize("method", ["target", "group"])
def test_an_engine_that_forgets_the_zones_is_refused(method, monkeypatch):
    monkeypatch.setattr(relation, "zone_adjacency", lambda zones, _: np.ones((len(zones), len(zones)), dtype=bool))
    with pytest.raises(SolveError, match="failed its verification"):
        answer(method, restrict(case("paper-mill.yaml"), isolate=True))


@pytest.mark.parametrize("seconds", [0.001, 0.1, 0.3])
@pytest.mark.parametrize("changing", [False, True])
def test_no_false_proof_when_time_is_short(seconds, changing):
    # Chen, Grossmann and Miller (2015) give 22.46 an hour.
    site = case("two-steam-levels.csv")
    site.periods.extend([pb.Period(name="all", hours_per_year=8760)] * changing)
    summary = answer("target", site, {"time_limit_s": seconds}).summary
    assert summary.bound <= 22.46 * 8760 * (1 + 1e-6)
    assert summary.termination != pb.TERMINATION_OPTIMAL or summary.objective == pytest.approx(22.46 * 8760)
