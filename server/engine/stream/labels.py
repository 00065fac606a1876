"""The largest label that fits inside a layer (section 4.5).

The viewport is cut into narrow cells, and each cell keeps the tightest of a layer's bounds over
its whole width. That is the interpolation of section 4.8 taken to its end at once: a label can
start between two points, the points need not be evenly spaced, and what fits the cells fits
the layer.
"""

import unicodedata
from dataclasses import dataclass

import numpy as np

from server.engine.arrays import Floats
from server.engine.geometry.boxes import Box
from server.engine.stream.options import LabelStyle
from server.kernels import kernel

CELLS = 1200
"""One for each pixel of the default viewport."""
_ROOM_STEP = 0.25
"""Windows whose heights differ by about this many pixels look equally roomy."""


@dataclass(frozen=True)
class LabelBox:
    text: str
    bounds: Box
    font_size: float


def aspect_ratio(layer: str, text: str, style: LabelStyle) -> float:
    """Width over height: as the client measured it, or else estimated from the characters."""
    if measured := style.text_widths.get(layer, style.aspect_ratio):
        return measured
    wide = 0 if text.isascii() else sum(unicodedata.east_asian_width(c) in "WF" for c in text)
    return (len(text) - wide) * style.character_width + wide


def place_label(
    text: str, aspect: float, x: Floats, top: Floats, bottom: Floats, style: LabelStyle
) -> LabelBox | None:
    """`top` and `bottom` are in the viewport, where `top` is the smaller."""
    if not text.strip() or (bottom - top).max() < style.min_font_size:
        return None
    cell = (x[-1] - x[0]) / CELLS
    ceiling, floor = _highest_by_cell(x, top, CELLS), -_highest_by_cell(x, -bottom, CELLS)
    size, middle, level = _best_window(ceiling, floor, cell / aspect, style.max_font_size)
    if size < style.min_font_size:
        return None
    width = size * aspect
    return LabelBox(
        text, Box(float(x[0] + middle * cell - width / 2), level - size / 2, width, size), size
    )


@kernel
def _highest_by_cell(x: Floats, y: Floats, cells: int) -> Floats:
    """The greatest value that the polyline takes in each cell."""
    highest, i, at_edge = np.empty(cells), 1, y[0]
    for cell in range(cells):
        edge, value = x[0] + (x[-1] - x[0]) * (cell + 1) / cells, at_edge
        while i < len(x) - 1 and x[i] <= edge:
            value = max(value, y[i])
            i += 1
        run = x[i] - x[i - 1]
        at_edge = y[i - 1] + (y[i] - y[i - 1]) * ((edge - x[i - 1]) / run if run > 0 else 1.0)
        highest[cell] = max(value, at_edge)
    return highest


@kernel
def _best_window(
    ceiling: Floats, floor: Floats, size_per_cell: float, largest: float
) -> tuple[float, float, float]:
    """The largest font size of any run of cells, and the centre of that run.

    Widening a window only lowers it, so both of its ends move one way, and two monotone queues
    give its bounds. One pass thus replaces figure 4.8's search over widths. Among equal sizes the
    roomiest window wins, and then the most central.
    """
    count = len(ceiling)
    ceilings, floors = np.empty(count, np.int64), np.empty(count, np.int64)
    c_head = c_tail = f_head = f_tail = left = 0
    best, middle, level = (0.0, 0.0, 0.0), 0.0, 0.0
    for right in range(count):
        while c_tail > c_head and ceiling[ceilings[c_tail - 1]] <= ceiling[right]:
            c_tail -= 1
        while f_tail > f_head and floor[floors[f_tail - 1]] >= floor[right]:
            f_tail -= 1
        ceilings[c_tail], floors[f_tail] = right, right
        c_tail, f_tail = c_tail + 1, f_tail + 1
        while True:
            high, low = ceiling[ceilings[c_head]], floor[floors[f_head]]
            room, allowed = low - high, (right + 1 - left) * size_per_cell
            centre = (left + right + 1) / 2
            roominess = np.rint(room / _ROOM_STEP)
            score = (min(room, allowed, largest), roominess, -abs(centre - count / 2))
            if score > best:
                best, middle, level = score, centre, (high + low) / 2
            if left == right or allowed <= min(room, largest):
                break
            left += 1
            c_head += ceilings[c_head] < left
            f_head += floors[f_head] < left
    return best[0], middle, level
