"""Steps 2 and 4 of section 3.1: move the skeleton until each country has its area.

In place of the paper's feedback loop, Newton's method minimises the borders' tension with the
areas as constraints (see `energy`). Areas here are shares of 1.
"""

from dataclasses import replace

import numpy as np

from server.engine.anycast.borders import Borders
from server.engine.anycast.energy import NewtonSystem
from server.engine.anycast.skeleton import Skeleton, subdivide, triangulate
from server.engine.arrays import Floats

_TOLERANCE = 5e-4
"""The relative error of an area at which to stop: less than a pixel of a country's width."""
_NEAR = 0.3
"""Areas within this logarithm of a settled map's are reached by stretching that map."""
_MOST_KEYS = 24
"""Settled shapes that are remembered, which bounds the memory of a live map."""


class AreaSolver:
    """One connected map, which can take any areas.

    It remembers the shapes in which it has settled and starts from the nearest. So it does not
    drift: when the loads return, so does the picture.
    """

    def __init__(self, borders: Borders, shares: Floats, aspect: float) -> None:
        self._aspect = aspect
        self._keys = [(shares, _grow(borders, shares, aspect))]
        self._system: tuple[Skeleton, NewtonSystem] | None = None

    def __getstate__(self) -> dict[str, object]:
        return {**vars(self), "_system": None}  # A factorisation cannot be pickled.

    @property
    def skeleton(self) -> Skeleton:
        """The first shape. All others have the same borders and segments."""
        return self._keys[0][1]

    def shaped(self, shares: Floats) -> Skeleton:
        distances = [np.abs(np.log(shares / known)).max() for known, _ in self._keys]
        known, skeleton = self._keys[int(np.argmin(distances))]
        if min(distances) > _NEAR:
            known, skeleton = shares, _settle(skeleton, shares, self._aspect)
            self._keys = [self._keys[0], *self._keys[1:][-_MOST_KEYS:], (known, skeleton)]
        if self._system is None or self._system[0] is not skeleton:
            self._system = skeleton, NewtonSystem(skeleton, known, self._aspect)
        return _stretch(skeleton, shares, self._system[1], self._aspect)


def _grow(borders: Borders, shares: Floats, aspect: float) -> Skeleton:
    """Settle a coarse skeleton, refining its borders as they lengthen."""
    skeleton = triangulate(borders, _with_lakes(borders, shares), aspect)
    # Nested countries start out minute, and can take many rounds to grow.
    for rounds in range(1, 50):
        for _ in range(4):
            skeleton = _step(skeleton, shares, aspect)
        skeleton = _refined(skeleton)
        if rounds >= 4 and _error(skeleton, shares) < 0.1:
            break
    for _ in range(4):
        skeleton = _step(skeleton, shares, aspect)
    return skeleton


def _settle(skeleton: Skeleton, shares: Floats, aspect: float) -> Skeleton:
    # Damping holds the map where it is, so that only what must move does.
    for _ in range(40):
        skeleton = _step(replace(skeleton, damping=max(skeleton.damping, 3e-4)), shares, aspect)
        if _error(skeleton, shares) < 0.1:
            break
    return skeleton


def _stretch(skeleton: Skeleton, shares: Floats, system: NewtonSystem, aspect: float) -> Skeleton:
    """Make the areas exact, which tension alone never lets them be."""
    best, least = skeleton, _error(skeleton, shares)
    for attempt in range(1, 19):
        if least < _TOLERANCE:
            break
        if attempt % 6 == 0:
            system = NewtonSystem(replace(best, damping=1e-4), shares, aspect)
            skeleton = best
        growth = _growth(skeleton, shares)
        growth[len(shares) :] = 0
        skeleton = skeleton.moved(system.moves(growth, downhill=False))[0]
        if (error := _error(skeleton, shares)) < least:
            best, least = skeleton, error
    return best


def _step(skeleton: Skeleton, shares: Floats, aspect: float) -> Skeleton:
    moves = NewtonSystem(skeleton, shares, aspect).moves(_growth(skeleton, shares), downhill=True)
    skeleton, done = skeleton.moved(moves)
    change = 8 if done < 0.1 else 3 if done < 0.4 else 1 if done < 0.9 else 0.25
    return replace(skeleton, damping=min(max(change * skeleton.damping, 1e-5), 1e3))


def _error(skeleton: Skeleton, shares: Floats) -> float:
    return float(np.abs(np.log(skeleton.areas()[: len(shares)] / shares)).max())


def _growth(skeleton: Skeleton, shares: Floats) -> Floats:
    """By what share each area should grow, within what one linear step can do."""
    return np.clip(_with_lakes(skeleton.borders, shares) / skeleton.areas() - 1, -0.6, 1.5)


def _with_lakes(borders: Borders, shares: Floats) -> Floats:
    """The countries' areas, then each lake's, which follows from the countries on its shores."""
    shores = borders.sides[borders.sides[:, 1] >= borders.countries]
    each = np.minimum(shares, 1 / len(shares))[shores[:, 0]]
    lakes = np.bincount(shores[:, 1] - borders.countries, each, borders.regions - len(shares))
    return np.append(shares, 0.08 * lakes)


def _refined(skeleton: Skeleton) -> Skeleton:
    """Give more points to long borders, and most to those of narrow countries."""
    countries, lengths = skeleton.borders.countries, skeleton.lengths()
    left, right = skeleton.borders.countries_beside
    outlines = np.bincount(np.append(left, right), np.append(lengths, lengths * (left != right)))
    breadths = skeleton.areas()[:countries] / outlines * countries**0.5
    longest = np.clip(12 * np.minimum(breadths[left], breadths[right]), 0.2, 0.45) / countries**0.5
    coarse = lengths > longest * np.bincount(skeleton.segments[:, 2])
    return subdivide(skeleton, coarse) if coarse.any() else skeleton
