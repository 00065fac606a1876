"""Anchored drawings: planar drawings in which every vertex stays near its true place.

Di Bartolomeo (2016), chapter 7. The problem is NP-hard but for one case: squares that do not
overlap, with horizontal and vertical edges (`rectilinear`, section 7.3). For straight edges, a few
quick proofs of impossibility are tried (`obstacles`), and then a local search (`search`). Whatever
either finds is checked in exact arithmetic (`faults`).
"""

from dataclasses import dataclass, replace
from enum import Enum

import numpy as np

from server.engine.anchored import obstacles
from server.engine.anchored.faults import Faults, find_faults
from server.engine.anchored.instance import AnchoredGraph, Obstacle, Style
from server.engine.anchored.rectilinear import solve_rectilinear
from server.engine.anchored.search import search
from server.engine.arrays import Bools, Points

_HALVINGS = 9
"""Steps of the bisection. Nine find the radius to a 500th, and it is given to three figures."""


class Verdict(Enum):
    """Whether an anchored drawing exists."""

    FOUND = "found"
    """The drawing is planar and has been checked."""
    IMPOSSIBLE = "impossible"
    """Proved impossible."""
    UNKNOWN = "unknown"
    """Neither; the drawing is the best one found."""


@dataclass(frozen=True)
class Outcome:
    verdict: Verdict
    points: Points
    faults: Faults
    true_crossings: int
    obstacle: Obstacle | None = None


def draw(
    instance: AnchoredGraph, style: Style, *, steps: int, seed: int = 0, best_effort: bool = True
) -> Outcome:
    """Find a drawing, or prove that there is none, or give the least-crossed one found.

    Without `best_effort`, no steps are spent on a drawing that could not be FOUND.
    """
    points, faults = instance.anchors, find_faults(instance, instance.anchors)
    true_crossings = faults.crossings
    if _is_drawing(instance, style, points, faults):
        return Outcome(Verdict.FOUND, points, faults, true_crossings)
    if style is Style.RECTILINEAR:
        answer = obstacles.high_degree(instance) or solve_rectilinear(instance, steps)
        if isinstance(answer, np.ndarray):
            checked = find_faults(instance, answer)
            if _is_drawing(instance, style, answer, checked):
                return Outcome(Verdict.FOUND, answer, checked, true_crossings)
            answer = None
        obstacle = answer or obstacles.not_planar(instance)
        worth_searching = best_effort and obstacle is None
    else:
        obstacle = (
            obstacles.fixed_contact(instance, faults)
            or obstacles.forced_crossing(instance, faults)
            or obstacles.not_planar(instance)
        )
        worth_searching = best_effort or obstacle is None
    if worth_searching:
        points, faults = search(instance, faults, steps=steps, seed=seed, hopeless=bool(obstacle))
    if obstacle:
        return Outcome(Verdict.IMPOSSIBLE, points, faults, true_crossings, obstacle)
    found = _is_drawing(instance, style, points, faults)
    return Outcome(Verdict.FOUND if found else Verdict.UNKNOWN, points, faults, true_crossings)


def draw_closest(
    instance: AnchoredGraph, style: Style, free: Bools, delta: float, *, steps: int, seed: int = 0
) -> tuple[float, Outcome]:
    """Bisect for the least radius of the `free` vertices, up to `delta`, that gives a drawing.

    Each trial is a plain call of `draw`, so asking for the radius returned gives the same drawing.
    """

    def attempt(radius: float) -> Outcome:
        trial = replace(instance, radii=np.where(free, radius, instance.radii))
        return draw(trial, style, steps=steps, seed=seed, best_effort=radius == delta)

    best = attempt(delta)
    if best.verdict is not Verdict.FOUND:
        return delta, best
    if (unmoved := attempt(0.0)).verdict is Verdict.FOUND:
        return 0.0, unmoved
    low, high = 0.0, delta
    for _ in range(_HALVINGS):
        # Until something has failed, look where the last drawing suggests, however far below.
        needed = float(instance.norm(best.points - instance.anchors)[free].max(initial=0))
        middle = float(f"{(low + high) / 2 if low else min(high / 3, needed):.3g}")
        if not low < middle < high:
            break
        if (outcome := attempt(middle)).verdict is Verdict.FOUND:
            high, best = middle, outcome
        else:
            low = middle
    return high, best


def _is_drawing(instance: AnchoredGraph, style: Style, points: Points, faults: Faults) -> bool:
    starts, ends = points[instance.edges].transpose(1, 0, 2)
    in_style = style is Style.STRAIGHT_LINE or bool((starts == ends).any(axis=1).all())
    return in_style and faults.planar and instance.holds(points)
