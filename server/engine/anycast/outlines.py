"""Step 5 of section 3.1: natural-looking outlines from the skeleton's straight borders.

The whole map goes through a series of wavy shears. A shear keeps areas and never folds the plane,
so the countries keep their sizes and their neighbours, and the two shores of a strait wind alike.
"""

from dataclasses import dataclass

import numpy as np
import shapely

from server.engine.anycast.skeleton import Skeleton
from server.engine.anycast.steps import Pair
from server.engine.arrays import Floats, Ints, Points

# Lengths are in sides of a square as large as the mean country, or less on a small island.
_SPACING = 0.04
"""Between drawn points: about four to the shortest wave."""
_WAVELENGTHS = (0.17, 0.21, 0.27, 0.35, 0.46, 0.62, 0.85, 1.2, 1.7, 2.4)
"""From small bays to whole coasts. None is a multiple of another, so no pattern repeats."""
_SLOPE = 0.3
"""The steepest that one wave gets. Steeper ones need more points to keep the areas."""
_MOST_WIDENING = 1.15
"""How far a map may be stretched to suit the viewport, before countries look squashed."""
_GOLDEN_ANGLE = 2.399963
"""Radians between the waves' directions, which spreads them evenly."""
_STRENGTHS = (1.0, 0.6, 0.3, 0.1)
"""Ever calmer waves, which are tried until one keeps the map valid."""
_AREA_TOLERANCE = 0.015
"""The share by which drawing the waves in straight pieces may change a country's area."""
_FEWEST_COUNTRIES = 2.5
"""An island of fewer is waved as if it had this many, so that its bays are not huge."""


@dataclass(frozen=True)
class Outlines:
    """How to find the drawn points of a map, the same in every frame, from its skeleton's."""

    ends: Ints
    fractions: Floats
    """A drawn point lies that far along the segment between its two `ends`."""
    chains: list[list[int]]
    """The drawn points along each border."""
    rings: list[Ints]
    """The drawn points round each country."""
    crossings: dict[Pair, int]
    """Where two countries touch: the middle of their border, or else the point that they share."""
    waves: Floats
    """One row a shear: its direction, wave number and phase."""
    widening: float
    """How much the map is stretched sideways, and flattened to make up for it."""

    def draw(self, skeleton: Skeleton) -> Points:
        """The drawn points. Where sampling the waves would spoil a narrow part, they are calmer."""
        tails, heads = skeleton.points[self.ends.T]
        plain: Points = tails + self.fractions[:, None] * (heads - tails)
        plain *= self.widening, 1 / self.widening
        areas = skeleton.areas()[: len(self.rings)]
        for strength in _STRENGTHS:
            points = _sheared(plain, self.waves, strength * _SLOPE)
            error = np.abs(self.areas(points) / areas - 1).max()
            if error < _AREA_TOLERANCE and self.is_simple(points):
                return points
        return plain

    def areas(self, points: Points) -> Floats:
        return np.array([_area(points[ring]) for ring in self.rings])

    def is_simple(self, points: Points) -> bool:
        """Whether the borders meet only at their ends."""
        borders = np.repeat(np.arange(len(self.chains)), [len(chain) for chain in self.chains])
        lines = shapely.linestrings(points[np.concatenate(self.chains)], indices=borders)
        return bool(shapely.is_simple(shapely.multilinestrings(lines)))


def plan_outlines(skeleton: Skeleton, aspect: float, seed: int) -> Outlines:
    """Choose the drawn points along each border, and the waves that all frames share."""
    borders, unit = skeleton.borders, max(skeleton.borders.countries, _FEWEST_COUNTRIES) ** -0.5
    lengths = skeleton.lengths() / np.bincount(skeleton.segments[:, 2])
    pieces = np.maximum(np.ceil(lengths / (_SPACING * unit)), 2).astype(np.int64).tolist()
    samples = [(junction, junction, 0.0) for junction in range(borders.junctions)]
    chains = [[border.start] for border in borders.borders]
    for tail, head, border in skeleton.segments.tolist():
        count = pieces[border]
        for piece in range(int(tail < borders.junctions), count):
            chains[border].append(len(samples))
            samples.append((tail, head, piece / count))
    for chain, border in zip(chains, borders.borders, strict=True):
        chain.append(border.end)
    rings = borders.rings(chains)

    rng = np.random.default_rng(seed)
    directions = rng.uniform(0, np.pi) + _GOLDEN_ANGLE * np.arange(len(_WAVELENGTHS))
    numbers = 2 * np.pi / (unit * np.array(_WAVELENGTHS))
    table = np.array(samples)
    width, height = np.ptp(skeleton.points[~skeleton.fixed], axis=0)
    return Outlines(
        table[:, :2].astype(np.int64),
        table[:, 2],
        chains,
        [np.array(rings[country]) for country in range(borders.countries)],
        _crossings(skeleton, chains),
        np.column_stack((directions, numbers, rng.uniform(0, 2 * np.pi, len(numbers)))),
        float(np.clip(np.sqrt(aspect * height / width), 1 / _MOST_WIDENING, _MOST_WIDENING)),
    )


def _crossings(skeleton: Skeleton, chains: list[list[int]]) -> dict[Pair, int]:
    left, right = skeleton.borders.countries_beside
    meeting: dict[int, set[int]] = {}
    middles = {}
    for a, b, chain in zip(left.tolist(), right.tolist(), chains, strict=True):
        middles[min(a, b), max(a, b)] = chain[len(chain) // 2]
        for junction in (chain[0], chain[-1]):
            meeting.setdefault(junction, set()).update((a, b))
    points = {(a, b): at for at, met in meeting.items() for a in met for b in met}
    return {(a, b): point for (a, b), point in (points | middles).items() if a < b}


def _sheared(points: Points, waves: Floats, slope: float) -> Points:
    for direction, number, phase in waves:
        cos, sin = np.cos(direction), np.sin(direction)
        heights = slope / number * np.sin(number * (points @ (cos, sin)) + phase)
        points = points + heights[:, None] * (-sin, cos)
    return points


def _area(ring: Points) -> float:
    x, y = (ring - ring[0]).T
    return float(x[:-1] @ y[1:] - x[1:] @ y[:-1]) / 2
