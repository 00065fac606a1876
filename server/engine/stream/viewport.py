"""From data units to the viewport, where x grows to the right and y downwards."""

import math
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from server.engine.arrays import Floats, Points
from server.engine.geometry import curves, ticks
from server.engine.times import moment

_PIECE = 3.0
"""About how wide the straight pieces are that stand for a smooth curve."""
_MOST_PIECES = 24
"""Between two points. A cubic looks smooth with this many, however wide it is."""
_MOST_SAMPLES = 2_000_000
"""Over all boundaries, which keeps a large stream's outlines to some tens of megabytes."""
_TICK_SPACING = 90.0
"""Pixels: room for a label such as 12:30:00, and a gap."""
_MOST_TICKS = 100


@dataclass(frozen=True)
class AxisTick:
    x: float
    label: str
    major: bool
    time: datetime | None


@dataclass(frozen=True)
class Boundaries:
    """One row a boundary, from the baseline up."""

    x: Floats
    y: Floats
    slopes: Floats | None
    """Tangents, when the curves are smooth."""
    drawn_x: Floats
    drawn_y: Floats
    """The boundaries as polylines."""
    low: float
    high: float
    """The data values at the bottom and at the top of the viewport."""

    def outline(self, layer: int) -> Points:
        """Along the layer's top from left to right, and back along its bottom."""
        x = np.concatenate((self.drawn_x, self.drawn_x[::-1]))
        y = np.concatenate((self.drawn_y[layer + 1], self.drawn_y[layer, ::-1]))
        return np.column_stack((x, y))

    def path(self, layer: int) -> str:
        if self.slopes is None:
            return curves.svg_path(self.outline(layer), closed=True)
        top = curves.cubic_controls(self.x, self.y[layer + 1], self.slopes[layer + 1])
        bottom = curves.cubic_controls(self.x, self.y[layer], self.slopes[layer])
        return curves.svg_curves(top, bottom[::-1, ::-1], closed=True)


def across(positions: Floats, width: float) -> Floats:
    """Each position's x. A lone one stands in the middle."""
    if len(positions) < 2:
        return np.full(len(positions), width / 2)
    x: Floats = (positions - positions[0]) / (positions[-1] - positions[0]) * width
    return x


def fit(x: Floats, rows: Floats, width: float, height: float, *, smooth: bool) -> Boundaries:
    """Scale the boundaries `rows` so that they fill the viewport."""
    if len(x) == 1:
        # One point has no extent: draw it as a band.
        x, rows = np.array((0.0, width)), np.repeat(rows, 2, axis=1)
    slopes, drawn_x, drawn = None, x, rows
    if smooth and len(x) > 2 and np.diff(x).min() > 1e-9 * width:
        slopes = curves.stacked_slopes(x, rows)
        pieces = min(
            math.ceil(width / (len(x) - 1) / _PIECE), _MOST_PIECES, _MOST_SAMPLES // rows.size
        )
        drawn_x, drawn = curves.sample_cubics(x, rows, slopes, max(pieces, 1))
        drawn = np.maximum.accumulate(drawn, axis=0)  # Touching curves differ by rounding.
    low, high = (float(drawn.min()), float(drawn.max())) if drawn.size else (0.0, 0.0)
    if low == high:
        low, high = low - 1, high + 1
    span = high - low
    y = (high - rows) / span * height
    if slopes is None:
        return Boundaries(x, y, None, x, y, low, high)
    return Boundaries(
        x, y, -slopes / span * height, drawn_x, (high - drawn) / span * height, low, high
    )


def axis_ticks(positions: Floats, width: float, *, timed: bool) -> list[AxisTick]:
    if not len(positions):
        return []
    first, last = float(positions[0]), float(positions[-1])
    most = min(max(round(width / _TICK_SPACING), 2), _MOST_TICKS)
    if timed:
        marks = ticks.time_ticks(first, last, most)
    else:
        marks = ticks.number_ticks(first, last, min(most, max(len(positions) - 1, 1)))
    return [
        AxisTick(
            (mark.value - first) / (last - first) * width if last > first else width / 2,
            mark.label,
            mark.major,
            moment(mark.value) if timed else None,
        )
        for mark in marks
    ]
