"""The energy of a country map, and Newton's method on it with the areas as constraints.

It is the sum of

- the borders' tension, which rounds the countries;
- the flatness of the skeleton's triangles, which keeps shores apart and borders from vanishing;
- gravity, which gathers the land into the shape of the viewport.
"""

import numpy as np

from server.engine.anycast import mesh
from server.engine.anycast.borders import OCEAN
from server.engine.anycast.skeleton import Skeleton, sums
from server.engine.arrays import Floats, Ints, Points

_INLAND_TENSION = 0.75
"""Of a coast's. Inland borders are cheaper, so countries keep long borders with each other."""
_LAND_FLATNESS, _WATER_FLATNESS, _HORIZON_FLATNESS = 0.002, 0.004, 1e-5
"""Weak beside tension, so it tells only when a triangle is nearly flat; weakest in open sea."""
_GRAVITY = 1.5
"""The strength of the pull to the middle, for each country."""
_COUNTRY_GIVE, _LAKE_GIVE = 1e-3, 0.2
"""By what share an area yields to a unit of pressure."""

_Entries = tuple[Ints, Ints, Floats]
"""The rows, columns and values of part of a sparse matrix."""
_GIVE_PER_DAMPING = 300
"""Damping softens the areas too, or they would force the long steps that it is to prevent."""
_TENSION_POWER = 0.15
"""Tension goes as a country's area to this power less a half, so small ones pull harder."""


class NewtonSystem:
    """The energy and the areas, expanded about one skeleton and factorised."""

    def __init__(self, skeleton: Skeleton, shares: Floats, aspect: float) -> None:
        from scipy.sparse import csc_array
        from scipy.sparse.linalg import splu

        areas, size = skeleton.areas(), skeleton.points.size
        terms = _tension(skeleton, areas, shares), _flatness(skeleton), _gravity(skeleton, aspect)
        self._gradient = np.sum([gradient for gradient, _ in terms], axis=0)
        gives = np.full(len(areas), _LAKE_GIVE)
        gives[: len(shares)] = _COUNTRY_GIVE
        regions, coordinates, slopes = _area_slopes(skeleton, areas)
        pressures = size + np.arange(len(areas))
        parts = [entries for _, entries in terms] + [
            (size + regions, coordinates, slopes),
            (coordinates, size + regions, slopes),
            (pressures, pressures, -gives * (1 + _GIVE_PER_DAMPING * skeleton.damping)),
        ]
        rows, columns, values = map(np.concatenate, zip(*parts, strict=True))
        values[rows == columns] *= 1 + skeleton.damping
        self._free = np.append(~np.repeat(skeleton.fixed, 2), np.ones(len(areas), np.bool_))
        kept = self._free[rows] & self._free[columns]
        places = np.cumsum(self._free, dtype=np.int32) - 1
        matrix = csc_array((values[kept], (places[rows[kept]], places[columns[kept]])))
        # The matrix is quasi-definite, so it needs no pivoting.
        options = {"SymmetricMode": True}
        self._factors = splu(matrix, "MMD_AT_PLUS_A", 0, relax=4, panel_size=4, options=options)

    def moves(self, growth: Floats, *, downhill: bool) -> Points:
        """The gentlest moves that grow each area by that share; `downhill`, they also relax."""
        solution = np.append(-self._gradient * downhill, growth) * self._free
        solution[self._free] = self._factors.solve(solution[self._free])
        moves: Points = np.nan_to_num(solution[: self._gradient.size].reshape(-1, 2))
        return moves


def _tension(skeleton: Skeleton, areas: Floats, shares: Floats) -> tuple[Points, _Entries]:
    """Springs that pull with the border's tension whatever its length, until it is very short.

    A small country pulls harder, or its large neighbours would draw it out into spikes.
    """
    countries = len(shares)
    left, right = skeleton.borders.countries_beside
    sizes = np.sqrt(areas[:countries])
    strengths = (shares * countries) ** _TENSION_POWER / sizes
    tensions = np.maximum(strengths[left], strengths[right])
    tensions[left != right] *= _INLAND_TENSION
    rooms = sizes / np.maximum(np.bincount(np.append(left, right[left != right])), 4)
    lengths = np.maximum(skeleton.lengths(), 4 * np.minimum(rooms[left], rooms[right]))
    borders = skeleton.segments[:, 2]
    stiffness = np.repeat((tensions * np.bincount(borders) / lengths)[borders], 2)
    a, b = _coordinates(skeleton.segments[:, :2].T).reshape(2, -1)
    rows, columns = np.concatenate((a, b, a, b)), np.concatenate((a, b, b, a))
    values = np.concatenate((stiffness, stiffness, -stiffness, -stiffness))
    gradient = sums(rows, values * skeleton.points.ravel()[columns], skeleton.points.size)
    return gradient.reshape(-1, 2), (rows, columns, values)


def _flatness(skeleton: Skeleton) -> tuple[Points, _Entries]:
    land = (skeleton.regions != OCEAN) & (skeleton.regions < skeleton.borders.countries)
    weights = np.where(land, _LAND_FLATNESS, _WATER_FLATNESS)
    weights[skeleton.fixed[skeleton.triangles].any(axis=1)] = _HORIZON_FLATNESS
    gradient, blocks = mesh.flatness(skeleton.points, skeleton.triangles, weights)
    places = _coordinates(skeleton.triangles).reshape(-1, 6)
    return gradient, (np.repeat(places, 6), np.tile(places, 6).ravel(), blocks.ravel())


def _gravity(skeleton: Skeleton, aspect: float) -> tuple[Points, _Entries]:
    """A pressure on the coast that grows with the square of the distance from the middle."""
    points, countries = skeleton.points, skeleton.borders.countries
    ends = skeleton.segments[skeleton.borders.sides[skeleton.segments[:, 2], 1] == OCEAN, :2]
    strengths = _GRAVITY * countries * np.array([1 / aspect, aspect])
    along = points[ends[:, 1]] - points[ends[:, 0]]
    pushes = (points[ends] ** 2 @ strengths)[..., None] * (along[:, None, ::-1] * (0.5, -0.5))
    places = _coordinates(ends).ravel()
    gradient = sums(places, pushes.ravel(), points.size).reshape(-1, 2)
    slopes = np.hypot(*(points[ends[:, 0]] * strengths).T) * np.hypot(*along.T)
    return gradient, (places, places, np.repeat(slopes, 4))


def _area_slopes(skeleton: Skeleton, areas: Floats) -> _Entries:
    """How the logarithm of each region's area changes with each coordinate."""
    ends = np.vstack((skeleton.segments[:, :2], skeleton.segments[:, 1::-1]))
    regions = skeleton.borders.sides[skeleton.segments[:, 2]].T.ravel()
    ends, regions = ends[regions != OCEAN], regions[regions != OCEAN]
    along = skeleton.points[ends[:, 1]] - skeleton.points[ends[:, 0]]
    normals = along[:, ::-1] * (0.5, -0.5) / areas[regions, None]
    return np.repeat(regions, 4), _coordinates(ends).ravel(), np.tile(normals, 2).ravel()


def _coordinates(points: Ints) -> Ints:
    """Where the x and y of each point are among all coordinates."""
    return 2 * points[..., None] + np.arange(2)
