"""The earlier orderings: early layers in the middle, later ones outside (section 4.4)."""

import numpy as np

from server.engine.arrays import Floats, Ints


def by_onset(values: Floats) -> Ints:
    present = values > 0
    return _inside_out(values, np.where(present.any(axis=1), present.argmax(axis=1), np.inf))


def by_peak(values: Floats) -> Ints:
    """The order of d3.stackOrderInsideOut."""
    return _inside_out(values, values.argmax(axis=1))


def _inside_out(values: Floats, times: Floats) -> Ints:
    """Put each layer in turn on the side that has less area so far."""
    areas = values.sum(axis=1)
    below: list[int] = []
    above: list[int] = []
    area_below = area_above = 0.0
    for layer in np.argsort(times, kind="stable").tolist():
        if area_above < area_below:
            above.append(layer)
            area_above += areas[layer]
        else:
            below.append(layer)
            area_below += areas[layer]
    return np.array(below[::-1] + above, np.int64)
