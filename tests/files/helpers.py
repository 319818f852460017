"""Writers of small files in each format, and short ways to read them."""

import re
import shlex
import struct
import warnings
import zipfile
from xml.sax.saxutils import escape

import pytest
import xlsxwriter

from heatweave import InvalidInputError, SiteWarning, read_site


def read(path, **options):
    """The site, and its warnings as one text."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", SiteWarning)
        site = read_site(path, **options)
    return site, "\n".join(str(warning.message) for warning in caught)


def refusal(path, **options):
    with pytest.raises(InvalidInputError) as error:
        read(path, **options)
    return str(error.value)


def advised(message):
    """The flags that a message prints, as a shell would pass them, in the form that `read_site` takes."""
    flags = re.findall(r"""--(column|sheet) ("[^"]*"|'[^']*')""", message)
    values = [(flag, shlex.split(value)[0]) for flag, value in flags]
    columns = dict(reversed([value.rsplit("=", 1) for flag, value in values if flag == "column"]))
    return {"columns": columns, "sheet": [value for flag, value in values if flag == "sheet" and "ignore" not in value]}


def duties(site):
    """Each stream's temperatures and load, which is all that the targets depend on besides the approach."""
    return [
        (s.t_in_c, s.t_out_c, pytest.approx(s.load_kw or s.cp_kw_per_k * abs(s.t_in_c - s.t_out_c), rel=1e-4))
        for s in site.streams
    ]


def write_xlsx(path, sheets, hidden=()):
    with xlsxwriter.Workbook(path, {"strings_to_formulas": False}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for index, row in enumerate(rows):
                sheet.write_row(index, 0, row)
            if name in hidden:
                sheet.hide()
    return path


def write_ods(path, sheets, tail=""):
    def cell(value):
        if isinstance(value, str):
            return f'<table:table-cell office:value-type="string"><text:p>{escape(value)}</text:p></table:table-cell>'
        return f'<table:table-cell office:value-type="float" office:value="{value}"/>'

    tables = "".join(
        f'<table:table table:name="{name}">'
        + "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
        + f"{tail}</table:table>"
        for name, rows in sheets.items()
    )
    spaces = " ".join(f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table", "text"))
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        body = f"<office:body><office:spreadsheet>{tables}</office:spreadsheet></office:body>"
        archive.writestr("content.xml", f"<office:document-content {spaces}>{body}</office:document-content>")
    return path


def write_xlsb(path, sheets):
    """The few records of [MS-XLSB] that a reader needs."""

    def record(kind, body=b""):
        varints = (bytes([n] if n < 128 else [n & 127 | 128, n >> 7]) for n in (kind, len(body)))
        return b"".join(varints) + body

    def wide(text):
        return struct.pack("<I", len(text)) + text.encode("utf-16-le")

    book = links = b""
    with zipfile.ZipFile(path, "w") as archive:
        for number, (name, rows) in enumerate(sheets.items(), 1):
            book += record(156, struct.pack("<II", 0, number) + wide(f"rId{number}") + wide(name))
            links += b'<Relationship Id="rId%d" Target="worksheets/sheet%d.bin"/>' % (number, number)
            data = record(129) + record(148, struct.pack("<4I", 0, len(rows), 0, 20)) + record(145)
            for index, row in enumerate(rows):
                data += record(0, struct.pack("<I", index) + bytes(13))
                for column, value in enumerate(row):
                    start = struct.pack("<II", column, 0)
                    is_text = isinstance(value, str)
                    data += record(6, start + wide(value)) if is_text else record(5, start + struct.pack("<d", value))
            archive.writestr(f"xl/worksheets/sheet{number}.bin", data + record(146) + record(130))
        archive.writestr("xl/workbook.bin", record(131) + record(143) + book + record(144) + record(132))
        archive.writestr("xl/_rels/workbook.bin.rels", b"<Relationships>" + links + b"</Relationships>")
        archive.writestr(
            "_rels/.rels",
            '<Relationships><Relationship Id="rId1" Target="xl/workbook.bin" Type="http://schemas.openxmlformats.org/'
            'officeDocument/2006/relationships/officeDocument"/></Relationships>',
        )
    return path
