"""A release's programs and files keep working. The record and examples/ here were made by commit 8e35529."""

import gzip
import json
from pathlib import Path

import pytest
from google.protobuf.json_format import ParseDict

from heatweave import read_site, reports
from heatweave import v1 as pb
from heatweave_engine import run
from tests.released.surface import commands, python_names

HERE = Path(__file__).parent
RECORD = json.loads(gzip.decompress((HERE / "1.0.0.json.gz").read_bytes()))
# Figures with one right value. Costs of loops and retrofits rest on areas, which have since been corrected.
SAME_FIGURES = {
    "target": lambda r: (r.hot_utility_kw, r.cold_utility_kw, r.operating_cost_per_year, r.penalty.heat_kw),
    "group": lambda r: (r.summary.objective, sum(match.load_kw for match in r.matches)),
    "envelope": lambda r: (r.summary.objective,),
    "belt": lambda r: (r.saving_kw,),
    "hld": lambda r: tuple(each.objective for each in r.solutions),
    "study": lambda r: tuple(case.operating_cost_per_year for case in r.comparison[:2]),
}


def test_every_python_name_takes_its_released_arguments():
    now = python_names()
    for name, released in RECORD["python"].items():
        assert name in now
        positional = [each.strip("=") for each in released if each[0] != "*"]
        bare = [each.strip("*=") for each in now[name]]
        assert {each.strip("*=") for each in released} <= set(bare), name
        assert [each.strip("=") for each in now[name][: len(positional)]] == positional, name
        assert {each for each in now[name] if each[-1] != "="} <= set(released), name


def test_every_command_takes_its_released_flags():
    now = commands()
    assert {name: set(flags) - set(now[name]) for name, flags in RECORD["commands"].items()} == {
        name: set() for name in RECORD["commands"]
    }


@pytest.mark.parametrize("name", RECORD["sites"])
def test_a_released_example_reads_as_the_same_site(name):
    assert read_site(HERE / "examples" / name) == ParseDict(RECORD["sites"][name], pb.Site())


def assert_released_tables_and_figures(job, result, site):
    for name, keys in job["tables"].items():
        assert all(set(keys) <= row.keys() for row in reports.rows(result, name, site)[:1]), name
    assert set(job["figures"]) <= set(reports.figures(result, site))


@pytest.mark.parametrize("method", RECORD["jobs"])
def test_a_released_result_is_still_reported_in_full(method, tmp_path):
    job = RECORD["jobs"][method]
    result, site = ParseDict(job["result"], pb.Result()), read_site(HERE / "examples" / job["file"])
    assert set(job["tables"]) <= set(reports.tables(result, site))
    assert_released_tables_and_figures(job, result, site)
    for name in ("report.html", "report.xlsx"):
        reports.write_report(result, tmp_path / name)


@pytest.mark.parametrize("method", SAME_FIGURES)
def test_a_released_request_gets_the_same_answer(method):
    job = RECORD["jobs"][method]
    site = read_site(HERE / "examples" / job["file"])
    result = run(pb.JobRequest(site=site, options={"threads": 1}, **{method: job["request"]}))
    released = getattr(ParseDict(job["result"], pb.Result()), method)
    assert SAME_FIGURES[method](getattr(result, method)) == pytest.approx(SAME_FIGURES[method](released), rel=1e-5)
    assert_released_tables_and_figures(job, result, site)
