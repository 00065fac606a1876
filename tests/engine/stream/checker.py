"""The thesis's formulas, written the slow and plain way."""

import numpy as np

from server.engine.stream.options import Baseline
from server.engine.stream.series import SeriesSet


def rough_values(seed, layers, points):
    """Small whole numbers and many zeros on odd seeds, so that ties are common."""
    rng = np.random.default_rng(seed)
    values = (
        rng.integers(0, 4, (layers, points)) if seed % 2 else rng.exponential(3, (layers, points))
    )
    return values * (rng.random((layers, points)) < 0.8) * 1.0


def series_of(values, **others):
    ids = [f"layer {row}" for row in range(len(values))]
    others.setdefault("positions", np.arange(values.shape[1], dtype=float))
    return SeriesSet(ids, ids, values, **others)


def step_wiggle(values, t, slope, squared):
    total = 0.0
    for row in values:
        above = slope + row[t] - row[t - 1]
        total += row[t] * (((slope + above) / 2) ** 2 if squared else (abs(slope) + abs(above)) / 2)
        slope = above
    return total


def least_wiggle(values, baseline):
    values, total = values.tolist(), 0.0
    for t in range(1, len(values[0])):
        rises = [0.0]
        for row in values:
            rises.append(rises[-1] + row[t] - row[t - 1])
        moment = sum(row[t] * (rises[i] + rises[i + 1]) / 2 for i, row in enumerate(values))
        slopes = {
            Baseline.ZERO: [0.0],
            Baseline.SYMMETRIC: [-rises[-1] / 2],
            Baseline.WIGGLE_L1: [-rise for rise in rises],
            Baseline.WIGGLE_L2: [-moment / (sum(row[t] for row in values) or 1)],
        }[baseline]
        total += min(step_wiggle(values, t, slope, baseline.squared) for slope in slopes)
    return total
