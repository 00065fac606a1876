"""Judges that share nothing with the engine: a mixed-integer program, and a check in fractions."""

from fractions import Fraction
from itertools import combinations, product

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from server.engine.anchored.instance import RegionNorm


def has_rectilinear_drawing(instance):
    """For whole-number anchors and radii, under L∞ or L1.

    "Less than" becomes "less by a small step". With squares, n coordinates fit between two whole
    numbers at a step of 1/n, so nothing is lost; diamonds get a finer step for the same reason.
    """
    count = len(instance)
    scale = (count + 1) * (1 if instance.metric is RegionNorm.LINF else 8)
    centre, radius = scale * instance.anchors.ravel(), scale * np.repeat(instance.radii, 2)
    low, high = centre - radius, centre + radius
    rows, flags = [], 0

    def one_of(options):
        """An option is a list of (a, b, gap), each meaning a + gap <= b."""
        nonlocal flags
        if any(all(high[a] + gap <= low[b] for a, b, gap in option) for option in options):
            return
        for number, option in enumerate(options):
            for a, b, gap in option:
                slack = max(high[a] + gap - low[b], 0)
                rows.append(({a: 1, b: -1, 2 * count + flags + number: slack}, slack - gap))
        rows.append(({2 * count + flags + number: -1 for number in range(len(options))}, -1))
        flags += len(options)

    edges = instance.edges.tolist()
    for u, v in edges:
        one_of([[(2 * u + k, 2 * v + k, 0), (2 * v + k, 2 * u + k, 0)] for k in (0, 1)])
    for first, second in combinations(edges + [[vertex] for vertex in range(count)], 2):
        if not set(first) & set(second):
            one_of(
                [
                    [(2 * a + k, 2 * b + k, 1) for a, b in product(before, after)]
                    for k in (0, 1)
                    for before, after in ((first, second), (second, first))
                ]
            )
    if instance.metric is RegionNorm.L1:
        for x, p, q in product(range(0, 2 * count, 2), (-1, 1), (-1, 1)):
            rows.append(({x: p, x + 1: q}, radius[x] + p * centre[x] + q * centre[x + 1]))
    matrix = np.zeros((len(rows) + 1, 2 * count + flags))
    for number, (factors, _) in enumerate(rows):
        matrix[number, list(factors)] = list(factors.values())
    result = milp(
        np.zeros(matrix.shape[1]),
        constraints=LinearConstraint(matrix, ub=[bound for _, bound in rows] + [0]),
        integrality=[0] * (2 * count) + [1] * flags,
        bounds=Bounds([*low, *[0] * flags], [*high, *[1] * flags]),
    )
    assert result.status in (0, 2), result.message
    return result.status == 0


def count_faults(points, edges):
    """Crossings and contacts, by solving for the meeting point of each pair in fractions."""
    exact = [tuple(map(Fraction, point)) for point in np.asarray(points).tolist()]
    edges = np.asarray(edges).tolist()
    crossings = contacts = 0
    for first, second in combinations(edges + [[v, v] for v in range(len(exact))], 2):
        if set(first) & set(second) or _boxes_apart(points, first, second):
            continue
        (ax, ay), (bx, by), (cx, cy), (dx, dy) = (exact[v] for v in first + second)
        if second[0] == second[1]:
            contacts += (bx - ax) * (cy - ay) == (by - ay) * (cx - ax)
        elif determinant := (bx - ax) * (dy - cy) - (by - ay) * (dx - cx):
            s = ((cx - ax) * (dy - cy) - (cy - ay) * (dx - cx)) / determinant
            t = ((cx - ax) * (by - ay) - (cy - ay) * (bx - ax)) / determinant
            crossings += 0 < s < 1 and 0 < t < 1
    return crossings, contacts


def is_anchored_drawing(instance, points, *, rectilinear):
    moves = np.linalg.norm(points - instance.anchors, instance.metric.value, axis=1)
    upright = all((points[a] == points[b]).any() for a, b in instance.edges)
    return (
        (moves <= instance.radii * (1 + 1e-15)).all()
        and (upright or not rectilinear)
        and count_faults(points.tolist(), instance.edges) == (0, 0)
    )


def _boxes_apart(points, first, second):
    (a, b), (c, d) = ([points[v] for v in item] for item in (first, second))
    return any(
        max(a[k], b[k]) < min(c[k], d[k]) or max(c[k], d[k]) < min(a[k], b[k]) for k in (0, 1)
    )
