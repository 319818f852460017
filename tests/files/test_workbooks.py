"""Workbooks in every format, as one stream table and as a whole site."""

from pathlib import Path

import pytest
import xlsxwriter

from heatweave import v1 as pb
from tests.files.helpers import read, refusal, write_ods, write_xlsb, write_xlsx

TABLE = [["name", "zone", "t_in", "t_out", "heat_load"], ["H", 1, 150, 60, 900.5], ["C", "Zone B", 20, 90, 700]]
STREAMS = [
    pb.Stream(name="H", zone="1", t_in_c=150, t_out_c=60, load_kw=900.5),
    pb.Stream(name="C", zone="Zone B", t_in_c=20, t_out_c=90, load_kw=700),
]


@pytest.mark.parametrize("write", [write_xlsx, write_xlsb, write_ods])
def test_a_whole_site(tmp_path, write):
    sheets = {
        "Settings": [["setting", "value", "unit"], ["ΔTmin", 18, "°F"], ["isolate zones", "yes"], ["install", 500]],
        "Streams": TABLE,
        "Utilities": [["name", "type", "t_in", "price (€/MWh)"], ["steam", "hot", 200, 40]],
        "Zones": [["zone"], ["Zone A"]],
        "Restrictions": [
            ["Zone A", "Zone B"],
            [1, "Zone A"],
            ["Zone A", "Zone B"],
            ["Hot stream", "Cold stream"],
            ["H", "C"],
        ],
        "Existing exchangers": [
            ["Tag", "Hot", "Cold", "Area (ft²)", "Duty (MW)", "Movable"],
            ["E1", "steam", "C", 1000, 0.7, "no"],
        ],
        "Notes": [["anything"]],
    }
    path = write(tmp_path / f"site.{write.__name__[6:]}", sheets)
    assert read(path, columns={"heat_load": "heat_load (kW)"}) == (  # since the exchangers' duties are in MW
        pb.Site(
            dt_min_k=10,
            streams=STREAMS,
            utilities=[pb.Utility(name="steam", type=1, t_in_c=200, price_per_kwh=0.04)],
            zones=["Zone A"],
            restrictions=pb.Restrictions(
                isolate_zones=True,
                links=[{"zone_a": "1", "zone_b": "Zone A"}, {"zone_a": "Zone A", "zone_b": "Zone B"}],
                forbidden=[{"hot": "H", "cold": "C"}],
            ),
            exchangers=[pb.Exchanger(name="E1", hot="steam", cold="C", area_m2=92.90304, load_kw=700, movable=False)],
            economics={"currency": "€"},
            retrofit_costs={"install": 500},
        ),
        "",
    )


def test_xls():
    """The file holds TABLE."""
    assert read(Path(__file__).with_name("table.xls")) == (pb.Site(streams=STREAMS), "")


def test_a_lone_table_is_found_on_any_sheet(tmp_path):
    sheets = {"Cover": [["Mill"]], "Tabelle2": [[], [], *(["", *row] for row in TABLE)], "Utilities": [["x"]]}
    site, warned = read(write_xlsx(tmp_path / "site.xlsx", sheets, hidden=["Utilities"]))
    assert site == pb.Site(streams=STREAMS)
    assert "'Cover', 'Utilities'" in warned


def test_openpinch_layout(tmp_path):
    sheets = {
        "Stream Data": [
            ["Process Zone", "Stream", "TS", "TT", "ΔH", "HTC"],
            ["", "", "°C", "°C", "kW", "kW/m2/°C"],
            ["A", "H", 90, 60, 5, 1],
        ],
        "Utility Data": [
            ["Utility", "Type", "Ts", "Tt", "Price"],
            ["", "", "°C", "°C", "$/MWh"],
            ["HW", "Both", 80, 70, 30],
        ],
        "Options": [["### General parameters ###", "Value (blank = default value)"], ["DT_CONT", 3], ["T_ENV"]],
    }
    site, warned = read(write_xlsx(tmp_path / "site.xlsx", sheets))
    assert list(site.utilities) == [pb.Utility(name="HW", type=3, t_in_c=80, t_out_c=70, price_per_kwh=0.03)]
    assert (site.streams[0].zone, site.dt_min_k, warned) == ("A", 6, "")


@pytest.mark.parametrize(
    ("sheets", "words"),
    [
        ({"Summer": TABLE, "Winter": TABLE}, "several sheets hold stream tables"),
        ({"Streams": TABLE, "Forbidden": [["hot", "cold"], ["H", "C1"]]}, "sheet 'Forbidden' row 2, cold (cell B2)"),
        ({"Streams": TABLE, "Forbidden": [["H", "C"]]}, "no header"),
        ({"Streams": TABLE, "Restrictions": [["type", "hot", "cold"], ["required", "H", "C"]]}, "cell A2"),
        ({"Streams": TABLE, "Settings": [["dt_mni", 5]]}, "did you mean 'dt_min_k'"),
        ({"Streams": TABLE, "Settings": [["dt_min", -5]]}, "sheet 'Settings' row 1, dt_min (cell B1)"),
        ({"Streams": TABLE, "Exchangers": [["name", "hot", "cold", "area"], ["E1", "H", "X", 5]]}, "cell C2"),
    ],
)
def test_refusals(tmp_path, sheets, words):
    assert words in refusal(write_xlsx(tmp_path / "site.xlsx", sheets))


def test_errors_dates_and_unworked_formulas_are_not_taken_for_empty_cells(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "site.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(1, 1, ["t_in", "t_out", "cp", "dt_cont"])
        for row in range(2, 7):
            sheet.write_row(row, 1, [150, 60, 1])
        sheet.write_formula("E3", "=1/0", None, "#DIV/0!")
        sheet.write_formula("E4", "=1+1", None, "")
        sheet.write_number("E5", 45000, book.add_format({"num_format": "dd.mm.yyyy"}))
        sheet.write_boolean("E6", True)
        sheet.write_formula("E7", "=1+1", None, 2)
    message = refusal(tmp_path / "site.xlsx")
    assert [line.split("(cell ")[1][:2] for line in message.splitlines()] == ["E3", "E4", "E5", "E6"]
    assert "#DIV/0!" in message


def test_a_site_file_overrides_its_workbook(tmp_path, file):
    write_xlsx(tmp_path / "table.xlsx", {"Streams": TABLE, "Settings": [["dt_min", 5], ["currency", "EUR"]]})
    site, warned = read(file("stream_table: table.xlsx\ndt_min_k: 20\n", "site.yaml"))
    assert (site.dt_min_k, site.economics.currency) == (20, "EUR")
    assert "already given" in warned


def test_damaged_workbooks(tmp_path, file):
    whole = write_xlsx(tmp_path / "site.xlsx", {"Streams": TABLE}).read_bytes()
    for content in (whole[:2000], b"plain text", b"\xd0\xcf\x11\xe0" + bytes(600)):
        assert "damaged" in refusal(file(content, "site.xlsx"))
