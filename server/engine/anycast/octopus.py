"""Octopus maps (section 3.2): instances as circles, with usual pairs joined by tentacles.

The paper compacts every frame afresh. Here room is kept for each shape's peak, so that circles
swell and shrink in place.
"""

from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property

import numpy as np

from server.engine.anycast.bounds import bounds_of
from server.engine.anycast.bridges import Bridge, build_bridges, flow_width, focus_width
from server.engine.anycast.compaction import (
    Shapes,
    box_size,
    compact,
    needed_zoom,
    spread_out,
    turned,
)
from server.engine.anycast.placement import Placement, hull, place
from server.engine.anycast.steps import AnycastStep, Flow, MapInput, Pair
from server.engine.anycast.topology import first_drawings
from server.engine.arrays import Floats, Points
from server.engine.geometry.boxes import Box
from server.engine.geometry.crossings import polyline_crossings, segment_crossings
from server.engine.geometry.curves import polar

_HEADROOM = 1.15
"""A live map that must grow leaves this much more room, so that it need not grow at each frame."""
_COMFORT = 0.75
"""The gap that shapes keep if they can, in radii of a circle with the mean peak load."""
_IDLE_WIDTH = 0.07
"""Like `_COMFORT`, in radii of a circle with the mean peak load."""
_AROUND = polar(np.arange(16) * np.pi / 8, 1 / np.cos(np.pi / 16))
_LEAST_ROOM, _RIM = 0.2, 0.15
"""In radii like `_COMFORT`: the room that even an idle instance has, and each circle's margin."""
_FIRST_ROUNDS, _TURNED_ROUNDS, _RESUMED_ROUNDS = 220, 120, 60
"""Of compaction. The nearer a drawing starts to its rest, the fewer it needs."""
_PLANAR_DISCOUNT = 0.3
"""A drawing costs its size times √(crossings + 2), but one with no crossing only this share."""
_DENSEST = 0.9
"""The least size to hope for, as a share of the circles' squares packed side by side."""


@dataclass(frozen=True, slots=True)
class InstanceCircle:
    instance: str
    load: float
    x: float
    y: float
    radius: float
    focus_radius: float | None


@dataclass(frozen=True, slots=True)
class Tentacle:
    source: str
    target: str
    width: float
    points: Points
    flows: list[Flow]
    focus_width: float | None


@dataclass(frozen=True, slots=True)
class OctopusFrame:
    time: datetime
    circles: list[InstanceCircle]
    tentacles: list[Tentacle]
    bridges: list[Bridge]
    scale: float


@dataclass(frozen=True)
class OctopusMap:
    frames: list[OctopusFrame]
    crossings: int

    @cached_property
    def bounds(self) -> Box:
        """Circles and tentacles stay in place, so only their peaks matter."""
        tentacles = zip(*(frame.tentacles for frame in self.frames), strict=True)
        peaks = [max(own, key=lambda it: it.width) for own in tentacles]
        circles = [
            max(own, key=lambda it: it.radius)
            for own in zip(*(f.circles for f in self.frames), strict=True)
        ]
        return bounds_of(
            [
                *((np.array([(it.x, it.y)]), 2 * it.radius) for it in circles),
                *((it.points, it.width) for it in peaks),
                *((it.points, it.width) for frame in self.frames for it in frame.bridges),
            ]
        )


@dataclass(frozen=True)
class OctopusPlan:
    """What all frames share. Handing it back lets later steps continue the same map.

    A unit of area stands for one of load, until the placement scales it.
    """

    unit: float
    radii: Floats
    widths: Floats
    centres: Points
    courses: dict[Pair, Points]
    placement: Placement


def octopus_map(
    scene: MapInput, plan: OctopusPlan | None = None
) -> tuple[OctopusMap, OctopusPlan | None]:
    """A frame for each step (Di Battista, Squarcella and Nagele, section 3.2).

    An instance is a circle of radius √(load / π), and a usual pair is a tentacle that widens with
    its net flow. A drawing with few crossings is found (`topology`), and then drawn together
    without changing what crosses what (`compaction`).

    A `plan` must come from a scene with the same graph and viewport.
    """
    if not scene.steps or not scene.instances:
        return OctopusMap([OctopusFrame(step.time, [], [], [], 0) for step in scene.steps], 0), plan
    radii, widths = np.sqrt(scene.loads / np.pi), _flow_widths(scene)
    peaks = radii.max(axis=0), widths.max(axis=0)
    if plan is None:
        plan = _plan(scene, *peaks, None)
    elif (peaks[0] > plan.radii).any() or (peaks[1] > plan.widths).any():
        grown = np.maximum(_HEADROOM * peaks[0], plan.radii)
        plan = _plan(scene, grown, np.maximum(_HEADROOM * peaks[1], plan.widths), plan)
    placed = _in_viewport(scene, plan)
    zoom = plan.placement.zoom
    frames = [
        _frame(scene, step, placed, *sizes)
        for step, *sizes in zip(
            scene.steps,
            scene.loads,
            zoom * radii,
            zoom * (widths + _IDLE_WIDTH * plan.unit),
            strict=True,
        )
    ]
    crossings = polyline_crossings(list(placed.courses.values()), np.array(list(placed.courses)))
    return OctopusMap(frames, crossings.count), plan


def _flow_widths(scene: MapInput) -> Floats:
    """One row a step, one column a usual pair."""
    columns = {pair: column for column, pair in enumerate(scene.pairs)}
    net = np.zeros((len(scene.steps), len(columns)))
    for row, step in enumerate(scene.steps):
        for flow in step.flows:
            if flow.usual:
                net[row, columns[scene.pair(flow.source, flow.target)]] += flow.net
    return flow_width(net, scene.load_per_client)


def _plan(
    scene: MapInput, radii: Floats, widths: Floats, previous: OctopusPlan | None
) -> OctopusPlan:
    unit = float(np.sqrt(np.mean(radii**2))) or 1.0
    half_widths = dict(zip(scene.pairs, (widths + _IDLE_WIDTH * unit) / 2, strict=True))
    # Tentacles end at the centres, so a circle's room must also hold the widest of them.
    room = np.maximum(radii, _LEAST_ROOM * unit)
    for pair, half_width in half_widths.items():
        room[list(pair)] = np.maximum(room[list(pair)], half_width)

    centres, courses, hulls = np.zeros((len(radii), 2)), dict[Pair, Points](), []
    for members, pairs in scene.components():
        lines: list[Points] = []
        if pairs:
            halves = np.array([half_widths[pair] for pair in pairs.values()])
            shapes = Shapes(room[members], np.array(list(pairs)), halves, _COMFORT * unit)
            aspect = scene.aspect ** (len(members) / len(radii))
            if previous is None:
                centres[members], lines = _draw(shapes, aspect)
            else:
                settled = compact(previous.centres[members], shapes, aspect, _RESUMED_ROUNDS)
                centres[members], lines = spread_out(settled, shapes, aspect)
            courses.update(zip(pairs.values(), lines, strict=True))
            lines = [
                line[:, None] + half * _AROUND for line, half in zip(lines, halves, strict=True)
            ]
        discs = centres[members, None] + (room[members, None, None] + _RIM * unit) * _AROUND
        hulls.append(hull(np.vstack([discs, *lines]).reshape(-1, 2)))
    placement = place(hulls, scene, previous.placement if previous else None)
    return OctopusPlan(unit, radii, widths, centres, courses, placement)


def _draw(shapes: Shapes, aspect: float) -> tuple[Points, list[Points]]:
    """Compact a few drawings, and keep the one that best trades crossings for larger circles."""
    snug = float(np.sqrt(np.sum((2 * shapes.radii + shapes.comfort) ** 2)))
    scored = []
    for start in first_drawings(len(shapes.radii), shapes.edges, aspect):
        crossings = segment_crossings(start, shapes.edges).count
        scored.append(((crossings + 2) ** 0.5 * (1 if crossings else _PLANAR_DISCOUNT), start))
    best, least = None, np.inf
    for tangle, start in sorted(scored, key=lambda pair: pair[0]):
        if best is not None and _DENSEST * snug * tangle > least:
            break
        points = compact(start * 2 * snug / box_size(start, aspect), shapes, aspect, _FIRST_ROUNDS)
        points = compact(turned(points, aspect), shapes, aspect, _TURNED_ROUNDS)
        cost = box_size(points, aspect) * needed_zoom(points, shapes) * tangle
        if best is None or cost < least:
            best, least = points, cost
    assert best is not None
    return spread_out(best, shapes, aspect)


def _in_viewport(scene: MapInput, plan: OctopusPlan) -> OctopusPlan:
    offsets, zoom = np.zeros_like(plan.centres), plan.placement.zoom
    for (members, _), offset in zip(scene.components(), plan.placement.offsets, strict=True):
        offsets[members] = offset
    courses = {pair: plan.courses[pair] * zoom + offsets[pair[0]] for pair in scene.pairs}
    return replace(plan, centres=plan.centres * zoom + offsets, courses=courses)


def _frame(
    scene: MapInput,
    step: AnycastStep,
    placed: OctopusPlan,
    loads: Floats,
    radii: Floats,
    widths: Floats,
) -> OctopusFrame:
    scale, names = placed.placement.zoom**2, scene.instances
    circles = [
        InstanceCircle(load.instance, size, x, y, radius, scene.focus_radius(load, scale))
        for load, size, (x, y), radius in zip(
            step.loads, loads.tolist(), placed.centres.tolist(), radii.tolist(), strict=True
        )
    ]
    carried: dict[Pair, list[Flow]] = {}
    for flow in step.flows:
        carried.setdefault(scene.pair(flow.source, flow.target), []).append(flow)
    tentacles = [
        Tentacle(names[a], names[b], width, course, flows, focus_width(scene, flows, width))
        for ((a, b), course), width in zip(placed.courses.items(), widths.tolist(), strict=True)
        for flows in [carried.get((a, b), [])]
    ]
    unusual = [flow for flow in step.flows if not flow.usual]
    line = placed.placement.zoom * _IDLE_WIDTH * placed.unit
    bridges = build_bridges(unusual, scene, placed.centres, radii, scale, line)
    return OctopusFrame(step.time, circles, tentacles, bridges, scale)
