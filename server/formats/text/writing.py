"""Writes JSON lines, and CSV that is safe to open in a spreadsheet and reads back unchanged."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from datetime import datetime
from enum import StrEnum

from msgspec import json


class Form(StrEnum):
    JSON_LINES = "jsonl"
    CSV = "csv"


# Apostrophes of the text's own are looked past, so that adding one can always be undone.
_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_COMMENT_MARKS = ("#", "%", ";", "//", "`")
"""A row that starts so reads as a comment unless it is quoted."""


def write_rows(header: Sequence[str], rows: Iterable[Sequence[object]], form: Form) -> bytes:
    """CSV comes without its header."""
    if form == Form.CSV:
        return csv_rows(rows)
    return json_lines(dict(zip(header, row, strict=True)) for row in rows)


def json_lines(values: Iterable[object]) -> bytes:
    return json.Encoder().encode_lines(values)


def csv_rows(rows: Iterable[Sequence[object]]) -> bytes:
    text = io.StringIO()
    write = csv.writer(text).writerow
    write_quoted = csv.writer(text, quoting=csv.QUOTE_ALL).writerow
    for row in rows:
        cells = [_written(cell) for cell in row]
        (write_quoted if str(cells[0]).startswith(_COMMENT_MARKS) else write)(cells)
    return text.getvalue().encode()


def _written(cell: object) -> object:
    if isinstance(cell, bool | list | datetime):
        return json.encode(cell).decode().strip('"')
    if isinstance(cell, str):
        cell = cell.strip(" \n")  # Readers trim cells, which could uncover a formula.
        return "'" + cell if _FORMULA.match(cell) else cell
    return cell
