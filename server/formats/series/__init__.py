"""Reads tables of time series, long or wide, in CSV or JSON."""

import math
from array import array
from collections.abc import Iterable, Iterator, Mapping
from typing import BinaryIO, NamedTuple
from unicodedata import normalize

import msgspec
import numpy as np

from server.errors import BadInputError
from server.formats.series.shape import COLUMNS, Form, find_shape
from server.formats.text import values
from server.formats.text.files import MAX_LINE
from server.formats.text.headers import find_columns
from server.formats.text.table import Row, read_table
from server.formats.text.times import day_comes_first, parse_time
from server.records import Rejected
from server.records.series import LARGEST_VALUE, SeriesTable


class Sample(NamedTuple):
    series: str
    position: float
    value: float
    """NaN for an empty cell."""


class SeriesReader:
    """Iterate for each row's samples. A row that repeats an earlier one exactly gives none."""

    def __init__(
        self, stream: BinaryIO, options: Mapping[str, str], max_record: int = MAX_LINE
    ) -> None:
        self._table = read_table(stream, COLUMNS, max_record=max_record)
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
        names = [self._table.header[column] for column in self._shape.values]
        if self._shape.form is Form.WIDE and len(set(names)) < len(names):
            repeated = next(name for name in names if names.count(name) > 1)
            raise BadInputError(f"two columns are named {values.quoted(repeated)}; rename one")

    def __iter__(self) -> Iterator[list[Sample] | Rejected]:
        seen: set[int] = set()
        for row in self._table:
            if isinstance(row, Rejected):
                yield row
                continue
            try:
                samples = self._samples(row)
            except ValueError as error:
                yield Rejected(row.line, str(error))
                continue
            mark = hash(tuple(row.cells))
            yield [] if mark in seen else samples
            seen.add(mark)

    def _samples(self, row: Row) -> list[Sample]:
        shape, header = self._shape, self._table.header
        if shape.form is Form.WIDE:
            position = self._position(row)
            names = (header[column] or f"column {column + 1}" for column in shape.values)
            return [
                _sample(n, position, row.number(c))
                for n, c in zip(names, shape.values, strict=True)
            ]
        name = normalize("NFC", " ".join(filter(None, (row[column] for column in shape.series))))
        if not name:
            raise ValueError("the row names no series")
        self.labels[name] = row[self._label] or name
        if shape.form is Form.LONG:
            return [_sample(name, self._position(row), row.number(shape.values[0]))]
        if shape.form is Form.TURNED:
            day_first = day_comes_first(header)
            return [
                _sample(name, parse_time(header[c], day_first, historic=True), row.number(c))
                for c in shape.values
            ]
        try:
            listed = msgspec.json.decode(row[shape.values[0]], type=list[float | None])
        except msgspec.MsgspecError as error:
            raise ValueError(f"the values of {values.quoted(name)}: {error}") from None
        return [_sample(name, position, value) for position, value in enumerate(listed)]

    def _position(self, row: Row) -> float:
        shape = self._shape
        if shape.month is not None:
            return parse_time(f"{row[shape.time]}-{row[shape.month]}", historic=True)
        position = row.time(shape.time, historic=True) if shape.timed else row.number(shape.time)
        if position is None or abs(position) > LARGEST_VALUE:
            raise ValueError("the row has no usable time")
        return position


def _sample(series: str, position: float, value: float | None) -> Sample:
    if value is not None and not 0 <= value <= LARGEST_VALUE:
        raise ValueError(
            f"series {values.quoted(series)} has the value {value:g}; "
            f"a layer's thickness must be from 0 to {LARGEST_VALUE:g}"
        )
    return Sample(series, position, math.nan if value is None else value)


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

    def add(self, samples: Iterable[Sample]) -> None:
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
