"""Finds a table's header among its first lines, and the known columns in it."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import chain, islice

from server.formats.text import delimited
from server.records import Rejected

Columns = Mapping[str, Sequence[str]]
"""The columns that a caller knows, each with the other names that it goes by."""


_TITLE_LINES = 50
"""How far down the header may lie, under titles and notes."""
_VALUE = re.compile(r"(AS)?\d[\da-f.:/]*")


def plain_name(name: str) -> str:
    """A header's name without case, punctuation or a unit in brackets."""
    return re.sub(r"(?<=\S)\s*[(\[].*[)\]]$|[\W_]", "", name[:200].casefold())


def find_columns(header: Sequence[str], columns: Columns) -> dict[str, int]:
    positions = {plain_name(name): i for i, name in reversed(list(enumerate(header)))}
    found = {}
    for column, synonyms in columns.items():
        for name in map(plain_name, (column, *synonyms)):
            if name in positions:
                found[column] = positions.pop(name)
                break
    return found


def find_header(
    start: list[str], delimiter: str, columns: Columns, required: Sequence[str], *, optional: bool
) -> tuple[int, list[str]]:
    """How many of the lines `start` lie above the data, and the header's names.

    An `optional` header must name known columns; otherwise the first full row is one.
    """
    rows = islice(chain.from_iterable(delimited.split_rows(start, delimiter)), 200)
    body = [(row[0], list(row[1])) for row in rows if not isinstance(row, Rejected)]
    widths = Counter(len(cells) for _, cells in body)
    width = max(widths, key=lambda cells: (widths[cells], cells), default=0)

    line, header = _named_header(start, body, delimiter, width, columns, required)
    if optional and any(_VALUE.match(name) for name in header[:1]):
        header = []  # a row of data that happens to hold the name of a column
    if not header:
        line, header = _first_full_row(body, width)
        if optional:
            first_value = next((n for n, cells in body if _VALUE.fullmatch(cells[0])), line)
            line, header = min(line, first_value) - 1, []
    if len(header) > width == sum(map(bool, header)):  # names lined up by doubled tabs
        header = [name for name in header if name]
    return max(line, 0), header


def _named_header(
    lines: list[str],
    body: list[tuple[int, list[str]]],
    delimiter: str,
    width: int,
    columns: Columns,
    required: Sequence[str],
) -> tuple[int, list[str]]:
    """The early line that names the most known columns. It may be written as a comment."""
    last = body[:_TITLE_LINES][-1][0] if body else len(lines)
    best: tuple[int, list[str]] = (0, [])
    most = 0 if required else 1  # with nothing required, one word may be a title or a value
    for number, line in enumerate(lines[:last], 1):
        comment = delimited.is_comment(line, delimiter)
        cells = delimited.split(line.lstrip("#%/; ") if comment else line, delimiter)
        if comment and sum(map(bool, cells)) != width:
            continue
        found = find_columns(cells, columns)
        if len(found) > most and all(name in found for name in required):
            best, most = (number, cells), len(found)
    return best


def _first_full_row(body: list[tuple[int, list[str]]], width: int) -> tuple[int, list[str]]:
    """Titles are short, even when a spreadsheet has padded them with empty cells."""
    early = body[:_TITLE_LINES]
    fullest = max((sum(map(bool, cells[:width])) for _, cells in early), default=0)
    for line, cells in early:
        if len(cells) >= width and 2 * sum(map(bool, cells)) > fullest:
            return line, cells
    return early[0] if early else (0, [])
