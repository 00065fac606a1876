"""Diamonds and circles: orders that fit the regions' boxes may not fit the regions.

A linear program widens the least margin, with circles replaced by tangents as they are needed.
Its failure counts as a proof only after its multipliers have been checked in fractions.
"""

from collections import defaultdict
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from server.engine.anchored.instance import AnchoredGraph, RegionNorm
from server.engine.anchored.rectilinear.orders import Arc
from server.engine.anchored.rectilinear.pipes import Pipes
from server.engine.arrays import Floats, Ints, Points

_ROUNDS = 16
"""Linear programs, each with more tangents. It bounds the time where a circle only just fits."""
_TOLERANCE = 1e-9
"""A margin or a multiplier below this is the solver's rounding."""


@dataclass(frozen=True)
class _Inequality:
    """`factors · variables <= bound`; strictly so for an order."""

    variables: tuple[int, int]
    factors: tuple[float, float]
    bound: Fraction
    reasons: int
    strict: bool = False
    is_tangent: bool = False


def fit_regions(
    instance: AnchoredGraph, pipes: Pipes, arcs: list[tuple[Arc, int]], groups: Ints, wish: Points
) -> Points | int | None:
    """Points near `wish`, or the reasons why there are none, or None if rounding hides which."""
    rows = [
        _Inequality(arc[:2], (1, -1), Fraction(0), reasons, arc.strict) for arc, reasons in arcs
    ]
    for vertex in np.flatnonzero(instance.radii).tolist():
        rows += [_tangent(instance, pipes, vertex, x, y) for x in (-1, 1) for y in (-1, 1)]
    representative = np.unique(groups, return_index=True)[1][groups]
    keep_inside = True
    for _ in range(_ROUNDS):
        if (solution := _widest(pipes, rows, keep_inside)) is None:
            return None
        margin, values, multipliers = solution
        if margin < _TOLERANCE:
            if (reasons := _refutation(pipes, rows, multipliers)) is not None or not keep_inside:
                return reasons
            keep_inside = False  # there may still be a drawing on the regions' very borders
            continue
        points = values[representative][pipes.variables]
        offsets = points - instance.anchors
        if not len(outside := np.flatnonzero(instance.norm(offsets) > instance.radii)):
            return _towards(instance, points, wish)
        for vertex in outside.tolist() if instance.metric is RegionNorm.L2 else ():
            normal = offsets[vertex] / np.abs(offsets[vertex]).max()
            rows.append(_tangent(instance, pipes, vertex, *normal.tolist()))
    return None


def _tangent(instance: AnchoredGraph, pipes: Pipes, vertex: int, x: float, y: float) -> _Inequality:
    """The half-plane with the normal (x, y) that holds the region; the larger of them is ±1."""
    length = 1.0 if instance.metric is RegionNorm.L1 else float(np.hypot(x, y)) * (1 + 1e-15)
    terms = zip((x, y, length), (*instance.anchors[vertex], instance.radii[vertex]), strict=True)
    bound = sum((Fraction(factor) * Fraction(value) for factor, value in terms), Fraction(0))
    first, second = pipes.variables[vertex].tolist()
    return _Inequality((first, second), (x, y), bound, 1 << vertex, is_tangent=True)


def _widest(
    pipes: Pipes, rows: list[_Inequality], keep_inside: bool
) -> tuple[float, Floats, Floats] | None:
    """The widest margin for the strict rows (and tangents), the values, and the multipliers."""
    from scipy.optimize import linprog
    from scipy.sparse import coo_array

    count, widths = len(pipes.low), pipes.high - pipes.low
    unit = 2.0 ** np.ceil(np.log2(widths.max() or 1))
    variables = np.array([(*row.variables, count) for row in rows])
    factors = np.array([(*r.factors, r.strict or (r.is_tangent and keep_inside)) for r in rows])
    used = (factors[:, :2] * pipes.low[variables[:, :2]]).sum(axis=1)
    result = linprog(
        np.append(np.zeros(count), -1),
        A_ub=coo_array(
            (factors.ravel(), (np.repeat(np.arange(len(rows)), 3), variables.ravel())),
            shape=(len(rows), count + 1),
            dtype=np.float64,
        ),
        b_ub=(np.array([float(row.bound) for row in rows]) - used) / unit,
        bounds=[*((0, width / unit) for width in widths), (None, 1)],
    )
    if not result.success:
        return None
    values = np.clip(pipes.low + unit * result.x[:-1], pipes.low, pipes.high)
    return result.x[-1], values, -result.ineqlin.marginals


def _refutation(pipes: Pipes, rows: list[_Inequality], multipliers: Floats) -> int | None:
    """Farkas's lemma: a sum of rows that nothing within the bounds can satisfy."""
    factors: defaultdict[int, Fraction] = defaultdict(Fraction)
    slack, reasons, strict = Fraction(0), 0, False
    for number in np.flatnonzero(multipliers > _TOLERANCE):
        row, weight = rows[number], Fraction(multipliers[number]).limit_denominator(10**9)
        slack += weight * row.bound
        reasons, strict = reasons | row.reasons, strict or row.strict
        for variable, factor in zip(row.variables, row.factors, strict=True):
            factors[variable] += weight * Fraction(factor)
    for variable, total in factors.items():
        slack -= total * Fraction((pipes.low if total > 0 else pipes.high)[variable])
    return reasons if slack < 0 or (slack == 0 and strict) else None


def _towards(instance: AnchoredGraph, points: Points, wish: Points) -> Points:
    """Both keep the orders, so every mix does. Take as much of the wish as the regions allow."""
    mixes = (points + share * (wish - points) for share in np.linspace(1, 0, 21))
    return np.asarray(next(mix for mix in mixes if instance.holds(mix)))
