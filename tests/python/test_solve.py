"""`heatweave.solve`, and results in a notebook. The figures are those of Becker and Maréchal (2012)."""

import _thread
import io
import shutil
import signal
import threading
from functools import partial

import nbformat
import pandas
import pytest
from nbclient import NotebookClient

import heatweave
from heatweave import reports
from tests.reports.jobs import STEAM
from tests.reports.jobs import site as awkward_site
from tests.sites import ROOT, random_site

MILL = ROOT / "examples/paper-mill.csv"
ROWS = [
    {"name": "H", "t_in": 150, "t_out": 50, "heat_load": 100},
    {"name": "C", "t_in": 50, "t_out": 150, "heat_load": 100},
]


@pytest.mark.parametrize(
    "source",
    [str, lambda path: path, lambda path: io.BytesIO(path.read_bytes()), pandas.read_csv, heatweave.read_site],
)
def test_every_kind_of_source_gives_the_same_answer(source):
    assert heatweave.solve(source(MILL), heatweave.TargetRequest()).target.hot_utility_kw == pytest.approx(
        6198.8, abs=0.1
    )


def test_the_result_states_its_basis_and_the_readers_warnings(tmp_path):
    (path := tmp_path / "north.csv").write_text("name,t_in,t_out,heat_load\nH,150,50,100\nidle,90,80,0\n")
    with pytest.warns(heatweave.SiteWarning, match="skipped"):
        result = heatweave.solve(path, heatweave.TargetRequest())
    assert any("skipped" in warning for warning in result.target.summary.warnings)
    basis = {row["item"]: row["value"] for row in reports.rows(result, "basis")}
    assert basis["File"].startswith("north.csv")
    assert "temperature in °C (assumed)" in basis["Units"]
    assert [basis[item] for item in ("Approach", "Hours", "Prices")] == [
        "10 K (assumed)",
        "8,760 a year (assumed)",
        "none given",
    ]
    assert basis["Computed by"] == f"heatweave {heatweave.__version__}"


def test_an_approach_that_changes_nothing_warns_and_can_be_made_to_hold():
    site = heatweave.read_site([row | {"dt_cont": 2} for row in ROWS])
    site.dt_min_k = 30
    with pytest.warns(heatweave.SiteWarning, match="changes no process stream"):
        result = heatweave.solve(site, heatweave.TargetRequest()).target
    assert (result.hot_utility_kw, len(result.summary.warnings)) == (pytest.approx(4), 1)
    site.override_dt_cont = True
    result = heatweave.solve(site, heatweave.TargetRequest()).target
    assert (result.hot_utility_kw, result.summary.warnings) == (pytest.approx(30), [])
    assert site.streams[0].dt_cont_k == 2


def test_events_come_numbered_in_the_callers_thread_and_end_with_the_result():
    events, threads = [], set()

    def take(event):
        events.append(event)
        threads.add(threading.get_ident())

    result = heatweave.solve(MILL, heatweave.HldRequest(alternatives=2), on_event=take)
    assert [event.sequence for event in events] == list(range(1, len(events) + 1))
    assert [event.alternative.rank for event in events if event.HasField("alternative")] == [1, 2]
    assert events[-1].result == result
    assert threads == {threading.get_ident()}


@pytest.mark.parametrize("how", ["cancel", "interrupt"])
def test_a_stopped_search_gives_its_best_and_says_so_first(how, request):
    # A test run in the background starts with Ctrl-C ignored.
    request.addfinalizer(
        partial(signal.signal, signal.SIGINT, signal.signal(signal.SIGINT, signal.default_int_handler))
    )
    cancel = threading.Event()

    def stop(event):
        if event.HasField("improvement") and not cancel.is_set():
            cancel.set() if how == "cancel" else _thread.interrupt_main()

    question = heatweave.HldRequest(alternatives=50)
    result = heatweave.solve(random_site(3, 40), question, time_limit_s=60, on_event=stop, cancel=cancel)
    assert result.hld.solutions
    assert reports.headline(result).startswith("The job was cancelled")


def test_bad_input_and_a_failing_callback_are_raised():
    with pytest.raises(heatweave.InvalidInputError, match="names no method"):
        heatweave.solve(ROWS)
    with pytest.raises(ZeroDivisionError):
        heatweave.solve(ROWS, heatweave.TargetRequest(), on_event=lambda event: 1 / 0)


def test_a_result_shows_its_answer_and_keeps_names_as_text():
    result = heatweave.solve(awkward_site(), heatweave.TargetRequest())
    for shown in (result._repr_html_(), result.target._repr_html_()):
        assert "Plotly.newPlot" in shown
        assert "&lt;img src=x" in shown
        assert STEAM not in shown
    assert heatweave.Result()._repr_html_() == "An empty result."


def test_the_example_notebook_goes_from_a_frame_to_a_report(tmp_path):
    shutil.copy(ROOT / "examples/first-study.ipynb", tmp_path)
    notebook = nbformat.read(tmp_path / "first-study.ipynb", as_version=4)
    NotebookClient(notebook, timeout=250, resources={"metadata": {"path": str(tmp_path)}}).execute()
    shown = [output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", ())]
    assert sum("application/vnd.plotly.v1+json" in each for each in shown) >= 2
    assert max(len(each.get("text/plain", "").splitlines()) for each in shown) < 40
    assert any("Energy targets" in each.get("text/html", "") for each in shown)
    assert "Exchanger network" in (tmp_path / "network.html").read_text(encoding="utf-8")
