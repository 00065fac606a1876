"""Reads tables of time series, long or wide, in CSV or JSON."""

import math
from array import array
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import BinaryIO, NamedTuple
from unicodedata import normalize

import msgspec
import numpy as np

from server.errors import BadInputError
from server.formats.series.repeats import Timeline
from server.formats.series.shape import COLUMNS, TableForm, find_shape
from server.formats.series.totals import find_totals, is_named_total
from server.formats.series.units import split_unit
from server.formats.text import values
from server.formats.text.files import MAX_LINE
from server.formats.text.headers import find_columns
from server.formats.text.table import TableRow, read_table
from server.formats.text.times import day_comes_first, parse_time
from server.records import Assumption, Rejected, Skipped
from server.records.series import LARGEST_VALUE, SeriesTable

_CLOCK_CHANGE = (
    "the time appears twice, as when clocks are put back, so it and all later times were moved "
    "on by an hour; export the table in UTC to avoid this"
)
_REPEAT_LEFT_OUT = "the time appears twice with different values; the first row was kept"
_REPEAT_SUMMED = "the time appears twice in one series; the values were summed"


class SeriesValue(NamedTuple):
    series: str
    position: float
    value: float
    """NaN for an empty cell."""


Item = list[SeriesValue] | Rejected | Skipped | Assumption


class SeriesReader:
    """Iterate for each row's samples. A row that repeats an earlier one exactly gives none."""

    def __init__(
        self, stream: BinaryIO, options: Mapping[str, str], max_record: int = MAX_LINE
    ) -> None:
        self._table = read_table(stream, COLUMNS, max_record=max_record)
        self._table.keeps_totals = True
        if not self._table.sample:
            first = next(iter(self._table), None)
            why = f" (line {first.line}: {first.message})" if isinstance(first, Rejected) else ""
            raise BadInputError(
                f"The file holds no rows{why}. Give a header, and a row for each time."
            )
        self._shape = find_shape(self._table, options)
        self._label = find_columns(self._table.header, {"label": ()}).get("label", -1)
        self.timed = self._shape.timed
        self.labels: dict[str, str] = {}
        self.unit: str | None = None
        """What the values so far were written in; empty for bare numbers."""
        self._keeps_totals = self._shape.form is TableForm.WIDE and "valueColumn" in options
        self._lines: defaultdict[str, list[int]] = defaultdict(list)
        self._timelines: defaultdict[str, Timeline] = defaultdict(Timeline)
        names = [self._table.header[column] for column in self._shape.values]
        if self._shape.form is TableForm.WIDE and len(set(names)) < len(names):
            repeated = next(name for name in names if names.count(name) > 1)
            raise BadInputError(f"two columns are named {values.quoted(repeated)}; rename one")

    def __iter__(self) -> Iterator[Item]:
        yield from self._assumed_of_header()
        seen: set[int] = set()
        for row in self._table:
            if isinstance(row, Rejected):
                yield row
            elif is_named_total(row[self._shape.time]):
                yield from (Skipped(), Assumption(row.line, "the row of totals was left out"))
            else:
                try:
                    yield from self._placed(row, self._samples(row), seen)
                except ValueError as error:
                    yield Rejected(row.line, str(error))
        if self.unit:
            yield Assumption(0, f"the values carry units, and are stored in {self.unit}")

    def without_totals(self, table: SeriesTable) -> tuple[SeriesTable, int, list[Assumption]]:
        """The table without the series that sum the others, how many rows those had, and why."""
        totals = [] if self._keeps_totals else find_totals(table)
        lines = [self._lines[table.ids[row]] for row in totals]
        assumed = [
            Assumption(
                own[0] if own else self._table.header_line,
                f"the series {values.quoted(table.ids[row])} is a total and was left out",
            )
            for row, own in zip(totals, lines, strict=True)
        ]
        kept = [row for row in range(len(table.ids)) if row not in totals]
        ids, labels = ([names[row] for row in kept] for names in (table.ids, table.labels))
        table = replace(table, ids=ids, labels=labels, values=table.values[kept])
        return table, sum(map(len, lines)), assumed

    def _assumed_of_header(self) -> Iterator[Assumption]:
        table, shape = self._table, self._shape
        if shape.form is TableForm.TURNED and any(map(is_named_total, table.header)):
            yield Assumption(table.header_line, "the column of totals was left out")
        if shape.time >= 0 and table.counts_days(shape.time):
            yield Assumption(
                table.header_line,
                "the times were read as a spreadsheet's day numbers; "
                "name the column step if they are not",
            )

    def _placed(self, row: TableRow, samples: list[SeriesValue], seen: set[int]) -> Iterator[Item]:
        """The row's samples, once it is settled what a repeated row or time means."""
        form = self._shape.form
        series = samples[0].series if samples and form is not TableForm.WIDE else ""
        timeline = self._timelines[series]
        if form in (TableForm.WIDE, TableForm.LONG) and self.timed:
            if timeline.is_clock_change(samples[0].position):
                timeline.put_back()
                yield Assumption(row.line, _CLOCK_CHANGE)
            if timeline.shift:
                samples = [s._replace(position=s.position + timeline.shift) for s in samples]
        if (mark := hash((timeline.shift, *row.cells))) in seen:
            yield []
            return
        seen.add(mark)
        if samples and not timeline.add(samples[0].position):
            if form is TableForm.WIDE:
                yield from (Skipped(), Assumption(row.line, _REPEAT_LEFT_OUT))
                return
            yield Assumption(row.line, _REPEAT_SUMMED)
        if is_named_total(series):
            self._lines[series].append(row.line)
        yield samples

    def _value(self, row: TableRow, column: int) -> float | None:
        def parse(cell: str) -> float:
            number, unit, factor = split_unit(cell)
            value = values.parse_number(number, self._table.decimal_mark(column)) * factor
            if value and self.unit not in (None, unit):
                raise ValueError(
                    f"{values.quoted(cell)} cannot be stacked on values in "
                    f"{self.unit or 'no unit'}; give all in one unit, or choose with valueColumn"
                )
            self.unit = unit if value else self.unit
            return value

        return row.parsed(column, parse)

    def _samples(self, row: TableRow) -> list[SeriesValue]:
        shape, header = self._shape, self._table.header
        if shape.form is TableForm.WIDE:
            position = self._position(row)
            names = (header[column] or f"column {column + 1}" for column in shape.values)
            return [
                _sample(n, position, self._value(row, c))
                for n, c in zip(names, shape.values, strict=True)
            ]
        name = normalize("NFC", " ".join(" ".join(row[c] for c in shape.series).split()))
        if not name:
            raise ValueError("the row names no series")
        self.labels[name] = row[self._label] or name
        if shape.form is TableForm.LONG:
            return [_sample(name, self._position(row), self._value(row, shape.values[0]))]
        if shape.form is TableForm.TURNED:
            day_first = day_comes_first(header)
            return [
                _sample(name, parse_time(header[c], day_first, historic=True), self._value(row, c))
                for c in shape.values
            ]
        try:
            listed = msgspec.json.decode(row[shape.values[0]], type=list[float | None])
        except msgspec.MsgspecError as error:
            raise ValueError(f"the values of {values.quoted(name)}: {error}") from None
        return [_sample(name, position, value) for position, value in enumerate(listed)]

    def _position(self, row: TableRow) -> float:
        shape = self._shape
        if shape.month is not None:
            return parse_time(f"{row[shape.time]}-{row[shape.month]}", historic=True)
        position = row.time(shape.time, historic=True) if shape.timed else row.number(shape.time)
        if position is None or abs(position) > LARGEST_VALUE:
            raise ValueError("the row has no usable time")
        return position


def _sample(series: str, position: float, value: float | None) -> SeriesValue:
    if value is not None and not 0 <= value <= LARGEST_VALUE:
        raise ValueError(
            f"series {values.quoted(series)} has the value {value:g}; "
            f"a layer's thickness must be from 0 to {LARGEST_VALUE:g}"
        )
    return SeriesValue(series, position, math.nan if value is None else value)


class Pivot:
    """Gathers samples into a table. Those of one series at one time are summed."""

    def __init__(self) -> None:
        self._series: dict[str, int] = {}
        self._positions: dict[float, int] = {}
        self._rows, self._columns, self._values = array("q"), array("q"), array("d")

    @property
    def cells(self) -> int:
        """The size of the table, or of what was gathered for it if that is more."""
        return max(len(self._series) * len(self._positions), len(self._values))

    def add(self, samples: Iterable[SeriesValue]) -> None:
        for series, position, value in samples:
            self._rows.append(self._series.setdefault(series, len(self._series)))
            self._columns.append(self._positions.setdefault(position, len(self._positions)))
            self._values.append(value)

    def table(self, labels: Mapping[str, str], *, timed: bool, unit: str | None) -> SeriesTable:
        ids, positions = list(self._series), np.array(list(self._positions), np.float64)
        known = ~np.isnan(self._values)
        cells = np.array(self._rows)[known], np.array(self._columns)[known]
        sums = np.full((len(ids), len(positions)), np.nan)
        sums[cells] = 0
        np.add.at(sums, cells, np.array(self._values)[known])
        order = np.argsort(positions)
        names = [labels.get(name, name) for name in ids]
        return SeriesTable(
            ids, names, np.ascontiguousarray(sums[:, order]), positions[order], timed, unit
        )
