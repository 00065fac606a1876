"""Upright rectangles."""

from dataclasses import dataclass

import numpy as np

from server.engine.arrays import Floats, Points

_MARGIN = 0.02
"""Of the longer side: room for the strokes of the outermost marks."""


@dataclass(frozen=True)
class Box:
    x: float
    y: float
    width: float
    height: float

    @classmethod
    def around(cls, points: Points) -> "Box":
        if not len(points):
            return cls(0.0, 0.0, 0.0, 0.0)
        low, high = points.min(axis=0), points.max(axis=0)
        return cls(*low.tolist(), *(high - low).tolist())

    @classmethod
    def framing(cls, points: Points, radii: Floats | float = 0.0) -> "Box":
        """Around round marks, with a margin. It is never empty, so it can be an SVG's viewBox."""
        reach = np.reshape(radii, (-1, 1))
        box = cls.around(np.vstack((points - reach, points + reach)))
        margin = _MARGIN * max(box.width, box.height) or 1.0
        return cls(box.x - margin, box.y - margin, box.width + 2 * margin, box.height + 2 * margin)
