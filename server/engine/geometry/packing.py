"""Move the separately drawn components of a graph together, without overlap."""

import math

import numpy as np

from server.engine.arrays import Bools, Floats, Ints, Points
from server.kernels import kernel

_MOST_CELLS = 300**2
"""The grid is made coarser until the discs cover about this many cells, which bounds the search."""
_HEADROOM = 1.08
"""A disc's room to grow, lest one changed component later shove all the others along."""


def pack_components(
    points: Points, components: Ints, *, gap: float = 1.0, aspect: float = 1.0, stay: bool = False
) -> Points:
    """Shift each component so that the discs around any two are at least `gap` apart.

    Components are numbered from 0. The largest goes to the origin and the rest gather round it, in
    an ellipse `aspect` times as wide as high. With `stay`, each goes instead to the free place
    nearest to where it is. The discs claim cells of a grid, the largest first, each searching
    outwards from the place that it wants.
    """
    if not len(points):
        return points
    centres, radii = _discs(points, components)
    if not stay:
        radii = _HEADROOM * radii + np.minimum(radii, gap / 2)
    cell = gap
    while np.sum((2 * radii / cell + 2) ** 2) > _MOST_CELLS + 9 * len(radii):
        cell *= 2
    reach = np.ceil(4 * (radii + gap / 2) / cell) / 4
    # The discs fit in a square of this side, so a free place is never further off than this.
    side = math.ceil(math.sqrt(np.sum((2 * np.ceil(reach - 0.5) + 1) ** 2))) + 1
    order = np.argsort(-reach, kind="stable")
    origin = np.round(centres[order[0]] / cell) if stay else np.zeros(2)
    wanted = np.round(centres / cell - origin) if stay else np.zeros_like(centres)
    middle = 4 * side
    places = middle + np.clip(wanted, -2 * side, 2 * side).astype(np.int64)
    taken = np.zeros((2 * middle + 1, 2 * middle + 1), np.bool_)
    spiral = _spiral(side, 1.0 if stay else aspect)
    for alike in np.split(order, np.flatnonzero(np.diff(reach[order])) + 1):
        _place(alike, reach[alike[0]], places, spiral, taken)
    packed: Points = points + ((places - middle + origin) * cell - centres)[components]
    return packed


def _discs(points: Points, components: Ints) -> tuple[Points, Floats]:
    order = np.argsort(components, kind="stable")
    starts = np.flatnonzero(np.diff(components[order], prepend=-1))
    grouped = points[order]
    centres = (np.minimum.reduceat(grouped, starts) + np.maximum.reduceat(grouped, starts)) / 2
    distances = np.linalg.norm(points - centres[components], axis=1)
    return centres, np.maximum.reduceat(distances[order], starts)


def _spiral(side: int, aspect: float) -> Ints:
    offsets = np.mgrid[-side : side + 1, -side : side + 1].reshape(2, -1).T
    return offsets[np.argsort(np.hypot(offsets[:, 0], offsets[:, 1] * aspect), kind="stable")]


@kernel
def _place(alike: Ints, radius: float, places: Ints, spiral: Ints, taken: Bools) -> None:
    """Place discs of one size: first those whose wanted place is free, then the others."""
    look, claim = np.bool_(False), np.bool_(True)
    displaced = []
    for disc in alike:
        if _visit(taken, places[disc, 0], places[disc, 1], radius, look):
            _visit(taken, places[disc, 0], places[disc, 1], radius, claim)
        else:
            displaced.append(disc)
    step, before = 0, (-1, -1)
    for disc in displaced:
        x, y = places[disc, 0], places[disc, 1]
        if (x, y) != before:  # Else the places that the last one tried are still taken.
            step, before = 0, (x, y)
        while not _visit(taken, x + spiral[step, 0], y + spiral[step, 1], radius, look):
            step += 1
        places[disc, 0], places[disc, 1] = x + spiral[step, 0], y + spiral[step, 1]
        _visit(taken, places[disc, 0], places[disc, 1], radius, claim)


@kernel
def _visit(taken: Bools, x: int, y: int, radius: float, claim: np.bool_) -> bool:
    """Whether the cells that a disc touches are free; with `claim`, take them."""
    if taken[x, y]:
        return False
    span = math.ceil(radius - 0.5)
    for i in range(-span, span + 1):
        for j in range(-span, span + 1):
            if max(abs(i) - 0.5, 0.0) ** 2 + max(abs(j) - 0.5, 0.0) ** 2 < radius * radius:
                if taken[x + i, y + j]:
                    return False
                taken[x + i, y + j] = claim
    return True
