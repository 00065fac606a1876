"""Upright rectangles."""

from dataclasses import dataclass

from server.engine.arrays import Points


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
