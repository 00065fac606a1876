"""The orderings BestFirst and TwoOpt (section 4.4).

Both grow a stream outwards from a straight centre line. Seen from that line the two sides are
alike, so a side is just a list of layers from the inside out.
"""

import numpy as np

from server.engine.arrays import Floats, Ints
from server.engine.stream.baselines import LayerSteps, layer_wiggle, stack_wiggle
from server.engine.stream.options import Baseline
from server.kernels import kernel, vector_kernel

REPEATS = 10
"""Starting orders. A scan stops at a local optimum, and is cheap once the pairs are weighed."""
_BLOCK_CELLS, _SMALLEST_BLOCK = 60_000, 8
"""A block of layers is about a megabyte, to stay in the processor's cache, or else this many."""


def best_first(steps: LayerSteps, baseline: Baseline) -> tuple[Ints, int]:
    """Greedily add the layer, on the side, where it wiggles least.

    Gives the order, and how many of its layers lie below the centre line.
    """
    sides: list[list[int]] = [[]] if baseline is Baseline.ZERO else [[], []]
    slopes = np.zeros((len(sides), steps.growth.shape[1]))
    free = np.ones(steps.layers, np.bool_)
    costs = np.empty((len(sides), steps.layers))
    stale = range(len(sides))
    for _ in range(steps.layers):
        for side in stale:
            remaining = np.flatnonzero(free)
            costs[side, remaining] = _wiggles_on(slopes[side], steps, remaining, baseline.squared)
        side, layer = divmod(int(costs.argmin()), steps.layers)
        sides[side].append(layer)
        slopes[side] += steps.growth[layer]
        free[layer], costs[:, layer], stale = False, np.inf, range(side, side + 1)
    above, below = sides[0], sides[1] if len(sides) > 1 else []
    return np.array(below[::-1] + above, np.int64), len(below)


def two_opt(
    steps: LayerSteps, baseline: Baseline, start: Ints, centre: int, rng: np.random.Generator
) -> Ints:
    """Figure 4.6: scan from `start`, then from shuffles, and keep the calmest result."""
    growth, squared = steps.growth, baseline.squared
    pairs = _pair_wiggles(steps, squared)
    best, least = start, np.inf
    for repeat in range(REPEATS):
        order = rng.permutation(start) if repeat else start.copy()
        below, above = _scan(order[:centre][::-1].copy(), pairs), _scan(order[centre:], pairs)
        flat = np.zeros(growth.shape[1])
        wiggle = sum(stack_wiggle(steps, side, flat, squared) for side in (below, above))
        if wiggle < least:
            best, least = np.concatenate((below[::-1], above)), wiggle
    return best


def _pair_wiggles(steps: LayerSteps, squared: bool) -> Floats:
    """Entry [a, b] is the wiggle of layer b on layer a on a flat baseline, both counted."""
    growth, layers = steps.growth, np.arange(steps.layers)
    alone = _wiggles_on(np.zeros(growth.shape[1]), steps, layers, squared)
    outer = np.empty((steps.layers, steps.layers))
    size = max(_SMALLEST_BLOCK, _BLOCK_CELLS // max(growth.shape[1], 1))
    for block in np.split(layers, range(size, steps.layers, size)):
        for inner in layers:
            outer[inner, block] = _wiggles_on(growth[inner], steps, block, squared)
    return outer + alone[:, None]


@vector_kernel
def _wiggles_on(slopes: Floats, steps: LayerSteps, layers: Ints, squared: bool) -> Floats:
    """The wiggle of each of `layers`, were it laid on a boundary with those slopes."""
    thickness, growth = steps.thickness, steps.growth
    wiggles = np.empty(len(layers))
    for i, layer in enumerate(layers):
        total = 0.0
        for t in range(len(slopes)):
            total += layer_wiggle(slopes[t], thickness[layer, t], growth[layer, t], squared)
        wiggles[i] = total
    return wiggles


@kernel
def _scan(side: Ints, pairs: Floats) -> Ints:
    """Swap neighbours from the inside out, with as many scans as layers or until none helps."""
    for _ in range(len(side)):
        swapped = False
        for j in range(len(side) - 1):
            inner, outer = side[j], side[j + 1]
            if pairs[outer, inner] < pairs[inner, outer]:
                side[j], side[j + 1], swapped = outer, inner, True
        if not swapped:
            break
    return side
