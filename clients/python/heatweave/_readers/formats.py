"""Tells a source's format, and hands it to that format's reader."""

import re
from contextlib import suppress
from pathlib import PurePath
from typing import Any

from heatweave import v1 as pb
from heatweave._readers.documents import load_json, load_yaml
from heatweave._readers.draft import Draft
from heatweave._readers.messages import fill, find_field, plain_value
from heatweave._readers.sheet import Sheet
from heatweave._readers.sources import File, load, sheet_of
from heatweave._readers.text import decode, refuse

_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xlsb", ".ods")


def read_source(loaded: File | Sheet, draft: Draft, tables_only: bool = False) -> None:
    """Add what a file or a table holds to the site. A format's readers are imported only when it is met."""

    if isinstance(loaded, Sheet):
        _read_table(loaded, draft)
        return
    file, data, folder = loaded
    suffix = PurePath(file).suffix.lower()
    if data.startswith(_WORKBOOK_MARKS):
        from heatweave._readers.sheets import read_workbook

        read_workbook(data, file, draft)
        return
    if suffix in _WORKBOOK_SUFFIXES:
        refuse(file, f"it is not a {suffix[1:]} workbook, or it is damaged")
    text = decode(data, file, draft.warn)
    if suffix not in (".json", ".yaml", ".yml", ".csv", ".tsv"):
        is_yaml = re.search(r"^(streams|stream_table):", text, re.MULTILINE)
        suffix = ".json" if re.match(r"\s*(\{|\[\s*[\[{])", text) else ".yaml" if is_yaml else ".csv"
    if suffix in (".csv", ".tsv"):
        from heatweave._readers.delimited import read_delimited

        _read_table(read_delimited(text, file, draft.choices), draft)
    elif tables_only and not text.lstrip().startswith("["):
        refuse(draft.place("site.stream_table"), "a stream table is a CSV file or a workbook, not another site file")
    else:
        _read_document(text, file, suffix == ".json", draft)
        if table := draft.site.stream_table:
            if folder is None:
                problem = "an uploaded or open file cannot name another; list the streams in it, or use one workbook"
                refuse(draft.place("site.stream_table"), problem)
            draft.site.ClearField("stream_table")
            read_source(load(folder / table.replace("\\", "/")), draft, tables_only=True)


def _read_table(sheet: Sheet, draft: Draft) -> None:
    from heatweave._readers.arrangements import stream_tables
    from heatweave._readers.streams import add_streams

    for table in stream_tables(sheet, draft):
        add_streams(table)


def _read_document(text: str, file: str, is_json: bool, draft: Draft) -> None:
    from heatweave._readers.openpinch import is_openpinch, read_openpinch

    tree = load_json(text, file) if is_json else load_yaml(text, file)
    if isinstance(tree, list) and tree and all(isinstance(row, dict | list) for row in tree):
        _read_table(_sheet_of_rows(tree, file), draft)
    elif not isinstance(tree, dict):
        refuse(file, "a site file holds a list of rows, or keys and values with `streams` or `stream_table` among them")
    elif is_json and is_openpinch(tree):
        read_openpinch(tree, file, draft)
    elif _has_table_columns(tree.get("streams"), draft):
        rows = tree.pop("streams")
        fill(draft.site, tree, "site", file, draft)
        _read_table(_sheet_of_rows(rows, f"{file}, streams"), draft)
    else:
        fill(draft.site, tree, "site", file, draft)


def _has_table_columns(rows: Any, draft: Draft) -> bool:
    """Whether the first of a document's streams has keys that only a table has, such as a mass flow."""
    from heatweave._readers.headers import understand
    from heatweave._readers.stream_columns import STREAM_TABLE

    if not (isinstance(rows, list) and rows and all(isinstance(row, dict) and "segments" not in row for row in rows)):
        return False
    for key in rows[0]:
        if draft.choices.readings(key, STREAM_TABLE) is not None:
            return True
        with suppress(ValueError):
            if not find_field(pb.Stream.DESCRIPTOR, key) and understand(key, STREAM_TABLE):
                return True
    return False


def _sheet_of_rows(rows: list[Any], title: str) -> Sheet:
    """A document's list of rows. Its numbers are still text, in which 1.234 is not a thousand."""

    def cell(value: Any) -> str | float:
        text = plain_value(value)
        return float(text) if re.fullmatch(r"-?\d+\.\d{3}", text) else text

    try:
        return sheet_of(
            (
                {key: cell(value) for key, value in row.items()} if isinstance(row, dict) else map(cell, row)
                for row in rows
            ),
            title,
        )
    except ValueError as error:
        refuse(title, f"in a list of rows, {error}")
