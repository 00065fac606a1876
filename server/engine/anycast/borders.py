"""Which borders a map has, and how they join up, before any has a position.

Each edge of the backbone is a border. A face whose instances are all usual pairs is a point at
which their borders meet; any other face is water, with a stretch of coast for each of its corners.
So countries touch exactly when they are a usual pair, in any drawing without crossings.
"""

from collections.abc import Container
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from server.engine.anycast.planar import Dart, PlaneGraph, twin
from server.engine.anycast.steps import Pair
from server.engine.arrays import Ints

OCEAN = -1


@dataclass(frozen=True)
class Border:
    start: int
    end: int
    left: int
    """A country."""
    right: int
    """A country, a lake or OCEAN."""


@dataclass(frozen=True)
class Borders:
    """Regions are numbered countries first, then lakes. Borders run between junctions."""

    countries: int
    regions: int
    junctions: int
    borders: list[Border]

    @cached_property
    def sides(self) -> Ints:
        """The regions left and right of each border."""
        return np.array([(border.left, border.right) for border in self.borders])

    @cached_property
    def countries_beside(self) -> tuple[Ints, Ints]:
        """Like `sides`, but a coast has its one country on both."""
        left, right = self.sides.T
        return left, np.where((right == OCEAN) | (right >= self.countries), left, right)

    def rings(self, chains: list[list[int]]) -> dict[int, list[int]]:
        """The points round each region, with it on the left, given those along each border."""
        leaving: dict[int, dict[int, tuple[list[int], int]]] = {}
        for border, chain in zip(self.borders, chains, strict=True):
            leaving.setdefault(border.left, {})[border.start] = chain[:-1], border.end
            leaving.setdefault(border.right, {})[border.end] = chain[:0:-1], border.start
        rings: dict[int, list[int]] = {}
        for region, ways in leaving.items():
            junction, rings[region] = min(ways), []
            while ways:
                points, junction = ways.pop(junction)
                rings[region] += points
        return rings


ISLAND = Borders(1, 1, 2, [Border(0, 1, 0, OCEAN), Border(1, 0, 0, OCEAN)])
"""The map of one instance."""


def trace_borders(embedding: PlaneGraph, usual: Container[Pair]) -> Borders:
    """The dual of the backbone: a border for each edge, and a junction or water for each face."""
    regions = countries = len(embedding.rotations)
    junctions = 0
    junction_left_of: dict[Dart, int] = {}
    borders = []
    coasts = []
    for number, face in enumerate(embedding.faces()):
        corners = sorted(dart[0] for dart in face)
        if number and all(pair in usual for pair in combinations(corners, 2)):
            junction_left_of.update(dict.fromkeys(face, junctions))
            junctions += 1
            continue
        junction_left_of.update((dart, junctions + place) for place, dart in enumerate(face))
        water = regions if number else OCEAN
        coasts += [
            Border(junction_left_of[dart], junction_left_of[face[place - 1]], dart[0], water)
            for place, dart in enumerate(face)
        ]
        junctions += len(face)
        regions += bool(number)
    for dart, junction in junction_left_of.items():
        if dart[0] < dart[1]:
            borders.append(Border(junction_left_of[twin(dart)], junction, dart[0], dart[1]))
    return Borders(countries, regions, junctions, borders + coasts)
