"""Choosing the order of the layers, from bottom to top."""

from collections.abc import Sequence

import numpy as np

from server.engine.arrays import Floats, Ints
from server.engine.stream import inside_out, lifting
from server.engine.stream.baselines import LayerSteps
from server.engine.stream.optimum import optimum
from server.engine.stream.options import Baseline, Ordering
from server.engine.stream.two_opt import best_first, two_opt

EXACT_LAYERS = 8
"""Up to this many layers, the exact search is quick enough for BEST to run it unasked."""


def order_layers(values: Floats, ordering: Ordering, baseline: Baseline, seed: int = 0) -> Ints:
    """The rows of `values` from bottom to top (section 4.4).

    The better orderings form a chain, in which each starts from the last one's answer: BestFirst,
    TwoOpt, lifting, and the exact search. `ordering` says where to stop.
    """
    rng = np.random.default_rng(seed % 2**64)
    if ordering is Ordering.GIVEN or not values.size:
        return np.arange(len(values))
    if ordering is Ordering.RANDOM:
        return rng.permutation(len(values))
    if ordering is Ordering.ONSET:
        return inside_out.by_onset(values)
    if ordering is Ordering.PEAK:
        return inside_out.by_peak(values)
    steps = LayerSteps.of(values)
    if ordering is Ordering.TWO_OPT_RANDOM:
        centre = 0 if baseline is Baseline.ZERO else len(values) // 2
        return two_opt(steps, baseline, rng.permutation(len(values)), centre, rng)
    order, centre = best_first(steps, baseline)
    if ordering is Ordering.BEST_FIRST:
        return order
    order = two_opt(steps, baseline, order, centre, rng)
    if ordering is Ordering.TWO_OPT:
        return order
    order = lifting.improve(steps, baseline, order, rng)
    if ordering is Ordering.OPTIMUM or len(values) <= EXACT_LAYERS:
        return optimum(steps, baseline, order)
    return order


def continue_order(values: Floats, kept: Sequence[int], baseline: Baseline) -> Ints:
    """Keep the layers `kept` in that order, and fit the others in, the largest first."""
    order = np.array(kept, np.int64)
    by_area = np.argsort(-values.sum(axis=1), kind="stable")
    return lifting.insert(LayerSteps.of(values), baseline, order, by_area[~np.isin(by_area, order)])
