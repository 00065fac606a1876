"""The rectangle that a map's shapes fill."""

from collections.abc import Iterable

import numpy as np

from server.engine.arrays import Points
from server.engine.geometry.boxes import Box


def bounds_of(strokes: Iterable[tuple[Points, float]]) -> Box:
    """Around lines of some width, with a margin."""
    corners = [np.zeros((0, 2))]
    for points, width in strokes:
        corners.append(np.array((points.min(axis=0) - width / 2, points.max(axis=0) + width / 2)))
    return Box.framing(np.vstack(corners))
