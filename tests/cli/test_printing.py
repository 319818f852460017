"""Tables, JSON and users' text."""

import json
import math
import random
import re

import pytest
from google.protobuf.json_format import MessageToDict, Parse
from rich.cells import cell_len

from heatweave import Client
from heatweave import v1 as pb
from heatweave._protojson import to_json
from heatweave_cli import tables
from tests.cli.commands import MILL, heatweave
from tests.sites import cold, hot

NAMES = [
    "[bold red]H[/]",
    ":smile:",
    "\x1b[2J\x1b]0;title\x07",
    "\x9b31m\x7f",
    "two\r\nlines",
    "\u202egnorw",
    "蒸気 😀",
]
CONTROL = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202e]")


def fill(message, rng, depth=0):
    """Set about half of the fields, at random, whatever the message."""
    for field in message.DESCRIPTOR.fields:
        if rng.random() < 0.5:
            continue
        target = getattr(message, field.name)
        if field.message_type and field.message_type.GetOptions().map_entry:
            target[rng.choice(NAMES)] = rng.choice(NAMES)
            continue
        if field.message_type:
            for inner in [target.add()] if field.is_repeated else [target]:
                inner.SetInParent()
                if depth < 6:
                    fill(inner, rng, depth + 1)
            continue
        values = {
            field.TYPE_DOUBLE: [0.0, 1 / 3, -1e-7, 1e22, math.inf, -math.inf, math.nan],
            field.TYPE_STRING: ["", *NAMES],
            field.TYPE_BOOL: [False, True],
        }.get(field.type, [0, 1, 99])
        if field.is_repeated:
            target.extend(rng.choices(values, k=2))
        else:
            setattr(message, field.name, rng.choice(values))
    return message


@pytest.mark.parametrize("kind", [pb.Job, pb.Event, pb.Site, pb.Result, pb.StudyResult])
def test_json_is_what_the_protobuf_library_gives(kind):
    for seed in range(60):
        message = fill(kind(), random.Random(seed))
        text = to_json(message, indent=seed % 2)
        expected = MessageToDict(message, always_print_fields_with_no_presence=True, preserving_proto_field_name=True)
        assert json.loads(text) == expected
        assert text.isascii()
        assert not CONTROL.search(text)


def test_json_reads_back_as_the_result():
    assert Parse(heatweave("target", MILL, "--json").stdout, pb.TargetResult()).pinches_shifted_c == [104.5]


def test_details_add_tables():
    assert "Curve points" not in heatweave("target", MILL).stdout
    assert "Curve points" in heatweave("target", MILL, "--details").stdout


def test_names_stay_text(service, tmp_path):
    site = pb.Site(name="".join(NAMES), streams=[cold("C", 20, 90, 1000), *(hot(name, 150, 100, 10) for name in NAMES)])
    with Client(service.address) as client:
        job = client.submit(site, pb.GroupRequest())
    commands = [["wait", job.id, "--details"], ["show", job.id], ["list", "--limit", 1]]
    printed = [heatweave("jobs", *command, "--server", service.address).output for command in commands]
    for shown in ["[bold red]H[/]", ":smile:", r"\x1b[2J\x1b]0;title\x07", r"\x9b31m\x7f", r"two\r\nlines", "蒸気 😀"]:
        assert all(shown in each for each in printed)
    assert not CONTROL.search("".join(printed))
    assert not CONTROL.search(heatweave("group", tmp_path / NAMES[2], "--link", *NAMES[2:4], status=2).output)


@pytest.mark.parametrize("width", [40, 80, 132])
def test_a_table_fits_the_terminal_with_every_word_and_number_whole(width, monkeypatch, capsys):
    monkeypatch.setattr(tables, "_room", lambda: width)
    for seed in range(40):
        rng = random.Random(seed)

        def words(most, rng=rng):
            return " ".join("".join(rng.choices("abcdé蒸", k=rng.randint(1, 9))) for _ in range(rng.randint(1, most)))

        numeric = [rng.random() < 0.6 for _ in range(rng.randint(1, 14))]
        headings = [words(4) for _ in numeric]
        rows = [[f"{10 ** rng.uniform(0, 11):,.1f}" if each else words(12) for each in numeric] for _ in range(3)]
        tables.print_table("Title", headings, rows, numeric)
        printed = capsys.readouterr().out
        assert max(map(cell_len, printed.splitlines())) <= width
        assert {word for row in [headings, *rows] for cell in row for word in cell.split()} <= set(printed.split())


def test_a_name_longer_than_the_terminal_is_folded_and_in_a_pipe_it_is_whole(monkeypatch, capsys):
    table = ("", ["Name", "Load"], [["x" * 300, "1,234.5"]], [False, True])
    tables.print_table(*table)
    assert f"{'x' * 300}  1,234.5\n" in capsys.readouterr().out
    monkeypatch.setattr(tables, "_room", lambda: 80)
    tables.print_table(*table)
    printed = capsys.readouterr().out
    assert (printed.count("x"), printed.count("1,234.5"), max(map(len, printed.splitlines()))) == (300, 1, 80)
