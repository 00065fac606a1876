"""A client's own series, checked."""

import math
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from typing import Any, Protocol

import numpy as np

from server.engine.arrays import Floats
from server.engine.stream.series import SeriesSet
from server.errors import BadInputError
from server.formats.text.values import quoted
from server.records.series import LARGEST_VALUE


class GivenSeries(Protocol):
    @property
    def id(self) -> str: ...
    @property
    def label(self) -> str | None: ...
    @property
    def values(self) -> Any: ...


def inline_series(given: Sequence[GivenSeries], times: Sequence[datetime] | None) -> SeriesSet:
    length = len(given[0].values) if given else len(times or ())
    places: dict[str, int] = {}
    rows = []
    for place, series in enumerate(given):
        name = f"source.inline[{place}], series {quoted(series.id)}"
        if (first := places.setdefault(series.id, place)) != place:
            raise BadInputError(f"{name}: inline[{first}] has the same id; give each its own")
        if len(series.values) != length:
            raise BadInputError(
                f"{name}: it has {len(series.values)} values and {quoted(given[0].id)} has "
                f"{length}; give all the same length, with null for a gap"
            )
        rows.append(_checked(series.values, name))
    labels = [series.id if series.label is None else series.label for series in given]
    values = np.array(rows, np.float64).reshape(len(given), length)
    return SeriesSet(list(places), labels, values, _positions(times, length), times is not None)


def _checked(values: list[Any], name: str) -> Floats:
    if set(map(type, values)) <= {int, float}:  # the usual case, at a tenth of the cost
        with suppress(OverflowError):
            numbers = np.array(values, np.float64)
            if ((numbers >= 0) & (numbers <= LARGEST_VALUE)).all():
                return numbers
    for position, value in enumerate(values):
        if value is not None and not (type(value) in (int, float) and 0 <= value <= LARGEST_VALUE):
            raise BadInputError(
                f"{name}, position {position}: {repr(value)[:40]} {_fault(value)}; "
                f"give a number from 0 to {LARGEST_VALUE:g}, or null for a gap"
            )
    return np.array(values, np.float64)


def _fault(value: Any) -> str:
    if type(value) not in (int, float) or value != value:
        return "is not a number"
    return "is negative" if value < 0 else "is infinite" if value == math.inf else "is too large"


def _positions(times: Sequence[datetime] | None, length: int) -> Floats:
    if times is None:
        return np.arange(length, dtype=np.float64)
    if len(times) != length:
        raise BadInputError(f"times: there are {len(times)} for {length} values; give one a value")
    positions = np.array([time.timestamp() for time in times], np.float64)
    if len(backwards := np.flatnonzero(np.diff(positions) <= 0)):
        raise BadInputError(f"times[{backwards[0] + 1}]: it is not after the one before; sort them")
    return positions
