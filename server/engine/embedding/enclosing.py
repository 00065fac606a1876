"""The smallest circle that encloses a set of circles. A circle is a row of x, y and radius."""

import math

import numpy as np

from server.engine.arrays import Floats, Ints
from server.kernels import kernel

_TOLERANCE = 1e-10
"""A circle that sticks out by less than this share does so by rounding."""


@kernel
def enclosing_circle(circles: Floats) -> tuple[float, float, float]:
    """At most three circles touch the answer. Exchange one for the circle that sticks out most,
    until none does (Elzinga and Hearn, 1972). The radius grows with each exchange."""
    basis = np.zeros(4, np.int64)
    x, y, radius = circles[0, 0], circles[0, 1], circles[0, 2]
    for _ in range(100):
        furthest = -1.0
        for circle in range(len(circles)):
            reach = _reach(circles, circle, x, y)
            if reach > furthest:
                furthest, basis[3] = reach, circle
        if furthest <= radius * (1 + _TOLERANCE):
            return x, y, furthest
        x, y, radius = _exchange(circles, basis)
    return x, y, max([_reach(circles, circle, x, y) for circle in range(len(circles))])


@kernel
def _reach(circles: Floats, circle: int, x: float, y: float) -> float:
    dx, dy = circles[circle, 0] - x, circles[circle, 1] - y
    return float(math.sqrt(dx * dx + dy * dy) + circles[circle, 2])


@kernel
def _exchange(circles: Floats, basis: Ints) -> tuple[float, float, float]:
    """Enclose the four of `basis`, and keep the last with the one or two others that touch."""
    best, kept, new = (0.0, 0.0, math.inf), (basis[0], basis[1]), basis[3]
    for i in range(3):
        for j in range(i, 3):
            if basis[i] == basis[j]:
                x, y = _centre_of_two(circles[new], circles[basis[i]])
            else:
                x, y = _centre_of_three(circles[new], circles[basis[i]], circles[basis[j]])
            radius = 0.0
            for circle in basis:
                radius = max(radius, _reach(circles, circle, x, y))
            if radius < best[2]:
                best, kept = (x, y, radius), (basis[i], basis[j])
    basis[0], basis[1], basis[2] = kept[0], kept[1], new
    return best


@kernel
def _centre_of_two(a: Floats, b: Floats) -> tuple[float, float]:
    distance = math.hypot(b[0] - a[0], b[1] - a[1])
    along = min(1.0, max(0.0, 0.5 + (b[2] - a[2]) / (2 * distance))) if distance else 0.0
    return a[0] + along * (b[0] - a[0]), a[1] + along * (b[1] - a[1])


@kernel
def _centre_of_three(a: Floats, b: Floats, c: Floats) -> tuple[float, float]:
    """Apollonius' problem. Seen from `a`, the centre is linear in its distance s from `a`."""
    bx, by, br = b[0] - a[0], b[1] - a[1], b[2] - a[2]
    cx, cy, cr = c[0] - a[0], c[1] - a[1], c[2] - a[2]
    determinant = bx * cy - by * cx
    if determinant == 0:
        return a[0], a[1]
    bk, ck = (bx * bx + by * by - br * br) / 2, (cx * cx + cy * cy - cr * cr) / 2
    x0, x1 = (bk * cy - ck * by) / determinant, (br * cy - cr * by) / determinant
    y0, y1 = (bx * ck - cx * bk) / determinant, (bx * cr - cx * br) / determinant
    square, half_linear, constant = x1 * x1 + y1 * y1 - 1, x0 * x1 + y0 * y1, x0 * x0 + y0 * y0
    divisor = math.sqrt(max(0.0, half_linear**2 - square * constant)) - half_linear
    s = constant / divisor if divisor > 0 else 0.0
    return a[0] + x0 + x1 * s, a[1] + y0 + y1 * s
