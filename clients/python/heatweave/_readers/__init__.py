"""Reads a site from an engineer's file: a stream table, a workbook, or a YAML or JSON site.

A file becomes sheets of cells (`delimited`, `workbook`) or a tree (`documents`). Sheets become tables (`layout`) whose
rows fill the site (`streams`, `sheets`); a tree fills it directly (`messages`). The `Draft` remembers where each part
was written, so that a fault found by the site checks names a cell or a line.
"""

import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from pathlib import PurePath
from typing import Any

from heatweave import v1 as pb
from heatweave._checks import site_findings
from heatweave._checks.findings import collect, quote, suggest
from heatweave._readers.choices import IGNORE, Choices
from heatweave._readers.draft import Draft
from heatweave._readers.periods import finish_periods
from heatweave._readers.sheet import Sheet
from heatweave._readers.sources import File, Source, load, sheet_of
from heatweave._readers.text import decode, refuse
from heatweave.errors import Fault, InvalidInputError

__all__ = ["SiteWarning", "Source", "read_site", "read_with_source", "warn_in_python"]

_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xlsb", ".ods")
_MAX_WARNINGS = 100


class SiteWarning(UserWarning):
    """Something that the reader assumed or skipped in a site file."""


def warn_in_python(text: str) -> None:
    """Tell the caller of the function that called `read_with_source`, as a `SiteWarning`."""
    warnings.warn(text, SiteWarning, stacklevel=4)


def read_site(
    source: Source | None = None,
    *,
    columns: Mapping[str, str] | None = None,
    sheet: str | Sequence[str] | None = None,
    path: Source | None = None,
) -> pb.Site:
    """Read and check a stream table (CSV, TSV, xlsx, xlsb, xls, ods), a YAML or JSON site, or an OpenPinch file.

    `source`, also called `path`, is a path, an open file, a pandas DataFrame or a list of rows. `columns` says what
    headers mean, as in `{"Leistung": "heat_load (MW)", "Spare": "ignore"}`, and `sheet` names the sheet of streams,
    or several; `"NAME=exchangers"` gives a sheet another role.

    Raises InvalidInputError naming every faulty cell or line. What was assumed or skipped is told as a `SiteWarning`.
    """
    if (given := path if source is None else source) is None:
        raise TypeError("read_site() needs a path, an open file, a DataFrame or rows")
    return read_with_source(given, columns=columns, sheet=sheet, warn=warn_in_python)[0]


def read_with_source(
    source: Source,
    *,
    columns: Mapping[str, str] | None = None,
    sheet: str | Sequence[str] | None = None,
    name: str | None = None,
    amend: Callable[[pb.Site], None] | None = None,
    warn: Callable[[str], None] | None = None,
) -> tuple[pb.Site, pb.SiteSource]:
    """`read_site`, with the file's name, the warnings and the units that its numbers were taken in.

    `name` stands for the source in messages, and its ending tells the format. `amend` changes the site before it is
    checked. `warn` is called with each warning, also when the file is then refused.
    """
    loaded = load(source, name)
    file = loaded.name if isinstance(loaded, File) else loaded.title
    draft = Draft(file, Choices(columns, sheet))
    try:
        _check_meanings(draft.choices)
        _read(loaded, draft, tables_only=False)
        _finish(draft)
    except InvalidInputError as error:
        raise InvalidInputError(collect(dict.fromkeys([*draft.faults, *error.faults]))[0]) from None
    finally:
        if (more := len(draft.warnings) - _MAX_WARNINGS) > 0:
            draft.warnings[_MAX_WARNINGS:] = [f"and {more:,} more warnings"]
        for text in draft.warnings if warn else ():
            warn(text)  # type: ignore[misc]
    if amend:
        amend(draft.site)
    refused = {fault.field for fault in draft.faults}
    for fault in collect(site_findings(draft.site))[0]:
        if (place := fault.field and draft.place(fault.field)) not in refused:
            draft.faults.append(Fault(place, fault.description))
    if draft.faults:
        raise InvalidInputError(collect(draft.faults)[0])
    return draft.site, pb.SiteSource(file=file, warnings=draft.warnings, units=draft.units_used())


def _check_meanings(choices: Choices) -> None:
    """Refuse a meaning that no kind of table has."""
    if not choices.columns:
        return
    from heatweave._readers.headers import short_name, understand
    from heatweave._readers.sheet_roles import SCHEMAS

    for header, meaning in choices.columns.items():
        known = any(understand(meaning, schema.vocabulary) for schema in SCHEMAS)
        if not known and meaning.casefold() not in (IGNORE, "process"):
            names = [
                IGNORE,
                "heat_load",
                *(short_name(m.key) for schema in SCHEMAS for m in schema.vocabulary.meanings),
            ]
            hint = suggest(meaning, names) or "; the usual ones are name, type, t_in, t_out, heat_load, cp and ignore"
            refuse(f"--column {quote(header)}", f"{quote(meaning)} is not a meaning, or its unit is unknown{hint}")


def _finish(draft: Draft) -> None:
    """What can be settled only when everything has been read."""
    for header in sorted(draft.choices.unused):
        meaning = quote(draft.choices.columns[header])
        draft.fault(f"--column {quote(header)}", f"no table that can have {meaning} has a column of this name")
    if draft.choices.sheets:
        draft.fault("--sheet", "the site is not read from a workbook, so it has no sheets")
    draft.tell_names_apart()
    finish_periods(draft)
    if draft.site.exchangers:
        from heatweave._readers.exchangers import match_letter_case

        match_letter_case(draft)


def _read(loaded: File | Sheet, draft: Draft, tables_only: bool) -> None:
    from heatweave._readers.delimited import read_delimited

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
            _read(load(folder / table.replace("\\", "/")), draft, tables_only=True)


def _read_table(sheet: Sheet, draft: Draft) -> None:
    from heatweave._readers.arrangements import stream_tables
    from heatweave._readers.streams import add_streams

    for table in stream_tables(sheet, draft):
        add_streams(table)


def _read_document(text: str, file: str, is_json: bool, draft: Draft) -> None:
    from heatweave._readers.documents import load_json, load_yaml
    from heatweave._readers.messages import fill
    from heatweave._readers.openpinch import is_openpinch, read_openpinch

    tree = load_json(text, file) if is_json else load_yaml(text, file)
    if isinstance(tree, list) and tree and all(isinstance(row, dict | list) for row in tree):
        _read_table(_sheet_of_tree(tree, file), draft)
    elif not isinstance(tree, dict):
        refuse(file, "a site file holds a list of rows, or keys and values with `streams` or `stream_table` among them")
    elif is_json and is_openpinch(tree):
        read_openpinch(tree, file, draft)
    else:
        fill(draft.site, tree, "site", file, draft)


def _sheet_of_tree(rows: list[Any], file: str) -> Sheet:
    """A document's list of rows. Its numbers are still text, with a decimal point."""
    from heatweave._readers.messages import plain_value

    def cell(value: Any) -> str | float:
        text = plain_value(value)
        return float(text) if re.fullmatch(r"-?\d+\.\d{3}", text) else text

    try:
        return sheet_of(
            (
                {key: cell(value) for key, value in row.items()} if isinstance(row, dict) else map(cell, row)
                for row in rows
            ),
            file,
        )
    except ValueError as error:
        refuse(
            file, f"in a list of rows, {error}; segments and periods need a site file, with its rows under `streams`"
        )
