"""Wiggle, and the baselines that minimise it (section 4.3).

Wiggle is a sum over steps in time, and a step depends only on each layer's thickness after it
and on how much the layer grew. So everything here works on slopes, one step at a time.
"""

from typing import NamedTuple

import numpy as np

from server.engine.arrays import Floats, Ints
from server.engine.stream.options import Baseline
from server.kernels import kernel

_TIE = 1e-12
"""Weights that differ by less than this share of their total are equal but for rounding."""


class LayerSteps(NamedTuple):
    """One row a layer, one column a step in which something changes."""

    thickness: Floats
    growth: Floats

    @property
    def layers(self) -> int:
        return len(self.thickness)

    @classmethod
    def of(cls, values: Floats) -> "LayerSteps":
        """Scaled to at most 1, which changes no comparison between orders."""
        scaled = values / (values.max(initial=0.0) or 1.0)
        growth = np.diff(scaled, axis=1)
        moving = growth.any(axis=0)
        return cls(*(np.ascontiguousarray(part[:, moving]) for part in (scaled[:, 1:], growth)))

    def slopes(self, order: Ints, baseline: Baseline) -> Floats:
        """The slope of the baseline under those layers."""
        if baseline is Baseline.WIGGLE_L1:
            return median_slopes(self, order)
        if baseline is Baseline.WIGGLE_L2:
            return mean_slopes(self, order)
        slopes: Floats = self.growth[order].sum(axis=0)
        return slopes * (-0.5 if baseline is Baseline.SYMMETRIC else 0.0)

    def wiggle(self, order: Ints, baseline: Baseline) -> float:
        """The real wiggle of those layers on that baseline, in the baseline's own norm."""
        slopes = self.slopes(order, baseline)
        return stack_wiggle(self, order, slopes, baseline.squared)


def stack(values: Floats, baseline: Baseline) -> Floats:
    """The boundaries of layers given from bottom to top: the baseline, then each one's top."""
    bottom = np.zeros(values.shape[1])
    if baseline is not Baseline.ZERO:
        bottom -= values.sum(axis=0) / 2
    if not baseline.fixed and values.size:
        steps = LayerSteps(np.ascontiguousarray(values[:, 1:]), np.diff(values, axis=1))
        bottom[1:] = bottom[0] + np.cumsum(steps.slopes(np.arange(len(values)), baseline))
    return np.cumsum(np.vstack((bottom, values)), axis=0)


def wiggles(boundaries: Floats, values: Floats) -> tuple[float, float]:
    """Equations 4.2 and 4.1, by backward differences, summed over time."""
    slopes = np.diff(boundaries, axis=1)
    below, above, weight = slopes[:-1], slopes[1:], values[:, 1:]
    one_norm = (weight * (np.abs(below) + np.abs(above))).sum() / 2
    return float(one_norm), float((weight * (below + above) ** 2).sum() / 4)


@kernel
def layer_wiggle(slope: float, thickness: float, growth: float, squared: bool) -> float:
    """One layer's term of equation 4.1 or 4.2, given the slope of its lower boundary."""
    if squared:
        return thickness * (slope + 0.5 * growth) ** 2
    return 0.5 * thickness * (abs(slope) + abs(slope + growth))


@kernel
def stack_wiggle(steps: LayerSteps, order: Ints, slopes: Floats, squared: bool) -> float:
    thickness, growth = steps.thickness, steps.growth
    slope, wiggle = slopes.copy(), np.zeros(len(slopes))
    for layer in order:
        for t in range(len(slope)):
            wiggle[t] += layer_wiggle(slope[t], thickness[layer, t], growth[layer, t], squared)
            slope[t] += growth[layer, t]
    return float(wiggle.sum())


@kernel
def mean_slopes(steps: LayerSteps, order: Ints) -> Floats:
    """The 2-norm optimum: the layers' midlines move by zero on average, weighted by thickness."""
    thickness, growth = steps.thickness, steps.growth
    count = thickness.shape[1]
    rise, moment, total = np.zeros(count), np.zeros(count), np.zeros(count)
    for layer in order:
        for t in range(len(rise)):
            moment[t] += thickness[layer, t] * (rise[t] + 0.5 * growth[layer, t])
            total[t] += thickness[layer, t]
            rise[t] += growth[layer, t]
    slopes = np.empty(len(rise))
    for t in range(len(rise)):
        slopes[t] = -moment[t] / total[t] if total[t] > 0 else -0.5 * rise[t]
    return slopes


@kernel
def median_slopes(steps: LayerSteps, order: Ints) -> Floats:
    """The 1-norm optimum: the weighted median of the p of equation 4.2 (figure 4.3).

    Where a whole interval is optimal, the point of it is taken that moves the stream's centre
    least. Always taking one end, as the figure does, makes the stream drift.
    """
    thickness, growth = steps.thickness, steps.growth
    slopes = np.empty(thickness.shape[1])
    p, w = np.zeros(len(order) + 1), np.zeros(len(order) + 1)
    for t in range(len(slopes)):
        p[0] = w[0] = total = 0.0
        for i, layer in enumerate(order):
            p[i + 1] = p[i] - growth[layer, t]
            w[i + 1] = 0.5 * thickness[layer, t]
            w[i] += w[i + 1]
            total += thickness[layer, t]
        slopes[t] = _nearest_median(p, w, 0.5 * total * (1 + _TIE), 0.5 * p[-1])
    return slopes


@kernel
def _nearest_median(p: Floats, w: Floats, half: float, pivot: float) -> float:
    """The weighted median nearest the first pivot, by quickselect. Overwrites `p` and `w`."""
    size, lower, higher, side = len(p), 0.0, 0.0, 0.0
    while size:
        below, above, equal = 0.0, 0.0, 0.0
        for i in range(size):
            below += w[i] * (p[i] < pivot)
            above += w[i] * (p[i] > pivot)
            equal += w[i] * (p[i] == pivot)
        under, over = lower + below, higher + above
        if side == 0 and under <= half and over <= half:
            break
        side = side or (1.0 if over > half else -1.0)
        # Seen from the first pivot, look for the first point with at most half beyond it.
        upwards = over > half if side > 0 else under <= half
        if side > 0 and not upwards and over + equal > half:
            break
        if side < 0 and upwards and under + equal > half:
            break
        lower, higher = (under + equal, higher) if upwards else (lower, over + equal)
        kept = 0
        for i in range(size):
            keep = p[i] > pivot if upwards else p[i] < pivot
            p[kept], w[kept] = p[i], w[i]
            kept += keep
        size = kept
        pivot = p[size // 2] if size else pivot
    return pivot
