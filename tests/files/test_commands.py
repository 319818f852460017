"""`heatweave init` and `heatweave check`."""

import json

import pytest
from click.testing import CliRunner

from heatweave_cli.main import main
from tests.files.helpers import read


def run(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def test_the_templates_are_one_site(tmp_path):
    sites = []
    for suffix in ("yaml", "xlsx", "csv"):
        assert run("init", tmp_path / f"site.{suffix}").exit_code == 0
        site, warned = read(tmp_path / f"site.{suffix}")
        sites.append(site)
        assert not warned
    assert sites[0] == sites[1]
    assert (sites[2].streams, sites[2].utilities) == (sites[0].streams, sites[0].utilities)


def test_the_commented_parts_of_the_template_are_sound(tmp_path):
    path = tmp_path / "site.yaml"
    run("init", path)
    path.write_text(path.read_text().replace("\n#  ", "\n  ").replace("\n\n#", "\n").replace("stream_table", "#"))
    shown = run("check", path)
    assert shown.exit_code == 0, shown.output
    for words in ("2 hot streams (3,400.0 kW)", "segment 2", "t_condenser_c 120", "Links", "Forbidden", "E1", "gas"):
        assert words in shown.stdout


@pytest.mark.parametrize("name", ["site.csv", "site.docx", "none/site.csv"])
def test_init_refuses(file, tmp_path, name):
    mine = file("mine")
    assert run("init", tmp_path / name).exit_code == 2
    assert mine.read_text() == "mine"


def test_check_prints_a_site_file(file):
    path = file("name,Ts,Tt,Q\nH,90,0,1\nH,90,60,1\n")
    shown = run("check", "--json", path)
    assert json.loads(shown.stdout)["streams"][0]["t_out_c"] == 0
    assert "Warning: site.csv row 2" in shown.stderr
    assert read(file(shown.stdout, "site.json"))[0] == read(path)[0]


def test_check_names_faults_and_warnings_together(file):
    shown = run("check", file("name,Ts,Tt,Dutty\nH,90,60,1\n"))
    assert shown.exit_code == 2
    assert "not read: 'Dutty'" in shown.stderr and "Error: site.csv row 2" in shown.stderr


def test_check_states_the_approach_and_the_units(file):
    assumed = run("check", file("name,Ts (°F),Tt (°F),Teho\nH,90,60,1\n"), "--column", "Teho=heat_load").stdout
    assert "Approach: 10 K, assumed." in assumed
    assert "Units given: temperature in °F." in assumed and "Units assumed: load in kW." in assumed
    assert "Approach: 20 K, given." in run("check", file("dTmin,20\nname,Ts,Tt,Q\nH,90,60,1\n")).stdout


def test_check_warns_of_an_exchanger_that_cannot_carry_its_duty(file):
    streams = "streams: [{name: H, t_in: 100, t_out: 40, cp: 10}, {name: C, t_in: 60, t_out: 120, cp: 10}]\n"
    path = file(streams + "exchangers: [{name: E1, hot: H, cold: C, area: 80, load: 600}]\n", "site.yaml")
    assert "'E1' cannot carry its stated 600 kW" in run("check", path).stderr
