"""Writes CSV that is safe to open in a spreadsheet, and that reads back as it was."""

import csv
import io
import re
from collections.abc import Iterable, Sequence

Cell = str | int | float | bool | None

# Apostrophes of the text's own are looked past, so that adding one can always be undone.
_FORMULA = re.compile(r"'*[=+\-@\t\r]")


def csv_rows(rows: Iterable[Sequence[Cell]]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows([_written(cell) for cell in row] for row in rows)
    return text.getvalue().encode()


def _written(cell: Cell) -> Cell:
    if isinstance(cell, bool):
        return "true" if cell else "false"
    if isinstance(cell, str):
        cell = cell.strip(" \n")  # Readers trim cells, which could uncover a formula.
        return "'" + cell if _FORMULA.match(cell) else cell
    return cell
