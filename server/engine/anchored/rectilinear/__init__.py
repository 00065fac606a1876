"""Rectilinear drawings, decided exactly (section 7.3).

Every horizontal path has one y and every vertical path one x, each within an interval: its pipe.
Two things that could touch must lie one beside or above the other. Where only one such order is
left it is taken and the pipes are cut: this one rule stands for the thesis's four procedures, and
takes polynomial time. The choices that remain are made with the means to undo them, so the answer
rests neither on its case analysis nor on a connected graph or disjoint regions.
"""

import numpy as np

from server.engine.anchored.instance import AnchoredGraph, Obstacle, ObstacleKind, RegionNorm
from server.engine.anchored.obstacles import narrow
from server.engine.anchored.overlaps import regions_are_disjoint
from server.engine.anchored.rectilinear.pipes import equalize
from server.engine.anchored.rectilinear.solver import Solver
from server.engine.arrays import Points

_NARROWING_WORK = 2_500
"""Items that may be tested in making an obstacle smaller, which is a courtesy and must be quick."""
_NARROWING_STEPS = 300
"""For each such test. An item that cannot be shown needless in these stays in the obstacle."""


def solve_rectilinear(instance: AnchoredGraph, steps: int) -> Points | Obstacle | None:
    """A drawing or an obstacle; None if the steps ran out. Disjoint squares have no such limit."""
    pipes = equalize(instance)
    if isinstance(pipes, Obstacle):
        return pipes
    unlimited = instance.metric is RegionNorm.LINF and regions_are_disjoint(instance)
    answer = Solver(instance, pipes, np.inf if unlimited else steps).solve()
    return _smallest_obstacle(instance, answer) if isinstance(answer, list) else answer


def _smallest_obstacle(instance: AnchoredGraph, blamed: list[int]) -> Obstacle:
    """Leave out whatever the contradiction does not need, so that a person can see it."""
    count = len(instance.edges)

    def obstacle(items: list[int]) -> Obstacle:
        edges = [item for item in items if item < count]
        vertices = [item - count for item in items if item >= count]
        return instance.obstacle(ObstacleKind.BLOCKED, edges, vertices)

    def still_fails(items: list[int]) -> bool:
        rest = obstacle(items)
        part = instance.part(rest.vertices, rest.edges)
        pipes = equalize(part)
        return isinstance(pipes, Obstacle) or isinstance(
            Solver(part, pipes, _NARROWING_STEPS).solve(), list
        )

    items = np.flatnonzero(np.isin(instance.items(), blamed).all(axis=1)).tolist()
    return obstacle(narrow(items, still_fails, _NARROWING_WORK))
