"""Tables as people save them, in delimited text or Excel."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from itertools import islice
from typing import Any

import numpy as np

from riskcore._errors import InputError, listed
from riskcore.readers.cells import column_numbers, simplify
from riskcore.readers.containers import to_zip, unzip
from riskcore.readers.guard import reading
from riskcore.readers.limits import check_limit, refuse_entities
from riskcore.readers.raw import RawTable, by_rows, choose_layer
from riskcore.readers.registry import KINDS

Recognise = Callable[[Sequence[Any]], int]  # how many of a row's cells are known headers
NumberedRows = Iterable[tuple[int, Sequence[Any]]]

_SEPARATORS = ",;\t|"
_NOTHING = ("", "-")  # a row of only these is blank
_TITLE_ROWS = 30  # how far down a header may be

csv.field_size_limit(2**30)  # a geometry cell can be long


def read_delimited(text: str, source: str, recognise: Recognise) -> RawTable:
    """Read text that is split by commas, semicolons, tabs or bars, whichever gives a header."""
    if declared := re.match(r'"?sep=(.)"?[ \t]*(?=\n)', text):
        separators, text = declared[1], text[declared.end() :]
    else:
        separators = "," if has_own_header(text) else _SEPARATORS
    top = "\n".join(text.split("\n", _TITLE_ROWS)[:_TITLE_ROWS])
    separator = max(
        separators, key=lambda mark: _find_header(list(_split(top, mark, '"')), recognise)[0]
    )
    check_limit(source, text.count(separator), "cells")
    # FHWA's files quote with apostrophes, and leave those inside a text as they are.
    mark, quote = re.escape(separator), '"'
    quoted = re.compile(rf"(?<={mark})'([^\n]*?)'(?={mark}|$)", re.M)
    is_own = has_own_header(text)
    if not is_own and len(quoted.findall(top)) > top.count('"') - 2 * top.count("\"'"):
        text, quote = quoted.sub("\x1f\\1\x1f", text), "\x1f"
        if "\"'" in text:  # a spreadsheet has put its own quotes round some
            text = re.sub(rf"(?<={mark})\"('[^\"\x1f]*)\"(?={mark})", "\x1f\\1\x1f", text)
    rows = list(_split(text, separator, quote))
    for number, cells in rows[-1:]:
        if "\n" in cells[-1] and text.count(quote) % 2:
            raise InputError(f"{source}, row {number}: a quote ({quote}) never closes. Close it.")
    return tabulate(rows, source, "CSV", recognise, separator)


def has_own_header(text: str) -> bool:
    """Tell whether the text opens as a table that Riskcore writes, whatever its cells hold."""
    return _is_own(text[:2000].partition("\n")[0].split(","))


def _is_own(header: Sequence[str]) -> bool:
    """Tell whether the header is one that Riskcore writes, whose rows need no guesswork."""
    return any({column.name for column in kind.columns} >= set(header) for kind in KINDS.values())


def _split(text: str, separator: str, quote: str) -> Iterator[tuple[int, Sequence[str]]]:
    reader = csv.reader(
        io.StringIO(text), delimiter=separator, quotechar=quote, skipinitialspace=True
    )
    return ((number, tuple(row)) for number, row in enumerate(reader, 1) if row)


def read_excel(content: bytes, source: str, recognise: Recognise, layer: str | None) -> RawTable:
    """Read the sheet named, or else the one whose header is best recognised."""
    sheets = _sheets(content, source)
    scores = {name: _find_header(rows, recognise)[0] for name, rows in sheets.items()}
    fitting = [name for name, score in scores.items() if score == max(scores.values())]
    return tabulate(
        sheets[choose_layer(source, fitting, list(sheets), layer)], source, "Excel", recognise
    )


@lru_cache(maxsize=1)  # a state's inventory takes seconds, and several loaders read it
def _sheets(content: bytes, source: str) -> dict[str, list[tuple[int, Sequence[Any]]]]:
    with _workbook(content, source) as book:
        return {sheet.title: list(_sheet_rows(sheet, source)) for sheet in book.worksheets}


def sheet_names(content: bytes, source: str) -> list[str]:
    """Return the names of a workbook's sheets."""
    with _workbook(content, source) as book:
        return list(book.sheetnames)


@contextmanager
def _workbook(content: bytes, source: str) -> Iterator[Any]:
    """Open a workbook. openpyxl parses a sheet only as its rows are asked for."""
    import openpyxl

    members = unzip(source, content)
    for member in members.values():
        refuse_entities(source, member)
    with (
        reading(source, "is not a whole Excel workbook. Save it again."),
        warnings.catch_warnings(action="ignore"),
    ):
        # Zipped afresh, as openpyxl would unpack a member past the size that the zip lists.
        checked = io.BytesIO(to_zip(members, zipfile.ZIP_STORED))
        yield openpyxl.load_workbook(checked, read_only=True, data_only=True)


def _sheet_rows(sheet: Any, source: str) -> NumberedRows:
    sheet.reset_dimensions()
    cells = 0
    for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
        check_limit(source, number, "rows")
        check_limit(source, cells := cells + len(row), "cells")
        if row:
            yield number, tuple("" if cell is None else cell for cell in row)


def _filled(cells: Sequence[Any]) -> int:
    return sum(bool(str(cell).strip()) for cell in cells)


def _ends_in_totals(header: Sequence[str], rows: Sequence[Sequence[Any]]) -> bool:
    """Tell whether the last row holds totals. In Riskcore's own tables, 'Total' may be an id."""
    if len(rows) < 2 or simplify(rows[-1][0]) not in ("total", "totals", "grandtotal", "sum"):
        return False
    if not _is_own(header) or _filled(rows[-1][:2]) < 2:
        return True
    columns = (column_numbers(cells)[0] for cells in zip(*rows, strict=True))
    return any(
        np.count_nonzero(np.nan_to_num(values[:-1])) != 1
        and values[-1] != 0
        and np.isclose(values[-1], np.nansum(values[:-1]), rtol=1e-3)
        for values in columns
    )


def _find_header(rows: NumberedRows, recognise: Recognise) -> tuple[tuple[int, int], int]:
    """Return the score and position of the first row with the most known names, or cells."""
    best, position = (0, 0), 0
    for index, (_, cells) in enumerate(islice(rows, _TITLE_ROWS)):
        known = recognise(cells)
        corner = _filled(cells) > 1 and not str(cells[0]).strip()  # a matrix's may be empty
        score = (known, 0) if known > 1 else (0, _filled(cells) + corner)
        if score > best:
            best, position = score, index
    return best, position


def tabulate(
    rows: Sequence[tuple[int, Sequence[Any]]],
    source: str,
    format_name: str,
    recognise: Recognise,
    separator: str = "",
) -> RawTable:
    """Find the header, and keep the rows below it that hold data."""
    score, position = _find_header(rows, recognise)
    if score == (0, 0):
        raise InputError(f"{source} is empty. Give a header row, and the data below it.")
    header = [str(cell).strip() for cell in rows[position][1]]
    while not header[-1]:
        header.pop()
    width, repeat = len(header), [simplify(name) for name in header]
    kept, numbers, too_long, short, comments = [], [], [], [], []
    for number, cells in rows[position + 1 :]:
        first = str(cells[0]).strip() if cells else ""
        if first in _NOTHING and all(str(cell).strip() in _NOTHING for cell in cells):
            continue
        if first.startswith("#") and _filled(cells) == 1 < width:
            comments.append(number)
        elif len(cells) > width and _filled(cells[width:]):
            too_long.append(number)
        elif first != header[0] or [simplify(cell) for cell in cells[:width]] != repeat:
            kept.append(cells if len(cells) == width else [*cells, *[""] * width][:width])
            numbers.append(number)
            if len(cells) < width:
                short.append(number)
    if too_long:
        raise InputError(
            f"{source}, {listed('row', too_long)}: more cells than the header's {width}. "
            f"Name every column, and put quotes round text that holds '{separator or ','}'."
        )
    notes = [f"{source}, {listed('row', comments)}: taken as comments."] if comments else []
    if _ends_in_totals(header, kept):
        notes.append(f"{source}, row {numbers.pop()}: taken as a row of totals, and left out.")
        kept.pop()
    return RawTable(
        source, format_name, header, by_rows(kept), numbers,
        separator=separator, short_rows=frozenset(short), notes=notes,
    )  # fmt: skip
