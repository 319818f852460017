"""Gets the cells of xlsx, xlsb, xls and ods files.

The library holds a sheet as one rectangle, and aborts its process when that cannot be had: one stray cell in a far
corner is enough. So it runs in a child process, `cells.py`, under limits on memory and time.
"""

import io
import json
import os
import subprocess
import sys
import zipfile
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from heatweave._checks import limits
from heatweave._checks.findings import quote
from heatweave._readers import cells
from heatweave._readers.sheet import Row, Sheet, formatted
from heatweave._readers.text import refuse
from heatweave.errors import HeatweaveError

_MOST_GLANCES = 50


class Workbook:
    """A workbook. `visible` tells of each sheet, by name and in order, whether the user sees it.

    `formats` are the texts in the number formats of a workbook in which these cannot be traced to their cells.
    """

    def __init__(self, data: bytes, file: str) -> None:
        self.data, self.file, self.shows_errors = data, file, False
        if data.startswith(b"PK"):
            try:
                parts = zipfile.ZipFile(io.BytesIO(data)).infolist()
            except (zipfile.BadZipFile, ValueError, NotImplementedError, OverflowError):
                refuse(file, "the workbook is damaged or cut short")
            if sum(part.file_size for part in parts) > limits.MAX_UNPACKED_BYTES:
                refuse(file, f"it unpacks to more than the limit of {limits.MAX_UNPACKED_BYTES // 10**6} MB")
            self.shows_errors = any(part.filename == "xl/workbook.xml" for part in parts)
        visible, self.formats = self._run([], [])[0]
        self.visible: dict[str, bool] = dict(visible)

    def title(self, name: str) -> str:
        """How a place in this sheet begins."""
        return f"{self.file} sheet {quote(name)}"

    def sheets(self, names: list[str], glance: Sequence[str] = ()) -> dict[str, Sheet]:
        """The rows of these sheets, without the empty ones; and, if they can be had, the first rows of others."""
        sheets = {}
        for name, (rows, formats) in zip([*names, *glance], self._run(names, glance) if names else [], strict=False):
            by_number = dict(rows)
            for number, column, unit, thousands in formats:
                by_number[number][column] = formatted(by_number[number][column], unit, thousands)
            rows = [Row(*row) for row in rows]
            sheets[name] = Sheet(self.title(name), rows, hides_errors=not self.shows_errors, has_formats=bool(formats))
        return sheets

    def _run(self, names: list[str], glance: Sequence[str]) -> list[Any]:
        library = find_spec("python_calamine")
        if not library or not library.origin:
            raise HeatweaveError("Reading a workbook needs the package python-calamine.")
        order = {name: index for index, name in enumerate(self.visible)} if names else {}
        numbers = [limits.WORKBOOK_MEMORY_BYTES, limits.WORKBOOK_CPU_S, limits.MAX_CELLS]
        numbers += [order[name] for name in names] + [~order[name] for name in glance[:_MOST_GLANCES]]
        try:
            child = subprocess.run(
                [sys.executable, "-P", "-S", cells.__file__, *map(str, numbers)],
                input=self.data,
                capture_output=True,
                env=os.environ | {"PYTHONPATH": str(Path(library.origin).parents[1]), "RUST_BACKTRACE": "0"},
                timeout=6 * limits.WORKBOOK_CPU_S,
            )
        except subprocess.TimeoutExpired:
            refuse(self.file, "it takes too long to read; copy the site's tables to a new workbook")
        lines = child.stdout.split(b"\n")[:-1]
        if not child.returncode or (glance and len(lines) >= len(names)):
            return [json.loads(line) for line in lines]
        place = self.title(names[len(lines)]) if len(lines) < len(names) else self.file
        reason = child.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        if child.returncode == cells.TOO_MANY_CELLS:
            refuse(place, f"it is larger than the limit of {limits.MAX_CELLS:,} cells")
        if child.returncode != 1 or "MemoryError" in reason or "limit exceeded" in reason:
            refuse(
                place,
                "it is too large to read within the limits on memory and time, as when a stray cell lies far from "
                "the table; copy the table to a new workbook",
            )
        if "password" in reason.lower():
            refuse(place, "it is protected by a password; save a copy without one")
        refuse(place, f"it is not a workbook, or it is damaged ({quote(reason.partition(': ')[2] or reason)})")
