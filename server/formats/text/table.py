"""The one reader of tables: CSV, TSV, space-separated text and JSON rows, as people save them.

    table = read_table(stream, {"time": ("timestamp", "date"), "asn": ("as",)}, required=["time"])
    for row in table:              # a Row or a Rejected
        row["asn"], row.asn("asn"), row.time("time"), row.number(3), row.line, row.cells

A column is named by its key in `columns` or by its position. The typed getters give None for an
empty or absent cell, and raise `ValueError` with a message fit for a `Rejected`.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import chain, islice
from typing import Any, BinaryIO, TypeVar

import msgspec

from server.errors import BadInputError
from server.formats.text import delimited, files, values
from server.formats.text.code_pages import CodePageError, decode_record
from server.formats.text.delimited import Cells, RowBlock, take
from server.formats.text.headers import Columns, find_columns, find_header, plain_name
from server.formats.text.json_records import UNREADABLE, JsonRecord, json_records
from server.formats.text.times import day_comes_first, from_spreadsheet_days, parse_time
from server.records import Rejected

Group = RowBlock | list[Cells]
_Object = tuple[int, dict[str, str]] | Rejected
_Value = TypeVar("_Value")

_SAMPLE_ROWS = 20_000
"""Columns are judged from the start of a table: this many rows, or `_SAMPLE_BYTES`."""
_SAMPLE_BYTES = 4 << 20
_START_LINES = 2_000
"""Lines from which the separator and the header are judged."""
_TOTAL_LABELS = frozenset(("total", "totals", "grand total", "sum", "summe", "gesamt", "totale"))
_SUM = re.compile(r"-?[\d, ]*(?:\.[\d,]*)?")
_DATE_NAMES = ("date", "datetime", "datum", "fecha", "data", "day", "week", "month")
_DAY_NUMBER = re.compile(r"[2-6]\d{4}([.,]\d+)?", re.ASCII)
"""From 1954 to 2091."""
_JSON_START = re.compile(rb'\s*+((#|//).*+\s*+)*+(\{\s*["}]|\[\s*[\[{\]])')


class Table:
    """Rows that can be gone through once, and what the first of them tell about the rest."""

    def __init__(
        self,
        header: Sequence[str],
        columns: Mapping[str, int],
        groups: Iterator[Group],
        delimiter: str | None = None,
        header_line: int = 0,
    ) -> None:
        self.header_line = header_line
        self.keeps_totals = False
        """Set by a caller that deals with rows of totals itself."""
        self.header = tuple(header)
        """The names as the file spells them; empty if it has none."""
        self.columns = dict(columns)
        """The position of each known column that the file has."""
        self.delimiter = delimiter
        """None for JSON."""
        self.sample: list[Sequence[str]] = []
        """The cells of the first rows, for a caller that guesses what columns hold."""
        start, rows, size = [], 0, 0
        while rows < _SAMPLE_ROWS and size < _SAMPLE_BYTES:
            if (group := next(groups, None)) is None:
                break
            start.append(group)
            sound = [row[1] for row in group if not isinstance(row, Rejected)]
            self.sample += sound
            rows += len(group) if isinstance(group, list) else len(sound)
            size += sum(map(len, chain.from_iterable(sound))) + sum(map(len, sound))
        self.groups = chain(filter(None, start), groups)
        """The rows before `rows_of` has checked them, for a caller that is faster on blocks."""
        self._decimal_marks: dict[int, str | None] = {}
        self._day_orders: dict[int, bool | None] = {}
        self._day_counts: dict[int, bool] = {}

    def __iter__(self) -> Iterator["TableRow | Rejected"]:
        return chain.from_iterable(map(self.rows_of, self.groups))

    def records(self, parse: Callable[["TableRow"], _Value]) -> Iterator[_Value | Rejected]:
        """What `parse` makes of each row. A `ValueError` rejects that row alone."""
        for row in self:
            try:
                yield row if isinstance(row, Rejected) else parse(row)
            except ValueError as error:
                yield Rejected(row.line, str(error))

    def rows_of(self, group: Group) -> Iterator["TableRow | Rejected"]:
        header = self.header
        for row in group:
            if isinstance(row, Rejected):
                yield row
            elif header and any(row[1][len(header) :]):
                yield Rejected(
                    row[0],
                    f"the row has {len(row[1])} cells and the header {len(header)}; "
                    "put quotes around a cell that holds the delimiter",
                )
            elif not self.keeps_totals and _is_total(row[1]):
                yield Rejected(row[0], "the row is a total, and was left out")
            elif tuple(row[1]) != header:  # files that were joined repeat their header
                yield TableRow(self, *row)

    def sample_of(self, position: int) -> Iterator[str]:
        return (cells[position] for cells in self.sample if position < len(cells))

    def decimal_mark(self, position: int) -> str | None:
        """What the column shows, else what the delimiter implies."""
        if position not in self._decimal_marks:
            shown = values.decimal_mark(self.sample_of(position))
            implied = {",": ".", None: "."}.get(self.delimiter)
            if self.delimiter == ";" and any("," in cell for cell in self.sample_of(position)):
                implied = ","
            if self.delimiter not in (",", None) and values.points_group(self.sample_of(position)):
                implied = ","
            self._decimal_marks[position] = shown or implied
        return self._decimal_marks[position]

    def day_first(self, position: int) -> bool | None:
        if position not in self._day_orders:
            self._day_orders[position] = day_comes_first(self.sample_of(position))
        return self._day_orders[position]

    def counts_days(self, position: int) -> bool:
        """Whether a column of times holds a spreadsheet's day numbers, which lost their format.

        Whole numbers could be seconds or steps, so for them the column's name must say dates.
        """
        if position not in self._day_counts:
            name = plain_name("".join(self.header[position : position + 1]))
            found = [_DAY_NUMBER.fullmatch(cell) for cell in self.sample_of(position) if cell]
            days = list(filter(None, found))
            is_named = name in _DATE_NAMES or ("time" in name and any(day[1] for day in days))
            self._day_counts[position] = is_named and 2 * len(days) > len(found)
        return self._day_counts[position]


class TableRow:
    __slots__ = ("_table", "cells", "line")

    def __init__(self, table: Table, line: int, cells: Sequence[str]) -> None:
        self._table = table
        self.line = line
        self.cells = list(cells)

    def __getitem__(self, column: str | int) -> str:
        """The trimmed cell; empty if the row or the table lacks it."""
        position = self._position(column)
        return self.cells[position] if 0 <= position < len(self.cells) else ""

    @property
    def has_header(self) -> bool:
        return bool(self._table.header)

    def text(self, column: str | int) -> str | None:
        cell = self[column]
        return None if values.is_missing(cell) else cell

    def asn(self, column: str | int) -> int | None:
        return self.parsed(column, values.parse_asn)

    def number(self, column: str | int) -> float | None:
        def parse(cell: str) -> float:
            return values.parse_number(cell, self._table.decimal_mark(self._position(column)))

        return self.parsed(column, parse)

    def time(self, column: str | int, *, historic: bool = False) -> float | None:
        """Unix seconds; see `times.parse_time`."""

        def parse(cell: str) -> float:
            position = self._position(column)
            if self._table.counts_days(position) and _DAY_NUMBER.fullmatch(cell):
                return from_spreadsheet_days(float(cell.replace(",", ".")))
            return parse_time(cell, self._table.day_first(position), historic=historic)

        return self.parsed(column, parse)

    def parsed(self, column: str | int, parse: Callable[[str], _Value]) -> _Value | None:
        cell = self[column]
        if cell == "NA" or values.is_missing(cell):
            return None
        try:
            return parse(cell)
        except ValueError as error:
            position, header = self._position(column), self._table.header
            name = header[position] if position < len(header) else ""
            raise ValueError(f"column {name[:60] or position + 1}: {error}") from None

    def _position(self, column: str | int) -> int:
        return self._table.columns.get(column, -1) if isinstance(column, str) else column


def _is_total(cells: Sequence[str]) -> bool:
    """The row that a spreadsheet adds below a table: its label, and then only sums and gaps."""
    is_labelled = len(cells) > 1 and cells[0].lower().rstrip(":") in _TOTAL_LABELS
    return is_labelled and any(cells[1:]) and all(map(_SUM.fullmatch, cells[1:]))


def read_table(
    stream: BinaryIO,
    columns: Columns | None = None,
    *,
    required: Sequence[str] = (),
    positional: Sequence[str] = (),
    max_record: int = files.MAX_LINE,
) -> Table:
    """Find the encoding, the delimiter and the header, and pass over titles and comments.

    Names match whatever their case, spaces and punctuation; earlier synonyms win. A file with no
    header that names the `required` columns has the columns `positional`, if those are given.
    Nested JSON members are columns too: `geometry.type`. A list is a cell of JSON text.
    """
    reader = files.as_utf8(stream)
    head = reader.peek(files.BLOCK)
    if is_json(head):
        table = _json_table(_json_objects(reader, max_record), columns or {})
    else:
        table = _text_table(
            files.lines(reader, max_line=max_record), columns or {}, required, positional
        )
    if missing := [name for name in required if name not in table.columns]:
        raise BadInputError(
            f"The table has no column named {' or '.join(missing)}. It starts with "
            f"{files.first_line(head)!r}. Give it a header with {', '.join(required)}."
            if head.strip()
            else "The file is empty."
        )
    return table


def is_json(head: bytes) -> bool:
    return bool(_JSON_START.match(head))


def _text_table(
    lines: Iterator[str], columns: Columns, required: Sequence[str], positional: Sequence[str]
) -> Table:
    start = take(lines, len, _START_LINES, _SAMPLE_BYTES)
    delimiter = delimited.find_delimiter(start)
    line, header = find_header(start, delimiter, columns, required, optional=bool(positional))
    found = find_columns(header, columns) if header else {n: i for i, n in enumerate(positional)}
    below = delimited.split_rows(chain(start[line:], lines), delimiter, line + 1)
    return Table(header, found, below, delimiter, line)


def _json_table(objects: Iterator[_Object], columns: Columns) -> Table:

    def size_of(item: _Object) -> int:
        return 0 if isinstance(item, Rejected) else len(str(item[1]))

    start = take(objects, size_of, _SAMPLE_ROWS, _SAMPLE_BYTES)
    names: Iterable[str] = chain.from_iterable(o[1] for o in start if not isinstance(o, Rejected))
    header = list(islice(dict.fromkeys(names), 10_000))
    groups: Iterator[Group] = (
        [o if isinstance(o, Rejected) else (o[0], [o[1].get(name, "") for name in header])]
        for o in chain(start, objects)
    )
    return Table(header, find_columns(header, columns), groups)


def _json_objects(stream: BinaryIO, max_record: int) -> Iterator[_Object]:
    for item in json_records(stream, max_record=max_record):
        if isinstance(item, JsonRecord):
            try:
                record = msgspec.json.decode(decode_record(item.raw), type=dict)
                yield item.line, dict(_flattened(record, ""))
            except CodePageError as error:
                yield Rejected(item.line, str(error))
            except UNREADABLE as error:
                yield Rejected(item.line, f"the row is not a sound JSON object: {error}")
        elif isinstance(item, Rejected):
            yield item


def _flattened(record: dict[str, Any], path: str) -> Iterator[tuple[str, str]]:
    for key, value in record.items():
        if isinstance(value, str):
            yield path + key, files.plain_spaces(value).strip().replace("\0", "\ufffd")
        elif isinstance(value, dict) and not path:
            yield from _flattened(value, key + ".")
        else:
            yield path + key, "" if value is None else msgspec.json.encode(value).decode()
