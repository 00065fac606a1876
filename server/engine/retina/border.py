"""The logical layer's border: a convex outline, clockwise on the screen, that no node leaves."""

import numpy as np

from server.engine.arrays import Bools, Floats, Points
from server.kernels import kernel


class LayerBorder:
    def __init__(self, corners: Points) -> None:
        self.corners = corners
        self.sides = np.roll(corners, -1, axis=0) - corners
        self.outward = self.sides[:, ::-1] * (1, -1) / np.hypot(*self.sides.T)[:, None]
        self.limits = (self.outward * corners).sum(axis=1)

    def holds(self, points: Points) -> Bools:
        return np.asarray((points @ self.outward.T <= self.limits).all(axis=1))

    def nearest(self, points: Points) -> Points:
        """The point of the border that is nearest to each point, inside or out."""
        offsets = points[:, None] - self.corners
        shares = np.clip((offsets * self.sides).sum(axis=2) / (self.sides**2).sum(axis=1), 0, 1)
        feet = self.corners + shares[:, :, None] * self.sides
        side = ((feet - points[:, None]) ** 2).sum(axis=2).argmin(axis=1)
        return np.asarray(feet[np.arange(len(points)), side])

    def confine(self, points: Points) -> Points:
        return np.where(self.holds(points)[:, None], points, self.nearest(points))

    def slide(self, points: Points, moves: Points, longest: float) -> float:
        """Move the points in place. `moves` becomes what was made of it; gives the longest."""
        return _slide(points, moves, longest, self.outward, self.limits)


@kernel
def _slide(points: Points, moves: Points, longest: float, outward: Points, limits: Floats) -> float:
    """A node goes as far as the border, and spends the rest of its move along it (section 8.4)."""
    largest = 0.0
    for node in range(len(points)):
        x, y, dx, dy = points[node, 0], points[node, 1], moves[node, 0], moves[node, 1]
        cut = longest / max(np.sqrt(dx * dx + dy * dy), longest)
        dx, dy, along = dx * cut, dy * cut, -1
        for _ in range(2):
            share, met = 1.0, -1
            for side in range(len(limits)):
                push = dx * outward[side, 0] + dy * outward[side, 1]
                room = max(limits[side] - x * outward[side, 0] - y * outward[side, 1], 0.0)
                if side != along and push * share > room:
                    share, met = room / push, side
            x, y = x + share * dx, y + share * dy
            if met < 0:
                break
            rest = (1 - share) * (dy * outward[met, 0] - dx * outward[met, 1])
            dx, dy, along = -rest * outward[met, 1], rest * outward[met, 0], met
        moves[node, 0], moves[node, 1] = x - points[node, 0], y - points[node, 1]
        points[node, 0], points[node, 1] = x, y
        largest = max(largest, abs(moves[node, 0]) + abs(moves[node, 1]))
    return largest
