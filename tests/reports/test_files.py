import errno
import os
import re
import zipfile

import pytest
from python_calamine import CalamineWorkbook
from xlsxwriter.utility import xl_cell_to_rowcol

from heatweave import v1 as pb
from heatweave.reports import check_report_path, headline, tables, write_report
from tests.reports.jobs import METHODS, STREAMS

NOTHING = pb.HldResult(summary={"termination": pb.TERMINATION_INFEASIBLE, "message": "No way.", "warnings": ["=A1"]})


def sheets(path):
    book = CalamineWorkbook.from_path(path)
    return {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}


def named_range(path, written, name):
    with zipfile.ZipFile(path) as archive:
        book = archive.read("xl/workbook.xml").decode()
    sheet, *corners = re.search(rf'<definedName name="{name}">\'?(\w+)\'?!(.*?):(.*?)<', book).groups()
    (top, left), (bottom, right) = map(xl_cell_to_rowcol, corners)
    return [row[left : right + 1] for row in written[sheet][top : bottom + 1]]


@pytest.mark.parametrize("method", METHODS)
def test_the_workbook_holds_the_same_tables_and_no_formula(solved, method, tmp_path):
    result, site = solved(method)
    write_report(result, path := tmp_path / "report.xlsx", site)
    written, expected = sheets(path), tables(result, site)
    assert len(written) <= 10
    assert ["Answer", headline(result, site)] in written["report"]
    for name, table in expected.items():
        header, *rows = named_range(path, written, name)
        assert header == [column.label for column in table.columns]
        assert rows == [pytest.approx(["" if cell is None else cell for cell in row], abs=1e-6) for row in table.rows]
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    assert not [name for name, content in parts.items() if b"<f>" in content or b'TargetMode="External"' in content]
    references = [each for content in parts.values() for each in re.findall(rb"<c:f>(.*?)</c:f>", content)]
    assert all(re.fullmatch(rb"charts![$A-Z0-9:]+", each) for each in references)
    assert references or method in ("group", "hld", "network", "rate")  # these draw diagrams alone


def test_awkward_names_come_back_from_the_workbook(tmp_path):
    names = [
        *STREAMS,
        "<r><t>x</t></r>",
        "<r></r>",
        "007",
        " padded ",
        "{=1}",
        "mailto:a@b",
        "_x0041_",
        "a\x1bb",
        "蒸気",
    ]
    write_report(pb.GroupResult(hot_streams=[{"stream": name} for name in names]), path := tmp_path / "report.xlsx")
    assert [row[0] for row in named_range(path, sheets(path), "recoverable")[1:]] == names


def test_a_result_without_an_answer_is_reported(tmp_path):
    write_report(NOTHING, tmp_path / "report.XLSX")
    front = sheets(tmp_path / "report.XLSX")["report"]
    assert ["Answer", "Infeasible. No way."] in front
    assert ["Warning", "=A1"] in front


@pytest.mark.parametrize("name", ["report.html", "report.xlsx"])
def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch, name):
    def disk_full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    (path := tmp_path / name).write_text("last week's")
    monkeypatch.setattr(os, "fsync", disk_full)
    with pytest.raises(OSError, match=f"No space left.*{name}"):
        write_report(NOTHING, path)
    assert [each.read_text() for each in tmp_path.iterdir()] == ["last week's"]


def test_a_file_keeps_its_permissions_and_a_link_stays_a_link(tmp_path):
    (path := tmp_path / "private.html").touch(0o600)
    (link := tmp_path / "latest.html").symlink_to(path)
    write_report(NOTHING, link)
    assert link.is_symlink()
    assert "No way." in path.read_text()
    assert path.stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize("act", [check_report_path, lambda path: write_report(NOTHING, path)])
def test_bad_paths_are_refused_by_name(tmp_path, act):
    (tmp_path / "folder.html").mkdir()
    with pytest.raises(ValueError, match=r"\.html or \.xlsx.*report\.pdf"):
        act(tmp_path / "report.pdf")
    with pytest.raises(FileNotFoundError, match=r"missing/report\.html"):
        act(tmp_path / "missing" / "report.html")
    with pytest.raises(IsADirectoryError):
        act(tmp_path / "folder.html")
    assert [each.name for each in tmp_path.iterdir()] == ["folder.html"]


def test_checking_a_path_leaves_nothing(tmp_path):
    check_report_path(tmp_path / "report.html")
    assert not list(tmp_path.iterdir())
