"""Writing a workbook's cells, so that text stays text and numbers stay unrounded."""

from functools import cache
from typing import Any

from heatweave.reports._tables import Cell, Column, is_small

_CELL_CHARACTERS = 32_767
_LOOKS: dict[str, dict[str, Any]] = {
    "": {},
    "title": {"bold": True, "font_size": 16},
    "heading": {"bold": True, "font_size": 12},
    "note": {"font_color": "#5d6875"},
    "link": {"font_color": "#2468b4", "underline": 1},
    "prose": {"text_wrap": True},
    "header": {"bold": True, "text_wrap": True, "font_color": "white", "bg_color": "#1c2530"},
    "code": {"text_wrap": True, "font_name": "Consolas"},
    "total": {"bold": True},
    "added": {"bold": True, "font_color": "#177a63", "bg_color": "#e3f4ef"},
    "dropped": {"bg_color": "#fbe9e6"},
    "warning": {"text_wrap": True, "bg_color": "#fef8ec"},
}
_PROSE, _PROSE_CHARACTERS = Column("", ""), 100


class Cells:
    """Writes into the sheets of one XlsxWriter workbook."""

    def __init__(self, workbook: Any) -> None:
        self.workbook = workbook
        self.format = cache(self._format)

    def _format(self, look: str, number_format: str, right: bool) -> Any:
        # The quote prefix keeps `=1+1` as text even after someone edits its cell.
        kind = {"num_format": number_format} if number_format else {"quote_prefix": True}
        place = {"valign": "top", "align": "right" if right else "left", "indent": 2 if right else 0}
        return self.workbook.add_format(_LOOKS.get(look, {}) | kind | place)

    def add_sheet(self, name: str) -> Any:
        sheet = self.workbook.add_worksheet(name)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        return sheet

    def write(self, sheet: Any, row: int, at: int, value: Cell, column: Column = _PROSE, look: str = "") -> None:
        """Write by the value's type, never by what a text looks like."""
        plain = self.format(look, "", column.numeric)
        if value is None:
            sheet.write_blank(row, at, None, plain)
        elif isinstance(value, bool):
            sheet.write_boolean(row, at, value, plain)
        elif not isinstance(value, str):
            sheet.write_number(row, at, value, self.format(look, _number_format(column, value), column.numeric))
        elif value.startswith("<r>") and value.endswith("</r>"):
            # XlsxWriter takes such a string for its own markup and would not escape it.
            sheet.write_rich_string(row, at, value[:1], value[1:2], value[2:], plain)
        else:
            cut = value if len(value) <= _CELL_CHARACTERS else value[: _CELL_CHARACTERS - 1] + "…"
            sheet.write_string(row, at, cut, plain)
            if look in ("prose", "warning", "code"):
                lines = sum(len(line) // _PROSE_CHARACTERS + 1 for line in cut.splitlines())
                sheet.set_row(row, min(15 * lines + 1, 400))


def _number_format(column: Column, value: float) -> str:
    spec = column.format or ",.1f"
    if isinstance(value, int):
        return "#,##0"
    if is_small(value, spec):
        return "0.0#######"
    decimals = "0" * int(spec[-2]) if spec[-1] in "f%" else ""
    return f"#,##0.{decimals}".rstrip(".") + "%" * spec.endswith("%")
