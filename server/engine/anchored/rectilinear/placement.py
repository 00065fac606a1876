"""From orders to coordinates: as near the anchors as the orders allow, with room between."""

from graphlib import TopologicalSorter

import numpy as np

from server.engine.anchored.instance import AnchoredGraph
from server.engine.anchored.rectilinear.orders import Arc
from server.engine.anchored.rectilinear.pipes import Pipes
from server.engine.arrays import Floats, Ints, Points
from server.engine.graph import components


def place(instance: AnchoredGraph, pipes: Pipes, arcs: list[Arc]) -> tuple[Points, Ints]:
    """The points, within the regions' boxes, and for each variable the group that it equals."""
    rows = np.array(arcs, np.int64).reshape(-1, 3)
    # Arcs that are not strict come from an edge's direction, so they always join equals.
    groups = components(len(pipes.low), rows[rows[:, 2] == 0, :2])
    members = groups[pipes.variables]
    low, high = (np.full(groups.max(initial=-1) + 1, end) for end in (-np.inf, np.inf))
    np.maximum.at(low, groups, pipes.low)
    np.minimum.at(high, groups, pipes.high)
    wishes = np.bincount(members.ravel(), instance.anchors.ravel()) / np.bincount(members.ravel())
    values = np.clip(wishes, low, high)
    _spread(values, low, high, groups[rows[rows[:, 2] == 1, :2]], _gap(instance))
    return values[members], groups


def _spread(values: Floats, low: Floats, high: Floats, arcs: Ints, gap: float) -> None:
    """Set the values in order, each leaving a share of its room to those that must follow."""
    below: dict[int, list[int]] = {}
    for lower, upper in arcs.tolist():
        below.setdefault(upper, []).append(lower)
    order = list(TopologicalSorter(below).static_order())
    ceiling, followers = dict.fromkeys(order, np.inf), dict.fromkeys(order, 0)
    for upper in reversed(order):
        for lower in below.get(upper, ()):
            ceiling[lower] = min(ceiling[lower], ceiling[upper], high[upper])
            followers[lower] = max(followers[lower], followers[upper] + 1)
    for group in order:
        floor = max((values[lower] for lower in below.get(group, ())), default=-np.inf)
        room = min(high[group], ceiling[group]) - max(low[group], floor)
        step = min(gap, room / (followers[group] + 2))
        value = min(max(values[group], floor + step), ceiling[group] - step * followers[group])
        values[group] = min(max(value, low[group]), high[group])


def _gap(instance: AnchoredGraph) -> float:
    starts, ends = instance.anchors[instance.edges].transpose(1, 0, 2)
    sizes = [size[size > 0] for size in (instance.radii, instance.norm(ends - starts))]
    return min((float(np.median(size)) for size in sizes if len(size)), default=0.0) / 2
