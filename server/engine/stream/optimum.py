"""The order of least wiggle, for a few layers. Sets of layers are bit masks."""

from itertools import combinations

import numpy as np

from server.engine.arrays import Floats, Ints
from server.engine.stream.baselines import LayerSteps, layer_wiggle
from server.engine.stream.options import Baseline
from server.kernels import kernel, vector_kernel

_LARGEST_FLOOR = 5
"""Sets of up to this many layers are solved for a bound. Larger ones cost more than they prune."""


def optimum(steps: LayerSteps, baseline: Baseline, known: Ints) -> Ints:
    """The order whose wiggle on its own best baseline is least, by branch and bound.

    Stacks grow from the bottom. One is given up once its wiggle, plus the least wiggle that the
    remaining layers have by themselves, is no better than the best order so far. `known` is a good
    order. It is tried first, which cuts the search short.
    """
    if baseline.fixed:
        return _on_fixed_baseline(steps, steps.slopes(known, baseline))
    known = known if known[0] < known[-1] else known[::-1]
    # The optimum of a set of layers bounds what they add to any stack, so small sets go first.
    floors = np.zeros(1 << steps.layers)
    state = np.zeros((steps.layers + 1, max(steps.layers, 3) + 1, steps.growth.shape[1]))
    for chosen in range(1, len(floors)):
        order = known[(chosen >> known) & 1 == 1]
        if len(order) <= _LARGEST_FLOOR or len(order) == steps.layers:
            floors[chosen] = _search(steps, order, floors, state, baseline.squared)
        else:
            # Whatever the order, it splits into its lowest few layers and the rest.
            lowest = np.array([sum(few) for few in combinations(1 << order, _LARGEST_FLOOR)])
            floors[chosen] = (floors[lowest] + floors[chosen ^ lowest]).min()
    return np.asarray(order, np.int64)


def _on_fixed_baseline(steps: LayerSteps, slopes: Floats) -> Ints:
    """A layer's wiggle then depends on which layers lie under it, but not on their order."""
    best: dict[int, tuple[float, list[int]]] = {0: (0.0, [])}
    for under in range((1 << steps.layers) - 1):
        wiggle, order = best[under]
        slope = slopes + steps.growth[order].sum(axis=0)
        added = (steps.thickness * (np.abs(slope) + np.abs(slope + steps.growth))).sum(axis=1)
        for layer in set(range(steps.layers)) - set(order):
            option = (wiggle + added[layer], [*order, layer])
            best[under | 1 << layer] = min(option, best.get(under | 1 << layer, option))
    return np.array(best[(1 << steps.layers) - 1][1], np.int64)


@kernel
def _search(steps: LayerSteps, best: Ints, floors: Floats, state: Floats, squared: bool) -> float:
    """Branch and bound from the bottom up. Improves `best` in place and returns its wiggle."""
    thickness, growth = steps.thickness, steps.growth
    layers, order, tried = best.copy(), best.copy(), np.zeros(len(best), np.int64)
    rise = np.zeros((len(best) + 1, thickness.shape[1]))
    least, depth, rest = np.inf, 0, 0
    for layer in layers:
        rest |= 1 << layer
    while depth >= 0:
        if tried[depth] == len(layers):
            tried[depth], depth = 0, depth - 1
            rest |= 1 << order[max(depth, 0)]
            continue
        layer = order[depth] = layers[tried[depth]]
        tried[depth] += 1
        after = rest & ~(1 << layer)
        # An order and its mirror image wiggle alike: try the one that ends on the higher layer.
        if after == rest or (after and after >> order[0] == 0):
            continue
        for t in range(rise.shape[1]):
            rise[depth + 1, t] = rise[depth, t] + growth[layer, t]
        if squared:
            bound = _add_two_norm(thickness[layer], rise, state, depth) + floors[after]
        else:
            bound = _add_one_norm(thickness, order, rise, state, depth) + floors[after]
        if bound < least and after:
            depth, rest = depth + 1, after
        elif bound < least:
            least = bound
            for i in range(len(best)):
                best[i] = order[i]
    return least


@vector_kernel
def _add_one_norm(thickness: Floats, order: Ints, rise: Floats, state: Floats, depth: int) -> float:
    """The wiggle of the stack once it has layer `order[depth]` on top.

    At each step the optimal baseline holds some boundary flat. `state[size, k]` is the wiggle of
    the lowest `size` layers when that is boundary k.
    """
    f, low, high = thickness[order[depth]], rise[depth], rise[depth + 1]
    top = state[depth + 1, depth + 1]
    top[:] = 0.0
    for i in range(depth + 1):
        g, under, over = thickness[order[i]], rise[i], rise[i + 1]
        for t in range(len(f)):
            top[t] += layer_wiggle(under[t] - high[t], g[t], over[t] - under[t], False)
    least, total = top.copy(), 0.0
    for k in range(depth + 1):
        before, after, flat = state[depth, k], state[depth + 1, k], rise[k]
        for t in range(len(f)):
            wiggle = before[t] + layer_wiggle(low[t] - flat[t], f[t], high[t] - low[t], False)
            after[t], least[t] = wiggle, min(least[t], wiggle)
    for t in range(len(f)):
        total += least[t]
    return total


@vector_kernel
def _add_two_norm(f: Floats, rise: Floats, state: Floats, depth: int) -> float:
    """Likewise. `state[size]` holds the weighted moments of the slopes of the layers' midlines."""
    before, after, total = state[depth], state[depth + 1], 0.0
    for t in range(len(f)):
        middle = 0.5 * (rise[depth, t] + rise[depth + 1, t])
        weight, first = before[0, t] + f[t], before[1, t] + f[t] * middle
        second = before[2, t] + f[t] * middle * middle
        after[0, t], after[1, t], after[2, t] = weight, first, second
        total += second - first * first / (weight + 1e-300)
    return total
