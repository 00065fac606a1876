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
_SETTLED = 0.1
"""The logarithm of the worst area's error at which settling stops and stretching takes over."""
_FEWEST_ROUNDS, _MOST_ROUNDS = 4, 50
"""Of growing. Borders need a few to be refined, and nested countries, which start minute, many."""
_STEPS_PER_ROUND = 4
"""Newton steps that let new points find their places before borders are refined again."""
_MOST_SETTLING_STEPS = 40
"""It bounds the time of one frame."""
_MOST_STRETCHES, _STRETCHES_PER_SYSTEM = 18, 6
"""Factorising is the dear part, so one system serves several stretches before it is made anew."""
_SETTLING_DAMPING, _STRETCHING_DAMPING = 3e-4, 1e-4
"""Damping holds the map where it is, so that only what must move does."""
_LEAST_DAMPING, _MOST_DAMPING = 1e-5, 1e3
"""Between these, a few steps can take the damping to whatever the map needs next."""
_MOST_SHRINKING, _MOST_GROWTH = 0.6, 1.5
"""As shares of an area: what one linear step can do."""
_LAKE_SHARE = 0.08
"""Of the countries on its shores: enough to show that they do not touch."""
_SEGMENT_PER_BREADTH, _SHORTEST_SEGMENT, _LONGEST_SEGMENT = 12, 0.2, 0.45
"""Segments follow a country's area over its outline, within these sides of the mean country, so
that a narrow one can bend."""
_DAMPING_CHANGES = ((0.1, 8), (0.4, 3), (0.9, 1), (np.inf, 0.25))
"""If less than this share of a step could be taken, the damping is multiplied by that, as in
Levenberg and Marquardt's method."""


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
    for rounds in range(1, _MOST_ROUNDS):
        for _ in range(_STEPS_PER_ROUND):
            skeleton = _step(skeleton, shares, aspect)
        skeleton = _refined(skeleton)
        if rounds >= _FEWEST_ROUNDS and _error(skeleton, shares) < _SETTLED:
            break
    for _ in range(_STEPS_PER_ROUND):
        skeleton = _step(skeleton, shares, aspect)
    return skeleton


def _settle(skeleton: Skeleton, shares: Floats, aspect: float) -> Skeleton:
    for _ in range(_MOST_SETTLING_STEPS):
        damping = max(skeleton.damping, _SETTLING_DAMPING)
        skeleton = _step(replace(skeleton, damping=damping), shares, aspect)
        if _error(skeleton, shares) < _SETTLED:
            break
    return skeleton


def _stretch(skeleton: Skeleton, shares: Floats, system: NewtonSystem, aspect: float) -> Skeleton:
    """Make the areas exact, which tension alone never lets them be."""
    best, least = skeleton, _error(skeleton, shares)
    for attempt in range(1, _MOST_STRETCHES + 1):
        if least < _TOLERANCE:
            break
        if attempt % _STRETCHES_PER_SYSTEM == 0:
            system = NewtonSystem(replace(best, damping=_STRETCHING_DAMPING), shares, aspect)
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
    change = next(factor for share, factor in _DAMPING_CHANGES if done < share)
    damping = min(max(change * skeleton.damping, _LEAST_DAMPING), _MOST_DAMPING)
    return replace(skeleton, damping=damping)


def _error(skeleton: Skeleton, shares: Floats) -> float:
    return float(np.abs(np.log(skeleton.areas()[: len(shares)] / shares)).max())


def _growth(skeleton: Skeleton, shares: Floats) -> Floats:
    """By what share each area should grow, within what one linear step can do."""
    wanted = _with_lakes(skeleton.borders, shares)
    return np.clip(wanted / skeleton.areas() - 1, -_MOST_SHRINKING, _MOST_GROWTH)


def _with_lakes(borders: Borders, shares: Floats) -> Floats:
    """The countries' areas, then each lake's, which follows from the countries on its shores."""
    shores = borders.sides[borders.sides[:, 1] >= borders.countries]
    each = np.minimum(shares, 1 / len(shares))[shores[:, 0]]
    lakes = np.bincount(shores[:, 1] - borders.countries, each, borders.regions - len(shares))
    return np.append(shares, _LAKE_SHARE * lakes)


def _refined(skeleton: Skeleton) -> Skeleton:
    """Give more points to long borders, and most to those of narrow countries."""
    countries, lengths = skeleton.borders.countries, skeleton.lengths()
    left, right = skeleton.borders.countries_beside
    outlines = np.bincount(np.append(left, right), np.append(lengths, lengths * (left != right)))
    breadths = skeleton.areas()[:countries] / outlines * countries**0.5
    wanted = _SEGMENT_PER_BREADTH * np.minimum(breadths[left], breadths[right])
    longest = np.clip(wanted, _SHORTEST_SEGMENT, _LONGEST_SEGMENT) / countries**0.5
    coarse = lengths > longest * np.bincount(skeleton.segments[:, 2])
    return subdivide(skeleton, coarse) if coarse.any() else skeleton
