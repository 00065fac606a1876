"""Two equal rectangles, one above the other, seen by a fixed camera from their long side.

A layer's own coordinates have their origin in its middle. x runs to the right and y towards the
viewer, and the layer is 1 deep. Every step from there to the viewport is a 3 × 3 matrix.
"""

from dataclasses import dataclass

import numpy as np

from server.engine.arrays import Floats, Points

_PITCH = np.radians(42)
"""How far the camera looks down. Steeper, the layers would need more height between them."""
_DISTANCE = 2.5
"""From the camera to the middle, in depths of a layer: a mild perspective."""
_RISE = 0.54 * np.tan(_PITCH)
"""Half the height between the layers. Below half the tangent, one would hide part of the other."""
_MARGIN = 0.03
"""Of the viewport's shorter side, for the marks on a layer's border."""
_CORNERS = np.array([[-0.5, -0.5], [0.5, -0.5], [0.5, 0.5], [-0.5, 0.5]])


@dataclass(frozen=True)
class Camera:
    aspect: float
    """A layer's width over its depth, chosen to fill the viewport."""
    logical: Floats
    geographic: Floats
    diagonal: float
    """Of the viewport."""

    @classmethod
    def filling(cls, width: float, height: float) -> "Camera":
        upper, lower = _perspective(_RISE), _perspective(-_RISE)
        corners = np.vstack((transform(upper, _CORNERS), transform(lower, _CORNERS)))
        (_, top), (right, bottom) = corners.min(axis=0), corners.max(axis=0)
        margin = _MARGIN * min(width, height)
        scale = (height - 2 * margin) / (bottom - top)
        screen = np.array([[scale, 0, width / 2], [0, scale, margin - scale * top], [0, 0, 1]])
        aspect = (width / 2 - margin) / (scale * right)
        return cls(aspect, screen @ upper, screen @ lower, float(np.hypot(width, height)))

    @property
    def corners(self) -> Points:
        """Of a layer, in its own coordinates, clockwise from the far left."""
        return np.asarray(_CORNERS * (self.aspect, 1))


def transform(matrix: Floats, points: Points) -> Points:
    lifted = points @ matrix[:, :2].T + matrix[:, 2]
    return np.asarray(lifted[:, :2] / lifted[:, 2:])


def _perspective(height: float) -> Floats:
    sine, cosine = np.sin(_PITCH), np.cos(_PITCH)
    return np.array(
        [[1, 0, 0], [0, sine, -height * cosine], [0, -cosine, _DISTANCE - height * sine]]
    )
