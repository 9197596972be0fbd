"""Rows of cells, written as an Excel workbook in which a user's text stays text."""

import io
import math
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import xlsxwriter

_CONTROLS = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f]")
WHOLE, RATIO, PERCENT = "#,##0", "0.00", "0.0%"


class Cell(NamedTuple):
    """A number with its format. With a formula, it is what shows until the sheet is calculated."""

    value: object
    shown_as: str = "General"
    formula: str = ""
    name: str = ""  # by which formulas may refer to it
    is_input: bool = False


class Sheet(NamedTuple):
    """A table whose first row is its header, or else its first column is."""

    rows: Sequence[Sequence[object]]
    widths: Sequence[float] = (17, 34, 34, 17)  # the last holds for all further columns
    has_header_row: bool = True


def workbook(sheets: Mapping[str, Sheet], first: str | None = None) -> bytes:
    """Return the file, which opens at the sheet named `first`. No cell is locked."""
    content = io.BytesIO()
    book = xlsxwriter.Workbook(content, {"in_memory": True})
    for title, (rows, widths, has_header_row) in sheets.items():
        sheet = book.add_worksheet(title)
        for column in range(max(map(len, rows), default=0)):
            sheet.set_column(column, column, widths[min(column, len(widths) - 1)])
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        if has_header_row:
            sheet.freeze_panes(1, 0)
            sheet.repeat_rows(0)
        if title == first:
            sheet.activate()
        for number, row in enumerate(rows):
            for column, given in enumerate(row):
                cell = given if isinstance(given, Cell) else Cell(given)
                is_heading = (number if has_header_row else column) == 0
                _write(book, sheet, (number, column), cell, is_heading)
    book.close()
    return content.getvalue()


def _write(
    book: xlsxwriter.Workbook,
    sheet: xlsxwriter.worksheet.Worksheet,
    at: tuple[int, int],
    cell: Cell,
    is_heading: bool,
) -> None:
    value, look = cell.value, {"num_format": cell.shown_as, "bold": is_heading, "valign": "top"}
    look |= {"font_color": "#0b6aa2", "bg_color": "#fff8e1"} if cell.is_input else {}
    is_blank = value is None or (isinstance(value, float) and not math.isfinite(value))
    if cell.name:
        address = xlsxwriter.utility.xl_rowcol_to_cell(*at, True, True)
        book.define_name(cell.name, f"='{sheet.name}'!{address}")
    if cell.formula:
        sheet.write_formula(*at, cell.formula, book.add_format(look), "" if is_blank else value)
    elif isinstance(value, str):  # never a formula, even once edited
        style = book.add_format(look | {"quote_prefix": True, "text_wrap": True})
        sheet.write_string(*at, _CONTROLS.sub(" ", value), style)
    elif not is_blank:
        sheet.write_number(*at, value, book.add_format(look))
