"""YAML and JSON sites, and OpenPinch's JSON."""

import json

import pytest
from google.protobuf.json_format import MessageToJson

from heatweave import v1 as pb
from tests.files.helpers import read, refusal

STREAMS = """\
streams:
  - {name: H, zone: a, t_in_c: 150, t_out_c: 60, load_kw: 900}
  - {name: C, zone: b, t_in_c: 20, t_out_c: 90, load_kw: 700}
"""


def test_values_stay_text_until_their_field_is_known(file):
    text = "streams:\n  - {name: 010, zone: NO, type: hot, t_in: 1e2, t_out: 060, heat_load: 1.2 MW, dt_cont: 0}\n"
    stream = pb.Stream(name="010", zone="NO", type=1, t_in_c=100, t_out_c=60, load_kw=1200, dt_cont_k=0)
    assert read(file(text, "site.yaml")) == (pb.Site(streams=[stream]), "")


def test_anchors_pairs_and_kinds_without_parameters(file):
    text = (
        "streams:\n  - &h {name: H, zone: a, t_in_c: 150, t_out_c: 60, cp: 9}\n"
        "  - {<<: *h, name: C, zone: b, t_in_c: 20}\n"
        "units:\n  - name: water\n    cooling_water:\n"
        "restrictions: {links: [[a, b]], forbidden: [[H, C]]}\n"
    )
    site, _ = read(file(text, "site.yml"))
    assert site.streams[1] == pb.Stream(name="C", zone="b", t_in_c=20, t_out_c=60, cp_kw_per_k=9)
    assert site.units[0].WhichOneof("kind") == "cooling_water"
    assert site.restrictions == pb.Restrictions(
        links=[{"zone_a": "a", "zone_b": "b"}], forbidden=[{"hot": "H", "cold": "C"}]
    )


@pytest.mark.parametrize("proto_names", [True, False])
def test_protobuf_json_reads_back(file, proto_names):
    extras = (
        "utilities: [{name: LP, type: both, t_in_c: 120, price_per_kwh: 1e-7}]\nzones: [spare]\n"
        "units: [{name: S, steam_network: {levels: [{pressure_bar: 7.125}]}}]\n"
        "exchangers: [{name: E, hot: H, cold: C, area_m2: 5, movable: no}]\n"
    )
    site, _ = read(file(STREAMS + extras, "site.yaml"))
    text = MessageToJson(site, preserving_proto_field_name=proto_names, always_print_fields_with_no_presence=True)
    assert read(file(text, "site.json")) == (site, "")


def test_a_stream_table_is_pulled_in(file):
    file("name,t_in,t_out,cp\nT,20,60,1\n", "more.csv")
    text = STREAMS + "stream_table: more.csv\nrestrictions: {forbidden: [{hot: H, cold: T}]}\n"
    site, _ = read(file(text, "site.yaml"))
    assert ([stream.name for stream in site.streams], site.stream_table) == (["H", "C", "T"], "")
    file("name,t_in,t_out,cp\nT,-280,60,1\n", "more.csv")
    assert "more.csv row 2, t_in (cell B2)" in refusal(file(text, "site.yaml"))


@pytest.mark.parametrize(
    ("tail", "words"),
    [
        ("restrictons: {}", ["line 4", "did you mean 'restrictions'"]),
        ("  - {name: X, t_in_c: 9, t_out_c: 1, heat_laod: 3}", ["line 4", "did you mean 'heat_load'"]),
        (
            "  - name: X\n    t_in_c: 9\n    t_out_c: -300\n    cp: 1",
            ["line 6, streams[2].t_out_c", "'X'", "absolute zero"],
        ),
        ("  - {name: X, t_in_c: 9, t_in: 8, t_out_c: 1, cp: 3}", ["either 't_in_c' or 't_in'"]),
        ("  - {name: X, type: hot utility, t_in_c: 9, t_out_c: 1, cp: 3}", ["under `utilities`"]),
        ("isolate_zones: true", ["belongs under `restrictions`"]),
        ("restrictions: {isolate_zones: maybe}", ["neither yes nor no"]),
        ("restrictions:\n  forbidden:\n    - {hot: H, cold: C1}", ["line 6", "C1"]),
        ("dt_min_k: 1,500", ["line 4", "ambiguous"]),
        ("dt_min_k: .nan", ["line 4", "not a finite number"]),
        ("dt_min_k: [1]", ["single value"]),
        ("zones: a", ["expected a list"]),
        ("units: [{name: U, cooling_water: {}, boiler: {}}]", ["either 'cooling_water' or 'boiler'"]),
        ("streams: []", ["line 4", "given twice"]),
        ("---\nname: other", ["second document"]),
        ("economics:\n\tcurrency: EUR", ["line 5", "tabs"]),
        ("name: !!python/object/apply:os.getcwd []", ["single value"]),
        ("stream_table: site.yaml", ["not another site file"]),
        ("stream_table: none.csv", ["none.csv", "cannot be read"]),
    ],
)
def test_refusals_name_the_line(file, tail, words):
    message = refusal(file(STREAMS + tail + "\n", "site.yaml"))
    assert all(word in message for word in words), message


def test_json_refusals(file):
    assert "line 2, column 1" in refusal(file('{"streams":\n}', "site.json"))
    assert "given twice" in refusal(file('{"streams": [], "streams": []}', "site.json"))
    assert "`streams`" in refusal(file("[1]", "site.json"))


def quantity(value, unit):
    return {"value": value, "unit": unit}


OPENPINCH = {
    "streams": [
        {
            "zone": "A",
            "name": "F",
            "t_supply": quantity(423.15, "K"),
            "t_target": quantity(60, "degC"),
            "heat_flow": quantity(1.125, "MW"),
            "dt_cont": quantity(2.5, "degC"),
            "htc": quantity(None, "kW/m^2/degC"),
        },
        {"zone": "A", "name": "off", "t_supply": 20, "t_target": 60, "heat_flow": 5, "active": False},
        {
            "zone": "B",
            "name": "Total feed",
            "segments": [
                {"t_supply": 20, "t_target": 60, "heat_flow": 5},
                {"t_supply": 60, "t_target": 61, "heat_flow": 50},
            ],
        },
    ],
    "utilities": [
        {"name": "LPS", "type": "Both", "t_supply": 140, "t_target": quantity(None, "degC"), "price": 30},
        {
            "name": "CW",
            "type": "Cold",
            "t_supply": 20,
            "t_target": 10,
            "heat_flow": None,
            "price": quantity(2, "$/MWh"),
        },
    ],
    "options": {"DT_CONT": 4, "DO_AREA_TARGETING": True},
    "restrictions": {"isolate_zones": True},
}


def test_openpinch(file):
    site, warned = read(file(json.dumps(OPENPINCH), "site.json"))
    assert site.streams[0] == pb.Stream(name="F", zone="A", t_in_c=150, t_out_c=60, load_kw=1125, dt_cont_k=2.5)
    assert [[part.load_kw for part in stream.segments] for stream in site.streams] == [[], [5, 50]]
    assert list(site.utilities) == [
        pb.Utility(name="LPS", type=pb.UTILITY_TYPE_BOTH, t_in_c=140, price_per_kwh=0.03),
        pb.Utility(name="CW", type=pb.UTILITY_TYPE_COLD, t_in_c=10, t_out_c=20, price_per_kwh=0.002),
    ]
    assert site.dt_min_k == 8 and site.restrictions.isolate_zones
    assert "streams[1]: skipped" in warned and "per MWh" in warned and "DO_AREA_TARGETING" in warned


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("423.15", "-1", "streams[0].t_supply"),
        ('"value": 1.125', '"values": [1, 2]', "one period"),
        ('"options"', '"zone_tree": {"children": [{"dt_cont_multiplier": 2}]}, "options"', "dt_cont_multiplier"),
    ],
)
def test_openpinch_refusals(file, old, new, words):
    assert words in refusal(file(json.dumps(OPENPINCH).replace(old, new), "site.json"))
