"""Smooth curves as polylines, and SVG path strings."""

from math import comb

import msgspec
import numpy as np

from server.engine.arrays import Floats, Points


def polar(angle: Floats | float, radius: Floats | float) -> Points:
    """Points around the origin. Angles run clockwise from twelve o'clock, and y grows downwards."""
    return np.stack((radius * np.sin(angle), -radius * np.cos(angle)), axis=-1)


def bezier(controls: Points, samples: int = 17) -> Points:
    """Sample a Bézier curve of any degree, ends included. Leading axes hold separate curves."""
    degree = controls.shape[-2] - 1
    t = np.linspace(0.0, 1.0, samples)[:, None]
    k = np.arange(degree + 1)
    basis = np.array([comb(degree, i) for i in k]) * t**k * (1 - t) ** (degree - k)
    points: Points = basis @ controls
    return points


def stacked_slopes(x: Floats, rows: Floats) -> Floats:
    """Tangents for cubic curves through `rows`, such that no curve crosses the next.

    Row `i + 1` must be nowhere less than row `i`. Each curve starts from Steffen's monotone
    tangents, which do not overshoot, and level ends.
    They are then bent just enough to keep its Bézier controls on the right side of the previous
    curve's, and a curve cannot leave the hull of its controls.
    """
    step = np.diff(x)
    secant = np.diff(rows, axis=1) / step
    before, after = secant[:, :-1], secant[:, 1:]
    parabola = (before * step[1:] + after * step[:-1]) / (step[:-1] + step[1:])
    least = np.minimum(np.minimum(np.abs(before), np.abs(after)), np.abs(parabola) / 2)
    slopes = np.pad((np.sign(before) + np.sign(after)) * least, ((0, 0), (1, 1)))
    reach_back, reach_on = 3 / np.append(step[0], step), 3 / np.append(step, step[-1])
    for row in range(1, len(rows)):
        gap, beside = rows[row] - rows[row - 1], slopes[row - 1]
        slopes[row] = np.clip(slopes[row], beside - gap * reach_on, beside + gap * reach_back)
    return slopes


def cubic_controls(x: Floats, y: Floats, slopes: Floats) -> Points:
    """The four Bézier controls of each piece of the curve through (x, y) with those tangents."""
    third = np.diff(x) / 3
    across = np.stack((x[:-1], x[:-1] + third, x[1:] - third, x[1:]), axis=-1)
    down = np.stack((y[:-1], y[:-1] + third * slopes[:-1], y[1:] - third * slopes[1:], y[1:]), -1)
    return np.stack((across, down), axis=-1)


def sample_cubics(x: Floats, rows: Floats, slopes: Floats, pieces: int) -> tuple[Floats, Floats]:
    """Follow each row's curve with `pieces` straight pieces between neighbouring points."""
    t = np.arange(pieces) / pieces
    step = np.diff(x)[:, None]
    between = (
        rows[:, :-1, None]
        + np.diff(rows, axis=1)[:, :, None] * (t * t * (3 - 2 * t))
        + slopes[:, :-1, None] * (step * t * (1 - t) ** 2)
        - slopes[:, 1:, None] * (step * t * t * (1 - t))
    )
    across = np.append(x[:-1, None] + step * t, x[-1])
    return across, np.hstack((between.reshape(len(rows), -1), rows[:, -1:]))


def svg_path(points: Points, *, closed: bool = False, digits: int = 2) -> str:
    """The `d` attribute of a polyline."""
    if not len(points):
        return ""
    return "M" + _commands(points, "L", digits) + ("Z" if closed else "")


def svg_curves(*curves: Points, closed: bool = False, digits: int = 2) -> str:
    """The `d` attribute of chains of cubic pieces, each (pieces, 4, 2), joined by lines."""
    chains = (
        _commands(curve[:1, 0], "", digits)
        + "C"
        + _commands(curve[:, 1:].reshape(-1, 6), "C", digits)
        for curve in curves
    )
    return "M" + "L".join(chains) + ("Z" if closed else "")


def _commands(rows: Floats, letter: str, digits: int) -> str:
    # A JSON encoder writes numbers several times faster than string formatting does.
    text = msgspec.json.encode((rows.round(digits) + 0.0).tolist()).decode()
    return text[2:-2].replace("],[", letter)
