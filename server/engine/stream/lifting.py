"""Improving an order by lifting each layer out and putting it back at its best place.

Judging every place on its own optimal baseline would cost O(n²m) a layer. One sweep judges them
all in O(nm): exactly for the 2-norm and for a fixed baseline, and from above for the 1-norm.
"""

import numpy as np

from server.engine.arrays import Floats, Ints
from server.engine.stream.baselines import LayerSteps, layer_wiggle
from server.engine.stream.options import Baseline
from server.kernels import kernel, vector_kernel

WORK = 14_000_000
"""Cells swept before the search stops. A budget of time would make the answer vary."""
LARGE_WORK = 100_000_000
"""The cells that two passes may take, where WORK would not pay for them."""
_CALL_WORK = 3_000
"""The overhead of one lift, in cells, which is most of its cost on a small stream."""
_PATIENCE = 12
"""Shakes in a row that find nothing better, after which more are unlikely to."""
_GAIN = 1 - 1e-9
"""A move must cut the wiggle to this share, or rounding could swap two layers for ever."""
_SHAKEN_LAYERS, _SHAKE_REACH = 3, 2
"""A shake trades this many layers, each with one at most so far from its mirror place. That is
enough to leave a local optimum, and keeps most of what the descent has found."""
_SHIFTS = np.array((0.0, -1.0, 1.0))
"""The three baselines that are tried at each step, in multiples of `_shift`."""


def improve(steps: LayerSteps, baseline: Baseline, start: Ints, rng: np.random.Generator) -> Ints:
    """Descend from `start`, then from shaken copies of the best order while the budget lasts."""
    sweep = steps.thickness.size + _CALL_WORK
    lifts = max(WORK // sweep, min(2 * steps.layers, LARGE_WORK // sweep))
    best, least, trial, failures = start, steps.wiggle(start, baseline), start, 0
    while lifts > 0 and failures < _PATIENCE and least > 0:
        trial, lifts = _descend(steps, baseline, trial, lifts)
        wiggle = steps.wiggle(trial, baseline)
        failures += 1
        if wiggle < least * _GAIN:
            best, least, failures = trial, wiggle, 0
        trial = _shake(best, rng)
    return best


def insert(steps: LayerSteps, baseline: Baseline, order: Ints, newcomers: Ints) -> Ints:
    """Add layers, each at its best place, and leave the others in their order."""
    slopes = steps.slopes(order, baseline)
    for layer in newcomers:
        if baseline is Baseline.SYMMETRIC:
            slopes = slopes - steps.growth[layer] / 2
        place = int(_place_wiggles(steps, baseline, order, layer, slopes).argmin())
        order = _put(order, place, layer)
        slopes = _follow(steps, baseline, order, layer, slopes)
    return order


def _descend(steps: LayerSteps, baseline: Baseline, order: Ints, lifts: int) -> tuple[Ints, int]:
    """Lift the layers, the most restless first, until none moves. Returns the lifts left."""
    unrest = np.abs(steps.growth).sum(axis=1)
    layers = np.argsort(-unrest, kind="stable")[: np.count_nonzero(unrest)]
    moved = True
    while moved and lifts > 0:
        moved, slopes = False, steps.slopes(order, baseline)
        for layer in layers[:lifts]:
            here, rest = int((order == layer).argmax()), order[order != layer]
            costs = _place_wiggles(steps, baseline, rest, layer, slopes)
            place = int(costs.argmin())
            if costs[place] < costs[here] * _GAIN:
                order, moved = _put(rest, place, layer), True
                slopes = _follow(steps, baseline, order, layer, slopes)
        lifts -= len(order)
    return order, lifts


def _shake(order: Ints, rng: np.random.Generator) -> Ints:
    """Trade a few layers with their like on the other side: a change that no one lift makes."""
    shaken = order.copy()
    for here in rng.integers(len(order), size=_SHAKEN_LAYERS):
        aside = rng.integers(-_SHAKE_REACH, _SHAKE_REACH + 1)
        there = np.clip(len(order) - 1 - here + aside, 0, len(order) - 1)
        shaken[[here, there]] = shaken[[there, here]]
    return shaken


def _place_wiggles(
    steps: LayerSteps, baseline: Baseline, rest: Ints, layer: int, slopes: Floats
) -> Floats:
    """The wiggle with `layer` at each place in `rest`, given the baseline's present slopes."""
    if baseline.squared:
        return _two_norm_places(steps, rest, layer)
    shift = _shift(steps, baseline, layer)
    by_step = _choices(steps, _put(rest, 0, layer), slopes, shift)
    return _one_norm_places(steps, rest, layer, slopes, shift, by_step)


def _follow(
    steps: LayerSteps, baseline: Baseline, order: Ints, layer: int, slopes: Floats
) -> Floats:
    """The slopes on which `_place_wiggles` judged the place that `layer` now has."""
    if baseline is not Baseline.WIGGLE_L1:
        return slopes
    shift = _shift(steps, baseline, layer)
    choice = _choices(steps, order, slopes, shift).argmin(axis=0)
    shifted: Floats = slopes + _SHIFTS[choice] * shift
    return shifted


def _shift(steps: LayerSteps, baseline: Baseline, layer: int) -> Floats:
    """A layer that crosses the calm middle of the stream takes its growth to the other side.

    So at each step three baseline slopes are tried: the present one, and that less or plus this.
    """
    shift: Floats = steps.growth[layer]
    return np.zeros_like(shift) if baseline.fixed else shift


def _put(order: Ints, place: int, layer: int) -> Ints:
    return np.concatenate((order[:place], (layer,), order[place:]))


@vector_kernel
def _choices(steps: LayerSteps, order: Ints, slopes: Floats, shift: Floats) -> Floats:
    """The 1-norm wiggle of each step, on each of the three baselines."""
    thickness, growth = steps.thickness, steps.growth
    wiggle, slope = np.zeros((3, len(slopes))), slopes.copy()
    same, less, more = wiggle[0], wiggle[1], wiggle[2]
    for layer in order:
        f, d = thickness[layer], growth[layer]
        for t in range(len(slope)):
            low, weight, grown, by = slope[t], f[t], d[t], shift[t]
            same[t] += layer_wiggle(low, weight, grown, False)
            less[t] += layer_wiggle(low - by, weight, grown, False)
            more[t] += layer_wiggle(low + by, weight, grown, False)
            slope[t] = low + grown
    return wiggle


@kernel
def _swap_change(low: float, f: float, d: float, g: float, e: float) -> float:
    """What a layer (thickness f, growth d) adds to the 1-norm wiggle by passing over (g, e)."""
    return 0.5 * ((f + g) * (abs(low + e) - abs(low + d)) + (f - g) * (abs(low + d + e) - abs(low)))


@vector_kernel
def _one_norm_places(
    steps: LayerSteps,
    rest: Ints,
    layer: int,
    slopes: Floats,
    shift: Floats,
    wiggle: Floats,
) -> Floats:
    """Float `layer` up from the bottom, where `wiggle` holds its `_choices`."""
    thickness, growth = steps.thickness, steps.growth
    f, d, slope, costs = thickness[layer], growth[layer], slopes.copy(), np.zeros(len(rest) + 1)
    same, less, more = wiggle[0], wiggle[1], wiggle[2]
    for t in range(len(slope)):
        costs[0] += min(same[t], less[t], more[t])
    for place in range(len(rest)):
        g, e, total = thickness[rest[place]], growth[rest[place]], 0.0
        for t in range(len(slope)):
            low, by = slope[t], shift[t]
            a = same[t] + _swap_change(low, f[t], d[t], g[t], e[t])
            b = less[t] + _swap_change(low - by, f[t], d[t], g[t], e[t])
            c = more[t] + _swap_change(low + by, f[t], d[t], g[t], e[t])
            same[t], less[t], more[t], slope[t] = a, b, c, low + e[t]
            total += min(a, b, c)
        costs[place + 1] = total
    return costs


@vector_kernel
def _two_norm_places(steps: LayerSteps, rest: Ints, layer: int) -> Floats:
    """On the optimal baseline, wiggle is the weighted variance of the midlines' slopes."""
    thickness, growth = steps.thickness, steps.growth
    f, d, count = thickness[layer], growth[layer], thickness.shape[1]
    total, first, rise, second = f.copy(), np.zeros(count), d.copy(), 0.0
    for t in range(count):
        first[t] = 0.5 * f[t] * d[t]
        second += 0.5 * first[t] * d[t]
    for other in rest:
        g, e = thickness[other], growth[other]
        for t in range(count):
            middle = rise[t] + 0.5 * e[t]
            second += g[t] * middle * middle
            total[t], first[t], rise[t] = total[t] + g[t], first[t] + g[t] * middle, rise[t] + e[t]
    costs, rise = np.empty(len(rest) + 1), d.copy()
    for place in range(len(costs)):
        explained = 0.0
        for t in range(count):
            explained += first[t] * first[t] / (total[t] + 1e-300)
        costs[place] = max(second - explained, 0.0)
        if place < len(rest):
            g, e = thickness[rest[place]], growth[rest[place]]
            for t in range(count):
                change = f[t] * e[t] - g[t] * d[t]
                second += change * (2 * rise[t] - d[t] + e[t])
                first[t], rise[t] = first[t] + change, rise[t] + e[t]
    return costs
